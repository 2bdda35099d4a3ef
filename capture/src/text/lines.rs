//! Lines that end in LF, CRLF or CR.

pub(crate) const LONGEST_LINE: usize = 64 * 1024;

pub(crate) enum Line<'a> {
    /// A line without its ending, and its length with it.
    Whole(&'a [u8], usize),
    /// The first [`LONGEST_LINE`] octets of a longer line.
    Overlong(&'a [u8]),
    /// The line has not ended yet.
    Pending,
}

/// The line at the start of `data`. With `is_last`, the end of `data` ends a line too.
pub(crate) fn next_line(data: &[u8], is_last: bool) -> Line<'_> {
    let searched = &data[..data.len().min(LONGEST_LINE)];
    match memchr::memchr2(b'\n', b'\r', searched) {
        Some(end) => match data[end..] {
            [b'\r', b'\n', ..] => Line::Whole(&data[..end], end + 2),
            [b'\r'] if !is_last => Line::Pending,
            _ => Line::Whole(&data[..end], end + 1),
        },
        None if searched.len() == LONGEST_LINE => Line::Overlong(searched),
        None if is_last && !data.is_empty() => Line::Whole(data, data.len()),
        None => Line::Pending,
    }
}

/// The lines of `data` that are not blank.
pub(crate) fn lines(data: &[u8]) -> impl Iterator<Item = &[u8]> {
    data.split(|octet| matches!(octet, b'\n' | b'\r')).filter(|line| !line.trim_ascii().is_empty())
}
