//! TOML values that know their line, read as the types of a network file.

use std::ops::RangeInclusive;

use profilens_units::{BitRate, Printable};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::keys::home_of;
use crate::distance::Distance;
use crate::network::{NetworkError, position_of, suggestion};
use crate::share::Share;
use crate::time::Span;

pub(crate) type Parsed<T> = Result<T, NetworkError>;

const LONGEST_NAME: usize = 200;
/// The data of one frame with both SAPs.
const MOST_OCTETS: usize = 244;
const SLOWEST_RATE: u32 = 300;

/// A place in the text.
#[derive(Clone, Copy)]
pub(crate) struct Place<'a> {
    pub text: &'a str,
    pub offset: Option<usize>,
}

impl Place<'_> {
    pub fn error(self, cause: impl AsRef<str>, fix: impl AsRef<str>) -> NetworkError {
        let breaks_before = |offset| self.text.bytes().take(offset).filter(|&b| b == b'\n');
        NetworkError {
            line: self.offset.map(|offset| breaks_before(offset).count() + 1),
            cause: Printable(cause.as_ref()).to_string(),
            fix: Printable(fix.as_ref()).to_string(),
        }
    }
}

/// Text from the file, short enough for a message.
fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// A value with its key.
#[derive(Clone, Copy)]
pub(crate) struct Item<'a> {
    pub key: &'a str,
    pub place: Place<'a>,
    value: &'a DeValue<'a>,
}

impl<'a> Item<'a> {
    pub fn error(self, cause: impl AsRef<str>, fix: impl AsRef<str>) -> NetworkError {
        self.place.error(cause, fix)
    }

    fn is_not(self, expected: &str, fix: impl AsRef<str>) -> NetworkError {
        let (key, found) = (excerpt(self.key), self.value.type_str());
        self.error(format!("`{key}` must be {expected} (found: {found})"), fix)
    }

