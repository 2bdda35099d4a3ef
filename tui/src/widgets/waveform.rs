//! A frame's waveform in Braille dots, with its bits and octets below it.

use std::ops::Range;

use profilens_capture::signal::{FrameWaveform, character_bits};
use profilens_units::Volts;
use ratatui::layout::Rect;

use super::canvas::{Canvas, cut_bottom};
use super::chart;
use crate::theme;

/// The bit of a Braille character for each of its dots, by row and column.
const DOTS: [[u8; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
const BLANK_BRAILLE: u32 = 0x2800;

/// How many columns of `area` the waveform gets.
pub fn columns(area: Rect) -> usize {
    chart::plot(area).width.into()
}

/// `bits` is the stretch to show, counted from the frame's start.
pub fn draw(
    canvas: &mut Canvas<'_>,
    mut area: Rect,
    frame: &FrameWaveform,
    bits: &Range<f64>,
    is_in_volts: bool,
) {
    let octet_row = cut_bottom(&mut area, 1);
    let bit_row = cut_bottom(&mut area, 1);
    let (lowest, highest) = frame.range();
    let label = |volts: Volts| if is_in_volts { volts.to_string() } else { String::new() };
    let plot = chart::frame(canvas, area, &label(highest), &label(lowest));
    if plot.is_empty() {
        return;
    }
    let (width, height) = (usize::from(plot.width), usize::from(plot.height));
    let x = |position: f64| (position - bits.start) / (bits.end - bits.start) * width as f64;
    let y = |volts: Volts| {
        let share = (highest - volts).0 / (highest - lowest).0.max(f32::EPSILON);
        f64::from(share) * (4 * height - 1) as f64
    };
    if is_in_volts && lowest < Volts(0.0) && Volts(0.0) < highest {
        let row = y(Volts(0.0)) as usize / 4;
        canvas.put(plot, (0, row), &"┄".repeat(width), theme::DIM);
        if (1..height - 1).contains(&row) {
            canvas.put(area, (0, row), "     0 V┤", theme::DIM);
        }
    }
    let points = frame.samples().map(|(position, volts)| (2.0 * x(position), y(volts)));
    let mut cells = vec![0; width * height];
    for (column, span) in spans(points, 2 * width).into_iter().enumerate() {
        for row in span.into_iter().flat_map(|(top, bottom)| top..=bottom.min(4 * height - 1)) {
            cells[row / 4 * width + column / 2] |= DOTS[row % 4][column % 2];
        }
    }
    for (index, &dots) in cells.iter().enumerate().filter(|&(_, &dots)| dots != 0) {
        let symbol = char::from_u32(BLANK_BRAILLE + u32::from(dots)).unwrap_or_default();
        canvas.put(plot, (index % width, index / width), &symbol.to_string(), theme::ACCENT);
    }
    draw_marks(canvas, [bit_row, octet_row], frame, x);
}

/// For each column of dots, the highest and lowest row that the line through `points` touches.
fn spans(
    points: impl Iterator<Item = (f64, f64)> + Clone,
    columns: usize,
) -> Vec<Option<(usize, usize)>> {
    let mut spans = vec![None; columns];
    for ((x0, y0), (x1, y1)) in points.clone().zip(points.skip(1)) {
        let row_at =
            |x: f64| (y0 + (y1 - y0) * (x.clamp(x0, x1) - x0) / (x1 - x0)).round() as usize;
        let crossed = spans.iter_mut().enumerate().take(x1.ceil() as usize).skip(x0 as usize);
        for (column, span) in crossed.filter(|_| x0 < x1) {
            let (a, b) = (row_at(column as f64), row_at(column as f64 + 1.0));
            let (top, bottom) = span.unwrap_or((a, a));
            *span = Some((top.min(a).min(b), bottom.max(a).max(b)));
        }
    }
    spans
}

/// Each bit where it has a column of its own, and each octet where it has three.
fn draw_marks(
    canvas: &mut Canvas<'_>,
    rows: [Rect; 2],
    frame: &FrameWaveform,
    x: impl Fn(f64) -> f64,
) {
    let columns_per_bit = x(1.0) - x(0.0);
    let names = [("bit", 1.0), ("octet", 3.0 / 11.0)];
    for (row, (name, least)) in rows.into_iter().zip(names) {
        let hint = if columns_per_bit < least { "zoom in with +" } else { "" };
        canvas.put(row, (0, 0), &format!("{name:>8} {hint}"), theme::DIM);
    }
    let [bit_row, octet_row] = rows.map(chart::plot);
    for &(start, octet) in frame.characters() {
        let start = frame.position(start);
        let bits = character_bits(octet).into_iter().enumerate();
        for (index, is_high) in bits.filter(|_| columns_per_bit >= 1.0) {
            let (symbol, style) = match index {
                0 => ("S", theme::DIM),
                9 => ("p", theme::DIM),
                10 => ("s", theme::DIM),
                _ => (if is_high { "1" } else { "0" }, theme::PLAIN),
            };
            let column = x(start + index as f64 + 0.5);
            if column >= 0.0 {
                canvas.put(bit_row, (column as usize, 0), symbol, style);
            }
        }
        let (from, to) = (x(start), x(start + 11.0));
        if columns_per_bit >= names[1].1 && to >= 3.0 {
            let edge = if from >= 0.0 { "╵" } else { " " };
            canvas.put(octet_row, (from as usize, 0), &format!("{edge}{octet:02x}"), theme::BOLD);
        }
    }
}
