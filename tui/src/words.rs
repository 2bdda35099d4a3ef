//! Numbers and names as the screens spell them.

use std::fmt::Display;

use chrono::{DateTime, Local};
use profilens_capture::Note;
use profilens_units::{Address, BitRate, Counted, Nanos};
use profilens_validate::Severity;
use profilens_validate::summary::TapSummary;

/// Writes durations in bits, or in time where that is wanted or the rate is unknown.
#[derive(Debug, Clone, Copy, Default)]
pub struct Unit(pub Option<BitRate>);

impl Unit {
    /// For a column whose title names the unit.
    pub fn number(self, time: Nanos) -> String {
        match self.0 {
            Some(rate) => format!("{:.0}", rate.bits_in(time).0.round() + 0.0),
            None => format!("{:.1}", time.as_micros()),
        }
    }

    pub fn name(self) -> &'static str {
        if self.0.is_some() { "bit" } else { "µs" }
    }

    pub fn text(self, time: Nanos) -> String {
        match self.0 {
            Some(_) => format!("{} bit", self.number(time)),
            None => time.to_string(),
        }
    }
}

/// `341 bit (227.3 µs)`.
pub fn both_units(time: Nanos, rate: Option<BitRate>) -> String {
    match rate {
        Some(rate) => format!("{} ({time})", rate.bits_in(time)),
        None => time.to_string(),
    }
}

/// `4,946`.
pub fn grouped(count: u64) -> String {
    let counted = Counted(count, "").to_string();
    counted.split(' ').next().unwrap_or_default().to_owned()
}

/// At most three characters: `999`, `12k`, `.3M`.
pub fn compact(count: u64) -> String {
    match count {
        0..1_000 => count.to_string(),
        1_000..100_000 => format!("{}k", count / 1_000),
        100_000..1_000_000 => format!(".{}M", count / 100_000),
        1_000_000..100_000_000 => format!("{}M", count / 1_000_000),
        _ => ">>>".to_owned(),
    }
}

/// A table cell that may be empty.
pub fn or_blank(value: Option<impl Display>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

pub fn unless_zero(count: u64) -> String {
    or_blank((count > 0).then(|| grouped(count)))
}

pub fn percent(share: f64) -> String {
    format!("{:.0} %", (share * 100.0).round() + 0.0)
}

pub fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    let texts: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    texts.join(separator)
}

/// At most `width` characters.
pub fn clipped(text: &str, width: usize) -> String {
    match text.chars().count() > width {
        true => text.chars().take(width.saturating_sub(1)).chain(['…']).collect(),
        false => text.to_owned(),
    }
}

/// Local time, for a time since the Unix epoch.
pub fn wall_clock(time: Nanos, format: &'static str) -> String {
    let local = DateTime::from_timestamp_nanos(time.0).with_timezone(&Local);
    local.format(format).to_string()
}

/// `8 IO1`: the address with the station's name, or else its model.
pub fn station(tap: &TapSummary, address: Address) -> String {
    let name =
        tap.station(address).and_then(|station| station.name.as_ref().or(station.model.as_ref()));
    name.map_or_else(|| address.to_string(), |name| format!("{address} {name}"))
}

/// What a source said, and whether it is a warning.
pub fn note(note: &Note) -> (&str, Option<Severity>) {
    match note {
        Note::Info(text) => (text, None),
        Note::Warning(text) => (text, Some(Severity::Warning)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_compact_count_never_says_more_than_there_is() {
        let counts = [0, 999, 1_999, 99_999, 100_000, 999_999, 12_345_678];
        assert_eq!(counts.map(compact), ["0", "999", "1k", "99k", ".1M", ".9M", "12M"]);
    }
}
