//! Reports the parts of a file that had to be skipped.

use crate::notice::file::FileNote;
use crate::parser::Window;
use crate::sink::{Sink, Warnings, warn};

/// Keeps track of a stretch of the file that cannot be read.
#[derive(Debug, Default)]
pub(super) struct DamagedStretch {
    pub since: Option<u64>,
    warnings: Warnings,
}

impl DamagedStretch {
    /// Reports the stretch, now that a good record has been found at `offset`.
    pub fn ends(&mut self, offset: u64, sink: Sink<'_>) {
        if let Some(since) = self.since.take() {
            self.warnings.give(sink, FileNote::DamageSkipped { from: since, to: offset });
        }
    }

    /// Reports what is left over at the end of the file.
    pub fn finish(&mut self, rest: Window<'_>, sink: Sink<'_>) {
        let note = match self.since.take() {
            Some(since) => FileNote::DamagedToEnd { from: since },
            None if rest.data.is_empty() => return,
            None => FileNote::CutInRecord { offset: rest.offset },
        };
        warn(sink, note);
    }
}
