//! What the text formats share: encodings, lines and times.

mod digits;
mod file;
mod lines;
mod time;

pub(crate) use digits::Precision;
pub use file::read_text;
pub(crate) use lines::{LONGEST_LINE, Line, lines, next_line};

pub(crate) use time::{DayCounter, WrittenTime, find_time, parse_time, time_unit, whole_time};

/// Whether `head` is text in UTF-8 or a code page, a few stray octets allowed.
pub(crate) fn is_text(head: &[u8]) -> bool {
    // A log that was open during a power cut ends in zeros.
    let length = head.iter().rposition(|&octet| octet != 0);
    let head = &head[..length.map_or(0, |last| last + 1)];
    let is_control = |octet: &&u8| matches!(octet, ..9 | 14..0x1A | 0x1C..0x20);
    let controls = head.iter().filter(is_control).count();
    let valid = head.utf8_chunks().map(|chunk| chunk.valid().len()).sum::<usize>();
    // Long labels in another code page are most of a text, which then has no stray octet at all.
    let is_in_code_page = controls == 0 && valid * 8 > head.len() && head.contains(&b'\n');
    !head.is_empty() && controls * 32 <= head.len() && (valid * 2 > head.len() || is_in_code_page)
}
