//! Headings and wrapped paragraphs.

use std::fmt::{self, Display};

use anstyle::{AnsiColor, Style};

use crate::table::Table;

/// Writes text for a terminal. Headings carry ANSI styles.
pub struct Page<'a, 'b> {
    out: &'a mut fmt::Formatter<'b>,
    width: usize,
}

impl<'a, 'b> Page<'a, 'b> {
    /// A page that wraps its lines at `width` columns.
    pub fn new(out: &'a mut fmt::Formatter<'b>, width: usize) -> Self {
        Self { out, width }
    }

    /// Writes an opening line such as `FAIL: 3 errors`, with `word` in colour.
    pub fn lead(
        &mut self,
        colour: AnsiColor,
        word: impl Display,
        text: impl Display,
    ) -> fmt::Result {
        let style = colour.on_default().bold();
        writeln!(self.out, "{style}{word}{style:#}: {text}")
    }

    /// Writes an empty line.
    pub fn blank_line(&mut self) -> fmt::Result {
        writeln!(self.out)
    }

    /// Writes a bold title after an empty line.
    pub fn heading(&mut self, title: impl Display) -> fmt::Result {
        let bold = Style::new().bold();
        writeln!(self.out, "\n{bold}{title}{bold:#}")
    }

    /// Writes indented, wrapped text.
    pub fn paragraph(&mut self, text: impl Display) -> fmt::Result {
        self.wrapped(text, "  ", "  ")
    }

    /// Writes one wrapped entry of a bulleted list.
    pub fn item(&mut self, text: impl Display) -> fmt::Result {
        self.wrapped(text, "  - ", "    ")
    }

    /// Writes a table under a heading, or nothing if it has no rows.
    pub fn table(&mut self, title: impl Display, table: &Table) -> fmt::Result {
        if table.is_empty() {
            return Ok(());
        }
        self.heading(title)?;
        table.fmt(self.out)
    }

    fn wrapped(&mut self, text: impl Display, first: &str, rest: &str) -> fmt::Result {
        let options = textwrap::Options::new(self.width)
            .initial_indent(first)
            .subsequent_indent(rest)
            .word_splitter(textwrap::WordSplitter::NoHyphenation)
            .break_words(false);
        writeln!(self.out, "{}", textwrap::fill(&text.to_string(), options))
    }
}

/// A table cell that may be empty.
pub fn cell(value: Option<impl Display>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}
