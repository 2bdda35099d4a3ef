//! Finds the words of a line that could be octets.

use std::ops::Range;

use super::octets::Octets;
use super::{escaped, unspaced};

/// How the octets of a text are written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Notation {
    /// Two hex digits each, with or without anything between them.
    #[default]
    HexPairs,
    /// One number each in this radix, of any width. A prefix such as `0x` overrides the radix.
    Numbers(u32),
    /// A string literal with escapes, as Python prints bytes.
    Escaped,
}

impl Notation {
    pub fn is_hex(self) -> bool {
        matches!(self, Self::HexPairs | Self::Numbers(16))
    }
}

/// A notation, and the exceptions that a text needs from the usual rules.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Syntax {
    pub notation: Notation,
    /// Labels touch the first octet, as in `TX68`.
    pub splits_words: bool,
    /// `10.08` and `10:08:02` are octets, and not times.
    pub is_timeless: bool,
    /// Each octet has its index or its name before it, as in `[0]=68` or `DA:08`.
    pub has_keys: bool,
    /// The octets stand behind `#` or `//`.
    pub reads_comments: bool,
}

/// A word that could be one octet or several.
#[derive(Debug, Clone)]
pub(super) struct Token {
    pub span: Range<usize>,
    /// Its place in [`Tokens::octets`].
    pub octets: Range<usize>,
    pub kind: Kind,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Nothing but digits.
    Bare,
    /// With a sign of its radix, as in `0x68` or `68h`.
    Marked,
    /// Like an octet with a wrong character in it.
    Garbled,
}

/// The tokens of one line, and what they would be as octets.
#[derive(Debug, Clone, Default)]
pub(super) struct Tokens {
    pub list: Vec<Token>,
    pub octets: Octets,
    /// The quote of a literal that goes on in the next piece of a long line.
    pub open_quote: Option<u8>,
}

impl Tokens {
    /// Replaces the tokens by those of `line`, leaving out the span of its `time`.
    pub fn read(&mut self, line: &[u8], time: Range<usize>, syntax: Syntax) {
        self.list.clear();
        self.octets.clear();
        if syntax.notation == Notation::Escaped {
            let mut open_quote = self.open_quote;
            escaped::read(line, &mut open_quote, |span, octet| {
                self.push(span, Kind::Marked, octet)
            });
            self.open_quote = open_quote;
        } else if self.read_words(&line[..time.start], 0, syntax) {
            self.read_words(line, time.end, syntax);
        }
    }

    /// The place in [`Self::octets`] of some tokens in a row.
    #[inline]
    pub fn octets_of(&self, tokens: &Range<usize>) -> Range<usize> {
        self.list[tokens.start].octets.start..self.list[tokens.end - 1].octets.end
    }

    /// The place in the line of some tokens in a row.
    #[inline]
    pub fn span_of(&self, tokens: &Range<usize>) -> Range<usize> {
        self.list[tokens.start].span.start..self.list[tokens.end - 1].span.end
    }

    /// Returns `false` at a comment, which ends the line.
    fn read_words(&mut self, line: &[u8], mut at: usize, syntax: Syntax) -> bool {
        while at < line.len() {
            at = match line[at..] {
                // Nearly every word of a log takes this way.
                [high, low, ref after @ ..]
                    if high.is_ascii_hexdigit()
                        && low.is_ascii_hexdigit()
                        && matches!(after, [] | [b' ' | b',', ..])
                        && syntax.notation.is_hex()
                        && !(high.is_ascii_uppercase() && low.is_ascii_lowercase()) =>
                {
                    let octet = unspaced::nibble(high) << 4 | unspaced::nibble(low);
                    self.push(at..at + 2, Kind::Bare, Some(octet));
                    at + 3
                }
                [b'#' | b'/', ..] if !syntax.reads_comments && begins_comment(line, at) => {
                    return false;
                }
                [b'?', next, ..] | [next, b'?', ..] if next.is_ascii_hexdigit() || next == b'?' => {
                    self.push(at..at + 2, Kind::Garbled, None);
                    at + 2
                }
                [first, ..] if first.is_ascii_alphanumeric() => self.read_word(line, at, syntax),
                _ => at + 1,
            };
        }
        true
    }

