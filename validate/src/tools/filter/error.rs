//! A mistake in a filter, and where it is.

use std::fmt;
use std::ops::Range;

use profilens_units::Printable;

/// How many characters of a long filter are shown on either side of the mistake.
const CONTEXT: usize = 60;

/// Its `Display` is four lines: the message, the filter, a caret and the hint. All are safe to print.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FilterError {
    /// What is wrong.
    pub message: String,
    /// What would be right.
    pub hint: String,
    /// The characters of the filter that are wrong, counted from 0. Never empty.
    pub columns: Range<usize>,
    text: String,
}

impl std::error::Error for FilterError {}

impl fmt::Display for FilterError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let skipped = self.columns.start.saturating_sub(CONTEXT);
        // One character stands in for each that is not printable, to keep the caret in place.
        let stand_in = |c: char| match c {
            _ if c.is_whitespace() => ' ',
            _ if Printable(c).to_string().chars().eq([c]) => c,
            _ => char::REPLACEMENT_CHARACTER,
        };
        let shown = self.text.chars().skip(skipped).take(2 * CONTEXT);
        writeln!(f, "{}", self.message)?;
        writeln!(f, "  {}", shown.map(stand_in).collect::<String>())?;
        let indent = " ".repeat(self.columns.start - skipped);
        writeln!(f, "  {indent}{}", "^".repeat(self.columns.len().min(CONTEXT)))?;
        write!(f, "hint: {}", self.hint)
    }
}

/// A [`FilterError`] that does not know the whole text yet.
pub(super) struct Mistake {
    /// In octets.
    place: Range<usize>,
    message: String,
    hint: String,
}

impl Mistake {
    pub fn new(place: Range<usize>, message: impl fmt::Display, hint: impl fmt::Display) -> Self {
        Self { place, message: Printable(message).to_string(), hint: Printable(hint).to_string() }
    }

    pub fn within(self, text: &str) -> FilterError {
        let column = |offset| text.char_indices().take_while(|&(at, _)| at < offset).count();
        let start = column(self.place.start);
        FilterError {
            message: self.message,
            hint: self.hint,
            columns: start..column(self.place.end).max(start + 1),
            text: text.to_owned(),
        }
    }
}

/// Names the nearest of `known` if it is near, and otherwise lists the first `listed`.
pub(super) fn suggestion<'a>(
    word: &str,
    known: impl Iterator<Item = &'a str> + Clone,
    listed: usize,
) -> String {
    let likeness = |name: &&str| strsim::jaro_winkler(word, name);
    let nearest = known.clone().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    match nearest.filter(|name| likeness(name) > 0.8) {
        Some(name) => format!("did you mean `{name}`?"),
        None => format!("choose from {}", known.take(listed).collect::<Vec<_>>().join(", ")),
    }
}
