//! Why a source cannot be read.

use std::fmt::Display;
use std::io;

use profilens_units::Printable;

use crate::hint::{Hint, HintNames};

/// Why a source cannot be read. The message names the source and is safe to print.
#[derive(Debug, thiserror::Error)]
pub enum CaptureError {
    /// The source could not be opened or read.
    #[error("{name}: {cause}")]
    Io {
        /// The path, or `standard input`.
        name: String,
        /// What the operating system reported.
        cause: io::Error,
    },
    /// Empty, of a foreign format, beyond a limit, or at odds with the options.
    #[error("{name}: {reason}")]
    Unusable {
        /// The path, or `standard input`.
        name: String,
        /// What is wrong with it, and what would help.
        reason: String,
    },
}

impl CaptureError {
    /// The option or function that the message recommends, if any.
    pub fn hint(&self) -> Option<Hint> {
        match self {
            Self::Io { .. } => None,
            Self::Unusable { reason, .. } => Hint::named_in(reason),
        }
    }

    /// The same error with the caller's own names for what it recommends.
    #[must_use]
    pub fn with_names(self, names: HintNames) -> Self {
        match self {
            Self::Io { .. } => self,
            Self::Unusable { name, reason } => {
                Self::Unusable { name, reason: Hint::rename(&reason, names) }
            }
        }
    }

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