    /// Returns where the word ends.
    fn read_word(&mut self, line: &[u8], start: usize, syntax: Syntax) -> usize {
        let word = next_word(&line[start..]);
        let (end, after) = (start + word.len(), &line[start + word.len()..]);
        let is_decimal = word.iter().all(u8::is_ascii_digit);
        match (word, after) {
            (_, [b':' | b'=' | b']', ..]) if syntax.has_keys => return end,
            (_, [b'.', b'0'..=b'9', ..]) if is_decimal && !syntax.is_timeless => {
                return end + after.iter().take_while(|c| matches!(c, b'0'..=b'9' | b'.')).count();
            }
            // The prefixes of IEC 61131, STEP 7 and Verilog.
            (b"16", [b'#', next, ..])
                if next.is_ascii_hexdigit()
                    && (!line[..start].ends_with(b"#") || is_typed(&line[..start])) =>
            {
                let digits = next_word(&after[1..]);
                self.read_number(start..end + 1 + digits.len(), digits, 16, Kind::Marked, syntax);
                return end + 1 + digits.len();
            }
            // Python's bytes hold octets that are no escapes too, so they have their own notation.
            (b"b", [b'\'' | b'"', ..]) => return end + escaped::literal_length(after).unwrap_or(0),
            (b"B" | b"b", [b'#', ..]) | (b"8", [b'\'', b'h' | b'H', ..]) => return end,
            // `DA=08`, `add` and `Be` are words.
            (_, [b'=', ..] | [b' ', b'=', ..])
            | ([_, _, _] | [b'A'..=b'F', b'a'..=b'f', ..], _)
                if word.iter().all(u8::is_ascii_alphabetic) && unmarked(word).is_none() =>
            {
                return self.read_label(start, word, syntax);
            }
            _ => {}
        }
        let radix = if let Notation::Numbers(radix) = syntax.notation { radix } else { 16 };
        let is_in_radix = word.iter().all(|&c| char::from(c).is_digit(radix));
        if is_in_radix && !(syntax.splits_words && word.len() == 3) {
            let is_negative = radix == 10 && is_minus(&line[..start]);
            if !is_negative {
                self.read_number(start..end, word, radix, Kind::Bare, syntax);
            } else if let Some(size @ 1..=128) = number(word, 10) {
                self.push(start - 1..end, Kind::Bare, Some((size as u8).wrapping_neg()));
            }
        } else if let Some((digits, radix)) = unmarked(word) {
            self.read_number(start..end, digits, radix, Kind::Marked, syntax);
        } else if is_garbled(word) {
            self.push(start..end, Kind::Garbled, None);
        } else {
            self.read_label(start, word, syntax);
        }
        end
    }

    /// Reads the hex that a label ends in, if labels do. Returns where the word ends.
    fn read_label(&mut self, start: usize, word: &[u8], syntax: Syntax) -> usize {
        let end = start + word.len();
        let count = word.iter().rev().take_while(|c| c.is_ascii_hexdigit()).count();
        if syntax.splits_words && count >= 2 {
            let count = if count < 6 { 2 } else { count & !1 };
            self.read_number(end - count..end, &word[word.len() - count..], 16, Kind::Bare, syntax);
        }
        end
    }

    fn read_number(
        &mut self,
        span: Range<usize>,
        digits: &[u8],
        radix: u32,
        kind: Kind,
        syntax: Syntax,
    ) {
        let is_one_octet = kind == Kind::Marked && matches!(digits, [_] | [b'0', _, _]);
        if syntax.notation == Notation::HexPairs && radix == 16 && !is_one_octet {
            if !digits.is_empty() && digits.iter().all(u8::is_ascii_hexdigit) {
                let start = self.octets.len();
                unspaced::decode(digits, &mut self.octets);
                self.list.push(Token { span, octets: start..self.octets.len(), kind });
            }
            return;
        }
        match number(digits, radix) {
            // C prints a negative `char` as `FFFFFFA5`.
            Some(value @ (..=0xFF | 0xFFFF_FF80..)) => self.push(span, kind, Some(value as u8)),
            _ if digits.len() == 3 => self.push(span, Kind::Garbled, None),
            _ => {}
        }
    }

