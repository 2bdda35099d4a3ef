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
        Self {
            columns: titles.into_iter().map(column).collect(),
            rows: Vec::new(),
        }
    }

    pub fn row<T: ToString>(&mut self, cells: impl IntoIterator<Item = T>) {
        let mut row: Vec<_> = cells.into_iter().map(|cell| cell.to_string()).collect();
        row.resize(self.columns.len(), String::new());
        self.rows.push(row);
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }
}

/// Every line is indented by two blanks, and ends in a line break.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |index: usize| {
            let widest = self.rows.iter().map(|row| row[index].width()).max();
            widest
                .filter(|&width| width > 0)
                .map(|width| width.max(self.columns[index].title.width()))
        };
        let widths: Vec<_> = (0..self.columns.len()).map(width).collect();
        let titles = self
            .columns
            .iter()
            .map(|column| column.title.clone())
            .collect();
        for row in std::iter::once(&titles).chain(&self.rows) {
            let mut line = String::new();
            for ((cell, column), width) in row.iter().zip(&self.columns).zip(&widths) {
                let Some(width) = width else { continue };
                let padding = " ".repeat(width - cell.width());
                let [left, right] = if column.is_right_aligned {
                    [&padding, cell]
                } else {
                    [cell, &padding]
                };
                line.extend(["  ", left, right]);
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
