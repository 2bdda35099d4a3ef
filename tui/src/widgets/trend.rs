//! The least and the greatest duration over the length of the capture.

use std::ops::Range;

use profilens_units::Nanos;
use profilens_validate::stats::{Extremes, Merge, Series};
use ratatui::layout::Rect;

use super::canvas::{Canvas, cut_bottom};
use super::chart::{self, Guide};
use crate::theme;
use crate::words::Unit;

pub fn draw(
    canvas: &mut Canvas<'_>,
    mut area: Rect,
    series: &Series,
    range: &Range<Nanos>,
    guides: &[Guide],
    unit: Unit,
) {
    let slots = series.trend().slots();
    let used = slots.iter().position(|slot| slot.get().is_some()).unwrap_or(0)..slots.len();
    chart::time_axis(canvas, cut_bottom(&mut area, 1), &used, series.trend().slot_width());
    let label = |time| {
        if unit.0.is_some() { unit.number(time) } else { unit.text(time) }
    };
    let plot = chart::frame(canvas, area, &label(range.end), &label(range.start));
    let (columns, rows) = (usize::from(plot.width), usize::from(plot.height));
    if rows == 0 {
        return;
    }
    for guide in guides.iter().filter(|guide| range.contains(&guide.at)) {
        let row = rows - 1 - chart::step_of(guide.at, range, rows);
        canvas.put(plot, (0, row), &"┄".repeat(columns), guide.breach.unwrap_or(theme::DIM));
    }
    for column in 0..columns {
        let covered = slots.get(chart::slots_under(column, columns, &used)).unwrap_or_default();
        let Some((min, max)) =
            covered.iter().copied().fold(Extremes::default(), Merge::merge).get()
        else {
            continue;
        };
        let halves = chart::step_of(min, range, rows * 2)..=chart::step_of(max, range, rows * 2);
        for level in halves.start() / 2..=halves.end() / 2 {
            let symbol = match (halves.contains(&(level * 2)), halves.contains(&(level * 2 + 1))) {
                (true, true) => "█",
                (true, false) => "▄",
                _ => "▀",
            };
            let style = chart::tone(guides, min, max);
            canvas.put(plot, (column, rows - 1 - level), symbol, style);
        }
    }
}
