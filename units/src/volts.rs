//! Voltages.

use std::fmt;
use std::ops::Sub;

/// A voltage. It prints and serialises to a hundredth of a volt, which is finer than an
/// oscilloscope measures a bus.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
pub struct Volts(pub f32);

impl Volts {
    fn rounded(self) -> f64 {
        // Adding zero turns -0 into 0.
        (f64::from(self.0) * 100.0).round() / 100.0 + 0.0
    }
}

impl Sub for Volts {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl fmt::Display for Volts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{:.2} V", self.rounded()))
    }
}

impl serde::Serialize for Volts {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_f64(self.rounded())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn volts_print_with_two_decimals_and_no_negative_zero() {
        assert_eq!([1.096, -0.001].map(|volts| Volts(volts).to_string()), ["1.10 V", "0.00 V"]);
    }
}
