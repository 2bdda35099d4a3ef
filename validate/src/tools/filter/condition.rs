//! A filter after parsing.

use super::field::{Field, Octets};
use super::literal::{self, Span};
use crate::pipeline::observation::Observation;

#[derive(Debug, Clone)]
pub(super) enum Condition {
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

impl Condition {
    pub fn holds(&self, observation: &Observation<'_>) -> bool {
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
