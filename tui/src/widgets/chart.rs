//! What the charts have in common.

use std::ops::Range;

use profilens_units::Nanos;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Span;

use super::canvas::Canvas;
use crate::theme;

/// Room for the values at the left of a chart.
pub(super) const AXIS_WIDTH: u16 = 9;
const EIGHTHS: [&str; 9] = ["", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];

/// A bound, to be drawn into a chart.
#[derive(Debug, Clone)]
pub struct Guide {
    pub at: Nanos,
    pub label: String,
    pub is_upper: bool,
    /// The colour of the values beyond it, if it was broken.
    pub breach: Option<Style>,
}

/// The colour for values from `low` to `high`.
pub(super) fn tone(guides: &[Guide], low: Nanos, high: Nanos) -> Style {
    let is_beyond = |guide: &&Guide| {
        if guide.is_upper { high > guide.at } else { low < guide.at }
    };
    guides.iter().filter(is_beyond).find_map(|guide| guide.breach).unwrap_or(theme::ACCENT)
}

/// Which of `steps` equal parts of `range` a value falls into.
pub(super) fn step_of(value: Nanos, range: &Range<Nanos>, steps: usize) -> usize {
    let share = (value - range.start).as_secs() / (range.end - range.start).as_secs();
    ((share * steps as f64) as usize).min(steps.saturating_sub(1))
}

/// Splits off the left margin, and draws the axis between it and the plot.
pub(super) fn frame(canvas: &mut Canvas<'_>, area: Rect, top: &str, bottom: &str) -> Rect {
    let (margin, last) = (usize::from(AXIS_WIDTH) - 1, usize::from(area.height.saturating_sub(1)));
    for row in 0..=last {
        let (label, line) = match row {
            0 => (top, "┤"),
            _ if row == last => (bottom, "┤"),
            _ => ("", "│"),
        };
        canvas.put(area, (0, row), &format!("{label:>margin$}{line}"), theme::DIM);
    }
    plot(area)
}

pub(super) fn plot(area: Rect) -> Rect {
    let margin = AXIS_WIDTH.min(area.width);
    Rect { x: area.x + margin, width: area.width - margin, ..area }
}

/// A bar that fills `share` of the height. The smallest still shows.
pub(super) fn bar(canvas: &mut Canvas<'_>, area: Rect, column: usize, share: f64, style: Style) {
    let height = usize::from(area.height);
    let eighths = ((share * (height * 8) as f64).round() as usize).max(1);
    for level in 0..height.min(eighths.div_ceil(8)) {
        canvas.put(
            area,
            (column, height - 1 - level),
            EIGHTHS[(eighths - level * 8).min(8)],
            style,
        );
    }
}

/// The slots of a trend that one column covers.
pub(super) fn slots_under(column: usize, columns: usize, slots: &Range<usize>) -> Range<usize> {
    let at = |column: usize| slots.start + column * slots.len() / columns.max(1);
    at(column)..at(column + 1).max(at(column) + 1)
}

/// Labels the ends of a trend's time axis, whose slots are each `width` long.
pub(super) fn time_axis(canvas: &mut Canvas<'_>, row: Rect, slots: &Range<usize>, width: Nanos) {
    let label = |slot: usize| match slot {
        0 => Span::styled("0", theme::DIM),
        _ => Span::styled((width * slot as i64).to_string(), theme::DIM),
    };
    canvas.line(plot(row), label(slots.start));
    canvas.right_aligned(row, label(slots.end));
}
