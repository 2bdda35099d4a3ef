//! Tables of plain text.

use std::fmt;

use unicode_width::UnicodeWidthStr;

/// Rows of text in aligned columns. A column that is empty in every row is left out.
#[derive(Debug, Clone, Default)]
pub struct Table {
    columns: Vec<Column>,
    rows: Vec<Vec<String>>,
}

#[derive(Debug, Clone)]
struct Column {
    title: String,
    is_right_aligned: bool,
}

impl Table {
    /// A title that starts with `>` aligns its column to the right, as for numbers.
    pub fn new<T: AsRef<str>>(titles: impl IntoIterator<Item = T>) -> Self {
        let column = |title: T| Column {
            title: title.as_ref().trim_start_matches('>').to_owned(),
            is_right_aligned: title.as_ref().starts_with('>'),
        };
        Self { columns: titles.into_iter().map(column).collect(), rows: Vec::new() }
    }

    /// Adds a row. Missing cells stay empty, and surplus ones are dropped.
    pub fn row<T: ToString>(&mut self, cells: impl IntoIterator<Item = T>) {
        let mut row: Vec<_> = cells.into_iter().map(|cell| cell.to_string()).collect();
        row.resize(self.columns.len(), String::new());
        self.rows.push(row);
    }

    /// Whether the table has no rows.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The titles of the columns that are shown.
    pub fn titles(&self) -> impl Iterator<Item = Cell<'_>> {
        self.shown()
            .map(|(_, column)| Cell { text: &column.title, is_number: column.is_right_aligned })
    }

    /// The cells of each row, in the columns that are shown.
    pub fn rows(&self) -> impl Iterator<Item = Vec<Cell<'_>>> {
        let shown: Vec<_> = self.shown().collect();
        self.rows.iter().map(move |row| {
            shown
                .iter()
                .map(|&(index, column)| Cell {
                    text: &row[index],
                    is_number: column.is_right_aligned,
                })
                .collect()
        })
    }

    fn shown(&self) -> impl Iterator<Item = (usize, &Column)> {
        self.columns
            .iter()
            .enumerate()
            .filter(|&(index, _)| self.rows.iter().any(|row| !row[index].is_empty()))
    }
}

/// A title or value of a [`Table`], for other renderers than plain text.
#[derive(Debug, Clone, Copy)]
pub struct Cell<'a> {
    /// The content, without padding.
    pub text: &'a str,
    /// Its column is aligned to the right.
    pub is_number: bool,
}

/// Every line is indented by two blanks, and ends in a line break.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<Vec<_>> =
            std::iter::once(self.titles().collect()).chain(self.rows()).collect();
        let width =
            |index: usize| lines.iter().map(|cells| cells[index].text.width()).max().unwrap_or(0);
        let widths: Vec<_> = (0..lines[0].len()).map(width).collect();
        for cells in &lines {
            let mut line = String::new();
            for (cell, width) in cells.iter().zip(&widths) {
                let padding = " ".repeat(width - cell.text.width());
                line.extend(if cell.is_number {
                    ["  ", &padding, cell.text]
                } else {
                    ["  ", cell.text, &padding]
                });
            }
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_align_and_empty_ones_vanish() {
        let mut table = Table::new([">n", "unused", "name"]);
        table.row(["8", "", "Kühler"]);
        table.row(["126"]);
        assert_eq!(table.to_string(), "    n  name\n    8  Kühler\n  126\n");
    }
}
