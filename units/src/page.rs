//! Headings and wrapped paragraphs.

use std::fmt::{self, Display};

use crate::Table;
use anstyle::{AnsiColor, Style};

/// Writes text for a terminal. Headings carry ANSI styles.
pub struct Page<'a, 'b> {
    out: &'a mut fmt::Formatter<'b>,
    width: usize,
}

impl<'a, 'b> Page<'a, 'b> {
    pub fn new(out: &'a mut fmt::Formatter<'b>, width: usize) -> Self {
        Self { out, width }
    }

    /// A coloured word, and what it is about.
    pub fn lead(
        &mut self,
        colour: AnsiColor,
        word: impl Display,
        text: impl Display,
    ) -> fmt::Result {
        let style = colour.on_default().bold();
        writeln!(self.out, "{style}{word}{style:#}: {text}")
    }

    pub fn blank_line(&mut self) -> fmt::Result {
        writeln!(self.out)
    }

    pub fn heading(&mut self, title: impl Display) -> fmt::Result {
        let bold = Style::new().bold();
        writeln!(self.out, "\n{bold}{title}{bold:#}")
    }

    pub fn paragraph(&mut self, text: impl Display) -> fmt::Result {
        self.wrapped(text, "  ", "  ")
    }

    pub fn item(&mut self, text: impl Display) -> fmt::Result {
        self.wrapped(text, "  - ", "    ")
    }

    /// Writes nothing for a table without rows.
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
