//! From a path to the source behind it.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use profilens_units::Printable;

use crate::error::Refusal;
use crate::input::Input;
use crate::stream::Stream;
use crate::{CaptureError, Options, Source};

/// Opens a file, a pipe, a serial port, or standard input for `-`.
///
/// The format is recognised by content. A pipe opens at once, so its format, or the error that it
/// has none, comes with [`Source::read`].
pub fn open(path: &Path, options: &Options) -> Result<Box<dyn Source>, CaptureError> {
    if path == Path::new("-") {
        return open_reader("standard input", io::stdin(), options);
    }
    let name = Printable(path.display()).to_string();
    let failed = |cause| CaptureError::io(&name, cause);
    let metadata = fs::metadata(path).map_err(failed)?;
    if metadata.is_dir() {
        return Err(Refusal::new("is a folder, not a capture").of(&name));
    }
    if !metadata.is_file() {
        // Opening a FIFO blocks until it has a writer.
        let path = path.to_owned();
        let input = Input::pipe(move || File::open(path)).map_err(failed)?;
        return Ok(Box::new(Stream::live(name, input, options)));
    }
    let file = File::open(path).map_err(failed)?;
    let input = Input::file(file, metadata.len()).map_err(failed)?;
    Ok(Box::new(Stream::recorded(name, input, options)?))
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
