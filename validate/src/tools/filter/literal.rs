//! The values that a field is compared with.

use std::cmp::Ordering;
use std::ops::Bound;

use profilens_units::{BitRate, Decimal, Nanos};

use super::error::{Mistake, suggestion};
use super::field::Domain;
use super::lex::Token;

pub(super) const UNITS: [&str; 10] = ["bit", "bits", "ns", "us", "µs", "μs", "ms", "s", "min", "h"];

#[derive(Debug, Clone, Copy)]
pub(super) enum Literal {
    /// A number, a name's number, or nanoseconds.
    Plain(i64),
    /// A duration that depends on the bit rate. Tenths of a bit are what the user gets to see.
    TenthsOfBits(u64),
}

impl Literal {
    pub fn parse(token: &Token, domain: &Domain) -> Result<Self, Mistake> {
        let text = token.text.as_str();
        let wrong = |what: &str, hint: String| {
            Mistake::new(token.place.clone(), format_args!("`{text}` is not {what}"), hint)
        };
        match domain {
            Domain::Numbers(most) => match number(text) {
                Some(number) if number <= *most => Ok(Self::Plain(number)),
                Some(_) => Err(wrong("in range", format!("this field runs from 0 to {most}"))),
                None => Err(wrong("a number", "write it like 8 or 0x80E0".to_owned())),
            },
            Domain::Durations => duration(text).ok_or_else(|| {
                let amount = if number(text).is_some() { text } else { "200" };
                wrong(
                    "a duration",
                    format!("give a unit, as in {amount}bit, {amount}us or {amount}ms"),
                )
            }),
            Domain::Names(names) => named(text, names).map(Self::Plain).ok_or_else(|| {
                wrong(
                    "a value of this field",
                    suggestion(text, names.iter().map(|(name, _)| *name), names.len()),
                )
            }),
            Domain::Octets(_) | Domain::Nothing => {
                Err(wrong("expected here", "this field cannot be compared that way".to_owned()))
            }
        }
    }

    /// How `value` compares with this. `None` if that takes a bit rate and there is none.
    fn order_of(self, value: i64, rate: Option<BitRate>) -> Option<Ordering> {
        match self {
            Self::Plain(own) => Some(value.cmp(&own)),
            Self::TenthsOfBits(own) => {
                (rate?.bits_in(Nanos(value)).0 * 10.0).round().partial_cmp(&(own as f64))
            }
        }
    }
}

pub(super) fn lies_within(value: i64, (low, high): &Span, rate: Option<BitRate>) -> bool {
    let is_inside = |bound: &Bound<Literal>, inward: Ordering| match bound {
        Bound::Unbounded => true,
        Bound::Excluded(limit) => limit.order_of(value, rate) == Some(inward),
        Bound::Included(limit) => {
            limit.order_of(value, rate).is_some_and(|order| order != inward.reverse())
        }
    };
    is_inside(low, Ordering::Greater) && is_inside(high, Ordering::Less)
}

/// Letter case, and `-` for `_`, make no difference.
pub(super) fn named(text: &str, names: &[(&str, i64)]) -> Option<i64> {
    let plain = |name: &str| name.to_lowercase().replace('-', "_");
    let found = names.iter().find(|(name, _)| plain(name) == plain(text));
    found.map(|&(_, number)| number)
}

/// `8`, `0x80E0`, `0b100` or `80:e0`.
pub(super) fn number(text: &str) -> Option<i64> {
    let (digits, radix) = match (text.strip_prefix("0x"), text.strip_prefix("0b")) {
        _ if text.contains(':') => {
            let append = |number: i64, octet: u8| Some(number.checked_mul(256)? | i64::from(octet));
            return octets(text)?.into_iter().try_fold(0, append);
        }
        (Some(digits), _) => (digits, 16),
        (_, Some(digits)) => (digits, 2),
        _ => (text, 10),
    };
    u64::from_str_radix(digits, radix).ok()?.try_into().ok()
}

/// `42:24`, `0x4224` or `4224`. Never empty.
pub(super) fn octets(text: &str) -> Option<Vec<u8>> {
    let groups = text.strip_prefix("0x").unwrap_or(text).split([':', '-', '.', ' ']);
    let mut octets = Vec::new();
    for group in groups {
        if group.is_empty() || !group.len().is_multiple_of(2) {
            return None;
        }
        for at in (0..group.len()).step_by(2) {
            octets.push(u8::from_str_radix(group.get(at..at + 2)?, 16).ok()?);
        }
    }
    Some(octets)
}

fn duration(text: &str) -> Option<Literal> {
    match Decimal::with_unit(text)? {
        (amount, unit) if unit == "bit" || unit == "bits" => {
            amount.times(10).map(Literal::TenthsOfBits)
        }
        _ => text.parse().ok().map(|time: Nanos| Literal::Plain(time.0)),
    }
}

/// Every comparison is a test for lying between two bounds.
pub(super) type Span = (std::ops::Bound<Literal>, std::ops::Bound<Literal>);
