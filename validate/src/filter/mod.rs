//! The filter language: `addr == 8 and service == slave_diag`.
//!
//! A filter reads an [`Observation`] after the analysis has made it, so it cannot change a result.

mod error;
mod field;
mod lex;
mod literal;
mod parse;

use std::fmt;
use std::str::FromStr;

pub use self::error::FilterError;
pub use self::field::FieldHelp;
use self::field::{Field, Octets};
use self::literal::Literal;
use crate::Observation;

/// A condition on frames. The default, like an empty text, selects every frame.
#[derive(Debug, Clone, Default)]
pub struct Filter {
    text: String,
    condition: Option<Condition>,
}

impl Filter {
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

#[derive(Debug, Clone)]
enum Condition {
    Any(Vec<Self>),
    All(Vec<Self>),
    Not(Box<Self>),
    /// The frame has this field.
    Present(Field),
    /// One of the field's values lies in one of the spans.
    Within {
        field: Field,
        mask: u64,
        spans: Vec<Span>,
    },
    Equals(Octets, Vec<u8>),
    Contains(Octets, Vec<u8>),
}

/// Every comparison is a test for lying between two bounds.
type Span = (std::ops::Bound<Literal>, std::ops::Bound<Literal>);

impl Condition {
    fn holds(&self, observation: &Observation<'_>) -> bool {
        match self {
            Self::Any(parts) => parts.iter().any(|part| part.holds(observation)),
            Self::All(parts) => parts.iter().all(|part| part.holds(observation)),
            Self::Not(inner) => !inner.holds(observation),
            Self::Present(field) => field.any_value(observation, |_| true),
            Self::Within { field, mask, spans } => field.any_value(observation, |value| {
                let value = value & *mask as i64;
                spans.iter().any(|span| literal::lies_within(value, span, observation.rate))
            }),
            Self::Equals(source, octets) => source.of(observation) == octets,
            Self::Contains(source, octets) => {
                source.of(observation).windows(octets.len()).any(|window| window == octets)
            }
        }
    }
}
