//! Octets as a string literal with escapes: Python's `b'h\x05'`, and strace's or gdb's `"h\5"`.

use std::ops::Range;

/// Stands for the quote of a literal that has none, and so ends with its line.
const UNQUOTED: u8 = b'\n';

/// Calls `each` with the span and value of every character inside the literals of `line`.
///
/// `quote` is that of the literal which is open, before the line and after it.
pub(super) fn read(
    line: &[u8],
    quote: &mut Option<u8>,
    mut each: impl FnMut(Range<usize>, Option<u8>),
) {
    let mut at = 0;
    while at < line.len() {
        at += match *quote {
            Some(open) if line[at] == open || (open == UNQUOTED && line[at..] == *b"'") => {
                *quote = None;
                1
            }
            Some(_) => {
                let (length, octet) = character(&line[at..]);
                each(at..at + length, octet);
                length
            }
            None => {
                *quote = opening(line, at);
                usize::from(*quote != Some(UNQUOTED))
            }
        };
    }
}

/// The quote of the literal that begins at `at`.
fn opening(line: &[u8], at: usize) -> Option<u8> {
    let (before, rest) = line.split_at(at);
    if let [quote @ (b'\'' | b'"'), ..] = *rest {
        let letters = before.iter().rev().take_while(|c| c.is_ascii_alphanumeric()).count();
        let is_apostrophe = quote == b'\'' && letters > 0 && before[at - letters..] != *b"b";
        return (!is_apostrophe).then_some(quote);
    }
    let begins_word = before.last().is_none_or(u8::is_ascii_whitespace);
    let word = rest.iter().take_while(|c| !b" \t'\"".contains(c));
    let has_escape = || memchr::memmem::find(&rest[..word.count()], b"\\x").is_some();
    (begins_word && has_escape()).then_some(UNQUOTED)
}

/// The length and the value of the character that `text` begins with.
fn character(text: &[u8]) -> (usize, Option<u8>) {
    let number = |from: usize, most: usize, radix: u32| {
        let digits = text[from..].iter().take(most).map_while(|&c| char::from(c).to_digit(radix));
        let (count, value) =
            digits.fold((0, 0), |(n, value), digit| (n + 1, value * radix + digit));
        (from + count, u8::try_from(value).ok().filter(|_| count == most || radix == 8))
    };
    match *text {
        [b'\\', b'x', ..] => number(2, 2, 16),
        [b'\\', b'u', ..] => number(2, 4, 16),
        [b'\\', b'0'..=b'7', ..] => number(1, 3, 8),
        [b'\\', letter, ..] => {
            let control = b"abtnvfr".iter().position(|&known| known == letter);
            let other = if letter == b'e' { 0x1B } else { letter };
            (2, Some(control.map_or(other, |index| 7 + index as u8)))
        }
        [b'\\'] | [] => (1, None),
        // Latin-1, printed as UTF-8.
        [lead @ (0xC2 | 0xC3), trail @ 0x80..0xC0, ..] => (2, Some(lead << 6 | trail & 0x3F)),
        [octet, ..] => (1, Some(octet)),
    }
}

/// The length of the literal that `text` begins with, if it has an escape.
pub(super) fn literal_length(text: &[u8]) -> Option<usize> {
    let (quote, mut at) = (*text.first()?, 1);
    while text.get(at).is_some_and(|&c| c != quote) {
        at += character(&text[at..]).0;
    }
    text[..at].contains(&b'\\').then_some(at)
}

/// The start of the last escape, which may not be whole yet.
pub(super) fn safe_cut(text: &[u8]) -> Option<usize> {
    text.windows(2).rposition(|pair| pair[0] != b'\\' && pair[1] == b'\\').map(|at| at + 1)
}
