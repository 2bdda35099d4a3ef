//! The frame around every screen: tabs above, status and hints below.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Color;

use super::App;
use crate::theme;
use crate::widgets::{Canvas, Sheet, cut_bottom, cut_top, hints, status, tabs};

const LEAST_WIDTH: u16 = 60;
const LEAST_HEIGHT: u16 = 16;

impl App {
    /// Draws into a blank buffer.
    pub fn draw(&mut self, buffer: &mut Buffer) {
        let area = buffer.area;
        let mut canvas = Canvas { buffer, targets: Vec::new() };
        if area.width < LEAST_WIDTH || area.height < LEAST_HEIGHT {
            let advice = format!(
                "It is {}×{} and needs {LEAST_WIDTH}×{LEAST_HEIGHT}. The capture goes on; q quits.",
                area.width, area.height
            );
            canvas.empty_state(area, "The window is too small.", &advice);
        } else {
            self.draw_parts(&mut canvas, area);
        }
        self.targets = canvas.targets;
        if !self.has_colour {
            buffer.content.iter_mut().for_each(|cell| cell.fg = Color::Reset);
        }
    }

    fn draw_parts(&mut self, canvas: &mut Canvas<'_>, mut area: Rect) {
        tabs::draw(canvas, cut_top(&mut area, 1), self.tabs(), self.page);
        let model = &self.scene.model;
        match (&self.prompt, &self.message) {
            (Some(prompt), _) => prompt.draw(canvas, &mut area),
            (None, Some((message, style))) => draw_words(canvas, &mut area, message, *style),
            (None, None) => hints::draw(
                canvas,
                cut_bottom(&mut area, 1),
                self.page,
                &self.scene,
                !self.trail.is_empty(),
            ),
        }
        let missed =
            self.frozen.as_ref().map(|_| self.latest().history.last().0 - model.history().last().0);
        status::draw(canvas, cut_bottom(&mut area, 1), model, missed);
        for trouble in &self.latest().troubles {
            draw_words(canvas, &mut area, trouble, theme::BAD.patch(theme::BOLD));
        }
        if self.page.lists_frames() && model.selection().is_some() {
            status::draw_filter(canvas, cut_top(&mut area, 1), model);
        }
        self.screens.get(self.page).draw(canvas, area, &self.scene);
    }
}

/// Takes up to three rows off the bottom of the area.
fn draw_words(canvas: &mut Canvas<'_>, area: &mut Rect, text: &str, style: ratatui::style::Style) {
    let mut sheet = Sheet::new(area.width);
    sheet.text(text, style);
    let place = cut_bottom(area, sheet.len().min(3));
    sheet.draw(canvas, place);
}
