//! A list in memory with one chosen row.

use std::ops::Range;

use ratatui::layout::Rect;

use super::canvas::{Canvas, cut_top};
use super::table::Table;
use crate::action::{Action, Motion};
use crate::theme;

#[derive(Debug, Default)]
pub struct Choice {
    top: usize,
    height: usize,
}

impl Choice {
    /// Where a motion leads from row `chosen`.
    pub fn moved(&self, chosen: usize, motion: Motion, length: usize) -> usize {
        chosen.saturating_add_signed(motion.rows(self.height)).min(length.saturating_sub(1))
    }

    /// The rows to show, scrolled no further than the chosen one needs.
    pub fn window(&mut self, chosen: usize, length: usize, height: u16) -> Range<usize> {
        self.height = height.into();
        let lowest = (chosen + 1).saturating_sub(self.height);
        self.top = self.top.max(lowest).min(chosen).min(length.saturating_sub(self.height));
        self.top..length.min(self.top + self.height)
    }

    /// `table` gives the rows of a window.
    pub fn draw(
        &mut self,
        canvas: &mut Canvas<'_>,
        mut area: Rect,
        (chosen, length): (usize, usize),
        table: impl FnOnce(Range<usize>) -> Table,
        pick: impl Fn(usize) -> Action,
    ) {
        let titles = cut_top(&mut area, 1);
        let window = self.window(chosen, length, area.height);
        if window.len() < length {
            canvas.scrollbar(area, chosen as f64 / (length - 1).max(1) as f64);
            area.width = area.width.saturating_sub(1);
        }
        let mut lines = table(window.clone()).into_lines(area.width.into());
        canvas.lines(titles, lines.next());
        for ((index, line), row) in window.zip(lines).zip(area.rows()) {
            canvas.line(row, line);
            canvas.on_click(row, pick(index));
            if index == chosen {
                canvas.restyle(row, theme::CHOSEN);
            }
        }
    }
}
