//! Reads one line under the readings that have been chosen for its text.

use std::ops::Range;

use super::dump::DumpReader;
use super::plain::make_plain;
use super::run::Line;
use super::select::{History, Selection, Selector};
use super::token::{Notation, Syntax, Tokens};
use super::wrap::Unwrapper;
use crate::text::{WrittenTime, find_time, whole_time};

/// How the lines of a text give their times.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct TimeFormat {
    /// See [`crate::text::time_unit`].
    pub unit: Option<i64>,
    /// Each line begins with its time as a whole number of that unit.
    pub is_whole: bool,
    /// The first time in a line is a duration, and the second one is the clock's.
    pub is_second: bool,
}

impl TimeFormat {
    /// The time of a line, and the span of the first time in it.
    fn find(self, text: &[u8]) -> Option<(Option<WrittenTime>, Range<usize>)> {
        let (first, span) = match self.unit {
            Some(unit) if self.is_whole => whole_time(text, unit),
            unit => find_time(text, unit),
        }?;
        let rest = &text[span.end..];
        let time = if self.is_second {
            find_time(rest, self.unit).map(|(time, _)| time)
        } else {
            Some(first)
        };
        // A channel letter may stick to the time.
        let stuck = rest.iter().take_while(|c| c.is_ascii_alphabetic()).count();
        Some((time, span.start..span.end + stuck))
    }
}

/// Turns lines into tokens.
#[derive(Debug, Clone, Default)]
pub(super) struct Lexer {
    pub syntax: Syntax,
    pub times: TimeFormat,
    plain: Vec<u8>,
    tokens: Tokens,
}

impl Lexer {
    pub fn new(syntax: Syntax, times: TimeFormat) -> Self {
        Self { syntax, times, ..Self::default() }
    }

    /// With `continues`, the text is a later piece of a long line.
    pub fn read<'a>(
        &'a mut self,
        text: &'a [u8],
        continues: bool,
    ) -> (Line<'a>, Option<WrittenTime>) {
        let Syntax { notation, is_timeless, reads_comments, .. } = self.syntax;
        let is_literal = notation == Notation::Escaped;
        let is_changed = !is_literal && make_plain(text, reads_comments, &mut self.plain);
        let text = if is_changed { &self.plain } else { text };
        let searched = match is_literal {
            true => &text[..memchr::memchr(b'\\', text).unwrap_or(text.len())],
            false => text,
        };
        let is_comment = matches!(searched.trim_ascii_start(), [b'#', b' ', ..]) && !reads_comments;
        let found = (!continues && !is_timeless && !is_comment).then(|| self.times.find(searched));
        let is_in_literal =
            |span: &Range<usize>| text[..span.start].windows(3).any(|it| it == b" b'");
        let (time, span) =
            found.flatten().filter(|(_, span)| !is_in_literal(span)).unwrap_or_default();
        if !continues {
            self.tokens.open_quote = None;
        }
        self.tokens.read(text, span, self.syntax);
        (Line { text, tokens: &self.tokens, notation }, time)
    }
}

/// One way to read a text.
#[derive(Debug, Clone, Default)]
pub(super) struct Reading {
    pub lexer: Lexer,
    pub selector: Selector,
    /// Present if the text is a hex dump, whose rows need no selecting.
    pub dump: Option<DumpReader>,
}

impl Reading {
    fn read(
        &mut self,
        text: &[u8],
        continues: bool,
        history: &History,
        out: &mut Selection,
    ) -> Option<WrittenTime> {
        out.clear();
        let (line, time) = self.lexer.read(text, continues);
        let Some(dump) = &mut self.dump else {
            self.selector.select(line, continues, history, out);
            return time;
        };
        dump.read(line, &mut out.octets);
        // In a row, what looks like a time is part of the column of characters.
        time.filter(|_| out.octets.values.is_empty())
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct LineReader {
    /// More than one if the text mixes notations. The first one reads most of it.
    pub readings: Vec<Reading>,
    /// Present if a terminal has broken the lines. An empty line releases what it holds.
    pub unwrapper: Option<Unwrapper>,
    history: History,
    is_inside_line: bool,
    selection: Selection,
    rival: Selection,
}

impl LineReader {
    pub fn new(readings: Vec<Reading>) -> Self {
        Self { readings, ..Self::default() }
    }

    /// A reader for the start of the text that knows what this one has learnt.
    pub fn rewound(&self) -> Self {
        let mut reader = Self::new(self.readings.clone());
        reader.history.has_replies = self.history.has_replies;
        reader.unwrapper.clone_from(&self.unwrapper);
        reader
            .readings
            .iter_mut()
            .filter_map(|reading| reading.dump.as_mut())
            .for_each(DumpReader::rewind);
        reader
    }

    pub fn notation(&self) -> Notation {
        self.readings.first().map(|reading| reading.lexer.syntax.notation).unwrap_or_default()
    }

    /// Whether the traffic so far may end inside a frame.
    pub fn is_open(&self) -> bool {
        self.history.is_open
    }

    /// Reads a line, or the next piece of a long one.
    pub fn read(&mut self, text: &[u8], ends_line: bool) -> (&Selection, Option<WrittenTime>) {
        let joined = self.unwrapper.as_mut().map(|it| it.push(text).unwrap_or_default());
        let text = joined.as_deref().unwrap_or(text);
        let continues = std::mem::replace(&mut self.is_inside_line, !ends_line);
        let mut time = None;
        if let Some((first, others)) = self.readings.split_first_mut() {
            time = first.read(text, continues, &self.history, &mut self.selection);
            for other in others {
                other.read(text, continues, &self.history, &mut self.rival);
                let rank = |it: &Selection| (it.is_whole && it.octets.len() > 1, it.octets.len());
                if rank(&self.rival) > rank(&self.selection) {
                    std::mem::swap(&mut self.rival, &mut self.selection);
                }
            }
        }
        let Selection { octets, is_whole, .. } = &self.selection;
        if !octets.values.is_empty() {
            self.history.push(&octets.values, *is_whole);
        }
        (&self.selection, time)
    }
}
