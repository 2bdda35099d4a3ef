//! One node of the tree.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use profilens_units::{Hex, Nanos};
use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::dp::PaNumber;

type Label = Cow<'static, str>;

/// A part of a frame, with its name, value and place.
#[derive(Debug, Clone, PartialEq)]
pub struct Field {
    /// Its name in JSON, unique among the children of a group.
    pub key: &'static str,
    /// Its name for people.
    pub label: Label,
    /// The value for people. May be empty for a group.
    pub text: String,
    /// The value for programs.
    pub value: Value,
    /// Its place in the frame. Empty for what is known from other frames.
    pub octets: Range<usize>,
    /// The fields that it is made of.
    pub children: Vec<Field>,
}

/// The value for programs.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    /// The children, by their keys.
    Group,
    /// The children, in order.
    List,
    /// A bit that is set or clear.
    Flag(bool),
    /// A count, an address or a code.
    Number(i64),
    /// A PA process value.
    Measure(PaNumber),
    /// Words, or octets in hex.
    Text(String),
}

impl Field {
    pub(super) fn new(
        key: &'static str,
        label: impl Into<Label>,
        octets: Range<usize>,
        value: Value,
    ) -> Self {
        let text = match &value {
            Value::Group | Value::List => String::new(),
            Value::Flag(flag) => if *flag { "yes" } else { "no" }.to_owned(),
            Value::Number(number) => number.to_string(),
            Value::Measure(number) => number.to_string(),
            Value::Text(text) => text.clone(),
        };
        Self { key, label: label.into(), text, value, octets, children: Vec::new() }
    }

    pub(super) fn group(
        key: &'static str,
        label: impl Into<Label>,
        octets: Range<usize>,
        children: Vec<Self>,
    ) -> Self {
        Self::new(key, label, octets, Value::Group).with(children)
    }

    pub(super) fn list(
        key: &'static str,
        label: &'static str,
        octets: Range<usize>,
        items: Vec<Self>,
    ) -> Self {
        Self::new(key, label, octets, Value::List).with(items)
    }

    /// A number of one octet.
    pub(super) fn octet(key: &'static str, label: &'static str, at: usize, number: u8) -> Self {
        Self::new(key, label, at..at + 1, Value::Number(number.into()))
    }

    /// A number of two octets.
    pub(super) fn word(key: &'static str, label: &'static str, at: usize, number: u16) -> Self {
        Self::new(key, label, at..at + 2, Value::Number(number.into()))
    }

    pub(super) fn flag(key: &'static str, label: &'static str, at: usize, flag: bool) -> Self {
        Self::new(key, label, at..at + 1, Value::Flag(flag))
    }

    /// A flag for each `(mask, key, label)`.
    pub(super) fn flags(
        at: usize,
        octet: u8,
        bits: &[(u8, &'static str, &'static str)],
    ) -> impl Iterator<Item = Self> {
        bits.iter().map(move |&(mask, key, label)| Self::flag(key, label, at, octet & mask != 0))
    }

    pub(super) fn words(
        key: &'static str,
        label: &'static str,
        octets: Range<usize>,
        words: impl fmt::Display,
    ) -> Self {
        Self::new(key, label, octets, Value::Text(words.to_string()))
    }

    pub(super) fn time(
        key: &'static str,
        label: &'static str,
        octets: Range<usize>,
        time: Nanos,
    ) -> Self {
        Self::new(key, label, octets, Value::Number(time.0)).shown_as(time)
    }

    pub(super) fn octets(key: &'static str, label: &'static str, at: usize, data: &[u8]) -> Self {
        let packed = Value::Text(format!("{:#}", Hex(data)));
        Self::new(key, label, at..at + data.len(), packed).shown_as(Hex(data))
    }

    /// Gives nothing for no octets.
    pub(super) fn any_octets(
        key: &'static str,
        label: &'static str,
        at: usize,
        data: &[u8],
    ) -> Option<Self> {
        (!data.is_empty()).then(|| Self::octets(key, label, at, data))
    }

    pub(super) fn shown_as(mut self, text: impl fmt::Display) -> Self {
        self.text = text.to_string();
        self
    }

    pub(super) fn in_hex(self) -> Self {
        let digits = self.octets.len() * 2;
        match self.value {
            Value::Number(number) => self.shown_as(format_args!("0x{number:0digits$X}")),
            _ => self,
        }
    }

    /// Adds what the value means: `0x5D (SRD high)`.
    pub(super) fn meaning(mut self, meaning: impl fmt::Display) -> Self {
        self.text = format!("{} ({meaning})", self.text);
        self
    }

    pub(super) fn with(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }

    /// This field and all below it, `offset` octets further on.
    pub(super) fn shifted(mut self, offset: usize) -> Self {
        self.shift(offset);
        self
    }

    fn shift(&mut self, offset: usize) {
        self.octets = self.octets.start + offset..self.octets.end + offset;
        for child in &mut self.children {
            child.shift(offset);
        }
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)?;
        if !self.text.is_empty() {
            write!(f, ": {}", self.text)?;
        }
        Ok(())
    }
}

/// The fields of a tree from top to bottom, each with its depth.
pub struct Fields<'a>(Vec<std::slice::Iter<'a, Field>>);

impl<'a> Fields<'a> {
    /// Walks `tree`, each field before its children.
    pub fn of(tree: &'a [Field]) -> Self {
        Self(vec![tree.iter()])
    }
}

impl<'a> Iterator for Fields<'a> {
    type Item = (usize, &'a Field);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(field) = self.0.last_mut()?.next() {
                let depth = self.0.len() - 1;
                self.0.push(field.children.iter());
                return Some((depth, field));
            }
            self.0.pop();
        }
    }
}

/// A field with both a value and children becomes an object that holds the value under `value`.
impl Serialize for Field {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.value {
            Value::List => serializer.collect_seq(&self.children),
            value if self.children.is_empty() => value.serialize(serializer),
            value => {
                let mut map = serializer.serialize_map(None)?;
                if *value != Value::Group {
                    map.serialize_entry("value", value)?;
                }
                for child in &self.children {
                    map.serialize_entry(child.key, child)?;
                }
                map.end()
            }
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Group | Self::List => serializer.serialize_none(),
            Self::Flag(flag) => flag.serialize(serializer),
            Self::Number(number) => number.serialize(serializer),
            Self::Measure(number) => number.serialize(serializer),
            Self::Text(text) => text.serialize(serializer),
        }
    }
}
