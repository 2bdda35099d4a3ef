//! What to show, and what can go wrong with it.

use std::error::Error;
use std::io;
use std::time::Duration;

use profilens_capture::{Source, SourceInfo};
use profilens_validate::recorder::{RecordError, Recorder};
use profilens_validate::{SessionError, Settings};

use crate::words;

/// What to show.
pub struct Job {
    /// The capture or the live bus.
    pub source: Box<dyn Source>,
    /// How to analyse it.
    pub settings: Settings,
    /// When to stop a live source. The screen stays open.
    pub duration: Option<Duration>,
    /// Gets every frame as well.
    pub recorder: Option<Recorder>,
}

/// Each message is whole, with its causes.
#[derive(Debug, thiserror::Error)]
pub enum ViewError {
    /// The source failed, or contradicts the settings.
    #[error("{}", named(.name, .error))]
    Session {
        /// The source's name.
        name: String,
        /// What went wrong.
        error: SessionError,
    },
    /// The message of such a failure.
    #[error("{0}")]
    Source(String),
    /// The recording cannot be written.
    #[error("{0}")]
    Recording(String),
    /// The recording in this file has only a part of the capture.
    #[error("{0} is incomplete: the viewer was closed before it had read the whole file")]
    Unfinished(String),
    /// The temporary file that holds a long capture failed.
    #[error("cannot read the frames back: {0}")]
    Spool(io::Error),
    /// The terminal cannot be set up or drawn to.
    #[error("cannot use the terminal: {0}")]
    Terminal(io::Error),
}

impl ViewError {
    pub(crate) fn of(error: SessionError, source: &SourceInfo) -> Self {
        Self::Session { name: source.name.clone(), error }
    }
}

impl From<RecordError> for ViewError {
    fn from(error: RecordError) -> Self {
        Self::Recording(with_causes(&error))
    }
}

/// A capture's own errors name it already.
fn named(name: &str, error: &SessionError) -> String {
    match error {
        SessionError::Capture(error) => with_causes(error),
        other => format!("{name}: {}", with_causes(other)),
    }
}

fn with_causes(error: &dyn Error) -> String {
    words::joined(std::iter::successors(Some(error), |&error| error.source()), ": ")
}
