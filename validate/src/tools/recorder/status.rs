//! How a recording stands, and how it can fail.

use std::io;

/// Why a recording cannot be written. Each names the file.
#[derive(Debug, thiserror::Error)]
pub enum RecordError {
    /// The file exists, and may not be overwritten.
    #[error("{0} exists")]
    Exists(String),
    /// Nothing is ever written to a terminal or a serial port.
    #[error("{0} is a terminal or a serial port, and nothing is ever written to one")]
    Terminal(String),
    /// Writing to the file of this `name` failed.
    #[expect(missing_docs, reason = "the comment explains the fields")]
    #[error("cannot write {name}")]
    Write { name: String, source: io::Error },
}

/// How a recording stands.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Status {
    /// Frames written, damaged ones included.
    pub frames: u64,
    /// How often a trigger fired.
    pub triggered: u64,
    /// Files begun, those that rotation has deleted included.
    pub files: u64,
    /// The file being written. Safe to print.
    pub file: String,
}
