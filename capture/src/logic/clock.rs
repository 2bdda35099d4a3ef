//! A logic capture counts time in ticks.

use profilens_units::{BitRate, Nanos, SampleRate};

/// A time in the capture's own unit: samples, or steps of its time scale.
pub(crate) type Tick = u64;

/// Turns ticks into time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TickClock {
    pub ticks_per_second: f64,
    /// In fixed point, since a division for every character would show in the speed.
    pub nanos_per_tick: u128,
    /// The time of tick 0.
    pub origin: Nanos,
    pub uncertainty: Nanos,
    pub is_wall_clock: bool,
    /// If not, the times may be written more finely than they were sampled.
    pub knows_sample_rate: bool,
}

impl TickClock {
    const FRACTION_BITS: u32 = 56;

    /// A clock that counts `ticks` in `seconds`. Neither may be zero.
    pub fn new(ticks: u64, seconds: u8) -> Self {
        let nanos = u128::from(seconds) * 1_000_000_000;
        Self {
            ticks_per_second: ticks as f64 / f64::from(seconds),
            nanos_per_tick: (nanos << Self::FRACTION_BITS) / u128::from(ticks),
            origin: Nanos::ZERO,
            uncertainty: Nanos(nanos.div_ceil(ticks.into()) as i64),
            is_wall_clock: false,
            knows_sample_rate: false,
        }
    }

    pub fn of_samples(rate: SampleRate) -> Self {
        Self { knows_sample_rate: true, ..Self::new(rate.per_second(), 1) }
    }

    pub fn of_nanos() -> Self {
        Self::new(1_000_000_000, 1)
    }

    /// Times may be written more finely than they were sampled.
    pub fn sampled_at(mut self, rate: Option<SampleRate>) -> Self {
        self.knows_sample_rate |= rate.is_some();
        let sample = rate.map(|rate| Self::of_samples(rate).uncertainty);
        self.uncertainty = self.uncertainty.max(sample.unwrap_or_default());
        self
    }

    #[inline]
    pub fn time(self, tick: Tick) -> Nanos {
        let scaled = self.nanos_per_tick.saturating_mul(tick.into());
        let nanos = scaled.saturating_add(1 << (Self::FRACTION_BITS - 1)) >> Self::FRACTION_BITS;
        self.origin + i64::try_from(nanos).map_or(Nanos::MAX, Nanos)
    }

    pub fn uncertainty_in_ticks(self) -> f64 {
        self.uncertainty.as_secs() * self.ticks_per_second
    }

    pub fn ticks_per_bit(self, rate: BitRate) -> f64 {
        self.ticks_per_second / f64::from(rate.per_second())
    }
}
