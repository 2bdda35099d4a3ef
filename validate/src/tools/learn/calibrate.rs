//! The user's network file with measured values put in, and all else left as it was.

use profilens_plan::TapView;
use profilens_units::{Address, BitRate, Counted, Nanos};
use toml_edit::{DocumentMut, InlineTable, Item, TableLike, Value};

use super::learnt::{LearnError, Learnt, bits_above, bits_below, require_traffic};
use crate::summary::result::Summary;
use crate::summary::tap::{StationSummary, TapSummary};

const HEADING: &str = "# Calibrated with";
/// Fewer replies than this can widen a station's planned range, but not narrow it.
const CONVINCING_REPLIES: u64 = 100;
const LEAST_TURNAROUND_BITS: u64 = 11;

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
        let Some(rate) = tap.facts.rate().filter(|_| tap.facts.times_bits()) else {
            continue;
        };
        match entry_of(&mut document, station.address) {
            Some(entry) if station.timing.is_direct => {
                calibrate_station(entry, station, tap, rate, line_delay(summary, tap))
            }
            Some(_) => elsewhere.push(station.address.to_string()),
            None => unlisted.push(station.address.to_string()),
        }
    }
    if !summary.taps.iter().any(|tap| tap.facts.times_bits()) {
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

fn calibrate_station(
    entry: &mut dyn TableLike,
    station: &StationSummary,
    tap: &TapSummary,
    rate: BitRate,
    line_delay: Nanos,
) {
    let series = &station.timing.turnaround;
    if let (Some(fastest), Some(slowest), Some(least), Some(most)) =
        (series.min(), series.max(), series.least, series.most)
    {
        let uncertainty = tap.facts.clock.uncertainty;
        let planned = (bits_below(rate, least.bound.time), bits_above(rate, most.bound.time));
        // The line can have added its delay both ways, and a tap elsewhere would not see that.
        let fastest = (fastest - line_delay * 2).max(least.bound.time.min(fastest));
        let (mut min, mut max) =
            (bits_below(rate, fastest - uncertainty), bits_above(rate, slowest + uncertainty));
        if series.count() < CONVINCING_REPLIES {
            (min, max) = (min.min(planned.0), max.max(planned.1));
        }
        // A reply that is too soon for the protocol is a fault, not a property.
        min = min.max(planned.0.min(LEAST_TURNAROUND_BITS));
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
