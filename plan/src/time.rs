//! Exact time. The planner rounds up to whole bits, so a sum that is off by the last digit of a
//! float would move a result by one bit.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Sub};
use std::str::FromStr;

use profilens_units::{BitRate, Decimal, Nanos, UnitError};

/// A time as a fraction with one fixed denominator, in which a bit at every PROFIBUS rate is whole.
///
/// A bit at an unusual rate is rounded by less than 10⁻¹⁸ s, and its multiples stay whole bits. The
/// limits of the network file keep every sum far from overflow.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Time(i128);

/// The factor 101 is for 45.45 kbit/s.
const TICKS_PER_NANO: i128 = 16 * 81 * 25 * 7 * 11 * 13 * 101;

impl Time {
    pub const ZERO: Self = Self(0);
    /// Before everything, with room left to calculate.
    pub const LONG_AGO: Self = Self(i128::MIN / 4);

    pub fn bit_at(rate: BitRate) -> Self {
        Self(TICKS_PER_NANO * 1_000_000_000 / i128::from(rate.per_second()))
    }

    /// To the nearest nanosecond.
    pub fn nanos(self) -> Nanos {
        let nanos = (self.0 + TICKS_PER_NANO / 2).div_euclid(TICKS_PER_NANO);
        Nanos(nanos.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }

    /// `parts` in `whole` of this time.
    pub fn share(self, parts: u32, whole: u32) -> Self {
        Self(self.0 * i128::from(parts) / i128::from(whole))
    }

    pub fn distance_to(self, other: Self) -> Self {
        Self((self.0 - other.0).abs())
    }

    /// How many `unit`s it takes to cover this time. None cover a negative one.
    pub fn count_of(self, unit: Self) -> u64 {
        let count = self.0.max(0).unsigned_abs();
        u64::try_from(count.div_ceil(unit.0.max(1).unsigned_abs())).unwrap_or(u64::MAX)
    }
}

impl From<Nanos> for Time {
    fn from(nanos: Nanos) -> Self {
        Self(i128::from(nanos.0) * TICKS_PER_NANO)
    }
}

impl Add for Time {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl AddAssign for Time {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl Sub for Time {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Mul<u64> for Time {
    type Output = Self;
    #[inline]
    fn mul(self, factor: u64) -> Self {
        Self(self.0 * i128::from(factor))
    }
}

impl Sum for Time {
    fn sum<I: Iterator<Item = Self>>(times: I) -> Self {
        times.fold(Self::ZERO, Add::add)
    }
}

/// A duration as the network file gives it. Bits are read on the medium concerned.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Span {
    Bits(Decimal),
    Fixed(Nanos),
}

impl Span {
    const MOST_BITS: u64 = 100_000_000;
    const LONGEST: Nanos = Nanos::from_secs(86_400);

    pub fn bits(count: u64) -> Self {
        Self::Bits(Decimal { digits: count, scale: 1 })
    }

    pub fn at(self, rate: BitRate) -> Time {
        match self {
            Self::Bits(bits) => Time((Time::bit_at(rate) * bits.digits).0 / i128::from(bits.scale)),
            Self::Fixed(nanos) => nanos.into(),
        }
    }

    pub fn is_zero(self) -> bool {
        matches!(self, Self::Bits(Decimal { digits: 0, .. }) | Self::Fixed(Nanos::ZERO))
    }

    pub fn is_within_limits(self) -> bool {
        match self {
            Self::Bits(bits) => bits.digits / bits.scale <= Self::MOST_BITS,
            Self::Fixed(nanos) => nanos <= Self::LONGEST,
        }
    }
}

impl FromStr for Span {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        match Decimal::with_unit(text) {
            Some((bits, unit)) if matches!(unit.as_str(), "bit" | "bits" | "tbit") => {
                Ok(Self::Bits(bits))
            }
            _ => text.parse().map(Self::Fixed).map_err(|_| UnitError::new(text, "a duration")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_second_is_a_whole_number_of_bits_at_every_standard_rate() {
        for rate in BitRate::STANDARD {
            let second = Time::bit_at(rate) * rate.per_second().into();
            assert_eq!(second, Nanos::from_secs(1).into(), "{rate}");
        }
    }

    #[test]
    fn whole_bits_are_not_rounded_up_at_any_rate() {
        for rate in [1_500_000, 45_455, 999_983] {
            let bit = Time::bit_at(BitRate::of(rate));
            assert_eq!((bit * 375).count_of(bit), 375);
            assert_eq!((bit * 375 + Time(1)).count_of(bit), 376);
        }
    }
}
