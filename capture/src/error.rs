//! Why a source cannot be read.

use std::fmt::Display;
use std::io;

use profilens_units::Printable;

/// Why a source cannot be read. The message names the source and is safe to print.
#[derive(Debug, thiserror::Error)]
pub enum CaptureError {
    #[error("{name}: {cause}")]
    Io { name: String, cause: io::Error },
    /// Empty, of a foreign format, beyond a limit, or at odds with the options.
    #[error("{name}: {reason}")]
    Unusable { name: String, reason: String },
}

impl CaptureError {
    pub(crate) fn io(name: &str, cause: io::Error) -> Self {
        let name = name.to_owned();
        Self::Io { name, cause }
    }
}

/// A reader's reason to give up, before the name of the source is added.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Refusal(String);

impl Refusal {
    pub fn new(reason: impl Display) -> Self {
        Self(Printable(reason).to_string())
    }

    pub fn of(self, name: &str) -> CaptureError {
        CaptureError::Unusable { name: name.to_owned(), reason: self.0 }
    }
}
