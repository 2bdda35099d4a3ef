//! Aligned columns that give way, least important first, when the screen is narrow.

use ratatui::text::{Line, Span};

use crate::theme;

#[derive(Debug, Clone, Copy)]
pub struct Column {
    title: &'static str,
    is_right_aligned: bool,
    least_width: usize,
    /// Columns with the highest value are dropped first. Those with 0 stay.
    spare: u8,
}

impl Column {
    pub const fn left(title: &'static str) -> Self {
        Self { title, is_right_aligned: false, least_width: 0, spare: 0 }
    }

    pub const fn right(title: &'static str) -> Self {
        Self { is_right_aligned: true, ..Self::left(title) }
    }

    /// Keeps a scrolling list steady. For the last column, it is the room that others must leave.
    pub const fn at_least(self, least_width: usize) -> Self {
        Self { least_width, ..self }
    }

    pub const fn spare(self, spare: u8) -> Self {
        Self { spare, ..self }
    }
}

/// A column without a least width is left out while it is empty in every row.
pub struct Table {
    columns: Vec<Column>,
    rows: Vec<Vec<Span<'static>>>,
}

impl Table {
    pub fn new(columns: impl Into<Vec<Column>>) -> Self {
        Self { columns: columns.into(), rows: Vec::new() }
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = impl Into<Span<'static>>>) {
        self.rows.push(cells.into_iter().map(Into::into).collect());
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The titles, then the rows.
    pub fn into_lines(self, room: usize) -> impl Iterator<Item = Line<'static>> {
        let (widths, gap) = self.fit(room);
        let titles =
            self.columns.iter().map(|column| Span::styled(column.title, theme::DIM)).collect();
        std::iter::once(titles).chain(self.rows).map(move |row: Vec<_>| {
            let (mut spans, mut owed) = (Vec::with_capacity(row.len() * 2), 0);
            for ((cell, column), &width) in row.into_iter().zip(&self.columns).zip(&widths) {
                if width == 0 {
                    continue;
                }
                let padding = width.saturating_sub(cell.width());
                let (before, after) =
                    if column.is_right_aligned { (padding, 0) } else { (0, padding) };
                owed += before;
                if !cell.content.is_empty() {
                    spans.extend([Span::raw(" ".repeat(std::mem::take(&mut owed))), cell]);
                }
                owed += after + gap;
            }
            Line::from(spans)
        })
    }

    /// The width of each column, which is 0 if it is left out, and the gap between two.
    fn fit(&self, room: usize) -> (Vec<usize>, usize) {
        let width = |(index, column): (usize, &Column)| {
            let is_open_ended = index + 1 == self.columns.len() && !column.is_right_aligned;
            let cells = self.rows.iter().filter_map(|row| row.get(index));
            match cells.map(Span::width).max().unwrap_or(0).max(column.least_width) {
                0 => 0,
                _ if is_open_ended && column.least_width > 0 => column.least_width,
                width => width.max(column.title.chars().count()),
            }
        };
        let mut widths: Vec<_> = self.columns.iter().enumerate().map(width).collect();
        let fits = |widths: &[usize], gap| {
            let shown = widths.iter().filter(|&&width| width > 0);
            shown.map(|width| width + gap).sum::<usize>() <= room + gap
        };
        while !fits(&widths, 1) {
            let spare = |&index: &usize| self.columns[index].spare;
            let shown = (0..widths.len()).filter(|&index| widths[index] > 0);
            match shown.filter(|index| spare(index) > 0).max_by_key(spare) {
                Some(index) => widths[index] = 0,
                None => break,
            }
        }
        // Decided by the room alone where possible, so that a list does not jump as it scrolls.
        let scrolls = self.columns.iter().any(|column| column.least_width > 0);
        let gap = if fits(&widths, 2) && (room >= 110 || !scrolls) { 2 } else { 1 };
        (widths, gap)
    }
}
