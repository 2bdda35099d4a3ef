//! Tables of logic levels: Saleae's, with a row for each change, and sigrok's, with one a sample.

use profilens_units::SampleRate;

use super::analyser::Analyser;
use super::clock::{Tick, TickClock};
use super::table::{self, Header, Rows, Table, cells};
use super::time_column::TimeColumn;
use crate::error::Refusal;
use crate::event::HoleCause;
use crate::hint::Hint;
use crate::options::Options;
use crate::parser::{Detection, Head, found};
use crate::sink::Sink;
use crate::source::Flow;

pub(super) fn recognise(head: Head<'_>, options: &Options) -> Detection {
    let lines = table::head_lines(head);
    let rate = options.sample_rate.or_else(|| stated_rate(&lines));
    let names_sigrok = lines.iter().take(8).any(|line| {
        ["libsigrok ", "; Samplerate"]
            .iter()
            .any(|mark| memchr::memmem::find(line, mark.as_bytes()).is_some())
    });
    for header in Header::candidates(&lines) {
        let time_column = header.time_column(options);
        let is_sigrok = names_sigrok || header.names.iter().any(|name| name == "logic");
        if header.line.starts_with(b";") || (time_column.is_none() && !is_sigrok) {
            continue;
        }
        let columns = level_columns(&header, time_column.map(|(column, _)| column));
        if columns.is_empty() {
            continue;
        }
        let (clock, times) = match time_column {
            Some(column) => match TimeColumn::learn(&header, column, rate, is_sigrok) {
                Some((clock, times)) => (clock, Some(times)),
                None => continue,
            },
            None => {
                let hint = Hint::SampleRate;
                let unknown =
                    || Refusal::new(format!("this table of samples has no times: give {hint}"));
                (TickClock::of_samples(rate.ok_or_else(unknown)?), None)
            }
        };
        let name = |(index, &column): (usize, &usize)| match &*header.names[column] {
            "logic" => format!("D{index}"),
            name => name.to_owned(),
        };
        let rows = Levels {
            analyser: Analyser::new(
                columns.iter().enumerate().map(name).collect(),
                clock,
                options,
            )?,
            delimiter: header.delimiter,
            columns,
            times,
            now: 0,
            levels: Vec::new(),
            is_paused: true,
        };
        return found(Table::new(Some(header.line), rows));
    }
    Ok(None)
}

/// sigrok writes `; Samplerate: 24 MHz` above the header, and DSView `; Sample rate: 24 MHz`.
fn stated_rate(lines: &[&[u8]]) -> Option<SampleRate> {
    lines.iter().take(table::TITLE_LINES).find_map(|line| {
        let line = str::from_utf8(line).ok()?.to_lowercase();
        let (_, rate) = line.split_once("samplerate").or(line.split_once("sample rate"))?;
        rate.trim_matches(|c: char| !c.is_alphanumeric()).parse().ok()
    })
}

/// `Some(None)` stands for "no data".
fn level(cell: &[u8]) -> Option<Option<bool>> {
    match cell {
        b"0" | b"0.0" | b"0,0" => Some(Some(false)),
        b"1" | b"1.0" | b"1,0" => Some(Some(true)),
        b"X" | b"x" => Some(None),
        _ => None,
    }
}

/// The columns of levels, unless another column holds octets.
fn level_columns(header: &Header<'_>, time_column: Option<usize>) -> Vec<usize> {
    let rows = &header.rows[..header.rows.len().min(64)];
    let mostly = |column, is_wanted: fn(&[u8]) -> bool| {
        let holds = |row: &&&[u8]| cells(row, header.delimiter).nth(column).is_some_and(is_wanted);
        rows.iter().filter(holds).count() * 4 > rows.len() * 3
    };
    let columns = (0..header.names.len().min(2 * Analyser::CHANNEL_LIMIT))
        .filter(|&column| Some(column) != time_column);
    let (levels, others): (Vec<_>, Vec<_>) =
        columns.partition(|&column| mostly(column, |cell| level(cell).is_some()));
    // A log of frames may have a column of zeros and ones too.
    let holds_octets = |cell: &[u8]| {
        cell.len() > 1
            && cell.iter().all(|c| c.is_ascii_hexdigit() || b" :x".contains(c))
            && !cell.iter().all(u8::is_ascii_digit)
    };
    let is_log = |&column: &usize| {
        let names = ["data", "hex", "bytes", "octets", "frame", "telegram", "value"];
        header.column(&names) == Some(column) || mostly(column, holds_octets)
    };
    if others.iter().any(is_log) { Vec::new() } else { levels }
}

struct Levels {
    analyser: Analyser,
    delimiter: u8,
    /// For each channel, its column, in ascending order.
    columns: Vec<usize>,
    times: Option<TimeColumn>,
    now: Tick,
    levels: Vec<Option<bool>>,
    is_paused: bool,
}

impl Rows for Levels {
    fn format(&self) -> &'static str {
        "CSV of logic levels"
    }

    fn row(&mut self, row: &[u8], sink: Sink<'_>) -> Option<()> {
        let mut time = &[][..];
        self.levels.clear();
        for (column, cell) in cells(row, self.delimiter).enumerate() {
            if self.columns.get(self.levels.len()) == Some(&column) {
                self.levels.push(level(cell)?);
            } else if self.times.as_ref().is_some_and(|times| times.column == column) {
                time = cell;
            }
        }
        if self.levels.len() < self.columns.len() {
            return None;
        }
        self.now = match &mut self.times {
            Some(times) => times.tick(time, self.now)?,
            None => self.now + 1,
        };
        let mut is_paused = true;
        for (channel, level) in self.levels.iter().enumerate() {
            if let Some(is_high) = *level {
                self.analyser.set(channel, self.now, is_high);
                is_paused &= !self.analyser.is_wanted(channel);
            }
        }
        if !std::mem::replace(&mut self.is_paused, is_paused) && is_paused {
            self.analyser.interrupt(self.now, HoleCause::Paused, sink);
        }
        Some(())
    }

    fn interrupt(&mut self, sink: Sink<'_>) {
        self.analyser.interrupt(self.now, HoleCause::Unreadable, sink);
    }

    fn flush(&mut self, flow: Flow, sink: Sink<'_>) {
        if let Some(times) = &self.times {
            self.analyser.coarsen(times.resolution(), sink);
        }
        self.analyser.advance(self.now, sink);
        if flow == Flow::End {
            self.analyser.finish(self.now, sink);
        }
    }
}
