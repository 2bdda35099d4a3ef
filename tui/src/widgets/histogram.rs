//! How often each duration occurred, with the bounds drawn in.

use std::ops::Range;

use profilens_units::Nanos;
use profilens_validate::stats::Series;
use ratatui::layout::Rect;

use super::canvas::{Canvas, cut_bottom, cut_top};
use super::chart::{self, Guide};
use crate::ruler::round_step;
use crate::theme;
use crate::words::{self, Unit};

const LABEL_SPACING: f64 = 11.0;

/// Heights are logarithmic, since the one slow reply among a million is the one that matters.
pub fn draw(
    canvas: &mut Canvas<'_>,
    mut area: Rect,
    series: &Series,
    range: &Range<Nanos>,
    guides: &[Guide],
    unit: Unit,
) {
    let labels = chart::plot(cut_top(&mut area, 1));
    let axis = chart::plot(cut_bottom(&mut area, 1));
    let columns = usize::from(axis.width);
    let bins = bins(series, range, columns);
    let highest = bins.iter().flatten().map(|bin| bin.count).max().unwrap_or(1);
    let plot = chart::frame(canvas, area, &words::grouped(highest), "1");

    for guide in guides.iter().filter(|guide| range.contains(&guide.at)) {
        let (column, style) =
            (chart::step_of(guide.at, range, columns), guide.breach.unwrap_or(theme::DIM));
        (0..plot.height.into()).for_each(|row| canvas.put(plot, (column, row), "┊", style));
    }
    draw_labels(canvas, labels, range, guides);
    for (column, bin) in bins.iter().enumerate() {
        if let Some(bin) = bin {
            let share = (bin.count as f64).ln_1p() / (highest as f64).ln_1p();
            chart::bar(canvas, plot, column, share, chart::tone(guides, bin.low, bin.high));
        }
    }
    draw_axis(canvas, axis, range, unit);
}

/// Each label stands over its bound, as far as its neighbours let it. An arrow points to one
/// that lies outside.
fn draw_labels(canvas: &mut Canvas<'_>, row: Rect, range: &Range<Nanos>, guides: &[Guide]) {
    let text = |guide: &Guide| match guide.at {
        at if at < range.start => format!("← {}", guide.label),
        at if at >= range.end => format!("{} →", guide.label),
        _ => guide.label.clone(),
    };
    let width = |guide: &Guide| text(guide).chars().count() + 2;
    let (columns, mut free_from) = (usize::from(row.width), 0);
    for (index, guide) in guides.iter().enumerate() {
        let latest = (columns + 2).saturating_sub(guides[index..].iter().map(width).sum());
        let wanted =
            (chart::step_of(guide.at, range, columns) + 1).saturating_sub(width(guide) / 2);
        let start = wanted.min(latest).max(free_from);
        canvas.put(row, (start, 0), &text(guide), guide.breach.unwrap_or(theme::PLAIN));
        free_from = start + width(guide);
    }
}

/// Labels round values of the unit.
fn draw_axis(canvas: &mut Canvas<'_>, row: Rect, range: &Range<Nanos>, unit: Unit) {
    let columns = usize::from(row.width);
    let one = unit.0.map_or(1.0, |rate| 1e9 / f64::from(rate.per_second()));
    let [low, high] = [range.start, range.end].map(|end| end.0 as f64 / one);
    let step = round_step(((high - low) * LABEL_SPACING / columns as f64).ceil() as i64) as f64;
    let values = (0..columns).map(|count| ((low / step).ceil() + count as f64) * step);
    for value in values.take_while(|&value| value < high) {
        let time = Nanos((value * one).round() as i64);
        let (column, label) =
            (chart::step_of(time, range, columns), format!("╵{}", unit.text(time)));
        if column + label.chars().count() <= columns {
            canvas.put(row, (column, 0), &label, theme::DIM);
        }
    }
}

#[derive(Clone, Copy)]
struct Bin {
    count: u64,
    low: Nanos,
    high: Nanos,
}

/// A bucket that is wider than a column shows in each column that it covers.
fn bins(series: &Series, range: &Range<Nanos>, columns: usize) -> Vec<Option<Bin>> {
    let mut bins = vec![None; columns];
    let (min, max) = series.min().zip(series.max()).unwrap_or_default();
    for bucket in series.histogram().buckets() {
        let [low, high] = [bucket.from, bucket.to].map(|edge| edge.clamp(min, max));
        let [first, last] = [low, high].map(|edge| chart::step_of(edge, range, columns));
        for bin in bins.iter_mut().take(last.max(first + 1)).skip(first) {
            // A bucket that straddles a bound proves a breach only if it holds the extreme.
            let (certain_low, certain_high) =
                (if low == min { low } else { high }, if high == max { high } else { low });
            let bin = bin.get_or_insert(Bin { count: 0, low: certain_low, high: certain_high });
            (bin.count, bin.high) = (bin.count + bucket.count, certain_high);
        }
    }
    bins
}