    /// A table with no keys but `known`.
    pub fn table(self, known: &[&str]) -> Parsed<Table<'a>> {
        match self.value.as_table() {
            Some(table) => Table::new(table, self.key, self.place, known),
            None if self.key.eq_ignore_ascii_case("streams") => Err(self.error(
                "`streams` must be a list of tables at the top of the file",
                "write `streams = [{ ... }]` above the first [table], or one [[streams]] table for each",
            )),
            None => {
                let keys: Vec<_> = known.iter().take(2).map(|key| format!("{key} = ...")).collect();
                Err(self.is_not("a table", format!("write {{ {} }}", keys.join(", "))))
            }
        }
    }

    /// The entries of a table whose keys are names.
    pub fn entries(self, limit: usize) -> Parsed<Vec<Item<'a>>> {
        let fix = format!("write [{}], then one `Name = {{ ... }}` a line", self.key);
        let table = self.value.as_table();
        let table = table.ok_or_else(|| self.is_not("a table", fix))?;
        self.limit(table.len(), limit)?;
        Ok(items(table, self.place.text).collect())
    }

    /// The elements of a list. A lone value is a list of one.
    pub fn list(self, limit: usize) -> Parsed<Vec<Item<'a>>> {
        let Some(array) = self.value.as_array() else {
            return Ok(vec![self]);
        };
        self.limit(array.len(), limit)?;
        let element = |value: &'a Spanned<DeValue<'a>>| Item {
            key: self.key,
            place: Place { offset: Some(value.span().start), ..self.place },
            value: value.get_ref(),
        };
        Ok(array.iter().map(element).collect())
    }

    fn limit(self, count: usize, limit: usize) -> Parsed<()> {
        if count <= limit {
            return Ok(());
        }
        let cause = format!("`{}` has {count} entries", self.key);
        Err(self.error(cause, format!("at most {limit} are supported")))
    }

    pub fn as_text(self) -> Option<&'a str> {
        self.value.as_str()
    }

    pub fn text(self) -> Parsed<&'a str> {
        self.as_text().ok_or_else(|| self.is_not("text", "put it in double quotes"))
    }

    /// `name`, made safe to print.
    pub fn checked_name(self, name: &str) -> Parsed<String> {
        if name.trim().is_empty() || name.chars().count() > LONGEST_NAME {
            let fix = format!("use 1 to {LONGEST_NAME} characters");
            return Err(self.error(format!("`{}` cannot be a name", excerpt(name)), fix));
        }
        Ok(Printable(name.trim()).to_string())
    }

    /// The index of the `what` that this value names.
    pub fn reference<'n>(
        self,
        what: &str,
        known: impl Iterator<Item = &'n str> + Clone,
    ) -> Parsed<usize> {
        let name = self.checked_name(self.text()?)?;
        position_of(&name, known.clone()).ok_or_else(|| {
            self.error(format!("there is no {what} `{name}`"), suggestion(&name, known))
        })
    }

    /// One of a few words, in any letter case and with or without hyphens.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Parsed<T> {
        let bare = |word: &str| word.replace(['-', '_', ' '], "").to_lowercase();
        let word = self.text()?;
        let found = choices.iter().find(|(known, _)| bare(known) == bare(word));
        found.map(|&(_, choice)| choice).ok_or_else(|| {
            let fix = suggestion(word, choices.iter().map(|&(known, _)| known));
            self.error(format!("`{}` cannot be `{}`", self.key, excerpt(word)), fix)
        })
    }

    pub fn flag(self) -> Parsed<bool> {
        self.value.as_bool().ok_or_else(|| self.is_not("true or false", "write it without quotes"))
    }

    /// A whole number, also in quotes.
    pub fn number<T>(self, range: RangeInclusive<T>) -> Parsed<T>
    where
        T: TryFrom<i64> + PartialOrd + std::fmt::Display,
    {
        let fix = format!("give a whole number from {} to {}", range.start(), range.end());
        let (digits, radix) = match self.value {
            DeValue::Integer(integer) => (integer.as_str(), integer.radix()),
            DeValue::String(text) => match text.trim().split_at_checked(2) {
                Some(("0x" | "0X", digits)) => (digits, 16),
                _ => (text.trim(), 10),
            },
            _ => return Err(self.is_not("a whole number", fix)),
        };
        let number = i64::from_str_radix(digits, radix).ok();
        number
            .and_then(|number| T::try_from(number).ok())
            .filter(|number| range.contains(number))
            .ok_or_else(|| {
                let (prefix, digits) = (if radix == 16 { "0x" } else { "" }, excerpt(digits));
                self.error(format!("`{}` cannot be `{prefix}{digits}`", self.key), fix)
            })
    }

    /// Text, or the digits of a number, so that a missing unit gets the same message in both.
    fn quantity(self, expected: &str, fix: &str) -> Parsed<&'a str> {
        match self.value {
            DeValue::String(text) => Ok(text),
            DeValue::Integer(integer) if integer.radix() == 10 => Ok(integer.as_str()),
            DeValue::Float(float) => Ok(float.as_str()),
            _ => Err(self.is_not(expected, fix)),
        }
    }

    fn unreadable(self, text: &str, expected: &str, fix: &str) -> NetworkError {
        let cause = format!("`{}` is not {expected} for `{}`", excerpt(text), self.key);
        let comma = "write a decimal point, and nothing between thousands";
        self.error(cause, if text.contains(',') { comma } else { fix })
    }

    pub fn span(self) -> Parsed<Span> {
        let fix = "write a number and a unit (bit, ns, us, ms, s) in quotes, such as \"150bit\"";
        let text = self.quantity("a duration", fix)?;
        match text.parse::<Span>() {
            Ok(span) if span.is_within_limits() => Ok(span),
            Ok(_) => Err(self.error(
                format!("`{}` is too long", self.key),
                "at most one day or 100 million bits are supported",
            )),
            Err(_) => Err(self.unreadable(text, "a duration", fix)),
        }
    }

    pub fn positive_span(self) -> Parsed<Span> {
        match self.span()? {
            span if span.is_zero() => {
                Err(self.error(format!("`{}` is zero", self.key), "give a longer time"))
            }
            span => Ok(span),
        }
    }

    /// A list of numbers, or hex digits in quotes.
    pub fn octets(self) -> Parsed<Vec<u8>> {
        let Some(text) = self.as_text() else {
            let elements = self.list(MOST_OCTETS)?;
            return elements.into_iter().map(|octet| octet.number(0..=u8::MAX)).collect();
        };
        let digits = text.to_lowercase().replace("0x", "").replace([' ', '\t', ',', ':'], "");
        let octet = |pair: &[u8]| match *pair {
            [high, low] => {
                Some((char::from(high).to_digit(16)? * 16 + char::from(low).to_digit(16)?) as u8)
            }
            _ => None,
        };
        let octets: Option<Vec<u8>> = digits.as_bytes().chunks(2).map(octet).collect();
        octets.filter(|octets| octets.len() <= MOST_OCTETS).ok_or_else(|| {
            let cause = format!("`{}` is not a row of up to {MOST_OCTETS} octets", self.key);
            self.error(cause, "write it like [0xBE, 0x01] or \"BE 01\"")
        })
    }

    pub fn distance(self) -> Parsed<Distance> {
        let fix = "write up to 1000 km with its unit in quotes, such as \"200m\" or \"1.5km\"";
        let text = self.quantity("a length", fix)?;
        text.parse().map_err(|_| self.unreadable(text, "a length", fix))
    }

    pub fn share(self) -> Parsed<Share> {
        let fix = "write a percentage from 0 to 100 in quotes, such as \"0.5%\"";
        let text = self.quantity("a share", fix)?;
        text.parse().map_err(|_| self.unreadable(text, "a share", fix))
    }

    pub fn rate(self) -> Parsed<BitRate> {
        let fix = "write it like \"1.5M\", \"187.5k\" or 19200";
        let text = self.quantity("a bit rate", fix)?;
        let rate = text.parse::<BitRate>().ok();
        rate.filter(|rate| rate.per_second() >= SLOWEST_RATE)
            .ok_or_else(|| self.unreadable(text, "a bit rate", fix))
    }
}

