//! What the lines above a table of samples say: names, units and the sample rate.

use profilens_units::SampleRate;

use super::number;
use crate::logic::table::cells;

/// The lines above the samples, and the first rows, beside which Tektronix's TBS writes its keys.
pub(super) struct Heading {
    lines: Vec<Vec<String>>,
    /// How many of `lines` stand above the first row.
    above: usize,
}

impl Heading {
    const ROWS_WITH_KEYS: usize = 20;

    pub fn new(lines: &[&[u8]], first_row: usize, delimiter: u8) -> Self {
        let text = |cell: &[u8]| match str::from_utf8(cell) {
            Ok(text) => text.to_owned(),
            Err(_) => encoding_rs::WINDOWS_1252.decode(cell).0.into_owned(),
        };
        let split = |line: &&[u8]| match line.starts_with(b"; ") {
            true => vec![text(&line[2..])],
            false => cells(line, delimiter).map(text).collect(),
        };
        let lines = lines.iter().take(first_row + Self::ROWS_WITH_KEYS).map(split).collect();
        Self { lines, above: first_row }
    }

    /// The cells above a column, nearest first.
    fn cells_above(&self, column: usize) -> impl Iterator<Item = &str> {
        let nearest = self.lines[..self.above].iter().rev().take(2);
        nearest.filter_map(move |line| line.get(column)).map(String::as_str)
    }

    /// The unit of a column, from a cell of its own or from the end of its name.
    pub fn unit(&self, column: usize) -> Option<Unit> {
        self.cells_above(column).find_map(|cell| split_unit(cell).1)
    }

    pub fn name(&self, column: usize) -> Option<&str> {
        let mut cells = self.cells_above(column).map(split_unit);
        let name = match cells.next()? {
            ("", Some(_)) => cells.next()?.0,
            (name, _) => name,
        };
        // Siglent has its last setting there, and sigrok its running output.
        Some(name)
            .filter(|name| !name.is_empty() && !name.contains([':', '=']))
            .filter(|name| name.len() < 3 || number::parse(name.as_bytes()).is_none())
    }

    /// The names in sigrok's comment `Channels (2/13): A0, A1`, or after the key `Source`.
    pub fn listed_names(&self) -> Vec<&str> {
        let list = self.lines.iter().find_map(|line| line.first()?.strip_prefix("Channels ("));
        match list.and_then(|list| list.split_once(':')) {
            Some((_, names)) => names.split(',').map(str::trim).collect(),
            None => self.values_of("source").collect(),
        }
    }

    /// Whether the first column counts samples, as Rigol's does.
    pub fn counts_samples(&self) -> bool {
        self.cells_above(0).any(|cell| cell.eq_ignore_ascii_case("sequence"))
    }

    /// sigrok rounds its times, so they say less than its header.
    pub fn is_from_sigrok(&self) -> bool {
        self.lines.first().and_then(|line| line.first()).is_some_and(|it| it.contains("libsigrok"))
    }

    /// The stated seconds from one sample to the next.
    pub fn interval(&self) -> Option<f64> {
        // Siglent puts the channel in front: `CH1:0.000002`.
        let value = |text: &str| {
            let number = text.rsplit([':', '=']).next()?.trim();
            Some(number::parse(number.as_bytes())?.value)
        };
        let under_increment = self.lines.windows(2).find_map(|pair| {
            value(
                pair[1]
                    .get(pair[0].iter().position(|name| name.eq_ignore_ascii_case("increment"))?)?,
            )
        });
        let all_cells = || self.lines.iter().flatten();
        let sigrok_rate = || {
            let rate = all_cells().find_map(|cell| cell.strip_prefix("Samplerate:"))?;
            Some(rate.parse::<SampleRate>().ok()?.per_second() as f64)
        };
        under_increment
            .or_else(|| self.values_of("sample interval").find_map(value))
            .or_else(|| value(all_cells().find(|cell| cell.starts_with("tInc"))?))
            .or_else(|| {
                Some(self.values_of("sample rate").find_map(value).or_else(sigrok_rate)?.recip())
            })
            .filter(|interval| interval.is_normal() && *interval > 0.0)
    }

    /// The cell after each cell that holds `key`.
    fn values_of(&self, key: &str) -> impl Iterator<Item = &str> {
        let pairs = self.lines.iter().flat_map(|line| line.windows(2));
        pairs.filter(move |pair| pair[0].eq_ignore_ascii_case(key)).map(|pair| pair[1].as_str())
    }
}

/// A unit, with the factor that gives seconds or volts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Unit {
    Seconds(f64),
    Volts(f64),
    /// A current, or a level in decibels.
    Other,
}

/// Splits `Time [s]`, `(mV)`, `Volt` or Rigol's `CH1V` into a name, which may be empty, and a unit.
fn split_unit(cell: &str) -> (&str, Option<Unit>) {
    if let Some((name, unit)) =
        cell.strip_suffix([')', ']']).and_then(|it| it.rsplit_once(['(', '[']))
    {
        let is_other = ["A", "mA", "W", "Hz", "dB", "dBV", "dBu", "dBm"].contains(&unit);
        return match unit_of(unit).or(is_other.then_some(Unit::Other)) {
            Some(unit) => (name.trim(), Some(unit)),
            None => (cell, None),
        };
    }
    match (unit_of(cell), cell.strip_suffix('V').filter(|name| name.starts_with("CH"))) {
        (Some(unit), _) => ("", Some(unit)),
        (None, Some(name)) => (name, Some(Unit::Volts(1.0))),
        (None, None) => (cell, None),
    }
}

fn unit_of(word: &str) -> Option<Unit> {
    Some(match word.to_lowercase().trim_end_matches(" dc") {
        "s" | "sec" | "second" | "seconds" => Unit::Seconds(1.0),
        "ms" | "milliseconds" => Unit::Seconds(1e-3),
        "us" | "µs" | "μs" | "microseconds" => Unit::Seconds(1e-6),
        "ns" | "nanoseconds" => Unit::Seconds(1e-9),
        "ps" => Unit::Seconds(1e-12),
        "v" | "volt" | "volts" | "voltage" => Unit::Volts(1.0),
        "mv" => Unit::Volts(1e-3),
        "uv" | "µv" | "μv" => Unit::Volts(1e-6),
        "kv" => Unit::Volts(1e3),
        "ampere" => Unit::Other,
        _ => return None,
    })
}
