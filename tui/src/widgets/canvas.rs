//! The screen being drawn, and the places on it that a click means something.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use crate::action::Action;
use crate::theme;

/// Columns between two panes.
const GUTTER: u16 = 2;

pub struct Canvas<'a> {
    pub buffer: &'a mut Buffer,
    /// Later ones lie on top.
    pub targets: Vec<(Rect, Action)>,
}

/// Takes rows off the top of an area, as far as it has them.
pub fn cut_top(area: &mut Rect, rows: impl TryInto<u16>) -> Rect {
    let height = rows.try_into().unwrap_or(u16::MAX).min(area.height);
    let top = Rect { height, ..*area };
    (area.y, area.height) = (area.y + height, area.height - height);
    top
}

pub fn cut_bottom(area: &mut Rect, rows: impl TryInto<u16>) -> Rect {
    let height = rows.try_into().unwrap_or(u16::MAX).min(area.height);
    area.height -= height;
    Rect { y: area.bottom(), height, ..*area }
}

/// Takes columns off the left of an area, and a gutter after them.
pub fn cut_left(area: &mut Rect, columns: u16) -> Rect {
    let left = Rect { width: columns.min(area.width), ..*area };
    let taken = columns.saturating_add(GUTTER).min(area.width);
    (area.x, area.width) = (area.x + taken, area.width - taken);
    left
}

impl Canvas<'_> {
    /// Writes into an area's first row. What does not fit ends in an ellipsis.
    pub fn line<'t>(&mut self, area: Rect, line: impl Into<Line<'t>>) {
        if area.is_empty() {
            return;
        }
        let line = line.into();
        let is_cut = line.width() > usize::from(area.width);
        let (end, _) = self.buffer.set_line(area.x, area.y, &line, area.width - u16::from(is_cut));
        if is_cut {
            self.buffer.set_stringn(end, area.y, "…", 1, theme::DIM);
        }
    }

    pub fn right_aligned<'t>(&mut self, area: Rect, line: impl Into<Line<'t>>) {
        let line = line.into();
        let width = u16::try_from(line.width()).unwrap_or(u16::MAX).min(area.width);
        self.line(Rect { x: area.right() - width, width, ..area }, line);
    }

    pub fn lines<'t>(&mut self, area: Rect, lines: impl IntoIterator<Item = Line<'t>>) {
        for (row, line) in area.rows().zip(lines) {
            self.line(row, line);
        }
    }

    /// Writes at a column and row of an area, if they lie within it.
    pub fn put(&mut self, area: Rect, (column, row): (usize, usize), text: &str, style: Style) {
        let room = usize::from(area.width).saturating_sub(column);
        if room > 0 && row < area.height.into() {
            let (x, y) = (area.x + column as u16, area.y + row as u16);
            self.buffer.set_stringn(x, y, text, room, Style::reset().patch(style));
        }
    }

    pub fn restyle(&mut self, area: Rect, style: Style) {
        self.buffer.set_style(area, style);
    }

    pub fn on_click(&mut self, area: Rect, action: Action) {
        self.targets.push((area, action));
    }

    /// Opens a pane with a titled rule.
    pub fn heading(&mut self, area: &mut Rect, title: &str, note: &str) {
        let row = cut_top(area, 1);
        self.line(row, heading(title, note, row.width.into()));
    }

    /// Marks in an area's last column how far down a longer list the view is, from 0 to 1.
    pub fn scrollbar(&mut self, area: Rect, position: f64) {
        let thumb = (position * f64::from(area.height.saturating_sub(1))).round() as usize;
        for row in 0..area.height.into() {
            let (symbol, style) =
                if row == thumb { ("┃", theme::ACCENT) } else { ("│", theme::DIM) };
            self.put(area, (area.width.saturating_sub(1).into(), row), symbol, style);
        }
    }
}

pub(super) fn heading(title: &str, note: &str, width: usize) -> Line<'static> {
    let mut line = Line::from(vec![Span::styled(title.to_owned(), theme::HEADING)]);
    if !note.is_empty() {
        line.extend([Span::styled(" · ", theme::DIM), note.to_owned().into()]);
    }
    if let Some(rest @ 1..) = width.checked_sub(line.width() + 1) {
        line.push_span(Span::styled(format!(" {}", "─".repeat(rest)), theme::DIM));
    }
    line
}
