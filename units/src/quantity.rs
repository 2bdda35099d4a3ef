//! Numbers as people type them in front of a unit.

use crate::text::Printable;

/// A quantity that could not be read.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("`{}` is not {expected}", Printable(.text))]
pub struct UnitError {
    text: String,
    expected: &'static str,
}

impl UnitError {
    /// `expected` completes the message "`text` is not ...".
    pub fn new(text: &str, expected: &'static str) -> Self {
        Self { text: text.to_owned(), expected }
    }
}

/// An exact, non-negative decimal number: `digits / scale`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Decimal {
    /// The number without its decimal point.
    pub digits: u64,
    /// A power of ten.
    pub scale: u64,
}

impl Decimal {
    /// Splits `1.5 ms` or `1,5ms` into the number and its unit in lower case.
    ///
    /// `1,500` is refused, since the comma may as well group thousands.
    pub fn with_unit(text: &str) -> Option<(Self, String)> {
        let text = text.trim();
        let in_number = |c: char| c.is_ascii_digit() || c == '.' || c == ',';
        let (number, unit) = text.split_at(text.find(|c| !in_number(c)).unwrap_or(text.len()));
        let (whole, fraction) = number.split_once(['.', ',']).unwrap_or((number, ""));
        if number.contains(',') && fraction.len() == 3 && whole != "0" {
            return None;
        }
        let digits = format!("{whole}{fraction}").parse().ok()?;
        let scale = 10u64.checked_pow(u32::try_from(fraction.len()).ok()?)?;
        Some((Self { digits, scale }, unit.trim().to_lowercase()))
    }

    /// This number times `factor`, to the nearest whole number.
    pub fn times(self, factor: u64) -> Option<u64> {
        let scale = u128::from(self.scale);
        u64::try_from((u128::from(self.digits) * u128::from(factor) + scale / 2) / scale).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decimal_comma_is_read_unless_it_could_group_thousands() {
        let (number, unit) = Decimal::with_unit(" 1,5 MS ").unwrap();
        assert_eq!((number.times(1000), unit.as_str()), (Some(1500), "ms"));
        assert_eq!(Decimal::with_unit("1,500k"), None);
    }

    #[test]
    fn malformed_numbers_are_refused() {
        for text in ["", "ms", "1.2.3ms", "-1ms", "99999999999999999999999s"] {
            assert_eq!(Decimal::with_unit(text), None, "{text}");
        }
    }
}
