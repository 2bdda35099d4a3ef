//! Undoes what terminals, word processors and web pages do to a line.

/// Copies `line` without colour codes and `/* comments */`, and with ASCII for its look-alikes.
/// Returns `false`, and copies nothing, if the line is plain already.
pub(super) fn make_plain(line: &[u8], keeps_comments: bool, plain: &mut Vec<u8>) -> bool {
    if line.is_ascii() && memchr::memchr2(0x1B, b'*', line).is_none() {
        return false;
    }
    plain.clear();
    // In another code page, these sequences are halves of other characters.
    let is_utf8 = str::from_utf8(line).is_ok();
    let mut rest = line;
    while let Some(&first) = rest.first() {
        let (length, replacement): (usize, &[u8]) = match *rest {
            [0x1B, b'[', ref code @ ..] => {
                (3 + code.iter().take_while(|c| !c.is_ascii_alphabetic()).count(), b"")
            }
            [b'/', b'*', ref comment @ ..] if !keeps_comments => {
                (memchr::memmem::find(comment, b"*/").map_or(rest.len(), |end| end + 4), b" ")
            }
            [0xA0, ..] if plain.last().is_none_or(u8::is_ascii) => (1, b" "),
            [0xC2..=0xF4, ..] if is_utf8 => {
                let length = (first.leading_ones() as usize).min(rest.len());
                let is_in_number = plain.last().is_some_and(u8::is_ascii_alphanumeric)
                    || rest.get(length).is_some_and(u8::is_ascii_alphanumeric);
                let character = str::from_utf8(&rest[..length]).ok().and_then(|c| c.chars().next());
                (length, character.and_then(|c| ascii(c, is_in_number)).unwrap_or(&rest[..length]))
            }
            _ => (1, &rest[..1]),
        };
        plain.extend_from_slice(replacement);
        rest = rest.get(length..).unwrap_or_default();
    }
    true
}

fn ascii(character: char, is_in_number: bool) -> Option<&'static [u8]> {
    const PRINTABLE: &[u8] = b"!\"#$%&'()*+,-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[\\]^_`\
                               abcdefghijklmnopqrstuvwxyz{|}~";
    Some(match character {
        '\u{A0}' | '\u{2000}'..='\u{200A}' | '\u{202F}' | '\u{3000}' => b" ",
        '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{FEFF}' => b"",
        // The full-width forms of East Asian keyboards.
        '\u{FF01}'..='\u{FF5E}' => &PRINTABLE[character as usize - 0xFF01..][..1],
        '…' => b"...",
        '\u{2010}'..='\u{2015}' | '−' => b"-",
        '‘' | '’' => b"'",
        '“' | '”' | '„' => b"\"",
        '←'..='⇿' | '«' | '»' => b">",
        '\u{2016}'..='\u{27FF}' | '\u{3001}'..='\u{301F}' => b"|",
        // Typed on a Cyrillic keyboard, or put in by a blog's typography.
        'А' | 'а' if is_in_number => b"A",
        'В' if is_in_number => b"B",
        'С' | 'с' if is_in_number => b"C",
        'Е' | 'е' if is_in_number => b"E",
        'х' | '×' if is_in_number => b"x",
        _ => return None,
    })
}
