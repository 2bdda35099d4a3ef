//! Histograms and trends as inline SVG.

use maud::{Markup, html};
use profilens_plan::Bound;
use profilens_units::{BitRate, Counted, Nanos};

use crate::stats::series::{Margin, Series};
use crate::stats::trend::{Activity, Trend};
use crate::summary::tap::{StationSummary, TapSummary};

const WIDTH: f64 = 440.0;
const HEIGHT: f64 = 112.0;
/// The plot area, inside the labels.
const LEFT: f64 = 52.0;
const TOP: f64 = 14.0;
const BOTTOM: f64 = 94.0;
const BINS: usize = 64;

/// Durations from `from` to `to`, shown in bits where those are few.
#[derive(Clone, Copy)]
struct Scale {
    from: Nanos,
    to: Nanos,
    rate: Option<BitRate>,
}

impl Scale {
    /// From 0 to 1.
    fn place(self, value: Nanos) -> f64 {
        ((value - self.from).as_secs() / (self.to - self.from).as_secs()).clamp(0.0, 1.0)
    }

    fn label(self, value: Nanos) -> String {
        self.rate.map_or(value.to_string(), |rate| {
            format!("{} bit", rate.bits_in(value).0.round() + 0.0)
        })
    }
}

/// A series with its bounds, each as a name and the value at which it is reached.
struct Plot<'a> {
    series: &'a Series,
    scale: Scale,
    bounds: Vec<(&'static str, Nanos)>,
}

pub(super) fn series(
    what: &str,
    station: Option<&StationSummary>,
    series: &Series,
    tap: &TapSummary,
) -> Markup {
    let caption = html! {
        (what)
        @if let Some(station) = station {
            " of " (station.role.name()) " " (station.address)
            @if let Some(name) = &station.name { " (" (name) ")" }
        }
    };
    figure(what, caption, what != "rotation", series, tap)
}

/// For one of [`TapSummary::long_series`].
pub(super) fn long_series(what: &str, owner: &str, series: &Series, tap: &TapSummary) -> Markup {
    let caption = html! { (what) @if !owner.is_empty() { " of " (owner) } };
    figure(what, caption, false, series, tap)
}

/// Only a gap is shown in bits.
fn figure(what: &str, caption: Markup, is_gap: bool, series: &Series, tap: &TapSummary) -> Markup {
    let Some((min, max)) = series.min().zip(series.max()) else {
        return html! {};
    };
    let time = |margin: Option<Margin>| margin.map(|Margin { bound: Bound { time, .. }, .. }| time);
    // The slot time runs until the first character is in, and only turnarounds all have one.
    let slot = series.slot.filter(|_| what == "turnaround").map(|margin| max + margin.room);
    // Where bounds differ from gap to gap, one line would put lawful values beyond it.
    let holds_for_all = |margin: &Margin| margin.bound.time - margin.room >= max - max / 50;
    let slot = slot.filter(|_| series.slot.is_some_and(|margin| holds_for_all(&margin)));
    let named = [
        ("min", time(series.least)),
        ("max", time(series.most.filter(holds_for_all))),
        ("slot", slot),
    ];
    // A bound far away would squeeze the values into one bar; the table has its margin.
    let bounds: Vec<_> = named
        .into_iter()
        .filter_map(|(name, time)| Some((name, time?)))
        .filter(|&(_, time)| time <= max * 8)
        .collect();
    let to = bounds.iter().map(|&(_, time)| time).fold(max, Nanos::max);
    let rate = tap.facts.rate().filter(|rate| is_gap && rate.bits_in(to).0 < 20_000.0);
    let plot = Plot {
        series,
        scale: Scale { from: min.min(Nanos::ZERO), to: to + to.abs() / 12 + Nanos(1), rate },
        bounds,
    };
    html! {
        figure {
            figcaption {
                (caption)
                span { (Counted(series.count(), "value")) ", " (plot.scale.label(min)) " to " (plot.scale.label(max)) }
            }
            div.charts { (plot.histogram()) (plot.trend(tap)) }
        }
    }
}

