//! Tells the format of a ZIP archive from its members.

use std::fs::File;
use std::io::{self, Write};

use crate::error::Refusal;
use crate::logic::zip_members::Archive;
use crate::logic::{dsview, saleae_session, sigrok};
use crate::options::Options;
use crate::parser::{Parser, Window};
use crate::sink::Sink;
use crate::source::Source;
use crate::waveform;

pub(crate) fn open(name: &str, file: File, options: &Options) -> Result<Box<dyn Source>, Refusal> {
    let archive = Archive::new(file);
    if saleae_session::is_session(&archive) {
        return saleae_session::open(name, &archive, options);
    } else if dsview::is_session(&archive) {
        return dsview::open(name, &archive, options);
    }
    let metadata = sigrok::read_metadata(&archive)?;
    if waveform::sigrok::is_wanted(&archive, &metadata, options) {
        return Ok(Box::new(waveform::sigrok::Session::open(name, archive, &metadata, options)?));
    }
    Ok(Box::new(sigrok::Session::open(name, archive, &metadata, options)?))
}

/// Copies a piped or gzipped archive to a temporary file, since its directory comes last.
pub(crate) struct Spool {
    file: File,
    options: Options,
}

impl Spool {
    const LIMIT_GIB: u64 = 4;

    pub fn new(options: &Options) -> Result<Self, Refusal> {
        Ok(Self { file: tempfile::tempfile().map_err(cannot_spool)?, options: options.clone() })
    }
}

fn cannot_spool(cause: io::Error) -> Refusal {
    Refusal::new(format!("cannot be copied to a temporary file: {cause}"))
}

impl Parser for Spool {
    fn format(&self) -> &'static str {
        "ZIP archive"
    }

    fn parse(&mut self, window: Window<'_>, _: Sink<'_>) -> Result<usize, Refusal> {
        if window.offset > Self::LIMIT_GIB << 30 {
            let limit = Self::LIMIT_GIB;
            let reason = format!("an archive of more than {limit} GiB must be a plain file");
            return Err(Refusal::new(reason));
        }
        self.file.write_all(window.data).map_err(cannot_spool)?;
        Ok(window.data.len())
    }

    fn successor(&mut self, name: &str) -> Result<Option<Box<dyn Source>>, Refusal> {
        let archive = self.file.try_clone().map_err(cannot_spool)?;
        open(name, archive, &self.options).map(Some)
    }
}
