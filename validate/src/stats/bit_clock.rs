//! A station's bit clock, from how long its frames last.

use profilens_units::Nanos;

use crate::findings::interval::Interval;

/// How far a station's bit rate is from the nominal one, by the capture's clock.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
pub struct ClockOffset {
    /// Positive if the station is too fast.
    pub percent: f64,
    /// The true offset lies within this of `percent`.
    pub error_percent: f64,
}

/// Sums over one station's frames, each from its first start bit to its last.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct BitClock {
    frames: u64,
    nominal: Nanos,
    measured: Nanos,
    uncertainty: Nanos,
}

impl BitClock {
    const LEAST_FRAMES: u64 = 5;

    pub fn add(&mut self, nominal: Nanos, measured: Interval) {
        self.frames += 1;
        self.nominal += nominal;
        self.measured += measured.time;
        self.uncertainty += measured.uncertainty;
    }

    /// The error is not taken to shrink with the number of frames, since sampling can round every
    /// frame the same way.
    pub fn offset(&self) -> Option<ClockOffset> {
        let percent = |time: Nanos| (time.as_secs() / self.measured.as_secs() * 1e5).round() / 1e3;
        (self.frames >= Self::LEAST_FRAMES).then(|| ClockOffset {
            percent: percent(self.nominal - self.measured),
            error_percent: percent(self.uncertainty),
        })
    }
}
