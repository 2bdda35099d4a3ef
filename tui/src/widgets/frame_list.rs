//! A list whose rows are frames of the history. Only the rows in sight are ever looked up.

use profilens_decode::framing::FrameNumber;
use ratatui::layout::Rect;

use super::canvas::{Canvas, cut_top};
use super::table::Table;
use crate::action::{Action, Motion};
use crate::history::Entry;
use crate::model::Rows;
use crate::scene::Scene;
use crate::theme;

#[derive(Debug)]
pub struct FrameList {
    rows: Rows,
    /// The rows that were drawn last.
    shown: Vec<FrameNumber>,
    height: usize,
}

impl FrameList {
    pub fn new(rows: Rows) -> Self {
        Self { rows, shown: Vec::new(), height: 0 }
    }

    pub fn apply(&mut self, motion: Motion, scene: &mut Scene) {
        let (model, Some(chosen)) = (&scene.model, scene.row(self.rows)) else {
            return;
        };
        let distance = motion.rows(self.height);
        let steps = distance.unsigned_abs().saturating_add(1);
        scene.frame = match motion {
            Motion::Left | Motion::Right => return,
            Motion::First => model.onwards(self.rows, FrameNumber(0)).next(),
            Motion::Last => None,
            _ if distance < 0 => model.backwards(self.rows, chosen).take(steps).last(),
            _ if scene.frame.is_none() => None,
            _ => model.onwards(self.rows, chosen).take(steps).last(),
        };
        if let Some(reached) = scene.frame.filter(|reached| !self.shown.contains(reached)) {
            let above = if distance < 0 { 0 } else { self.height };
            self.shown = self.window(scene, reached, above);
        }
    }

    /// The rows around `chosen`, with as close to `above` of them before it as the list allows.
    fn window(&self, scene: &Scene, chosen: FrameNumber, above: usize) -> Vec<FrameNumber> {
        let (model, others) = (&scene.model, self.height.saturating_sub(1));
        let later: Vec<_> = model.onwards(self.rows, chosen).take(self.height).collect();
        let above = above.min(others).max(self.height - later.len());
        let mut rows: Vec<_> = model.backwards(self.rows, chosen).skip(1).take(above).collect();
        rows.reverse();
        rows.extend(later);
        rows.truncate(self.height);
        rows
    }

    pub fn draw(
        &mut self,
        canvas: &mut Canvas<'_>,
        mut area: Rect,
        scene: &Scene,
        table: impl FnOnce(&[Entry]) -> Table,
    ) {
        let Some(chosen) = scene.row(self.rows) else {
            return;
        };
        let titles = cut_top(&mut area, 1);
        self.height = area.height.into();
        // A jump from elsewhere lands in the middle, with its context around it.
        let known = self.shown.iter().position(|&row| row == chosen);
        self.shown = self.window(scene, chosen, known.unwrap_or(self.height / 2));

        if let Some((first, last)) = scene.model.history().range() {
            canvas.scrollbar(area, (chosen.0 - first.0) as f64 / (last.0 - first.0).max(1) as f64);
        }
        area.width = area.width.saturating_sub(1);
        let entries: Vec<_> = self.shown.iter().filter_map(|&row| scene.model.entry(row)).collect();
        let mut lines = table(&entries).into_lines(area.width.into());
        canvas.lines(titles, lines.next());
        for ((entry, line), row) in entries.iter().zip(lines).zip(area.rows()) {
            canvas.line(row, line);
            if entry.number == chosen {
                canvas.restyle(row, theme::CHOSEN);
                canvas.on_click(row, Action::Enter);
            } else {
                canvas.on_click(row, Action::PickFrame(entry.number));
            }
        }
    }

    /// Says why the list has no rows, and returns whether that is so.
    pub fn explain_if_empty(&self, canvas: &mut Canvas<'_>, area: Rect, scene: &Scene) -> bool {
        let is_empty = scene.row(self.rows).is_none();
        let (headline, advice) = match scene.model.selection() {
            _ if !is_empty => return false,
            Some(_) if scene.model.is_searching() => ("Searching…", "No frame has matched so far."),
            Some(_) => (
                "No frame matches the filter.",
                "Press / to change it. An empty filter shows all frames.",
            ),
            None => (
                "No frame is held for this tap.",
                "Its octets did not make a whole frame, or newer frames have replaced them.",
            ),
        };
        canvas.empty_state(area, headline, advice);
        true
    }
}
