//! A bar for each station's amplitude, against the limit.

use profilens_capture::signal::{Signal, StationSignal};
use profilens_units::{Address, Volts};
use profilens_validate::Summary;
use profilens_validate::signal::{GREATEST_AMPLITUDE, LEAST_AMPLITUDE};
use ratatui::layout::Rect;

use super::canvas::Canvas;
use crate::action::Action;
use crate::{theme, words};

/// The columns of a station's address and volts, and of its edge time and ringing.
const LABEL: usize = 16;
const DETAILS: usize = 32;
const NARROWEST_BAR: usize = 10;

/// Many stations stand in several columns. Of more than fit, those around `chosen` are shown.
pub fn draw(
    canvas: &mut Canvas<'_>,
    area: Rect,
    summary: &Summary,
    signal: &Signal,
    chosen: Option<Address>,
) {
    let (stations, rows) = (&signal.stations, usize::from(area.height).max(1));
    let most_columns = (usize::from(area.width) / (LABEL + NARROWEST_BAR)).max(1);
    let columns = stations.len().div_ceil(rows).clamp(1, most_columns);
    let place = stations.iter().position(|station| Some(station.address) == chosen);
    let hidden = stations.len().saturating_sub(rows * columns);
    let first = place.unwrap_or(0).saturating_sub(rows * columns / 2).min(hidden);
    if hidden > 0 {
        canvas.scrollbar(area, first as f64 / hidden as f64);
    }
    let amplitudes = stations.iter().filter_map(|station| Some(station.levels?.amplitude().0));
    let full = Volts(amplitudes.fold(GREATEST_AMPLITUDE.0, f32::max));
    let width = area.width / columns as u16;
    for (index, station) in stations[first..].iter().take(rows * columns).enumerate() {
        let (x, y) = (area.x + (index / rows) as u16 * width, area.y + (index % rows) as u16);
        let row = Rect::new(x, y, width.saturating_sub(1), 1).intersection(area);
        draw_station(canvas, row, summary, station, full, signal.limitations.is_empty());
        if Some(station.address) == chosen {
            canvas.put(row, (0, 0), "▸", theme::BOLD);
        }
        canvas.on_click(row, Action::Pick(first + index));
    }
}

fn draw_station(
    canvas: &mut Canvas<'_>,
    row: Rect,
    summary: &Summary,
    station: &StationSignal,
    full: Volts,
    is_judged: bool,
) {
    let severity = summary.amplitude_severity(station.address);
    let amplitude = station.levels.map(|levels| levels.amplitude());
    let (volts, mark) = (words::or_blank(amplitude), theme::severity_symbol(severity));
    let label = format!("{:>4} {volts:>8} {mark}", station.address);
    canvas.put(row, (0, 0), &label, theme::severity(severity));
    let mut room = usize::from(row.width).saturating_sub(LABEL);
    if room >= DETAILS + 2 * NARROWEST_BAR {
        room -= DETAILS;
        let edge = words::or_blank(station.edge.map(|edge| format!("edge {edge}")));
        let ringing = station.ringing.map(|it| format!("ringing {:.0} %", it * 100.0));
        let details = format!("  {edge:<15} {}", words::or_blank(ringing));
        canvas.put(row, (LABEL + room, 0), &details, theme::DIM);
    }
    let Some(amplitude) = amplitude else {
        return;
    };
    let columns = |volts: Volts| (volts.0 / full.0 * room as f32).round() as usize;
    let style = match severity {
        None if is_judged => theme::GOOD,
        _ => theme::severity(severity),
    };
    canvas.put(row, (LABEL, 0), &"▆".repeat(columns(amplitude)), style);
    if is_judged {
        canvas.put(row, (LABEL + columns(LEAST_AMPLITUDE), 0), "│", theme::BOLD);
    }
}
