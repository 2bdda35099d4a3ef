//! How often each duration occurred, with the bounds drawn in.

use std::ops::Range;

use profilens_units::Nanos;
use profilens_validate::stats::Series;
use ratatui::layout::Rect;

use super::chart::{self, Guide};
use super::{Canvas, cut_bottom, cut_top};
use crate::theme;
use crate::words::{self, Unit};

const LABEL_SPACING: usize = 14;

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
    let highest = bins
        .iter()
        .flatten()
        .map(|bin| bin.count)
        .max()
        .unwrap_or(1);
    let plot = chart::frame(canvas, area, &words::grouped(highest), "1");

    let mut free_from = 0;
    for guide in guides.iter().filter(|guide| range.contains(&guide.at)) {
        let (column, style) = (
            chart::step_of(guide.at, range, columns),
            guide.breach.unwrap_or(theme::DIM),
        );
        (0..plot.height.into()).for_each(|row| canvas.put(plot, (column, row), "┊", style));
        let width = guide.label.chars().count();
        let start = column
            .saturating_sub(width / 2)
            .min(columns.saturating_sub(width))
            .max(free_from);
        if start + width <= columns {
            canvas.put(
                labels,
                (start, 0),
                &guide.label,
                guide.breach.unwrap_or(theme::PLAIN),
            );
            free_from = start + width + 1;
        }
    }
    for (column, bin) in bins.iter().enumerate() {
        if let Some(bin) = bin {
            let share = (bin.count as f64).ln_1p() / (highest as f64).ln_1p();
            chart::bar(
                canvas,
                plot,
                column,
                share,
                chart::tone(guides, bin.low, bin.high),
            );
        }
    }
    for column in (0..columns.saturating_sub(LABEL_SPACING - 4)).step_by(LABEL_SPACING) {
        let share = (column as f64 + 0.5) / columns as f64;
        let value = range.start + Nanos(((range.end - range.start).0 as f64 * share) as i64);
        canvas.put(
            axis,
            (column, 0),
            &format!("╵{}", unit.text(value)),
            theme::DIM,
        );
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
            let (certain_low, certain_high) = (
                if low == min { low } else { high },
                if high == max { high } else { low },
            );
            let bin = bin.get_or_insert(Bin {
                count: 0,
                low: certain_low,
                high: certain_high,
            });
            (bin.count, bin.high) = (bin.count + bucket.count, certain_high);
        }
    }
    bins
}
