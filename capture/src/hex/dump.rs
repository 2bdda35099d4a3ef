//! Hex dumps: an offset, a fixed number of octets, and perhaps the same again as characters.

use super::octets::Octets;
use super::run::Line;

/// The most octets that one `*` may stand for.
const LONGEST_REPEAT: u64 = 1 << 16;

#[derive(Debug, Clone, Default)]
pub(super) struct DumpReader {
    /// Octets in a full row.
    width: usize,
    /// That of the offsets: `od` counts in octal.
    radix: u32,
    /// Plain `hexdump` and debuggers show words with their last octet first.
    swaps_words: bool,
    previous_row: Vec<u8>,
    next_offset: u64,
    /// A `*` said that the previous row repeats up to the next offset.
    is_repeating: bool,
}

impl DumpReader {
    /// The readers for dumps whose rows are as wide as the offsets in `sample` say.
    pub fn candidates(sample: &[&[u8]]) -> impl Iterator<Item = Self> + use<> {
        let widths = [16, 8, 10].map(|radix| {
            let offsets: Vec<u64> =
                sample.iter().filter_map(|line| Some(offset(line, radix)?.0)).collect();
            let mut steps = offsets.windows(2).map(|pair| pair[1].wrapping_sub(pair[0]));
            let width = steps.find(|step| (8..=64).contains(step));
            let width = width.or((offsets.first() == Some(&0)).then_some(16))?;
            Some((radix, width as usize))
        });
        widths.into_iter().flatten().flat_map(|(radix, width)| {
            [false, true].map(|swaps_words| Self { width, radix, swaps_words, ..Self::default() })
        })
    }

    pub fn rewind(&mut self) {
        (self.previous_row, self.next_offset, self.is_repeating) = Default::default();
    }

    pub fn read(&mut self, line: Line<'_>, octets: &mut Octets) {
        self.is_repeating |= line.text.trim_ascii() == b"*";
        let Some((offset, row_start)) = offset(line.text, self.radix) else {
            return;
        };
        if std::mem::take(&mut self.is_repeating) {
            let left_out = offset.saturating_sub(self.next_offset).min(LONGEST_REPEAT);
            let repeats = self.previous_row.iter().cycle().take(left_out as usize);
            octets.values.extend(repeats);
        }
        let start = octets.len();
        let mut previous_end = None;
        for token in line.tokens.list.iter().skip_while(|token| token.span.start < row_start) {
            let gap = &line.text[previous_end.unwrap_or(token.span.start)..token.span.start];
            let widest = if line.notation.is_hex() { 2 } else { 3 };
            let is_between_octets =
                gap == b" - " || (gap.len() <= widest && gap.iter().all(|c| b" \t-".contains(c)));
            if !is_between_octets || octets.len() - start >= self.width {
                break;
            }
            let before = octets.len();
            octets.append(&line.tokens.octets, token.octets.clone());
            if self.swaps_words {
                octets.values[before..].reverse();
            }
            previous_end = Some(token.span.end);
        }
        self.previous_row.clear();
        self.previous_row.extend(&octets.values[start..]);
        self.next_offset = offset.saturating_add(self.previous_row.len() as u64);
    }
}

/// The offset that a row begins with, and where the rest of the row begins.
fn offset(line: &[u8], radix: u32) -> Option<(u64, usize)> {
    let text = line.trim_ascii_start();
    let word = text.split(|c| b" \t:|".contains(c)).next()?;
    let digits = str::from_utf8(word).ok()?.trim_start_matches("0x").trim_end_matches('h');
    let offset = u64::from_str_radix(digits, radix).ok().filter(|_| digits.len() >= 4)?;
    let rest = &text[word.len()..];
    // gdb names the symbol: `<buffer+16>:`.
    let symbol = rest.strip_prefix(b" <").and_then(|name| memchr::memchr(b'>', name));
    Some((offset, line.len() - rest.len() + symbol.map_or(0, |length| length + 3)))
}
