//! Splits a line into words and tells which of them are hex.

use std::ops::Range;

use super::octets::Octets;
use super::unspaced;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Hex digits, perhaps marked (`0x68`, `$68`, `68h`) or joined (`68:05`, `68-05`).
    Hex,
    /// Short enough to be an octet with a wrong character in it.
    Garbled,
    Word,
}

#[derive(Debug, Clone)]
pub(super) struct Token {
    pub span: Range<usize>,
    pub kind: Kind,
}

#[inline]
fn is_separator(c: u8) -> bool {
    c <= b' ' || b",;|\"'()[]{}<>\\".contains(&c)
}

/// Copies `line` with a blank for each colour code, no-break space, arrow or rule.
pub(super) fn undecorate(mut line: &[u8], plain: &mut Vec<u8>) {
    plain.clear();
    while let Some(&first) = line.first() {
        let decoration = match line {
            [0x1B, b'[', code @ ..] => {
                3 + code.iter().take_while(|c| !c.is_ascii_alphabetic()).count()
            }
            [0xE2, 0x80..=0x9F, 0x80..=0xBF, ..] | [0xEF, 0xBB, 0xBF, ..] => 3,
            [0xC2, 0xA0, ..] => 2,
            [0xA0, ..] if plain.last().is_none_or(u8::is_ascii) => 1,
            _ => 0,
        };
        plain.push(if decoration > 0 { b' ' } else { first });
        line = line.get(decoration.max(1)..).unwrap_or_default();
    }
}

pub(super) fn split(line: &[u8], tokens: &mut Vec<Token>) {
    tokens.clear();
    let mut at = 0;
    while at < line.len() {
        let rest = &line[at..];
        if rest.starts_with(b"#")
            && !tokens.is_empty()
            && rest.get(1).is_none_or(|c| !c.is_ascii_digit())
            || rest.starts_with(b"//")
        {
            return;
        }
        let mut length = rest.iter().take_while(|&&c| !is_separator(c)).count();
        let mut kind = kind_of(&rest[..length]);
        if kind == Kind::Word
            && let Some(label) = glued_label(&rest[..length])
        {
            length = label;
        }
        // A number alone in brackets is a counter or a length, unless more such follow.
        if kind == Kind::Hex && is_bracketed(line, at..at + length) {
            kind = Kind::Word;
        }
        if length > 0 {
            let span = at..at + length;
            tokens.push(Token { span, kind });
        }
        at += length.max(1);
    }
}

fn is_bracketed(line: &[u8], span: Range<usize>) -> bool {
    let (before, after) = (&line[..span.start], &line[span.end..]);
    let is_decimal = line[span].iter().all(u8::is_ascii_digit);
    matches!((before.last(), after.first()), (Some(b'['), Some(b']')) | (Some(b'('), Some(b')')))
        && is_decimal
        && !line.windows(2).any(|pair| pair == b"][")
}

/// The length of `RX:` in `RX:68`, or of `data=` in `data=100802495316`.
fn glued_label(word: &[u8]) -> Option<usize> {
    let length = word.iter().position(|c| matches!(c, b':' | b'='))? + 1;
    (kind_of(&word[length..]) == Kind::Hex).then_some(length)
}

fn kind_of(word: &[u8]) -> Kind {
    let is_hex = |digits: &[u8]| !digits.is_empty() && digits.iter().all(u8::is_ascii_hexdigit);
    let is_group = |group: &[u8]| group.len() <= 2 && is_hex(group);
    if is_hex(unmarked(word)) || groups(word).is_some_and(|mut groups| groups.all(is_group)) {
        return Kind::Hex;
    }
    let word = unmarked(word);
    let is_direction = word.eq_ignore_ascii_case(b"rx") || word.eq_ignore_ascii_case(b"tx");
    let is_garble = |c: &u8| c.is_ascii_alphanumeric() || *c == b'?';
    if word.len() == 2 && word.iter().all(is_garble) && !is_direction {
        Kind::Garbled
    } else {
        Kind::Word
    }
}

fn groups(word: &[u8]) -> Option<impl Iterator<Item = &[u8]>> {
    let joint = *word.iter().find(|c| matches!(c, b':' | b'-'))?;
    Some(word.split(move |&c| c == joint))
}

fn unmarked(word: &[u8]) -> &[u8] {
    match word {
        [b'0', b'x' | b'X', digits @ ..] | [b'1', b'6', b'#', digits @ ..] => digits,
        [b'x' | b'$', digits @ ..] | [digits @ .., b'h' | b'H'] if digits.len() == 2 => digits,
        _ => word,
    }
}

/// Appends the octets of a word. With `is_unpadded`, one digit is a whole octet.
pub(super) fn decode(word: &[u8], kind: Kind, is_unpadded: bool, octets: &mut Octets) {
    if kind != Kind::Hex {
        return octets.push_unreadable(0);
    }
    let mut push = |digits: &[u8]| match *digits {
        [digit] if is_unpadded => octets.values.push(unspaced::nibble(digit)),
        _ => unspaced::decode(digits, octets),
    };
    match groups(word) {
        Some(groups) => groups.for_each(push),
        None => push(unmarked(word)),
    }
}

/// Where a line that goes on can be cut without cutting an octet, as late as possible.
pub(super) fn safe_cut(text: &[u8]) -> Option<usize> {
    let word_at = text.iter().rposition(|&c| is_separator(c)).map_or(0, |at| at + 1);
    let word = &text[word_at..];
    let cut = if word.iter().all(u8::is_ascii_hexdigit) {
        unspaced::end_of_last_frame(word)
    } else {
        word.iter().rposition(|c| matches!(c, b':' | b'-')).filter(|&at| at > 64)
    };
    Some(word_at + cut.unwrap_or(0)).filter(|&cut| cut > 0)
}
