//! A frame's octets, with those of one field marked.

use std::ops::Range;

use ratatui::layout::Rect;

use super::canvas::Canvas;
use crate::theme;

const OFFSET_WIDTH: usize = 4;
/// The width for eight octets in a row.
pub const NARROW: u16 = 27;
/// The width for sixteen octets in a row, and their characters.
pub const WIDE: u16 = 69;

pub fn rows(octets: &[u8], width: u16) -> usize {
    octets.len().div_ceil(per_row(width))
}

fn per_row(width: u16) -> usize {
    if width >= WIDE { 16 } else { 8 }
}

pub fn draw(canvas: &mut Canvas<'_>, area: Rect, octets: &[u8], marked: &Range<usize>) {
    let (per_row, height) = (per_row(area.width), usize::from(area.height));
    let last_top = rows(octets, area.width).saturating_sub(height);
    let top = (marked.start / per_row).saturating_sub(height / 2).min(last_top);
    for (row, (line, chunk)) in
        octets.chunks(per_row).enumerate().skip(top).take(height).enumerate()
    {
        canvas.put(area, (0, row), &format!("{:3}", line * per_row), theme::DIM);
        for (column, &octet) in chunk.iter().enumerate() {
            let offset = line * per_row + column;
            let style = if marked.contains(&offset) {
                theme::ACCENT.patch(theme::INVERSE)
            } else {
                theme::PLAIN
            };
            let joins_next = marked.contains(&(offset + 1)) && column + 1 < per_row;
            let text = format!("{octet:02x}{}", if joins_next { " " } else { "" });
            canvas.put(area, (OFFSET_WIDTH + column * 3, row), &text, style);
            if area.width >= WIDE {
                let character = if octet.is_ascii_graphic() { char::from(octet) } else { '·' };
                let style = if marked.contains(&offset) { style } else { theme::DIM };
                canvas.put(
                    area,
                    (OFFSET_WIDTH + per_row * 3 + 1 + column, row),
                    &character.to_string(),
                    style,
                );
            }
        }
    }
}
