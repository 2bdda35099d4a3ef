//! The filter language: `addr == 8 and service == slave_diag`.
//!
//! A filter reads an [`Observation`] after the analysis has made it, so it cannot change a result.

mod condition;
mod error;
mod field;
mod lex;
mod literal;
mod parse;

use std::fmt;
use std::str::FromStr;

use self::condition::Condition;
pub use self::error::FilterError;
pub use self::field::FieldHelp;
use crate::pipeline::observation::Observation;

/// A condition on frames. The default, like an empty text, selects every frame.
#[derive(Debug, Clone, Default)]
pub struct Filter {
    text: String,
    condition: Option<Condition>,
}

impl Filter {
    /// Whether the filter lets this frame through.
    #[inline]
    pub fn matches(&self, observation: &Observation<'_>) -> bool {
        self.condition.as_ref().is_none_or(|condition| condition.holds(observation))
    }

    /// The fields that a filter can test, for a help screen.
    pub fn fields() -> impl Iterator<Item = FieldHelp> {
        field::help()
    }
}

impl FromStr for Filter {
    type Err = FilterError;

    fn from_str(text: &str) -> Result<Self, FilterError> {
        let condition = parse::parse(text).map_err(|mistake| mistake.within(text))?;
        Ok(Self { text: text.trim().to_owned(), condition })
    }
}

/// The text that the filter was read from.
impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        profilens_units::Printable(&self.text).fmt(f)
    }
}