fn items<'a>(table: &'a DeTable<'a>, text: &'a str) -> impl Iterator<Item = Item<'a>> {
    table.iter().map(move |(key, value)| Item {
        key: key.get_ref(),
        place: Place { text, offset: Some(key.span().start) },
        value: value.get_ref(),
    })
}

/// A table of known keys, which may be in any letter case.
pub(crate) struct Table<'a> {
    name: &'a str,
    pub place: Place<'a>,
    items: Vec<Item<'a>>,
}

impl<'a> Table<'a> {
    pub fn new(
        table: &'a DeTable<'a>,
        name: &'a str,
        place: Place<'a>,
        known: &[&str],
    ) -> Parsed<Self> {
        let mut read = Self { name, place, items: Vec::new() };
        for item in items(table, place.text) {
            let key = excerpt(item.key);
            if !known.iter().any(|known| known.eq_ignore_ascii_case(item.key)) {
                let fix = home_of(&key)
                    .map_or_else(|| suggestion(&key, known.iter().copied()), str::to_owned);
                return Err(item.error(format!("unknown key `{key}`"), fix));
            }
            if read.get(item.key).is_some() {
                return Err(item.error(format!("`{key}` is given twice"), "remove one"));
            }
            read.items.push(item);
        }
        Ok(read)
    }

    pub fn get(&self, key: &str) -> Option<Item<'a>> {
        let mut items = self.items.iter().copied();
        items.find(|item| item.key.eq_ignore_ascii_case(key))
    }

    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(Item<'a>) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub fn required(&self, key: &str, example: &str) -> Parsed<Item<'a>> {
        self.get(key).ok_or_else(|| self.lacks(key, example))
    }

    pub fn lacks(&self, key: &str, example: &str) -> NetworkError {
        let cause = format!("`{}` has no `{key}`", excerpt(self.name));
        self.place.error(cause, format!("add for example `{key} = {example}`"))
    }
}
