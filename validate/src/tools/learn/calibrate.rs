//! The user's network file with measured values put in, and all else left as it was.

use profilens_plan::TapView;
use profilens_units::{Address, BitRate, Counted, Nanos};
use toml_edit::{DocumentMut, InlineTable, Item, TableLike, Value};

use super::learnt::{
    LEAST_TURNAROUND_BITS, LearnError, Learnt, bits_above, bits_below, require_traffic,
};
use crate::means::estimate::{GapKind, Means};
use crate::summary::result::Summary;
use crate::summary::tap::{StationSummary, TapSummary};

const HEADING: &str = "# Calibrated with";
/// Fewer replies than this can widen a station's planned range, but not narrow it.
const CONVINCING_REPLIES: u64 = 100;

/// `summary` must come from an analysis against the network that `text` describes.
pub fn calibrate(text: &str, summary: &Summary) -> Result<Learnt, LearnError> {
    require_traffic(summary)?;
    let text = text
        .strip_prefix(HEADING)
        .and_then(|rest| rest.split_once('\n'))
        .map_or(text, |(_, rest)| rest);
    let mut document: DocumentMut = text.parse()?;
    let mut warnings = Vec::new();
    let (mut unlisted, mut elsewhere) = (Vec::new(), Vec::new());
    for (tap, station) in summary.stations() {
        let rate = tap.facts.rate().filter(|_| tap.facts.times_bits());
        let mut means = tap.means.iter().flat_map(|means| &means.gaps);
        let mean = means.find(|gap| gap.station == station.address);
        if rate.is_none() && mean.is_none() {
            continue;
        }
        match entry_of(&mut document, station.address) {
            Some(entry) if mean.map_or(station.timing.is_direct, |mean| mean.is_direct) => {
                let range = match (rate, &tap.means) {
                    (Some(rate), _) => {
                        measured_turnaround(station, tap, rate, line_delay(summary, tap))
                    }
                    (None, means) => means.as_ref().and_then(|it| widened_turnaround(station, it)),
                };
                calibrate_station(entry, station, range);
            }
            Some(_) => elsewhere.push(station.address.to_string()),
            None => unlisted.push(station.address.to_string()),
        }
    }
    if summary.taps.iter().any(|tap| tap.means.as_ref().is_some_and(|it| it.obstacle.is_none())) {
        warnings.push(
            "this capture shows only means: no `turnaround` was narrowed, and `idle_overhead` is \
             too high for a master whose waits vary"
                .to_owned(),
        );
    } else if !summary.taps.iter().any(|tap| tap.facts.times_bits()) {
        warnings.push("this capture cannot time single bits, so nothing was calibrated".to_owned());
    }
    for (stations, reason) in [
        (elsewhere, "only a tap in their own domain can measure"),
        (unlisted, "the network file does not list"),
    ] {
        if !stations.is_empty() {
            warnings.push(format!(
                "not calibrated are the stations that {reason}: {}",
                stations.join(", ")
            ));
        }
    }
    let frames = Counted(summary.counts.frames, "frame");
    let text = format!(
        "{HEADING} {frames}: `turnaround` and `idle_overhead` of stations are as measured.\n{document}"
    );
    Learnt::checked(text, warnings, summary)
}

fn line_delay(summary: &Summary, tap: &TapSummary) -> Nanos {
    let view = |plan| TapView::new(plan, tap.facts.domain.as_deref()).ok();
    summary.plan.clone().and_then(view).and_then(|view| view.line_delay()).unwrap_or_default()
}

/// The least and the most, in bits.
fn measured_turnaround(
    station: &StationSummary,
    tap: &TapSummary,
    rate: BitRate,
    line_delay: Nanos,
) -> Option<(u64, u64)> {
    let (series, uncertainty) = (&station.timing.turnaround, tap.facts.clock.uncertainty);
    let planned =
        (bits_below(rate, series.least?.bound.time), bits_above(rate, series.most?.bound.time));
    // The line can have added its delay both ways, and a tap elsewhere would not see that.
    let fastest = (series.min()? - line_delay * 2).max(series.least?.bound.time.min(series.min()?));
    let (mut min, mut max) =
        (bits_below(rate, fastest - uncertainty), bits_above(rate, series.max()? + uncertainty));
    if series.count() < CONVINCING_REPLIES {
        (min, max) = (min.min(planned.0), max.max(planned.1));
    }
    // A reply that is too soon for the protocol is a fault, not a property.
    Some((min.max(planned.0.min(LEAST_TURNAROUND_BITS)), max))
}

/// A mean cannot narrow the planned range, but one that surely lies outside widens it.
fn widened_turnaround(station: &StationSummary, means: &Means) -> Option<(u64, u64)> {
    let gap = means.get(GapKind::Turnaround, station.address)?;
    let (min, max) = (
        bits_below(means.rate, gap.least?.bound.time),
        bits_above(means.rate, gap.most?.bound.time),
    );
    let (lowest, highest) =
        (gap.estimate.lowest().0 as u64, gap.estimate.highest().0.ceil() as u64);
    match () {
        () if lowest > max => Some((min, highest)),
        () if highest < min => Some((lowest.max(min.min(LEAST_TURNAROUND_BITS)), max)),
        () => None,
    }
}

fn calibrate_station(
    entry: &mut dyn TableLike,
    station: &StationSummary,
    turnaround: Option<(u64, u64)>,
) {
    if let Some((min, max)) = turnaround {
        let range = InlineTable::from_iter([("min", bits(min)), ("max", bits(max.max(min)))]);
        set(entry, "turnaround", range.into());
    }
    if let Some(overhead) =
        station.calibration.and_then(|master| u64::try_from(master.idle_overhead_bits).ok())
    {
        set(entry, "idle_overhead", bits(overhead));
    }
}

fn bits(count: u64) -> Value {
    format!("{count}bit").into()
}

fn entry_of(document: &mut DocumentMut, address: Address) -> Option<&mut dyn TableLike> {
    let stations = spelling(document.as_table(), "stations")?;
    let entries = document.get_mut(&stations)?.as_table_like_mut()?.iter_mut();
    entries.filter_map(|(_, entry)| entry.as_table_like_mut()).find(|entry| {
        let stated = spelling(&**entry, "address").and_then(|key| entry.get(&key));
        let number = stated
            .and_then(|item| item.as_integer().or_else(|| item.as_str()?.trim().parse().ok()));
        number == Some(address.number().into())
    })
}

/// Keys may be written in any letter case.
fn spelling(table: &dyn TableLike, key: &str) -> Option<String> {
    table
        .iter()
        .map(|(written, _)| written)
        .find(|written| written.eq_ignore_ascii_case(key))
        .map(str::to_owned)
}

fn set(entry: &mut dyn TableLike, key: &str, value: Value) {
    if let Some(written) = spelling(entry, key) {
        entry.remove(&written);
    }
    // The blank before a closing brace belongs to the last value, which is last no longer.
    for (_, item) in entry.iter_mut() {
        if let Some(decor) = item.as_value_mut().map(Value::decor_mut)
            && decor.suffix().and_then(|suffix| suffix.as_str()) == Some(" ")
        {
            decor.set_suffix("");
        }
    }
    entry.insert(key, Item::Value(value));
}
