//! Logic analysers: samples, edges, and characters that an analyser's software has decoded.
//!
//! Samples and edges go through [`analyser::Analyser`], which finds the bus among the channels and
//! decodes it. Characters from either kind of source leave through [`characters::Merger`].

mod analyser;
mod channels;
mod characters;
mod decoded;
mod grid;
mod levels_csv;
mod saleae_binary;
mod samples;
mod sigrok;
mod sigrok_text;
mod table;
mod time_column;
mod tuning;
mod uart;
mod uart_csv;
mod vcd;
mod zip_members;

use profilens_units::{BitRate, Nanos, SampleRate};

use crate::Options;
use crate::detect::{Detection, Head, found};
pub(crate) use samples::RawSamples;
pub(crate) use sigrok::{Session as SigrokSession, ZIP_SIGNATURE};

/// The parser for a binary format with a signature.
pub(crate) fn binary_parser_for(head: Head<'_>, options: &Options) -> Detection {
    if head.data.starts_with(ZIP_SIGNATURE) {
        return found(sigrok::Spool::new(options)?);
    }
    saleae_binary::recognise(head, options)
}

/// The parser for an export in text form.
pub(crate) fn text_parser_for(head: Head<'_>, options: &Options) -> Detection {
    let formats =
        [vcd::recognise, sigrok_text::recognise, uart_csv::recognise, levels_csv::recognise];
    let mut answers = formats.iter().map(|recognise| recognise(head, options));
    answers.find_map(Result::transpose).transpose()
}

/// A time in the capture's own unit: samples, or steps of its time scale.
type Tick = u64;

/// Turns ticks into time.
#[derive(Debug, Clone, Copy)]
struct TickClock {
    ticks_per_second: f64,
    /// In fixed point, since a division for every character would show in the speed.
    nanos_per_tick: u128,
    /// The time of tick 0.
    origin: Nanos,
    uncertainty: Nanos,
    is_wall_clock: bool,
}

impl TickClock {
    const FRACTION_BITS: u32 = 56;

    /// A clock that counts `ticks` in `seconds`. Neither may be zero.
    fn new(ticks: u64, seconds: u8) -> Self {
        let nanos = u128::from(seconds) * 1_000_000_000;
        Self {
            ticks_per_second: ticks as f64 / f64::from(seconds),
            nanos_per_tick: (nanos << Self::FRACTION_BITS) / u128::from(ticks),
            origin: Nanos::ZERO,
            uncertainty: Nanos(nanos.div_ceil(ticks.into()) as i64),
            is_wall_clock: false,
        }
    }

    fn of_samples(rate: SampleRate) -> Self {
        Self::new(rate.per_second(), 1)
    }

    fn of_nanos() -> Self {
        Self::new(1_000_000_000, 1)
    }

    /// Times may be written more finely than they were sampled.
    fn sampled_at(mut self, rate: Option<SampleRate>) -> Self {
        let sample = rate.map(|rate| Self::of_samples(rate).uncertainty);
        self.uncertainty = self.uncertainty.max(sample.unwrap_or_default());
        self
    }

    #[inline]
    fn time(self, tick: Tick) -> Nanos {
        let scaled = self.nanos_per_tick.saturating_mul(tick.into());
        let nanos = scaled.saturating_add(1 << (Self::FRACTION_BITS - 1)) >> Self::FRACTION_BITS;
        self.origin + i64::try_from(nanos).map_or(Nanos::MAX, Nanos)
    }

    fn uncertainty_in_ticks(self) -> f64 {
        self.uncertainty.as_secs() * self.ticks_per_second
    }

    fn ticks_per_bit(self, rate: BitRate) -> f64 {
        self.ticks_per_second / f64::from(rate.per_second())
    }
}
