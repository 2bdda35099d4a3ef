//! Small adapters for showing values as text.

use std::fmt;

/// Text from outside, with everything that could steer a terminal written as an escape.
#[derive(Debug, Clone, Copy)]
pub struct Printable<T>(pub T);

impl<T: fmt::Display> fmt::Display for Printable<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut safe = String::new();
        for c in self.0.to_string().chars() {
            let reorders_or_breaks = matches!(c, '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
            if c.is_control() || reorders_or_breaks {
                safe.extend(c.escape_default());
            } else {
                safe.push(c);
            }
        }
        f.pad(&safe)
    }
}

/// Octets in lower-case hex: `10 05 02`, or `100502` with `{:#}`.
#[derive(Debug, Clone, Copy)]
pub struct Hex<'a>(pub &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, !f.alternate())
    }
}

impl Hex<'_> {
    /// The two ASCII digits of an octet.
    #[inline]
    pub fn digits(octet: u8) -> [u8; 2] {
        [octet >> 4, octet & 15].map(|digit| b"0123456789abcdef"[usize::from(digit)])
    }

    /// The same as `write!`, and quicker.
    #[inline]
    pub fn write(self, f: &mut impl fmt::Write, has_blanks: bool) -> fmt::Result {
        // One write for many octets is several times as quick as one for each digit.
        const AT_ONCE: usize = 32;
        let blank = usize::from(has_blanks);
        let mut text = [b' '; 3 * AT_ONCE];
        for (index, octets) in self.0.chunks(AT_ONCE).enumerate() {
            let mut end = 0;
            for &octet in octets {
                end += blank + 2;
                [text[end - 2], text[end - 1]] = Self::digits(octet);
            }
            let start = if index == 0 { blank } else { 0 };
            f.write_str(str::from_utf8(&text[start..end]).map_err(|_| fmt::Error)?)?;
        }
        Ok(())
    }
}

/// A count with its noun: `1 frame`, `4,946 frames`, `2 retries`, `3 token passes`.
#[derive(Debug, Clone, Copy)]
pub struct Counted<'a>(pub u64, pub &'a str);

impl fmt::Display for Counted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(count, noun) = *self;
        let mut digits = count.to_string();
        for at in (1..digits.len()).rev().skip(2).step_by(3) {
            digits.insert(at, ',');
        }
        let stem = noun.strip_suffix('y').filter(|stem| !stem.ends_with(['a', 'e', 'o']));
        f.pad(&match stem {
            _ if count == 1 && noun == "time" => "once".to_owned(),
            _ if count == 1 => format!("1 {noun}"),
            Some(stem) => format!("{digits} {stem}ies"),
            None if noun.ends_with('s') => format!("{digits} {noun}es"),
            None => format!("{digits} {noun}s"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_sequences_stay_text() {
        assert_eq!(Printable("Kühler\x1b[2J\n\u{202E}").to_string(), r"Kühler\u{1b}[2J\n\u{202e}");
    }

    #[test]
    fn counts_are_grouped_and_nouns_agree() {
        let shown = [(1, "frame"), (1_234_567, "frame"), (100, "retry"), (4946, "token pass")]
            .map(|(count, noun)| Counted(count, noun).to_string());
        assert_eq!(shown, ["1 frame", "1,234,567 frames", "100 retries", "4,946 token passes"]);
    }

    #[test]
    fn hex_comes_with_or_without_blanks() {
        assert_eq!(format!("{0} {0:#}", Hex(&[0xDC, 0x02])), "dc 02 dc02");
        assert_eq!(Hex(&[0xAB; 70]).to_string(), ["ab"; 70].join(" "));
    }
}
