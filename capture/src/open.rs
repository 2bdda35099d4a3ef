//! From a path to the source behind it.

use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::Path;

use profilens_units::Printable;

use crate::archive;
use crate::error::{CaptureError, Refusal};
use crate::hint::{Hint, HintNames};
use crate::input::Input;
use crate::logic::ZIP_SIGNATURE;
use crate::options::Options;
use crate::serial::SerialTap;
use crate::sigrok_cli::{self, LiveAnalyser};
use crate::source::Source;
use crate::stream::Stream;
use crate::supervised::Supervised;
use crate::sys;

const STANDARD_INPUT: &str = "standard input";

/// Opens a file, a pipe, a serial port, a logic analyser for `sigrok:DRIVER`, or standard input
/// for `-`.
///
/// The format is recognised by content. A pipe opens at once, so its format, or the error that it
/// has none, comes with [`Source::read`].
///
/// A file whose first megabytes hold no frame ends there with a warning, unless
/// [`Options::bit_rate`] is set.
pub fn open(path: &Path, options: &Options) -> Result<Box<dyn Source>, CaptureError> {
    open_with_names(path, options, |_| None)
}

/// Like [`open()`], but errors and notes call the options that they recommend by `names`.
pub fn open_with_names(
    path: &Path,
    options: &Options,
    names: HintNames,
) -> Result<Box<dyn Source>, CaptureError> {
    let source = open_path(path, options).map_err(|error| error.with_names(names))?;
    Ok(Box::new(Supervised::new(source, options, names)))
}

fn open_path(path: &Path, options: &Options) -> Result<Box<dyn Source>, CaptureError> {
    if path == Path::new("-") {
        return match sys::standard_input().ok().filter(is_at_start_of_a_file) {
            Some(file) => open_file(STANDARD_INPUT, file, options),
            None => open_reader(STANDARD_INPUT, io::stdin(), options),
        };
    }
    let name = Printable(path.display()).to_string();
    if let Some(driver) = path.to_str().and_then(|path| path.strip_prefix(sigrok_cli::PREFIX))
        && !path.exists()
    {
        let analyser = LiveAnalyser::start(driver, &name, options);
        return Ok(Box::new(analyser.map_err(|refusal| refusal.of(&name))?));
    }
    if sys::is_device(path)
        && let Some(tap) = SerialTap::open(path, &name, options)?
    {
        return Ok(Box::new(tap));
    }
    let failed = |cause| CaptureError::io(&name, cause);
    match fs::metadata(path) {
        Ok(entry) if entry.is_file() => {
            open_file(&name, File::open(path).map_err(failed)?, options)
        }
        Ok(entry) if entry.is_dir() => Err(Refusal::new("is a folder, not a capture").of(&name)),
        Ok(_) => {
            // Opening a FIFO blocks until it has a writer.
            let path = path.to_owned();
            let input = Input::pipe(move || File::open(path)).map_err(failed)?;
            Ok(Box::new(Stream::live(name, input, options)))
        }
        Err(cause) if cause.kind() == io::ErrorKind::NotFound && path.starts_with("/dev") => {
            Err(Refusal::new(format!("no such port; {} lists those there are", Hint::ListPorts))
                .of(&name))
        }
        Err(cause) => Err(failed(cause)),
    }
}

/// Reads from `reader` as from a pipe.
pub fn open_reader(
    name: &str,
    reader: impl Read + Send + 'static,
    options: &Options,
) -> Result<Box<dyn Source>, CaptureError> {
    let name = Printable(name).to_string();
    let input = Input::pipe(|| Ok(reader)).map_err(|cause| CaptureError::io(&name, cause))?;
    Ok(Box::new(Stream::live(name, input, options)))
}

fn is_at_start_of_a_file(mut file: &File) -> bool {
    file.metadata().is_ok_and(|entry| entry.is_file()) && file.stream_position().ok() == Some(0)
}

fn open_file(
    name: &str,
    mut file: File,
    options: &Options,
) -> Result<Box<dyn Source>, CaptureError> {
    let failed = |cause| CaptureError::io(name, cause);
    let mut signature = Vec::new();
    let mut start = (&file).take(ZIP_SIGNATURE.len() as u64);
    start.read_to_end(&mut signature).map_err(failed)?;
    file.rewind().map_err(failed)?;
    if signature == ZIP_SIGNATURE {
        return archive::open(name, file, options).map_err(|refusal| refusal.of(name));
    }
    let input = Input::file(file).map_err(failed)?;
    Ok(Box::new(Stream::recorded(name.to_owned(), input, options)?))
}
