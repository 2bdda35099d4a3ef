//! The bus load over the length of the capture, with the findings marked below.

use profilens_units::Nanos;
use profilens_validate::Severity;
use profilens_validate::stats::{Activity, Merge};
use profilens_validate::summary::TapSummary;
use ratatui::layout::Rect;

use super::canvas::{Canvas, cut_bottom};
use super::chart;
use crate::theme;

pub fn draw(canvas: &mut Canvas<'_>, mut area: Rect, tap: &TapSummary) {
    let (slots, width) = (tap.activity.slots(), tap.activity.slot_width());
    let used = slots.iter().position(|slot| slot.frames > 0).unwrap_or(0)..slots.len();
    chart::time_axis(canvas, cut_bottom(&mut area, 1), &used, width);
    let marks = chart::plot(cut_bottom(&mut area, 1));
    let plot = chart::frame(canvas, area, "100 %", "0");
    let columns = usize::from(plot.width);
    for column in 0..columns {
        let under = chart::slots_under(column, columns, &used);
        let covered = slots.get(under.clone()).unwrap_or_default();
        let activity = covered.iter().copied().fold(Activity::default(), Merge::merge);
        let time = width * under.len() as i64;
        // The last slot is still filling, and would always look like a drop.
        if activity.busy > Nanos::ZERO && under.end < used.end {
            chart::bar(
                canvas,
                plot,
                column,
                activity.busy.as_secs() / time.as_secs(),
                theme::ACCENT,
            );
        }
        let severity = match activity {
            _ if column > 0 && chart::slots_under(column - 1, columns, &used) == under => None,
            Activity { errors: 1.., .. } => Some(Severity::Error),
            Activity { warnings: 1.., .. } => Some(Severity::Warning),
            _ => None,
        };
        canvas.put(marks, (column, 0), theme::severity_symbol(severity), theme::severity(severity));
    }
}
