//! The one interface behind which every port and file format sits.

use crate::error::CaptureError;
use crate::event::Event;
use crate::signal::Signal;
use crate::sink::EventSink;

/// How long live input is collected before it is handed on. Waking the analysis for each small
/// piece would cost more than the analysis itself.
pub(crate) const BATCH_INTERVAL: std::time::Duration = std::time::Duration::from_millis(20);

/// The octets in one read: few enough to stay in the processor's cache until they are parsed.
pub(crate) const BLOCK: usize = 64 * 1024;

/// A port, a file or a pipe that is being read.
pub trait Source: Send {
    /// What is being read. The format of a pipe is known only after its first octets.
    fn info(&self) -> &SourceInfo;

    /// Hands the next stretch of input to `sink`.
    ///
    /// Returns after a bounded amount of work, and within about 100 ms when live input is
    /// silent, so that the caller can stop, flush or redraw.
    fn read(&mut self, sink: &mut dyn FnMut(Event<'_>)) -> Result<Flow, CaptureError>;

    /// Hands on what is still held back, when the caller stops before [`Flow::End`].
    fn stop(&mut self, _sink: &mut dyn FnMut(Event<'_>)) {}

    /// Like [`Self::read`], but hands on notes as data. The default suits a source without notes
    /// of its own kind.
    fn read_into(&mut self, sink: &mut dyn EventSink) -> Result<Flow, CaptureError> {
        self.read(&mut |event| sink.forward(event))
    }

    /// Like [`Self::stop`], but hands on notes as data.
    fn stop_into(&mut self, sink: &mut dyn EventSink) {
        self.stop(&mut |event| sink.forward(event));
    }

    /// How far a file has been read; `None` for input of unknown length.
    fn progress(&self) -> Option<Progress> {
        None
    }

    /// Hands over what an oscilloscope's waveform has shown, once the source has ended or been
    /// stopped. `None` for every other kind of source, and from the second call on.
    fn take_signal(&mut self) -> Option<Signal> {
        None
    }
}

/// What to expect after a call to [`Source::read`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    /// There is more to read.
    More,
    /// Live input had nothing to give for a while.
    Idle,
    /// The input has ended, and everything has been handed on.
    End,
}

/// Names a source for people.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SourceInfo {
    /// The path, or `standard input`. Safe to print.
    pub name: String,
    /// For people: `pcapng`, `hex text`, `serial port`.
    pub format: String,
    /// A port or a pipe, which may never end.
    pub is_live: bool,
}

/// How far a file has been read, in octets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Progress {
    /// Read so far.
    pub done: u64,
    /// The whole, which is never less than `done`.
    pub total: u64,
}
