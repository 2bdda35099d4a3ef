//! A character as Saleae's exports write it, in any radix that Logic can display.

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Radix {
    /// That of numbers without a prefix.
    Number(u32),
    Ascii,
}

/// The octet that `text` begins with, and the length of its cell.
///
/// `text` is the rest of the row, because a character in ASCII may be a quote or a delimiter.
pub(super) fn read(text: &[u8], radix: Radix, delimiter: u8) -> (Option<u8>, usize) {
    let cell_end =
        |from: usize| memchr::memchr(delimiter, &text[from..]).map_or(text.len(), |at| from + at);
    match radix {
        Radix::Number(radix) => {
            let is_quoted = text.trim_ascii_start().starts_with(b"\"");
            let quote = text.iter().enumerate().filter(|&(_, &c)| is_quoted && c == b'"').nth(1);
            let end = cell_end(quote.map_or(0, |(at, _)| at));
            (number(&text[..end], radix), end)
        }
        Radix::Ascii => {
            let ends_value = |&(_, length): &(u8, usize)| match text[length..] {
                [] | [b' ', b'(', ..] => true,
                [next, ..] => next == delimiter,
            };
            let quoted = text.strip_prefix(b"\"").into_iter().flat_map(|inner| {
                let doubled = inner.starts_with(b"\"\"").then_some((b'"', 2));
                let closed = characters(inner)
                    .chain(doubled)
                    .filter(|&(_, end)| inner.get(end) == Some(&b'"'));
                closed.map(|(octet, length)| (octet, length + 2))
            });
            match quoted.chain(characters(text)).find(ends_value) {
                Some((octet, length)) => (Some(octet), cell_end(length)),
                None => (None, cell_end(0)),
            }
        }
    }
}

fn number(cell: &[u8], radix: u32) -> Option<u8> {
    let text = str::from_utf8(cell).ok()?.trim().trim_matches('"').trim();
    // "ASCII and hex" gives `h (0x68)`, and Logic 1 may add ` (framing error)`.
    let text = match text.split_once("(0x") {
        Some((_, hex)) => return u8::from_str_radix(hex.get(..2)?, 16).ok(),
        None => text.split(" (").next()?,
    };
    match text.split_at_checked(2) {
        Some(("0x" | "0X", digits)) if digits.len() >= 2 => u8::from_str_radix(digits, 16),
        Some(("0b" | "0B", digits)) if digits.len() >= 8 => {
            u8::from_str_radix(&digits.replace(' ', ""), 2)
        }
        _ => u8::from_str_radix(text, radix),
    }
    .ok()
}

/// What `text` may begin with, and how long that is: longer spellings first.
fn characters(text: &[u8]) -> impl Iterator<Item = (u8, usize)> {
    let digits =
        |digits: &[u8], radix| u8::from_str_radix(str::from_utf8(digits).ok()?, radix).ok();
    let spelled = match *text {
        [b'C', b'O', b'M', b'M', b'A', ..] => Some((b',', 5)),
        [b'\'', b' ', b'\'', ..] => Some((b' ', 3)),
        // Logic 1 writes what cannot be printed in decimal: `'170'`.
        [b'\'', ref rest @ ..] => {
            memchr::memchr(b'\'', rest).and_then(|end| Some((digits(&rest[..end], 10)?, end + 2)))
        }
        [b'\\', b'x', high, low, ..] => digits(&[high, low], 16).map(|octet| (octet, 4)),
        [b'\\', letter, ..] => {
            let escapes = [(b'0', 0), (b't', b'\t'), (b'n', b'\n'), (b'r', b'\r'), (b'\\', b'\\')];
            escapes.iter().find(|&&(known, _)| known == letter).map(|&(_, octet)| (octet, 2))
        }
        // Latin-1, written as UTF-8.
        [lead @ (0xC2 | 0xC3), trail @ 0x80..0xC0, ..] => Some((lead << 6 | trail & 0x3F, 2)),
        _ => None,
    };
    spelled.into_iter().chain(text.first().map(|&octet| (octet, 1)))
}
