//! Hex dumps: an offset, a fixed number of octets, and perhaps the same again as characters.

use super::octets::Octets;
use super::token::{self, Token};

/// The most octets that one `*` may stand for.
const LONGEST_REPEAT: u64 = 1 << 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct DumpLayout {
    /// Octets in a full row.
    pub width: usize,
    /// `od` counts in octal.
    pub radix: u32,
    /// Plain `hexdump` shows 16-bit words with the second octet first.
    pub swaps_pairs: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct DumpReader {
    previous_row: Vec<u8>,
    next_offset: u64,
    /// A `*` said that the previous row repeats up to the next offset.
    is_repeating: bool,
}

impl DumpReader {
    pub fn read(&mut self, layout: DumpLayout, line: &[u8], tokens: &[Token], octets: &mut Octets) {
        self.is_repeating |= line.trim_ascii() == b"*";
        let Some((first, row)) = tokens.split_first() else {
            return;
        };
        let Some(offset) = offset(&line[first.span.clone()], layout.radix) else {
            return;
        };
        if std::mem::take(&mut self.is_repeating) {
            let left_out = offset.saturating_sub(self.next_offset).min(LONGEST_REPEAT);
            let repeats = self.previous_row.iter().cycle().take(left_out as usize);
            octets.values.extend(repeats);
        }
        let start = octets.values.len();
        let mut previous_end = None;
        for token in row {
            let gap = &line[previous_end.unwrap_or(token.span.start)..token.span.start];
            let reaches_characters = gap.len() > 2 || gap.iter().any(|c| b"|>".contains(c));
            if reaches_characters || octets.values.len() - start >= layout.width {
                break;
            }
            let before = octets.values.len();
            token::decode(&line[token.span.clone()], token.kind, false, octets);
            if layout.swaps_pairs {
                octets.values[before..].reverse();
            }
            previous_end = Some(token.span.end);
        }
        self.previous_row.clear();
        self.previous_row.extend(&octets.values[start..]);
        self.next_offset = offset.saturating_add(self.previous_row.len() as u64);
    }
}

pub(super) fn offset(word: &[u8], radix: u32) -> Option<u64> {
    let word = str::from_utf8(word).ok()?;
    let digits = word.trim_start_matches("0x").trim_end_matches([':', 'h']);
    u64::from_str_radix(digits, radix).ok().filter(|_| digits.len() >= 4)
}
