//! A column of headings, wrapped sentences and tables.

use std::fmt::Display;

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::canvas::{self, Canvas, cut_left, cut_top};
use super::table::Table;
use crate::action::{Action, Motion};
use crate::theme;

pub struct Sheet {
    width: usize,
    lines: Vec<Line<'static>>,
    /// By line.
    links: Vec<(usize, Action)>,
}

impl Sheet {
    pub fn new(width: u16) -> Self {
        Self { width: width.into(), lines: Vec::new(), links: Vec::new() }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn len(&self) -> usize {
        self.lines.len()
    }

    pub fn into_lines(self) -> Vec<Line<'static>> {
        self.lines
    }

    pub fn line(&mut self, line: impl Into<Line<'static>>) {
        self.lines.push(line.into());
    }

    pub fn blank(&mut self) {
        self.line("");
    }

    pub fn heading(&mut self, title: &str, note: &str) {
        if !self.lines.is_empty() {
            self.blank();
        }
        self.line(canvas::heading(title, note, self.width));
    }

    pub fn text(&mut self, text: impl Display, style: Style) {
        self.hanging(Span::default(), text, style);
    }

    /// Wraps the text beside its lead.
    pub fn hanging(&mut self, mut lead: Span<'static>, text: impl Display, style: Style) {
        let indent = lead.width();
        let options = textwrap::Options::new(self.width.saturating_sub(indent).max(1))
            .word_splitter(textwrap::WordSplitter::NoHyphenation);
        for part in textwrap::wrap(&text.to_string(), options) {
            let lead = std::mem::replace(&mut lead, Span::raw(" ".repeat(indent)));
            self.line(vec![lead, Span::styled(part.into_owned(), style)]);
        }
    }

    /// Labelled values in two columns. Those without a value are left out.
    pub fn facts<'a>(&mut self, facts: impl IntoIterator<Item = (&'a str, String)>) {
        let facts: Vec<_> = facts.into_iter().filter(|(_, value)| !value.is_empty()).collect();
        let width = facts.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
        for (label, value) in facts {
            self.hanging(Span::styled(format!("{label:width$} "), theme::DIM), value, theme::PLAIN);
        }
    }

    /// Writes nothing for a table without rows.
    pub fn table(&mut self, title: &str, note: &str, table: Table) {
        if !table.is_empty() {
            self.heading(title, note);
            self.lines.extend(table.into_lines(self.width));
        }
    }

    /// Lets a click on the next line do something.
    pub fn link(&mut self, action: Action) {
        self.links.push((self.len(), action));
    }

    /// Draws as much as fits, and marks that there is more.
    pub fn draw(mut self, canvas: &mut Canvas<'_>, area: Rect) {
        let last =
            usize::from(area.height).checked_sub(1).filter(|_| self.len() > area.height.into());
        if let Some(line) = last.and_then(|last| self.lines.get_mut(last)) {
            line.push_span(Span::styled(" …", theme::DIM));
        }
        self.draw_from(canvas, area, 0);
    }

    /// Draws it from its line `top` on.
    fn draw_from(self, canvas: &mut Canvas<'_>, area: Rect, top: usize) {
        for (line, action) in self.links {
            if let Some(row) = line.checked_sub(top).and_then(|row| area.rows().nth(row)) {
                canvas.on_click(row, action);
            }
        }
        canvas.lines(area, self.lines.into_iter().skip(top));
    }
}

/// How far a page of sheets has been scrolled.
#[derive(Debug, Default)]
pub struct Scroll {
    top: usize,
    last_top: usize,
    height: usize,
}

impl Scroll {
    /// From this width on, a page has two columns.
    const TWO_COLUMNS: u16 = 150;

    pub fn apply(&mut self, motion: Motion) {
        self.top = self.top.saturating_add_signed(motion.rows(self.height)).min(self.last_top);
    }

    /// Draws two parts side by side, or one below the other where the area is narrow.
    pub fn draw(
        &mut self,
        canvas: &mut Canvas<'_>,
        area: Rect,
        first: impl FnOnce(&mut Sheet),
        second: impl FnOnce(&mut Sheet),
    ) {
        let mut rest = Rect { width: area.width.saturating_sub(1), ..area };
        let left =
            (area.width >= Self::TWO_COLUMNS).then(|| cut_left(&mut rest, area.width / 2 - 2));
        let mut beside = left.map(|left| (left, Sheet::new(left.width)));
        let mut sheet = Sheet::new(rest.width);
        first(beside.as_mut().map_or(&mut sheet, |(_, sheet)| sheet));
        second(&mut sheet);

        let sheets: Vec<_> = beside.into_iter().chain([(rest, sheet)]).collect();
        let length = sheets.iter().map(|(_, sheet)| sheet.len()).max().unwrap_or(0);
        self.height = area.height.into();
        self.last_top = length.saturating_sub(self.height);
        self.top = self.top.min(self.last_top);
        for (place, sheet) in sheets {
            sheet.draw_from(canvas, place, self.top);
        }
        if self.last_top > 0 {
            canvas.scrollbar(area, self.top as f64 / self.last_top as f64);
        }
    }
}

impl Canvas<'_> {
    /// Says why there is nothing to show, and what would help.
    pub fn empty_state(&mut self, area: Rect, headline: &str, advice: &str) {
        const WIDEST: u16 = 66;
        let width = area.width.saturating_sub(4).min(WIDEST);
        let mut sheet = Sheet::new(width);
        sheet.text(headline, theme::BOLD);
        sheet.blank();
        sheet.text(advice, theme::PLAIN);
        let mut place = Rect { x: area.x + (area.width - width) / 2, width, ..area };
        cut_top(&mut place, usize::from(area.height).saturating_sub(sheet.len()) / 3);
        self.lines(place, sheet.into_lines());
    }
}
