//! A part of a whole, written as a percentage.

use std::fmt;
use std::str::FromStr;

use profilens_units::{Decimal, UnitError};

/// A share from 0 to 100 %, exact to a part in a million.
///
/// ```
/// let limit: profilens_plan::Share = "0.3%".parse()?;
/// assert!(limit.is_exceeded_by(4, 1_000));
/// assert!(!limit.is_exceeded_by(3, 1_000));
/// assert_eq!(limit.to_string(), "0.3 %");
/// # Ok::<(), profilens_units::UnitError>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Share(u32);

const WHOLE: u32 = 1_000_000;
const PERCENT: u32 = WHOLE / 100;

impl Share {
    /// So many parts in a million. More than a million count as the whole.
    pub const fn from_ppm(parts: u32) -> Self {
        Self(if parts < WHOLE { parts } else { WHOLE })
    }

    /// In parts in a million.
    pub const fn ppm(self) -> u32 {
        self.0
    }

    /// From 0 to 1.
    pub fn fraction(self) -> f64 {
        f64::from(self.0) / f64::from(WHOLE)
    }

    /// Whether `part` of `whole` is more than this share.
    pub fn is_exceeded_by(self, part: u64, whole: u64) -> bool {
        u128::from(part) * u128::from(WHOLE) > u128::from(whole) * u128::from(self.0)
    }
}

impl FromStr for Share {
    type Err = UnitError;

    /// The percent sign is required: a bare 0.5 could be a half or half a percent.
    fn from_str(text: &str) -> Result<Self, UnitError> {
        Decimal::with_unit(text)
            .filter(|(_, unit)| unit == "%")
            .and_then(|(percent, _)| u32::try_from(percent.times(PERCENT.into())?).ok())
            .filter(|&parts| parts <= WHOLE)
            .map(Self)
            .ok_or_else(|| UnitError::new(text, "a share"))
    }
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} %", f64::from(self.0) / f64::from(PERCENT))
    }
}