impl Plot<'_> {
    /// Whether values from `low` to `high` certainly go beyond a bound.
    fn is_beyond(&self, low: Nanos, high: Nanos, tap: &TapSummary) -> bool {
        let slack = tap.facts.rate().map_or(Nanos::ZERO, |rate| rate.time_of(2))
            + tap.facts.clock.uncertainty;
        let missed = |margin: Option<Margin>| {
            margin.filter(|margin| margin.room < -slack).map(|margin| margin.bound.time)
        };
        missed(self.series.least).is_some_and(|least| low < least - slack)
            || missed(self.series.most).is_some_and(|most| high > most + slack)
    }

    fn histogram(&self) -> Markup {
        let mut bins = [0u64; BINS];
        for bucket in self.series.histogram().buckets() {
            let place = self.scale.place(bucket.from + (bucket.to - bucket.from) / 2);
            bins[((place * BINS as f64) as usize).min(BINS - 1)] += bucket.count;
        }
        let most = bins.iter().copied().max().unwrap_or(0);
        let marks = html! {
            @for (index, &count) in bins.iter().enumerate().filter(|&(_, &count)| count > 0) {
                (bar(index as f64 / BINS as f64, 1.0 / BINS as f64, 0.0, (count as f64).ln_1p() / (most as f64).ln_1p(), "data"))
            }
            @for (index, &(name, time)) in self.bounds.iter().enumerate() {
                @let at = x(self.scale.place(time));
                g.bound {
                    line x1=(at) x2=(at) y1=(TOP - 2.0) y2=(BOTTOM) {}
                    text x=(at) y=(TOP - 4.0) text-anchor=(["start", "end", "start"][index]) { (name) }
                }
            }
        };
        let Scale { from, to, .. } = self.scale;
        frame(
            "histogram",
            [from, from + (to - from) / 2, to].map(|value| self.scale.label(value)),
            ["0".into(), most.to_string()],
            marks,
        )
    }

    fn trend(&self, tap: &TapSummary) -> Markup {
        let trend = self.series.trend();
        let width = slot_share(trend, tap);
        let marks = html! {
            @for (index, (low, high)) in trend.slots().iter().enumerate().filter_map(|(index, slot)| Some((index, slot.get()?))) {
                @let class = if self.is_beyond(low, high, tap) { "error" } else { "data" };
                (bar(index as f64 * width, width, self.scale.place(low), self.scale.place(high), class))
            }
            @for &(_, time) in &self.bounds {
                @let at = y(self.scale.place(time));
                g.bound { line x1=(LEFT) x2=(WIDTH) y1=(at) y2=(at) {} }
            }
        };
        frame(
            "trend",
            time_axis(tap),
            [self.scale.from, self.scale.to].map(|value| self.scale.label(value)),
            marks,
        )
    }
}

/// Bus load and findings over the capture.
pub(super) fn activity(tap: &TapSummary) -> Markup {
    let (slots, width) = (tap.activity.slots(), slot_share(&tap.activity, tap));
    let findings = |slot: &Activity| slot.errors + slot.warnings;
    let most = slots.iter().map(findings).max().unwrap_or(0);
    let has_findings = most > 0;
    let share = |count: u64| count as f64 / most as f64;
    let load = html! {
        @for (index, slot) in slots.iter().enumerate().filter(|_| tap.load().is_some()) {
            (bar(index as f64 * width, width, 0.0, slot.busy.as_secs() / tap.activity.slot_width().as_secs(), "data"))
        }
    };
    let faults = html! {
        @for (index, slot) in slots.iter().enumerate() {
            @if slot.errors > 0 { (bar(index as f64 * width, width, 0.0, share(slot.errors), "error")) }
            @if slot.warnings > 0 { (bar(index as f64 * width, width, share(slot.errors), share(findings(slot)), "warning")) }
        }
    };
    html! {
        figure {
            figcaption { "bus load" @if has_findings { " and findings" } span { "per " (tap.activity.slot_width()) } }
            div.charts {
                (frame("bus load", time_axis(tap), ["0 %".into(), "100 %".into()], load))
                @if has_findings { (frame("findings", time_axis(tap), ["0".into(), most.to_string()], faults)) }
            }
        }
    }
}

fn duration(tap: &TapSummary) -> Nanos {
    let slots = i64::try_from(tap.activity.slots().len()).unwrap_or(1);
    (tap.activity.slot_width() * slots).max(Nanos(1))
}

fn slot_share<T: crate::stats::Merge>(trend: &Trend<T>, tap: &TapSummary) -> f64 {
    trend.slot_width().as_secs() / duration(tap).as_secs()
}

fn time_axis(tap: &TapSummary) -> [String; 3] {
    ["start".to_owned(), (duration(tap) / 2).to_string(), duration(tap).to_string()]
}

fn x(place: f64) -> f64 {
    tenths(LEFT + place * (WIDTH - LEFT))
}

fn y(place: f64) -> f64 {
    tenths(BOTTOM - place.clamp(0.0, 1.0) * (BOTTOM - TOP))
}

fn tenths(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

/// All arguments run from 0 to 1. A bar is never too thin to see.
fn bar(left: f64, width: f64, low: f64, high: f64, class: &str) -> Markup {
    let (width, height) = ((x(width) - LEFT - 0.5).max(1.0), (y(low) - y(high)).max(1.5));
    html! { rect class=(class) x=(x(left)) y=(tenths(y(low) - height)) width=(tenths(width)) height=(tenths(height)) {} }
}

fn frame(label: &str, across: [String; 3], [low, high]: [String; 2], marks: Markup) -> Markup {
    html! {
        svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } role="img" aria-label=(label) {
            (marks)
            path.axis fill="none" d={ "M" (LEFT) " " (TOP) "V" (BOTTOM) "H" (WIDTH) } {}
            @for ((text, anchor), place) in across.iter().zip(["start", "middle", "end"]).zip([0.0, 0.5, 1.0]) {
                text x=(x(place)) y=(HEIGHT - 4.0) text-anchor=(anchor) { (text) }
            }
            text x=(LEFT - 4.0) y=(BOTTOM) text-anchor="end" { (low) }
            text x=(LEFT - 4.0) y=(TOP + 8.0) text-anchor="end" { (high) }
        }
    }
}
