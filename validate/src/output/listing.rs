//! One frame as `dump` shows it: a line, a tree, or a JSON object.

use std::fmt;

use profilens_decode::dissect::Fields;
use profilens_decode::link::Link;
use profilens_units::{Address, Hex, Nanos};

pub use super::frame_json::FrameJson;
use crate::findings::measurement::Span;
use crate::pipeline::observation::Observation;

const OCTETS_PER_ROW: usize = 24;

/// Number, time, idle time, stations, kind, summary and findings, without a line break.
pub struct FrameLine<'a> {
    /// The frame to show.
    pub observation: &'a Observation<'a>,
    /// Adds a column for the tap.
    pub shows_tap: bool,
}

impl fmt::Display for FrameLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let observation = self.observation;
        let frame = observation.frame;
        let mut columns = Columns::new();
        columns.right(6, frame.number.0);
        if self.shows_tap {
            columns.text("  tap ").right(0, frame.tap.0);
        }
        if let Some(elapsed) = observation.elapsed {
            write_seconds(&mut columns, elapsed);
            write_idle(&mut columns, observation);
        }
        match stations(observation) {
            Some((from, to)) => columns.right(5, from.number()).text(" > ").left(4, to.number()),
            None => columns.blanks(12),
        };
        let kind = frame.kind().name();
        columns.text(kind).blanks(9 - kind.len().min(8));
        f.write_str(columns.as_str()?)?;
        fmt::Display::fmt(&observation.dissection().summary(), f)?;
        if let Some(relayed) = observation.relayed {
            write!(f, "  (frame {} after {})", relayed.frame, relayed.after)?;
        }
        for finding in observation.findings {
            write!(f, "  ! {}", finding.rule)?;
            if finding.frame != frame.number {
                write!(f, " in frame {}", finding.frame)?;
            }
            // The summary of a damaged frame has said it all.
            if frame.content.is_ok() || finding.frame != frame.number {
                write!(f, ": {finding}")?;
            }
        }
        Ok(())
    }
}

/// The start of a line. `write!` pads one character at a time, which would be most of `dump`'s work.
struct Columns {
    /// Blank from `length` on, and longer than the columns can get.
    line: [u8; 128],
    length: usize,
}

impl Columns {
    fn new() -> Self {
        Self { line: [b' '; _], length: 0 }
    }

    fn as_str(&self) -> Result<&str, fmt::Error> {
        str::from_utf8(&self.line[..self.length]).map_err(|_| fmt::Error)
    }

    #[inline(always)]
    fn text(&mut self, text: &str) -> &mut Self {
        self.line[self.length..][..text.len()].copy_from_slice(text.as_bytes());
        self.blanks(text.len())
    }

    #[inline(always)]
    fn blanks(&mut self, count: usize) -> &mut Self {
        self.length += count;
        self
    }

    #[inline(always)]
    fn right(&mut self, width: usize, number: impl Into<u64>) -> &mut Self {
        let number = number.into();
        self.blanks(width.saturating_sub(digits(number))).zeros(digits(number), number)
    }

    #[inline(always)]
    fn left(&mut self, width: usize, number: impl Into<u64>) -> &mut Self {
        let number = number.into();
        self.zeros(digits(number), number).blanks(width.saturating_sub(digits(number)))
    }

    /// The last `width` digits of the number.
    #[inline(always)]
    fn zeros(&mut self, width: usize, mut number: u64) -> &mut Self {
        for digit in self.line[self.length..][..width].iter_mut().rev() {
            (*digit, number) = (b'0' + (number % 10) as u8, number / 10);
        }
        self.blanks(width)
    }
}

#[inline(always)]
fn digits(number: u64) -> usize {
    number.checked_ilog10().map_or(1, |power| power as usize + 1)
}

/// To the microsecond. Taps of one capture may start before the first frame's.
fn write_seconds(columns: &mut Columns, time: Nanos) {
    let micros = time.0.unsigned_abs() / 1000;
    let (seconds, fraction) = (micros / 1_000_000, micros % 1_000_000);
    if time < Nanos::ZERO {
        columns.text(&format!(" {:>4}.{fraction:06}", format!("-{seconds}")));
    } else {
        columns.blanks(1).right(4, seconds).text(".").zeros(6, fraction);
    }
}

/// In whole bits, which is quick to write. A `~` marks a time that the clock cannot vouch for.
fn write_idle(columns: &mut Columns, observation: &Observation<'_>) {
    let Some((idle, rate)) = observation.idle.zip(observation.rate) else {
        columns.blanks(12);
        return;
    };
    let doubt = if idle.uncertainty > rate.time_of(11) { "~" } else { " " };
    match rate.bits_in(idle.time).0.round() as i64 {
        bits @ 0..100_000 => columns.right(7, bits.unsigned_abs()).text(" bit").text(doubt),
        bits @ -9_999..0 => columns.text(&format!("{bits:7} bit{doubt}")),
        _ => columns.text(&format!("  {:>9}{doubt}", idle.time)),
    };
}

/// Sender and receiver, which for a short acknowledge are those of its request, swapped.
fn stations(observation: &Observation<'_>) -> Option<(Address, Address)> {
    let telegram = observation.frame.content.as_ref().ok()?;
    let implied = || observation.link.call().map(|call| (call.responder, call.initiator));
    telegram.source().zip(telegram.destination()).or_else(implied)
}

/// The lines below a [`FrameLine`]: each field after its octet offsets, then the octets.
pub struct FrameTree<'a>(pub &'a Observation<'a>);

impl fmt::Display for FrameTree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let observation = self.0;
        for (depth, field) in Fields::of(&observation.dissection().tree()) {
            let place = match (field.octets.start, field.octets.len()) {
                (_, 0) => String::new(),
                (start, 1) => start.to_string(),
                (start, length) => format!("{start}-{}", start + length - 1),
            };
            writeln!(f, "{place:>15}  {:indent$}{field}", "", indent = 2 * depth)?;
        }
        if let Link::Reply(call, _) = observation.link {
            write!(f, "{:17}Reply to frame {}", "", call.frame)?;
            if let Some(turnaround) = observation.turnaround {
                write!(f, " after {}", Span(turnaround.time, observation.rate))?;
            }
            writeln!(f)?;
        }
        for (row, octets) in observation.frame.octets.chunks(OCTETS_PER_ROW).enumerate() {
            writeln!(f, "{:>15}  {}", row * OCTETS_PER_ROW, Hex(octets))?;
        }
        Ok(())
    }
}
