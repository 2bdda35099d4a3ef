//! Octets written as hex text: terminal logs, debug output and hex dumps.
//!
//! No two programs agree on what else stands in a line, so the layout is learnt from the first
//! lines: of all that are tried, the one wins under which most octets form frames.

mod dump;
mod layout;
mod line;
mod octets;
mod token;
mod unspaced;

use crate::error::Refusal;
use crate::event::{Chunk, Clock, ClockKind, Event, TapId, TapInfo, Timing};
use crate::notice::text::TextNote;
use crate::options::Options;
use crate::parser::{Head, Parser, Window};
use crate::sink::{Sink, Warnings, warn};
use crate::source::Flow;
use crate::text::{DayCounter, Line, WrittenTime, next_line};
use line::LineReader;
use octets::Octets;

pub(crate) struct HexText {
    reader: LineReader,
    tap: TapInfo,
    is_described: bool,
    lacks_unit: bool,
    /// The text has no line ends, so waiting for one would hold a live stream back for ever.
    is_one_line: bool,
    days: DayCounter,
    /// A time whose octets have not come yet: some logs give it a line of its own.
    time: Option<WrittenTime>,
    line_number: u64,
    warnings: Warnings,
}

impl HexText {
    pub fn recognise(head: Head<'_>, options: &Options) -> Option<Self> {
        let learnt = layout::learn(head, options.time_unit)?;
        let clock = learnt.time.map_or_else(Clock::default, |time| Clock {
            kind: ClockKind::Host,
            uncertainty: Clock::HOST_UNCERTAINTY.max(time.resolution),
            is_wall_clock: time.is_wall_clock(),
        });
        Some(Self {
            reader: learnt.reader,
            tap: options.apply_to(TapInfo { clock, ..TapInfo::default() }),
            is_described: false,
            lacks_unit: learnt.lacks_unit,
            is_one_line: memchr::memchr2(b'\n', b'\r', head.data).is_none(),
            days: DayCounter::default(),
            time: None,
            line_number: 1,
            warnings: Warnings::default(),
        })
    }

    /// A cut in the file's last octet is the end of the capture, not damage on the bus.
    fn without_cut_octet<'a>(&mut self, last_line: &'a [u8], sink: Sink<'_>) -> &'a [u8] {
        let mut trial = self.reader.clone();
        trial.read(last_line, true);
        let Octets { values, errors } = trial.octets();
        if errors.last().is_none_or(|error| error.offset + 1 < values.len()) {
            return last_line;
        }
        let line = self.line_number;
        warn(sink, TextNote::CutInOctet { line });
        last_line.split_last().map_or(last_line, |(_, rest)| rest)
    }

    fn read(&mut self, text: &[u8], ends_line: bool, sink: Sink<'_>) {
        let time = self.reader.read(text, ends_line);
        self.time = time.or(self.time);
        let Octets { values, errors } = self.reader.octets();
        if !errors.is_empty() {
            self.warnings.give(sink, TextNote::UnreadableOctet { line: self.line_number });
        }
        if !values.is_empty() {
            let Clock { kind, uncertainty, .. } = self.tap.clock;
            let time = self.time.take().map(|time| self.days.resolve(time));
            sink.event(Event::Octets(Chunk {
                tap: TapId(0),
                octets: values,
                errors,
                timing: match time {
                    Some(time) if kind != ClockKind::Untimed => {
                        Timing::Stamped { time, uncertainty }
                    }
                    _ => Timing::Unknown,
                },
                packet: None,
            }));
        }
        self.line_number += u64::from(ends_line);
    }
}

impl Parser for HexText {
    fn format(&self) -> &'static str {
        "hex text"
    }

    fn parse(&mut self, window: Window<'_>, sink: Sink<'_>) -> Result<usize, Refusal> {
        if !std::mem::replace(&mut self.is_described, true) {
            sink.event(Event::Tap(TapId(0), &self.tap));
            if self.lacks_unit {
                warn(sink, TextNote::TimeUnitUnknown);
            }
        }
        let mut used = 0;
        loop {
            let rest = &window.data[used..];
            // A CR before silence is not the first half of a CRLF.
            let is_ended = window.is_last() || (window.flow == Flow::Idle && rest.ends_with(b"\r"));
            let (text, length, ends_line) = match next_line(rest, is_ended) {
                Line::Whole(text, length) if text.len() == length => {
                    (self.without_cut_octet(text, sink), length, true)
                }
                Line::Whole(text, length) => (text, length, true),
                Line::Overlong(text) => {
                    let length = token::safe_cut(text).unwrap_or(text.len());
                    (&text[..length], length, false)
                }
                Line::Pending if self.is_one_line => match token::safe_cut(rest) {
                    Some(length) => (&rest[..length], length, false),
                    None => return Ok(used),
                },
                Line::Pending => return Ok(used),
            };
            self.is_one_line &= !ends_line;
            self.read(text, ends_line, sink);
            used += length;
        }
    }
}