    #[inline]
    fn push(&mut self, span: Range<usize>, kind: Kind, octet: Option<u8>) {
        let start = self.octets.len();
        match octet {
            Some(octet) => self.octets.values.push(octet),
            None => self.octets.push_unreadable(0),
        }
        self.list.push(Token { span, octets: start..start + 1, kind });
    }
}

/// The letters and digits that `text` begins with. Of `0x680x05`, that is `0x68`.
fn next_word(text: &[u8]) -> &[u8] {
    match text {
        [b'0', b'x', _, _, b'0', b'x', ..] => &text[..4],
        _ => &text[..text.iter().take_while(|c| c.is_ascii_alphanumeric()).count()],
    }
}

pub(super) fn number(digits: &[u8], radix: u32) -> Option<u32> {
    u32::from_str_radix(str::from_utf8(digits).ok()?, radix).ok()
}

fn begins_comment(line: &[u8], at: usize) -> bool {
    let is_apart = line[..at].last().is_none_or(|c| b" \t,;".contains(c));
    match line[at..] {
        [b'#', b'0'..=b'9' | b'$' | b'x', ..] => false,
        // A spreadsheet's `#N/A` is a cell, and more may follow it.
        [b'#', b'A'..=b'Z', ..] => line[..at].trim_ascii().is_empty(),
        [b'#', ..] => is_apart,
        [b'/', b'/', ..] => !line[..at].ends_with(b":"),
        _ => false,
    }
}

/// Whether `before` ends in the `B#` or `BYTE#` of a PLC's constant.
fn is_typed(before: &[u8]) -> bool {
    matches!(before, [.., letter, b'#'] if letter.is_ascii_alphabetic())
}

/// Whether `before` ends in the sign of one of Java's bytes, and not in a hyphen.
fn is_minus(before: &[u8]) -> bool {
    before
        .strip_suffix(b"-")
        .is_some_and(|rest| rest.last().is_none_or(|c| b" \t,;[{()=".contains(c)))
}

/// The digits and the radix of a number with a prefix or a suffix.
fn unmarked(word: &[u8]) -> Option<(&[u8], u32)> {
    let (digits, radix) = match word {
        [b'0', b'x' | b'X', rest @ ..] => {
            let suffixes: [&[u8]; _] = [b"u8", b"uy", b"u", b"U"];
            (suffixes.iter().find_map(|suffix| rest.strip_suffix(*suffix)).unwrap_or(rest), 16)
        }
        [b'0', b'b', digits @ ..] if digits.len() > 2 => (digits, 2),
        [b'0', b'o', digits @ ..] => (digits, 8),
        [b'1', b'6', b'r', digits @ ..] | [b'u', b'0', b'0', digits @ ..] => (digits, 16),
        [b'x' | b'X' | b'h' | b'H', digits @ ..] if digits.len() <= 2 => (digits, 16),
        [digits @ .., b'h' | b'H'] if matches!(digits, [b'0'..=b'9'] | [_, _] | [b'0', _, _]) => {
            (digits, 16)
        }
        _ => return None,
    };
    let is_number = digits.iter().all(|&c| char::from(c).is_digit(radix));
    (is_number && !digits.is_empty()).then_some((digits, radix))
}

fn is_garbled(word: &[u8]) -> bool {
    match word {
        b"u8" => false,
        [_, _] | [b'0', b'x', _, _] => word.iter().any(u8::is_ascii_digit),
        _ => false,
    }
}

/// Where a line that goes on can be cut without cutting an octet, as late as possible.
pub(super) fn safe_cut(text: &[u8], notation: Notation) -> Option<usize> {
    if notation == Notation::Escaped {
        return escaped::safe_cut(text);
    }
    let word_at = text.iter().rposition(|c| b" \t,;".contains(c)).map_or(0, |at| at + 1);
    let word = &text[word_at..];
    let cut = if word.iter().all(u8::is_ascii_hexdigit) {
        unspaced::end_of_last_frame(word)
    } else {
        let ends_word =
            |pair: &[u8]| pair[0].is_ascii_alphanumeric() && b":-\\]>|".contains(&pair[1]);
        word.windows(2).rposition(ends_word).map(|at| at + 1).filter(|&at| at > 64)
    };
    Some(word_at + cut.unwrap_or(0)).filter(|&cut| cut > 0)
}
