//! The series of durations that a tap has measured, named and with their bounds.

use profilens_plan::Bound;
use profilens_units::{Address, LineCoding, Nanos};
use profilens_validate::stats::{Margin, Series};
use profilens_validate::summary::TapSummary;
use profilens_validate::{Severity, Summary, origin_phrase};
use ratatui::text::{Line, Span};

use crate::scene::Scene;
use crate::theme;
use crate::words::{self, Unit};

/// The kinds that last a token round or longer. They need no bit-exact clock, and read best in time.
const LONG_KINDS: [&str; 4] = ["rotation", "trigger interval", "bus cycle", "poll interval"];

pub struct Measure<'a> {
    pub kind: &'static str,
    /// The station or stream.
    pub owner: String,
    pub station: Option<Address>,
    pub series: &'a Series,
    pub unit: Unit,
}

/// The closest call against one bound.
pub struct Limit {
    pub name: &'static str,
    pub bound: Bound,
    pub room: Nanos,
    /// The longest or shortest duration that keeps it.
    pub edge: Nanos,
    pub is_upper: bool,
    /// A miss within the clock's uncertainty or the allowance has no finding, and so no severity.
    pub severity: Option<Severity>,
}

/// Kind by kind. Those that the clock is too coarse for are left out.
pub fn all<'a>(scene: &Scene, tap: &'a TapSummary) -> Vec<Measure<'a>> {
    let owner = |station: Option<Address>| {
        words::or_blank(station.map(|address| words::station(tap, address)))
    };
    let of_stations = tap
        .series()
        .into_iter()
        .map(|(kind, station, series)| (kind, owner(station), station, series));
    let of_streams = tap
        .streams
        .iter()
        .map(|it| ("stream", it.stream.name.clone(), Some(it.stream.to), &it.measured.turnaround));
    let cycles = tap.stations.iter().map(|master| {
        ("bus cycle", owner(Some(master.address)), Some(master.address), &master.bus_cycle)
    });
    let polls = tap.slaves.iter().map(|slave| {
        (
            "poll interval",
            owner(Some(slave.address())),
            Some(slave.address()),
            slave.poll_interval(),
        )
    });
    let long = tap.long_series().into_iter().map(|(kind, owner, series)| Measure {
        kind,
        owner: owner.to_owned(),
        station: None,
        series,
        unit: Unit(None),
    });
    (of_stations.chain(of_streams).chain(cycles).chain(polls))
        .filter(|(kind, .., series)| {
            !series.is_empty() && (tap.facts.times_bits() || LONG_KINDS.contains(kind))
        })
        .map(|(kind, owner, station, series)| {
            let unit = if LONG_KINDS.contains(&kind) { Unit(None) } else { scene.unit(tap) };
            Measure { kind, owner, station, series, unit }
        })
        .chain(long)
        .collect()
}

/// Adds where a bound comes from, as far as `width` has room.
pub fn with_origin(mut line: Line<'static>, bound: Bound, width: usize) -> Line<'static> {
    let origin = format!(", {}", origin_phrase(bound.origin));
    if line.width() + origin.len() <= width {
        line.push_span(Span::styled(origin, theme::DIM));
    } else if !bound.origin.is_binding() {
        line.push_span(Span::styled(", assumed", theme::DIM));
    }
    line
}

impl Measure<'_> {
    pub fn limits(&self, summary: &Summary, tap: &TapSummary) -> Vec<Limit> {
        let findings = summary.groups.iter().map(|group| &group.worst);
        let severity = findings
            .filter(|finding| finding.tap == tap.facts.id && finding.measurement.is_some())
            .filter(|finding| self.station.is_none() || finding.station == self.station)
            .map(|finding| finding.severity)
            .max();
        let first_character =
            tap.facts.rate().map(|rate| rate.time_of(LineCoding::RS485_CHARACTER_BITS.into()));
        let margins = [
            ("lower", self.series.least, false, None),
            ("upper", self.series.most, true, None),
            ("slot", self.series.slot, true, first_character),
        ];
        let limit = |(name, margin, is_upper, lead): (_, Option<Margin>, _, Option<Nanos>)| {
            let Margin { bound, room } = margin?;
            // Less than half a bit is rounding.
            let is_rounding = tap.facts.rate().is_some_and(|rate| room.abs() * 2 < rate.time_of(1));
            let room = if is_rounding { Nanos::ZERO } else { room };
            let worst = if bound.origin.is_binding() { Severity::Error } else { Severity::Warning };
            let severity = severity.filter(|_| room < Nanos::ZERO).min(Some(worst));
            Some(Limit {
                name,
                bound,
                room,
                edge: bound.time - lead.unwrap_or_default(),
                is_upper,
                severity,
            })
        };
        margins.into_iter().filter_map(limit).collect()
    }
}
