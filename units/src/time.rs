//! Times and durations.

use std::fmt;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};
use std::str::FromStr;

use crate::quantity::{Decimal, UnitError};

/// A time or a duration in nanoseconds.
///
/// Arithmetic saturates, because the values come from files.
#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    serde::Serialize,
    serde::Deserialize,
)]
pub struct Nanos(pub i64);

impl Nanos {
    /// No time at all.
    pub const ZERO: Self = Self(0);
    /// The latest time, about 292 years after zero.
    pub const MAX: Self = Self(i64::MAX);

    /// This many microseconds.
    pub const fn from_micros(micros: i64) -> Self {
        Self(micros.saturating_mul(1_000))
    }

    /// This many milliseconds.
    pub const fn from_millis(millis: i64) -> Self {
        Self(millis.saturating_mul(1_000_000))
    }

    /// This many seconds.
    pub const fn from_secs(secs: i64) -> Self {
        Self(secs.saturating_mul(1_000_000_000))
    }

    /// The time in microseconds, with its fraction.
    pub fn as_micros(self) -> f64 {
        self.0 as f64 / 1e3
    }

    /// The time in seconds, with its fraction.
    pub fn as_secs(self) -> f64 {
        self.0 as f64 / 1e9
    }

    /// The duration without its sign.
    pub const fn abs(self) -> Self {
        Self(self.0.saturating_abs())
    }

    /// Out of line, so that a sum costs one jump that is never taken. `saturating_add` costs four
    /// instructions, and the validator adds dozens of times for each frame.
    #[cold]
    #[inline(never)]
    fn extreme(is_negative: bool) -> Self {
        Self(if is_negative { i64::MIN } else { i64::MAX })
    }

    /// Converts to the standard library's type. Negative durations become zero.
    pub fn to_duration(self) -> std::time::Duration {
        std::time::Duration::from_nanos(self.0.max(0).unsigned_abs())
    }
}

impl From<std::time::Duration> for Nanos {
    fn from(duration: std::time::Duration) -> Self {
        Self(i64::try_from(duration.as_nanos()).unwrap_or(i64::MAX))
    }
}

impl Add for Nanos {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        self.0.checked_add(other.0).map_or_else(|| Self::extreme(self.0 < 0), Self)
    }
}

impl Sub for Nanos {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.0.checked_sub(other.0).map_or_else(|| Self::extreme(self.0 < 0), Self)
    }
}

impl AddAssign for Nanos {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Nanos {
    #[inline]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Neg for Nanos {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self(self.0.saturating_neg())
    }
}

impl Mul<i64> for Nanos {
    type Output = Self;
    #[inline]
    fn mul(self, factor: i64) -> Self {
        Self(self.0.saturating_mul(factor))
    }
}

impl Div<i64> for Nanos {
    type Output = Self;
    #[inline]
    fn div(self, divisor: i64) -> Self {
        Self(self.0 / divisor)
    }
}

impl FromStr for Nanos {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        let read = || {
            let (number, unit) = Decimal::with_unit(text)?;
            let factor = match unit.as_str() {
                "ns" => 1,
                "us" | "µs" | "μs" => 1_000,
                "ms" => 1_000_000,
                "s" => 1_000_000_000,
                "min" => 60_000_000_000,
                "h" => 3_600_000_000_000,
                "d" => 86_400_000_000_000,
                _ if number.digits == 0 && unit.is_empty() => 0,
                _ => return None,
            };
            i64::try_from(number.times(factor)?).ok()
        };
        let expected = "a duration such as 250us, 2ms or 10s (units: ns, us, ms, s, min, h, d)";
        read().map(Self).ok_or_else(|| UnitError::new(text, expected))
    }
}

/// About four significant digits in the unit that suits the size: `83 ns`, `2.575 ms`.
impl fmt::Display for Nanos {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (per_unit, unit) = match self.0.unsigned_abs() {
            0..1_000 => (1.0, "ns"),
            1_000..1_000_000 => (1e3, "µs"),
            1_000_000..1_000_000_000 => (1e6, "ms"),
            1_000_000_000..600_000_000_000 => (1e9, "s"),
            600_000_000_000..36_000_000_000_000 => (60e9, "min"),
            _ => (3600e9, "h"),
        };
        let value = self.0 as f64 / per_unit;
        let places = match value.abs() {
            ..10.0 => 3,
            ..100.0 => 2,
            _ => 1,
        };
        let digits = format!("{value:.places$}");
        f.pad(&format!("{} {unit}", digits.trim_end_matches('0').trim_end_matches('.')))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_and_differences_saturate() {
        let (max, min) = (Nanos(i64::MAX), Nanos(i64::MIN));
        assert_eq!([max + max, min + min, Nanos(0) - min, Nanos(-2) - max], [max, min, max, min]);
    }

    #[test]
    fn durations_need_a_unit() {
        assert_eq!("2ms".parse(), Ok(Nanos(2_000_000)));
        assert_eq!("0.6 µs".parse(), Ok(Nanos(600)));
        assert_eq!("1.5min".parse(), Ok(Nanos(90_000_000_000)));
        assert!("15".parse::<Nanos>().is_err());
    }

    #[test]
    fn durations_are_shown_in_a_fitting_unit() {
        let shown = [0, 100, 2_575_330, -10_000, 120_000_000_000].map(|n| Nanos(n).to_string());
        assert_eq!(shown, ["0 ns", "100 ns", "2.575 ms", "-10 µs", "120 s"]);
    }
}
