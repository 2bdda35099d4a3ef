//! What the user says about a source.

use profilens_units::{BitRate, LineCoding, Nanos, SampleRate};

use crate::event::{ClockKind, TapInfo};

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
    /// Replaces the tap's bit rate and uncertainty by those that the user gave.
    pub(crate) fn apply_to(&self, mut tap: TapInfo) -> TapInfo {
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

/// What a bare number counts in a column of times.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TimeUnit {
    /// s, the default.
    Seconds,
    /// ms, as from Arduino's `millis()`.
    Milliseconds,
    /// µs, as from Arduino's `micros()`.
    Microseconds,
    /// ns.
    Nanoseconds,
}

impl TimeUnit {
    /// The power of ten that makes nanoseconds of it.
    pub(crate) fn power(self) -> i64 {
        match self {
            Self::Seconds => 9,
            Self::Milliseconds => 6,
            Self::Microseconds => 3,
            Self::Nanoseconds => 0,
        }
    }
}
