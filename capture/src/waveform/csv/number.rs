//! Numbers as oscilloscopes and spreadsheets write them.

/// A number, and the value of its last digit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Number {
    /// Infinite for a sample that was off the screen.
    pub value: f64,
    pub last_digit: f64,
}

/// Reads `-998.000E-06`, `+1,25` and PicoScope's `∞`.
pub(super) fn parse(cell: &[u8]) -> Option<Number> {
    let (sign, unsigned) = match cell {
        [b'-', rest @ ..] | [0xE2, 0x88, 0x92, rest @ ..] => (-1.0, rest),
        [b'+', rest @ ..] => (1.0, rest),
        _ => (1.0, cell),
    };
    let Some((digits, power)) = decimal(unsigned) else {
        let is_it = |word: &&str| unsigned.eq_ignore_ascii_case(word.as_bytes());
        let is_infinite = ["∞", "inf", "infinity"].iter().any(is_it);
        return is_infinite.then_some(Number { value: sign * f64::INFINITY, last_digit: 0.0 });
    };
    let last_digit = 10f64.powi(power);
    let value = sign * digits as f64 * last_digit;
    value.is_finite().then_some(Number { value, last_digit })
}

/// The digits as a whole number, and the power of ten that it stands for.
fn decimal(text: &[u8]) -> Option<(i64, i32)> {
    let (mut digits, mut power) = (None, 0i32);
    let mut is_fraction = false;
    for (at, &octet) in text.iter().enumerate() {
        match (octet, digits.unwrap_or(0)) {
            (b'0'..=b'9', so_far @ ..=99_999_999_999_999_999) => {
                digits = Some(so_far * 10 + i64::from(octet - b'0'));
                power -= i32::from(is_fraction);
            }
            (b'0'..=b'9', _) => power += i32::from(!is_fraction),
            (b'.' | b',', _) if !is_fraction => is_fraction = true,
            (b'e' | b'E', _) => {
                let exponent: i32 = str::from_utf8(&text[at + 1..]).ok()?.parse().ok()?;
                return Some((digits?, power.checked_add(exponent)?));
            }
            _ => return None,
        }
    }
    Some((digits?, power))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_its_value_and_last_digit() {
        let spellings = [("-998.000E-06", -998e-6, 1e-9), ("+1,25", 1.25, 0.01), ("−5", -5.0, 1.0)];
        for (text, value, last_digit) in spellings {
            let number = parse(text.as_bytes()).unwrap();
            assert!((number.value / value - 1.0).abs() < 1e-12, "{text}");
            assert!((number.last_digit / last_digit - 1.0).abs() < 1e-12, "{text}");
        }
        assert_eq!(parse("-∞".as_bytes()).unwrap().value, f64::NEG_INFINITY);
    }

    #[test]
    fn other_cells_are_no_numbers() {
        for text in ["", "-", ".", "e5", "E5", "1.2.3", "12:00", "0x16", "1e", "1e999"] {
            assert_eq!(parse(text.as_bytes()), None, "{text}");
        }
    }
}
