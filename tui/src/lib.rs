//! The terminal UI of Profilens. It draws state and maps keys, and judges nothing itself.
//!
//! The `engine` runs the analysis on its own thread, files each frame in the `history`, and hands
//! the screen snapshots that never change. The `screens` look at the latest one through a `model`.

mod action;
mod app;
mod engine;
mod history;
mod keys;
mod model;
mod ruler;
mod run;
mod scene;
mod screens;
mod selection;
mod terminal;
mod theme;
mod widgets;
mod words;

use std::error::Error;
use std::io;
use std::time::Duration;

use profilens_capture::{Source, SourceInfo};
use profilens_validate::recorder::{RecordError, Recorder};
use profilens_validate::{SessionError, Settings};

pub use self::app::App;
pub use self::run::run;

/// What to show.
pub struct Job {
    pub source: Box<dyn Source>,
    pub settings: Settings,
    /// When to stop a live source. The screen stays open.
    pub duration: Option<Duration>,
    /// Gets every frame as well.
    pub recorder: Option<Recorder>,
}

/// Each message is whole, with its causes.
#[derive(Debug, thiserror::Error)]
pub enum ViewError {
    #[error("{0}")]
    Source(String),
    #[error("{0}")]
    Recording(String),
    #[error("{0} is incomplete: the viewer was closed before it had read the whole file")]
    Unfinished(String),
    #[error("cannot read the frames back: {0}")]
    Spool(io::Error),
    #[error("cannot use the terminal: {0}")]
    Terminal(io::Error),
}

impl ViewError {
    fn of(error: SessionError, source: &SourceInfo) -> Self {
        Self::Source(match error {
            SessionError::Capture(error) => with_causes(&error),
            other => format!("{}: {}", source.name, with_causes(&other)),
        })
    }
}

impl From<RecordError> for ViewError {
    fn from(error: RecordError) -> Self {
        Self::Recording(with_causes(&error))
    }
}

fn with_causes(error: &dyn Error) -> String {
    words::joined(std::iter::successors(Some(error), |&error| error.source()), ": ")
}
