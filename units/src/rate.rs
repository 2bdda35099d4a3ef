//! Bit rates, sample rates, and durations counted in bits.

use std::fmt;
use std::num::{NonZeroU32, NonZeroU64};
use std::str::FromStr;

use crate::quantity::{Decimal, UnitError};
use crate::time::Nanos;

/// Bits per second on a bus.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct BitRate(NonZeroU32);

impl BitRate {
    /// The rates of PROFIBUS on RS-485, slowest first.
    pub const STANDARD: [Self; 10] = [
        Self::of(9_600),
        Self::of(19_200),
        Self::of(45_450),
        Self::of(93_750),
        Self::of(187_500),
        Self::of(500_000),
        Self::of(1_500_000),
        Self::of(3_000_000),
        Self::of(6_000_000),
        Self::of(12_000_000),
    ];

    /// A rate from outside; `None` for zero and for more than 1 Gbit/s.
    pub fn new(per_second: u64) -> Option<Self> {
        let per_second = u32::try_from(per_second).ok().filter(|&rate| rate <= 1_000_000_000)?;
        NonZeroU32::new(per_second).map(Self)
    }

    /// A rate written in the source code. Zero becomes one.
    pub const fn of(per_second: u32) -> Self {
        match NonZeroU32::new(per_second) {
            Some(rate) => Self(rate),
            None => Self(NonZeroU32::MIN),
        }
    }

    /// The rate in bit/s.
    #[inline]
    pub const fn per_second(self) -> u32 {
        self.0.get()
    }

    /// How long `bits` last, to the nearest nanosecond.
    #[inline]
    pub fn time_of(self, bits: u32) -> Nanos {
        let rate = i64::from(self.per_second());
        Nanos((i64::from(bits) * 1_000_000_000 + rate / 2) / rate)
    }

    /// How many bits fit into `time`.
    #[inline]
    pub fn bits_in(self, time: Nanos) -> Bits {
        Bits(time.0 as f64 * f64::from(self.per_second()) / 1e9)
    }

    /// Whether both name one rate, as 45 450 and 45 455 bit/s do.
    pub fn is_close_to(self, other: Self) -> bool {
        self.per_second().abs_diff(other.per_second()) <= self.per_second() / 200
    }

    /// The spelling that options and network files use: `1.5M`, `45.45k`.
    pub fn short(self) -> String {
        let (value, prefix) = with_prefix(self.per_second().into());
        format!("{value}{prefix}")
    }
}

impl FromStr for BitRate {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        per_second(text, &["", "bit/s", "bit", "bps", "baud", "bd", "b/s"])
            .and_then(Self::new)
            .ok_or_else(|| UnitError::new(text, "a bit rate such as 1.5M, 187.5k or 19200"))
    }
}

impl fmt::Display for BitRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (value, prefix) = with_prefix(self.per_second().into());
        f.pad(&format!("{value} {prefix}bit/s"))
    }
}

/// Samples per second of a logic analyser.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct SampleRate(NonZeroU64);

impl SampleRate {
    /// Gives `None` for zero.
    pub fn new(per_second: u64) -> Option<Self> {
        NonZeroU64::new(per_second).map(Self)
    }

    /// The rate in samples per second.
    pub const fn per_second(self) -> u64 {
        self.0.get()
    }
}

impl FromStr for SampleRate {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        per_second(text, &["", "hz", "s/s", "sa/s", "sps"])
            .and_then(Self::new)
            .ok_or_else(|| UnitError::new(text, "a sample rate such as 24M or 500 kHz"))
    }
}

impl fmt::Display for SampleRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (value, prefix) = with_prefix(self.per_second());
        f.pad(&format!("{value} {prefix}S/s"))
    }
}

/// A measured duration in bit times, for people and reports. Judging is done in [`Nanos`].
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd, serde::Deserialize)]
pub struct Bits(pub f64);

impl Bits {
    /// Rounded to a tenth of a bit, which is finer than any allowance.
    pub fn rounded(self) -> f64 {
        // Adding zero turns -0 into 0.
        (self.0 * 10.0).round() / 10.0 + 0.0
    }
}

impl fmt::Display for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{} bit", self.rounded()))
    }
}

impl serde::Serialize for Bits {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_f64(self.rounded())
    }
}

fn per_second(text: &str, units: &[&str]) -> Option<u64> {
    let (number, unit) = Decimal::with_unit(text)?;
    let prefixes = [("k", 1_000), ("m", 1_000_000), ("g", 1_000_000_000), ("", 1)];
    let (_, factor) = prefixes
        .into_iter()
        .find(|(prefix, _)| unit.strip_prefix(prefix).is_some_and(|rest| units.contains(&rest)))?;
    // `1.5` and `19.2` have lost their prefix: rounding them would hide the slip.
    (number.scale <= factor).then(|| number.times(factor))?
}

fn with_prefix(per_second: u64) -> (f64, &'static str) {
    match per_second {
        1_000_000.. => (per_second as f64 / 1e6, "M"),
        1_000.. => (per_second as f64 / 1e3, "k"),
        _ => (per_second as f64, ""),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_rate_is_read() {
        for text in ["1.5M", "1500k", "1500000", "1,5 Mbit/s", "1.5mbaud"] {
            assert_eq!(text.parse(), Ok(BitRate::of(1_500_000)), "{text}");
        }
        assert_eq!("45.45k".parse(), Ok(BitRate::of(45_450)));
        assert_eq!("24 MHz".parse().ok(), SampleRate::new(24_000_000));
    }

    #[test]
    fn impossible_rates_are_refused() {
        for text in ["0", "19.2", "fast", "5G", "1.5ms"] {
            assert!(text.parse::<BitRate>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_character_at_twelve_megabit_lasts_917_ns() {
        assert_eq!(BitRate::of(12_000_000).time_of(11), Nanos(917));
        assert_eq!(BitRate::of(1_500_000).bits_in(Nanos(200_000)), Bits(300.0));
    }
}
