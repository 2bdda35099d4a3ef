//! The cyclic values of the PA profile: a number and its status.

use std::fmt;

use nom::Parser;
use nom::combinator::all_consuming;
use nom::number::complete::{be_f32, u8 as octet};

use super::configuration::{Direction, Identifier};
use super::grammar::read;

const ANALOGUE_LENGTH: usize = 5;
const DISCRETE_LENGTH: usize = 2;

/// A process value of a PA device.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PaValue {
    /// The measured value or set point.
    pub number: PaNumber,
    /// How far the number can be trusted.
    pub status: PaStatus,
}

/// The number in a [`PaValue`].
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum PaNumber {
    /// An IEEE 754 number of four octets.
    Analogue(f32),
    /// A state or a switch position.
    Discrete(u8),
}

impl PaValue {
    /// Reads five octets as an analogue value, or two as a discrete one.
    pub fn parse(data: &[u8]) -> Option<Self> {
        let analogue = all_consuming((be_f32.map(PaNumber::Analogue), octet));
        let discrete = all_consuming((octet.map(PaNumber::Discrete), octet));
        let (number, status) = read(analogue.or(discrete), data)?;
        Some(Self { number, status: PaStatus(status) })
    }

    /// Whether `data` opens with a good analogue value of everyday size.
    pub fn is_likely(data: &[u8]) -> bool {
        data.len().is_multiple_of(ANALOGUE_LENGTH)
            && matches!(
                data.get(..ANALOGUE_LENGTH).and_then(Self::parse),
                Some(Self { number: PaNumber::Analogue(number), status })
                    if status.quality() == "good" && (1e-6..1e9).contains(&number.abs())
            )
    }
}

impl fmt::Display for PaValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.number, self.status)
    }
}

impl fmt::Display for PaNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Analogue(number) if number != 0.0 && !(1e-4..1e9).contains(&number.abs()) => {
                write!(f, "{number:e}")
            }
            Self::Analogue(number) => number.fmt(f),
            Self::Discrete(number) => number.fmt(f),
        }
    }
}

/// The status octet that follows each PA value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PaStatus(pub u8);

impl PaStatus {
    /// The two highest bits in words: `bad`, `uncertain`, `good` or `good cascade`.
    pub const fn quality(self) -> &'static str {
        match self.0 >> 6 {
            0 => "bad",
            1 => "uncertain",
            2 => "good",
            _ => "good cascade",
        }
    }

    /// The classic and the condensed status never give one code two meanings.
    const fn substatus(self) -> Option<&'static str> {
        Some(match self.0 & 0xFC {
            0x04 | 0x5C => "configuration error",
            0x08 => "not connected",
            0x0C => "device failure",
            0x10 => "sensor failure",
            0x14 => "no communication, last usable value",
            0x18 => "no communication, no usable value",
            0x1C => "out of service",
            0x20 => "passivated",
            0x24 => "maintenance alarm",
            0x28 | 0x78 => "process related",
            0x3C | 0xBC => "function check",
            0x44 => "last usable value",
            0x48 => "substitute value",
            0x4C => "initial value",
            0x50 => "inaccurate",
            0x54 => "unit violation",
            0x58 => "subnormal",
            0x60 => "simulated",
            0x64 => "calibration",
            0x68 | 0xA8 => "maintenance demanded",
            0x70 => "simulation starts",
            0x74 => "simulation ends",
            0x84 => "update event",
            0x88 => "advisory alarm",
            0x8C => "critical alarm",
            0xA0 => "go to fail-safe",
            0xA4 => "maintenance required",
            _ => return None,
        })
    }
}

impl fmt::Display for PaStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.quality())?;
        match (self.substatus(), self.0 >> 2 & 0x0F) {
            (Some(words), _) => write!(f, ", {words}")?,
            (None, 0) => {}
            (None, code) => write!(f, ", substatus {code}")?,
        }
        f.write_str(match self.0 & 3 {
            1 => ", low limit",
            2 => ", high limit",
            3 => ", constant",
            _ => "",
        })
    }
}

pub(crate) fn may_hold_values(identifier: &Identifier<'_>) -> bool {
    matches!(identifier.octets, [0x94 | 0xA4]) || !identifier.vendor_data.is_empty()
}

/// The lengths of the PA values that open a slot's data.
pub(crate) fn value_lengths(identifier: &Identifier<'_>, direction: Direction) -> Vec<usize> {
    let length = identifier.length(direction);
    let names_one_value = matches!(
        (identifier.octets, identifier.vendor_data),
        // The compact form, or the code of an input, output or totaliser block.
        ([0x94 | 0xA4], _) | (_, [0x81 | 0x82 | 0x85] | [0x81 | 0x82 | 0x85, _])
    );
    if names_one_value && length == ANALOGUE_LENGTH {
        return vec![ANALOGUE_LENGTH];
    }
    // Otherwise the vendor octets may list data types, those of the outputs first.
    let mut types = identifier.vendor_data;
    let outputs = typed_values(&mut types, identifier.length(Direction::Output));
    let inputs = typed_values(&mut types, identifier.length(Direction::Input));
    match (outputs, inputs, direction) {
        (Some(values), Some(_), Direction::Output) | (Some(_), Some(values), Direction::Input)
            if types.is_empty() =>
        {
            values
        }
        _ => Vec::new(),
    }
}

/// Takes the data types that fill `length` octets.
fn typed_values(types: &mut &[u8], mut length: usize) -> Option<Vec<usize>> {
    const UNSIGNED_8: u8 = 5;
    const FLOAT: u8 = 8;
    const OCTET_STRING: u8 = 10;
    let mut values = Vec::new();
    while length > 0 {
        let (value, rest) = match *types {
            [FLOAT, UNSIGNED_8, rest @ ..] => (ANALOGUE_LENGTH, rest),
            [UNSIGNED_8, UNSIGNED_8, rest @ ..] => (DISCRETE_LENGTH, rest),
            [OCTET_STRING, rest @ ..] => {
                *types = rest;
                break;
            }
            _ => return None,
        };
        (*types, length) = (rest, length.checked_sub(value)?);
        values.push(value);
    }
    Some(values)
}

/// The lengths of as many analogue values as fit into `length` octets.
pub(crate) fn assumed_lengths(length: usize) -> Vec<usize> {
    vec![ANALOGUE_LENGTH; length / ANALOGUE_LENGTH]
}
