//! What `sigrok-cli -P uart` prints: `220-300 uart-1: E5`, where the sample numbers are optional.

use profilens_units::Nanos;

use super::clock::{Tick, TickClock};
use super::decoded::{Content, Decoded, Dialect, Row};
use super::table::{self, Table};
use crate::event::{CharacterFault, Clock, ClockKind};
use crate::notice::logic::LogicNote;
use crate::options::Options;
use crate::parser::{Detection, Head, found};

const DATA_BITS: u64 = 8;

pub(super) fn recognise(head: Head<'_>, options: &Options) -> Detection {
    let lines = table::head_lines(head);
    let mut data = lines.iter().filter_map(|line| Annotation::of(line));
    let Some(first) = data.find(|annotation| annotation.octet().is_some()) else {
        return Ok(None);
    };
    let clock = first.span.and(options.sample_rate).map(TickClock::of_samples);
    let note = clock.is_none().then_some(LogicNote::SampleNumbersMissing);
    let described = clock.map_or_else(Clock::default, |clock| Clock {
        kind: ClockKind::Samples,
        // One for the edge, and one for the rounding of the span.
        uncertainty: clock.uncertainty * 2,
        is_wall_clock: false,
    });
    let dialect = SigrokUart { clock, characters: 0, last_span: None };
    let rows = Decoded::new(dialect, &lines, described, options)?;
    found(Table::new(None, rows.with_note(note)))
}

struct Annotation<'a> {
    span: Option<(Tick, Tick)>,
    decoder: &'a str,
    text: &'a str,
}

impl<'a> Annotation<'a> {
    fn of(line: &'a [u8]) -> Option<Self> {
        let (label, text) = str::from_utf8(line).ok()?.split_once(": ")?;
        let (span, decoder) = match label.trim().split_once(' ') {
            Some((span, decoder)) => {
                let (from, to) = span.split_once('-')?;
                let span = (from.parse().ok()?, to.parse().ok()?);
                (Some(Some(span).filter(|(from, to)| from <= to)?), decoder)
            }
            None => (None, label.trim()),
        };
        let text = text.trim();
        let is_uart = decoder.get(..5)?.eq_ignore_ascii_case("uart-");
        is_uart.then_some(Self { span, decoder, text })
    }

    /// Single bits are printed with one digit.
    fn octet(&self) -> Option<u8> {
        u8::from_str_radix(self.text, 16).ok().filter(|_| self.text.len() == 2)
    }
}

#[derive(Clone)]
struct SigrokUart {
    clock: Option<TickClock>,
    characters: i64,
    /// The data bits of the last character.
    last_span: Option<(Tick, Tick)>,
}

impl Dialect for SigrokUart {
    const FORMAT: &'static str = "sigrok UART text";

    fn parse<'a>(&mut self, row: &'a [u8]) -> Option<Row<'a>> {
        let annotation = Annotation::of(row)?;
        // A frame error further away is a start bit that did not last, which is a glitch.
        let is_near = (annotation.span.zip(self.last_span))
            .is_none_or(|((at, _), (from, to))| at.saturating_sub(to) <= (to - from) / 5);
        let content = match annotation.octet() {
            Some(octet) => {
                self.characters += 1;
                self.last_span = annotation.span;
                let start = match self.clock {
                    Some(clock) => {
                        let (from, to) = annotation.span?;
                        clock.time(from.saturating_sub((to - from) / DATA_BITS))
                    }
                    None => Nanos(self.characters),
                };
                Content::Character { start, octet, fault: None }
            }
            None if annotation.text.eq_ignore_ascii_case("parity error") => {
                Content::Fault(CharacterFault::Parity)
            }
            None if annotation.text.eq_ignore_ascii_case("frame error") && is_near => {
                Content::Fault(CharacterFault::Framing)
            }
            None => Content::Other,
        };
        let channel = annotation.decoder.as_bytes();
        Some(Row { channel, content })
    }
}
