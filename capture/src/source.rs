//! The one interface behind which every port and file format sits.

use profilens_units::{BitRate, LineCoding, Nanos, SampleRate};

use crate::{CaptureError, ClockKind, Event, TapInfo, TimeUnit};

/// How long live input is left to pile up before it is handed on. Waking for each small piece finds
/// the caches cold, and costs more than the analysis.
pub(crate) const GATHERING: std::time::Duration = std::time::Duration::from_millis(20);

/// A port, a file or a pipe that is being read.
pub trait Source: Send {
    fn info(&self) -> &SourceInfo;

    /// Hands the next stretch of input to `sink`.
    ///
    /// Returns after a bounded amount of work, and within about 100 ms when live input is
    /// silent, so that the caller can stop, flush or redraw.
    fn read(&mut self, sink: &mut dyn FnMut(Event<'_>)) -> Result<Flow, CaptureError>;

    /// Hands on what is still held back, when the caller stops before [`Flow::End`].
    fn stop(&mut self, _sink: &mut dyn FnMut(Event<'_>)) {}

    /// How far a file has been read; `None` for input of unknown length.
    fn progress(&self) -> Option<Progress> {
        None
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    More,
    /// Live input had nothing to give for a while.
    Idle,
    End,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SourceInfo {
    /// The path, or `standard input`. Safe to print.
    pub name: String,
    /// For people: `pcapng`, `hex text`, `serial port`.
    pub format: String,
    /// A port or a pipe, which may never end.
    pub is_live: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Progress {
    pub done: u64,
    pub total: u64,
}

/// What the user says about a source.
#[derive(Debug, Clone, Default)]
pub struct Options {
    /// Overrides the capture and detection.
    pub bit_rate: Option<BitRate>,
    /// The network file's rate: tried first where the rate has to be found.
    pub expected_bit_rate: Option<BitRate>,
    /// Marks input without a header as logic samples of one octet each.
    pub sample_rate: Option<SampleRate>,
    /// The logic channels or pcapng interfaces to read, which become taps in this order.
    pub channels: Vec<String>,
    /// The domains of the taps. With several, a logic capture is read on as many channels.
    pub domains: Vec<String>,
    /// What bare times count in a text log or table.
    pub time_unit: Option<TimeUnit>,
    /// Replaces the uncertainty that the kind of source implies.
    pub accuracy: Option<Nanos>,
}

impl Options {
    /// Lets the user's word override what a source says of a tap.
    pub(crate) fn overrule(&self, mut tap: TapInfo) -> TapInfo {
        if let Some(rate) = self.bit_rate {
            let medium = tap.coding.unwrap_or(LineCoding::rs485(rate));
            tap.coding = Some(LineCoding { rate, ..medium });
        }
        if let Some(accuracy) = self.accuracy
            && tap.clock.kind != ClockKind::Untimed
        {
            tap.clock.kind = ClockKind::Stated;
            tap.clock.uncertainty = accuracy;
        }
        tap
    }
}
