//! The exports of Saleae's Async Serial analyser: its own CSV, Logic 2's data table, and Logic 1's
//! decoded results.

use profilens_units::Nanos;

use super::clock::TickClock;
use super::decoded::{self, Content, Decoded, Dialect, Row};
use super::saleae_value::{self, Radix};
use super::table::{self, Header, Table, cells};
use crate::error::Refusal;
use crate::event::{CharacterError, CharacterFault, Clock, ClockKind};
use crate::frames::FrameCount;
use crate::options::Options;
use crate::parser::{Detection, Head, found};
use crate::text::{DayCounter, Precision, parse_time};

pub(super) fn recognise(head: Head<'_>, options: &Options) -> Detection {
    let lines = table::head_lines(head);
    let mut headers = Header::candidates(&lines);
    let Some((header, mut dialect)) = headers.find_map(|header| {
        let dialect = Saleae::of(&header, options)?;
        Some((header, dialect))
    }) else {
        return Ok(None);
    };
    let time = |row: &&[u8]| parse_time(dialect.cell(row, Some(dialect.time)), dialect.power);
    let times: Vec<_> = header.rows.iter().filter_map(time).collect();
    let Some(finest) = times.iter().min_by_key(|time| time.resolution) else {
        let unusable = Err(Refusal::new("this Saleae export has no row with a time"));
        return if head.is_final() { unusable } else { Ok(None) };
    };
    // Times before the trigger are negative, which a recording could not hold.
    dialect.zero = times[0].value.min(Nanos::ZERO);
    dialect.radix = radix(&dialect, header.rows)?;
    let sample = TickClock::of_nanos().sampled_at(options.sample_rate).uncertainty;
    let clock = Clock {
        kind: ClockKind::Samples,
        uncertainty: finest.resolution.max(sample),
        is_wall_clock: finest.is_wall_clock(),
    };
    let rows = Decoded::new(dialect, header.rows, clock, options)?;
    found(Table::new(Some(header.line), rows))
}

/// The radix in which the values make the most frames.
fn radix(dialect: &Saleae, rows: &[&[u8]]) -> Result<Radix, Refusal> {
    let score = |radix| {
        let channels = decoded::preview(Saleae { radix, ..dialect.clone() }, rows);
        let readable = channels.iter().filter(|(_, characters)| {
            let is_unreadable = |e: &&CharacterError| e.fault == CharacterFault::Unreadable;
            characters.errors.iter().filter(is_unreadable).count() * 4 < characters.len()
        });
        let framed = readable.map(|(_, characters)| FrameCount::of(&characters.octets).framed);
        Some((framed.max()?, radix))
    };
    let best =
        [Radix::Number(10), Radix::Number(16), Radix::Ascii].into_iter().filter_map(score).max();
    best.map(|(_, radix)| radix).ok_or_else(|| {
        Refusal::new("the values of this Saleae export are no characters of a UART: export with the radix hex")
    })
}

/// Where the fields stand.
#[derive(Clone)]
struct Saleae {
    delimiter: u8,
    time: usize,
    power: i64,
    value: usize,
    name: Option<usize>,
    kind: Option<usize>,
    parity_error: Option<usize>,
    framing_error: Option<usize>,
    error: Option<usize>,
    radix: Radix,
    zero: Nanos,
    days: DayCounter,
    digits: Precision,
}

impl Saleae {
    fn of(header: &Header<'_>, options: &Options) -> Option<Self> {
        let (time, power) = header.time_column(options)?;
        // A column that is just called `time` may be a terminal's, whose times are not exact.
        header.column(&["starttime", "parityerror", "framingerror"]).or_else(|| {
            header.column(&["times"]).and(header.column(&["value", "decodedprotocolresult"]))
        })?;
        Some(Self {
            delimiter: header.delimiter,
            time,
            power,
            value: header.column(&["value", "data", "decodedprotocolresult"])?,
            name: header.column(&["name", "analyzername"]),
            kind: header.column(&["type"]),
            parity_error: header.column(&["parityerror"]),
            framing_error: header.column(&["framingerror"]),
            error: header.column(&["error"]),
            radix: Radix::Number(16),
            zero: Nanos::ZERO,
            days: DayCounter::default(),
            digits: Precision::default(),
        })
    }

    fn cell<'a>(&self, row: &'a [u8], column: Option<usize>) -> &'a [u8] {
        let cell = column.and_then(|column| cells(row, self.delimiter).nth(column));
        cell.unwrap_or_default()
    }

    /// `value` is the cell of that column, and `behind` the row from its end on.
    fn fault(&self, row: &[u8], value: &[u8], behind: &[u8]) -> Option<CharacterFault> {
        let says = |column: Option<usize>, word: &str| {
            let cell = match column.and_then(|column| column.checked_sub(self.value)) {
                Some(later) => self.cell(behind, Some(later)),
                None => self.cell(row, column),
            };
            cell.eq_ignore_ascii_case(word.as_bytes())
        };
        // Logic 1's decoded results have no column for errors: `U (framing error)`.
        let remarks = |word: &[u8]| value.len() > 12 && memchr::memmem::find(value, word).is_some();
        if says(self.framing_error, "error") || says(self.error, "framing") || remarks(b"framing") {
            Some(CharacterFault::Framing)
        } else if says(self.parity_error, "error")
            || says(self.error, "parity")
            || remarks(b"parity")
        {
            Some(CharacterFault::Parity)
        } else {
            None
        }
    }
}

impl Dialect for Saleae {
    const FORMAT: &'static str = "Saleae serial CSV";

    fn resolution(&self) -> Nanos {
        self.digits.resolution()
    }

    fn parse<'a>(&mut self, row: &'a [u8]) -> Option<Row<'a>> {
        let channel = self.cell(row, self.name);
        let time = parse_time(self.cell(row, Some(self.time)), self.power)?;
        if self.kind.is_some() && !self.cell(row, self.kind).eq_ignore_ascii_case(b"data") {
            let content = Content::Other;
            return Some(Row { channel, content });
        }
        // Without its value, the row was cut and tells of no damage on the bus.
        let rest = table::from_cell(row, self.delimiter, self.value)?;
        let (octet, length) = saleae_value::read(rest, self.radix, self.delimiter);
        let (value, behind) = rest.split_at(length);
        let (octet, fault) = match (octet, value.trim_ascii()) {
            (Some(octet), _) => (octet, self.fault(row, value, behind)),
            (None, []) => return None,
            (None, [start @ .., _]) if behind.is_empty() && b"0x".starts_with(start) => {
                return None;
            }
            (None, _) if behind.is_empty() && self.radix == Radix::Ascii => return None,
            (None, _) => (0, Some(CharacterFault::Unreadable)),
        };
        self.digits.note(time);
        let start = self.days.resolve(time) - self.zero;
        let content = Content::Character { start, octet, fault };
        Some(Row { channel, content })
    }
}
