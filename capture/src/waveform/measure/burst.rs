//! What a measurement is told about a frame and its samples.

use profilens_units::{BitRate, Nanos};

/// Characters that follow each other without a pause: a frame, or damage.
pub(in crate::waveform) struct Burst<'a> {
    pub octets: &'a [u8],
    pub starts: &'a [Nanos],
    /// The octets are exactly one frame, and have no error.
    pub is_intact: bool,
    /// `None` if the line stays idle for `BITS_AFTER`, or the record ends.
    pub next_start: Option<Nanos>,
}

/// The time base of the samples.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pace {
    pub rate: BitRate,
    /// Seconds from one sample to the next.
    pub interval: f64,
    /// The samples in a bit.
    pub bit: f64,
}
