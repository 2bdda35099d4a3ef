//! What the exports with one row a line share: cells, headers and the walk over the lines.

use crate::error::Refusal;
use crate::notice::text::TextNote;
use crate::options::{Options, TimeUnit};
use crate::parser::{Head, Parser, Window};
use crate::signal::Signal;
use crate::sink::{Sink, Warnings, warn};
use crate::source::Flow;
use crate::text::{Line, lines, next_line};

/// A header stands within this many lines of the top.
pub(super) const TITLE_LINES: usize = 64;
/// The rows that are examined to learn what the columns hold.
pub(super) const SAMPLE_ROWS: usize = 2000;

/// The whole lines of `head` that are not blank.
pub(crate) fn head_lines(head: Head<'_>) -> Vec<&[u8]> {
    let end = memchr::memrchr2(b'\n', b'\r', head.data).filter(|_| !head.is_whole);
    let whole = end.map_or(head.data, |end| &head.data[..end]);
    lines(whole).take(TITLE_LINES + SAMPLE_ROWS).collect()
}

/// The cells of a row, without quotes and blanks around them.
pub(crate) fn cells(row: &[u8], delimiter: u8) -> impl Iterator<Item = &[u8]> {
    let mut is_quoted = false;
    let cells = row.split(move |&c| {
        is_quoted ^= c == b'"';
        c == delimiter && !is_quoted
    });
    cells.map(|cell| match cell.trim_ascii() {
        [b'"', inner @ .., b'"'] => inner.trim_ascii(),
        bare => bare,
    })
}

/// The row from the start of one of its cells on.
pub(super) fn from_cell(row: &[u8], delimiter: u8, column: usize) -> Option<&[u8]> {
    let mut is_quoted = false;
    let mut parts = row.splitn(column + 1, |&c| {
        is_quoted ^= c == b'"';
        c == delimiter && !is_quoted
    });
    parts.nth(column)
}

/// A line that may name the columns of the rows below it.
pub(super) struct Header<'a> {
    pub line: &'a [u8],
    pub delimiter: u8,
    pub names: Vec<String>,
    pub rows: &'a [&'a [u8]],
}

impl<'a> Header<'a> {
    pub fn candidates(lines: &'a [&'a [u8]]) -> impl Iterator<Item = Self> {
        lines.iter().enumerate().take(TITLE_LINES).map(|(at, &line)| {
            let count = |&delimiter: &u8| cells(line, delimiter).count();
            let delimiter = b"|\t;,".iter().copied().max_by_key(count).unwrap_or(b',');
            let name = |cell| String::from_utf8_lossy(cell).into_owned();
            Self {
                line,
                delimiter,
                names: cells(line, delimiter).map(name).collect(),
                rows: &lines[at + 1..],
            }
        })
    }

    /// The first column with one of `names`, which are lower-case letters only.
    pub fn column(&self, names: &[&str]) -> Option<usize> {
        self.names.iter().position(|name| {
            let letters = name.chars().filter(|c| c.is_alphabetic());
            names.contains(&&*letters.collect::<String>().to_lowercase())
        })
    }

    /// The column of times, and the power of ten that turns its numbers into nanoseconds.
    pub fn time_column(&self, options: &Options) -> Option<(usize, i64)> {
        let units: [(&[&str], i64); _] = [
            (&["times", "starttime", "starttimes", "time", "timestamp"], 9),
            (&["timems", "milliseconds"], 6),
            (&["timeus", "timeµs", "microseconds"], 3),
            (&["timens", "nanoseconds"], 0),
        ];
        let stated = options.time_unit.map(TimeUnit::power);
        units
            .iter()
            .find_map(|(names, power)| Some((self.column(names)?, stated.unwrap_or(*power))))
    }
}

/// Reads the rows of one kind of export.
pub(crate) trait Rows: Send {
    fn format(&self) -> &'static str;

    /// `None` if the row cannot be read.
    fn row(&mut self, row: &[u8], sink: Sink<'_>) -> Option<()>;

    /// Marks that rows were lost here.
    fn interrupt(&mut self, sink: Sink<'_>);

    /// Hands on what the rows so far amount to.
    fn flush(&mut self, flow: Flow, sink: Sink<'_>);

    /// See [`Parser::take_signal`].
    fn take_signal(&mut self) -> Option<Signal> {
        None
    }
}

pub(crate) struct Table<R> {
    rows: R,
    /// Rows begin below this line, if there is one.
    header: Option<Vec<u8>>,
    is_below_header: bool,
    /// Unreadable rows in a row make one hole.
    is_interrupted: bool,
    is_in_overlong_line: bool,
    line_number: u64,
    warnings: Warnings,
}

impl<R: Rows> Table<R> {
    pub fn new(header: Option<&[u8]>, rows: R) -> Self {
        Self {
            rows,
            header: header.map(<[u8]>::to_vec),
            is_below_header: header.is_none(),
            is_interrupted: false,
            is_in_overlong_line: false,
            line_number: 0,
            warnings: Warnings::default(),
        }
    }

    fn line(&mut self, line: &[u8], is_ended: bool, sink: Sink<'_>) {
        self.line_number += 1;
        let is_blank = line.iter().all(|c| b" \t,;|\"\x1A".contains(c));
        if self.header.as_deref() == Some(line) {
            self.is_below_header = true;
        } else if std::mem::take(&mut self.is_in_overlong_line) {
            self.reject(sink);
        } else if is_blank || !self.is_below_header || line.starts_with(b"#") {
        } else if self.rows.row(line, sink).is_some() {
            self.is_interrupted = false;
        } else if is_ended {
            self.reject(sink);
        } else {
            warn(sink, TextNote::CutInLine { line: self.line_number });
        }
    }

    fn reject(&mut self, sink: Sink<'_>) {
        self.warnings.give(sink, TextNote::UnreadableLine { line: self.line_number });
        if !std::mem::replace(&mut self.is_interrupted, true) {
            self.rows.interrupt(sink);
        }
    }
}

/// Saleae's data table writes the characters CR and LF as they are, between quotes. Returns the
/// row that is split by one, or else the first line as it was. `None` asks for more input.
fn with_quoted_line_end(window: Window<'_>, line: usize, length: usize) -> Option<(&[u8], usize)> {
    match next_line(&window.data[length..], window.is_last()) {
        Line::Whole(rest @ ([b'"'] | [b'"', b',', ..]), more) => {
            Some((&window.data[..length + rest.len()], length + more))
        }
        Line::Pending if !window.is_last() => None,
        _ => Some((&window.data[..line], length)),
    }
}

impl<R: Rows> Parser for Table<R> {
    fn format(&self) -> &'static str {
        self.rows.format()
    }

    fn take_signal(&mut self) -> Option<Signal> {
        self.rows.take_signal()
    }

    fn parse(&mut self, window: Window<'_>, sink: Sink<'_>) -> Result<usize, Refusal> {
        let mut used = 0;
        loop {
            used += match next_line(&window.data[used..], window.is_last()) {
                Line::Whole(line, length) if line.ends_with(b",\"") => {
                    let Some((line, length)) =
                        with_quoted_line_end(window.after(used), line.len(), length)
                    else {
                        break;
                    };
                    self.line(line, length > line.len(), sink);
                    length
                }
                Line::Whole(line, length) => {
                    self.line(line, length > line.len(), sink);
                    length
                }
                Line::Overlong(piece) => {
                    self.is_in_overlong_line = true;
                    piece.len()
                }
                Line::Pending => break,
            };
        }
        self.rows.flush(window.flow, sink);
        Ok(used)
    }
}
