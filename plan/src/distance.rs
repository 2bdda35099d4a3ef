//! The length of a cable.

use std::fmt;
use std::str::FromStr;

use profilens_units::{Decimal, Nanos, UnitError};

use crate::time::Time;

/// In millimetres.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Distance(u32);

const METRE: u32 = 1_000;
const KILOMETRE: u32 = 1_000 * METRE;

impl Distance {
    pub const ZERO: Self = Self(0);

    pub const fn from_metres(metres: u16) -> Self {
        Self(metres as u32 * METRE)
    }

    /// Rounded up.
    pub fn metres(self) -> u32 {
        self.0.div_ceil(METRE)
    }

    /// Signals take 5 µs a kilometre, in copper and in glass.
    pub fn delay(self) -> Time {
        Time::from(Nanos::from_micros(5)).share(self.0, KILOMETRE)
    }
}

impl FromStr for Distance {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        let millimetres = Decimal::with_unit(text).and_then(|(number, unit)| match unit.as_str() {
            "m" => number.times(METRE.into()),
            "km" => number.times(KILOMETRE.into()),
            _ => None,
        });
        millimetres
            .and_then(|millimetres| u32::try_from(millimetres).ok())
            .filter(|&millimetres| millimetres <= 1_000 * KILOMETRE)
            .map(Self)
            .ok_or_else(|| UnitError::new(text, "a length"))
    }
}

impl fmt::Display for Distance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (size, unit) = if self.0 < 2 * KILOMETRE { (METRE, "m") } else { (KILOMETRE, "km") };
        write!(f, "{} {unit}", f64::from(self.0) / f64::from(size))
    }
}
