//! Octets written as text: terminal logs, debug output, source code, forum posts and hex dumps.
//!
//! No two programs agree on a layout, so none is built in. A frame proves itself by its length and
//! checksum, and the frames in the first lines show how the rest is to be read:
//!
//! 1. [`token`] finds the words of a line that could be octets in some notation.
//! 2. [`run`] joins them where they are separated as the octets inside frames are.
//! 3. [`select`] keeps the runs that are frames, or that stand in the same [`context`] as frames.
//!
//! [`layout`] tries each plausible choice for these steps, and keeps the one that explains most.

mod clock;
mod confirm;
mod context;
mod dump;
mod echo;
mod escaped;

mod layout;
mod line;
mod octets;
mod plain;
mod run;
mod sample;
mod select;
mod token;
mod trial;
mod unspaced;
mod wrap;

use crate::error::Refusal;
use crate::event::{Chunk, Clock, ClockKind, Event, HoleCause, TapId, TapInfo, Timing};
use crate::frames::{END, SD1, SD2, SD3};
use crate::notice::Notice;
use crate::notice::text::TextNote;
use crate::options::Options;
use crate::parser::{Head, Parser, Window};
use crate::sink::{Sink, Warnings, inform, warn};
use crate::source::Flow;
use crate::text::{DayCounter, Line, WrittenTime, next_line};
use echo::EchoFilter;
use line::LineReader;
use octets::Octets;
use sample::Sample;
pub(crate) use sample::not_understood;
use token::Notation;

pub(crate) struct HexText {
    reader: LineReader,
    tap: TapInfo,
    /// What is to be said before the first octets. `None` once the tap has been described.
    notices: Option<Vec<Notice>>,
    echo: Option<EchoFilter>,
    /// The text has no line ends, so waiting for one would hold a live stream back for ever.
    is_one_line: bool,
    days: DayCounter,
    /// A time whose octets have not come yet: some logs give it a line of its own.
    time: Option<WrittenTime>,
    line_number: u64,
    has_left_out: bool,
    warnings: Warnings,
}

impl HexText {
    pub fn recognise(head: Head<'_>, options: &Options) -> Option<Self> {
        let Sample { lines, times, mut trial } = Sample::find(head, options.time_unit)?;
        let mut notices = Vec::new();
        let finest = clock::finest(&mut trial, times, &lines).unwrap_or_else(|note| {
            notices.push(match note {
                TextNote::TimesStepBack => Notice::info(note),
                _ => Notice::warning(note),
            });
            None
        });
        let clock = finest.map_or_else(Clock::default, |time| Clock {
            kind: ClockKind::Host,
            uncertainty: Clock::HOST_UNCERTAINTY.max(time.resolution),
            is_wall_clock: time.is_wall_clock(),
        });
        let echo = echo::is_heard(&trial.lines).then(EchoFilter::default);
        notices.extend(echo.as_ref().map(|_| Notice::info(TextNote::Echo)));
        Some(Self {
            reader: trial.reader.rewound(),
            tap: options.apply_to(TapInfo { clock, ..TapInfo::default() }),
            notices: Some(notices),
            echo,
            is_one_line: memchr::memchr2(b'\n', b'\r', head.data).is_none(),
            days: DayCounter::default(),
            time: None,
            line_number: 1,
            has_left_out: false,
            warnings: Warnings::default(),
        })
    }

    /// A cut in the file's last octet is the end of the capture, not damage on the bus.
    fn without_cut_octet<'a>(&mut self, last_line: &'a [u8], sink: Sink<'_>) -> &'a [u8] {
        let (notation, was_open) = (self.reader.notation(), self.reader.is_open());
        let mut reader = self.reader.clone();
        let (selection, _) = reader.read(last_line, true);
        let Octets { values, errors } = &selection.octets;
        let word = last_line.iter().rev().take_while(|c| c.is_ascii_alphanumeric()).count();
        let is_in_frame = was_open || matches!(values[..], [SD1 | SD2 | SD3, ..]);
        let may_be_short =
            matches!((notation, word), (Notation::Numbers(_), 1..) | (Notation::HexPairs, 3))
                && is_in_frame
                && !selection.is_whole
                && values.last().is_some_and(|&last| last != END);
        let cut = match notation {
            _ if may_be_short => word,
            _ if errors.last().is_none_or(|error| error.offset + 1 < values.len()) => {
                return last_line;
            }
            Notation::Escaped => word + 1,
            _ => 1,
        };
        warn(sink, TextNote::CutInOctet { line: self.line_number });
        &last_line[..last_line.len().saturating_sub(cut)]
    }

    fn read(&mut self, text: &[u8], ends_line: bool, sink: Sink<'_>) {
        let line = self.line_number;
        self.line_number += u64::from(ends_line);
        let (selection, time) = self.reader.read(text, ends_line);
        self.time = time.or(self.time);
        if selection.is_shortened {
            self.warnings.give(sink, TextNote::FrameShortened { line });
            sink.event(Event::Hole(TapId(0), HoleCause::Unreadable));
        } else if !selection.octets.errors.is_empty() {
            self.warnings.give(sink, TextNote::UnreadableOctet { line });
        } else if selection.has_left_out
            && selection.octets.values.is_empty()
            && !std::mem::replace(&mut self.has_left_out, true)
        {
            inform(sink, TextNote::NumbersLeftOut { line });
        }
        if selection.octets.values.is_empty() {
            return;
        }
        let Clock { kind, uncertainty, .. } = self.tap.clock;
        let timing = match self.time.take().map(|time| self.days.resolve(time)) {
            Some(time) if kind != ClockKind::Untimed => Timing::Stamped { time, uncertainty },
            _ => Timing::Unknown,
        };
        match &mut self.echo {
            Some(echo) => send(echo.filter(&selection.octets), timing, sink),
            None => send(&selection.octets, timing, sink),
        }
    }
}

fn send(Octets { values, errors }: &Octets, timing: Timing<'_>, sink: Sink<'_>) {
    if !values.is_empty() {
        sink.event(Event::Octets(Chunk {
            tap: TapId(0),
            octets: values,
            errors,
            timing,
            packet: None,
        }));
    }
}

impl Parser for HexText {
    fn format(&self) -> &'static str {
        "hex text"
    }

    fn parse(&mut self, window: Window<'_>, sink: Sink<'_>) -> Result<usize, Refusal> {
        if let Some(notices) = self.notices.take() {
            sink.event(Event::Tap(TapId(0), &self.tap));
            notices.iter().for_each(|notice| sink.notice(notice));
        }
        let (mut used, notation) = (0, self.reader.notation());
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
                    let length = token::safe_cut(text, notation).unwrap_or(text.len());
                    (&text[..length], length, false)
                }
                Line::Pending if self.is_one_line => match token::safe_cut(rest, notation) {
                    Some(length) => (&rest[..length], length, false),
                    None => break,
                },
                Line::Pending => break,
            };
            self.is_one_line &= !ends_line;
            self.read(text, ends_line, sink);
            used += length;
        }
        if window.is_last() && self.reader.unwrapper.is_some() {
            self.read(b"", true, sink);
        }
        if let Some(echo) = self.echo.as_mut().filter(|_| window.is_last()) {
            send(echo.finish(), Timing::Unknown, sink);
        }
        Ok(used)
    }
}
