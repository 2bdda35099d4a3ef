//! The blocks of an extended diagnosis.

use std::fmt;

use nom::Parser;
use nom::bytes::complete::take;
use nom::combinator::rest;
use nom::number::complete::u8 as octet;

use super::grammar::{Parsed, read};

const LENGTH_MASK: u8 = 0x3F;

/// One block of the extended part of a diagnosis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Block<'a> {
    /// Vendor data about the whole device.
    Device(&'a [u8]),
    /// A DP-V1 alarm or status.
    Event(Event<'a>),
    /// One bit for each configured module that has a fault.
    Modules(&'a [u8]),
    /// A fault of one channel of a module.
    Channel(Channel),
    /// The revision number of the device.
    Revision(u8),
    /// The rest of the data, from a header whose length does not fit. Often padding.
    Unreadable(&'a [u8]),
}

impl<'a> Block<'a> {
    /// The block at the start of `input`, and what follows it.
    pub(super) fn parse(input: &'a [u8], is_dpv1: bool) -> Option<(&'a [u8], Self)> {
        let (&header, body) = input.split_first()?;
        let unreadable = (&[][..], Self::Unreadable(input));
        Some(Self::body(header, body, is_dpv1).unwrap_or(unreadable))
    }

    fn body(header: u8, input: &'a [u8], is_dpv1: bool) -> Parsed<'a, Self> {
        let low = header & LENGTH_MASK;
        let sized = || low.checked_sub(1).map(take).ok_or(nom::Err::Error(()));
        let device = |body| match Event::parse(body) {
            Some(event) if is_dpv1 => Self::Event(event),
            _ => Self::Device(body),
        };
        let channel = |(channel, error)| Self::Channel(Channel { module: low, channel, error });
        match header >> 6 {
            0 => sized()?.map(device).parse(input),
            1 => sized()?.map(Self::Modules).parse(input),
            2 => (octet, octet).map(channel).parse(input),
            _ => Ok((input, Self::Revision(low))),
        }
    }

    /// The modules that a [`Block::Modules`] marks, counted from 0.
    pub fn marked_modules(bitmap: &[u8]) -> impl Iterator<Item = usize> {
        (0..bitmap.len() * 8).filter(|bit| bitmap[bit / 8] >> (bit % 8) & 1 == 1)
    }
}

/// A fault of one channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Channel {
    /// The module's position in the configuration, counted from 0.
    pub module: u8,
    channel: u8,
    error: u8,
}

impl Channel {
    /// The channel's number within its module.
    pub const fn number(self) -> u8 {
        self.channel & 0x3F
    }

    /// Whether the channel is an input, an output or both, in words.
    pub const fn direction(self) -> Option<&'static str> {
        match self.channel >> 6 {
            1 => Some("input"),
            2 => Some("output"),
            3 => Some("input/output"),
            _ => None,
        }
    }

    /// The size of the channel's value, in words such as `bit` or `octet`.
    pub const fn width(self) -> &'static str {
        match self.error >> 5 {
            1 => "bit",
            2 => "2 bits",
            3 => "4 bits",
            4 => "octet",
            5 => "word",
            6 => "double word",
            _ => "unspecified",
        }
    }

    /// The error type. From 16 on, the vendor gives the meaning.
    pub const fn error(self) -> u8 {
        self.error & 0x1F
    }

    /// The error type in words, if the standard defines it.
    pub const fn standard_error(self) -> Option<&'static str> {
        Some(match self.error() {
            1 => "short circuit",
            2 => "undervoltage",
            3 => "overvoltage",
            4 => "overload",
            5 => "overtemperature",
            6 => "wire break",
            7 => "above the upper limit",
            8 => "below the lower limit",
            9 => "error",
            _ => return None,
        })
    }
}

/// A DP-V1 alarm or status block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Event<'a> {
    /// Which alarm or status this is.
    pub kind: EventKind,
    /// The slot that it is about.
    pub slot: u8,
    /// Whether the fault comes or goes.
    pub specifier: Specifier,
    /// What follows the specifier.
    pub data: &'a [u8],
    /// The whole block after its header. A GSD file counts its bits from here.
    pub body: &'a [u8],
}

impl<'a> Event<'a> {
    fn parse(body: &'a [u8]) -> Option<Self> {
        let (kind, slot, specifier, data) = read((octet, octet, octet, rest), body)?;
        EventKind(kind).name().map(|_| Self {
            kind: EventKind(kind),
            slot,
            specifier: Specifier(specifier),
            data,
            body,
        })
    }

    /// The slots that a module status reports, counted from 1, with what is wrong there.
    pub fn faulty_slots(&self) -> impl Iterator<Item = (usize, &'static str)> + use<'a> {
        let is_module_status = self.kind == EventKind::MODULE_STATUS;
        let data = if is_module_status { self.data } else { &[] };
        (0..data.len() * 4).filter_map(|index| {
            let fault = match data[index / 4] >> (index % 4 * 2) & 3 {
                0 => return None,
                1 => "module error",
                2 => "wrong module",
                _ => "no module",
            };
            Some((index + 1, fault))
        })
    }
}

/// The type octet of an alarm or status.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct EventKind(pub u8);

impl EventKind {
    /// The status that gives two bits for each slot.
    pub const MODULE_STATUS: Self = Self(0x82);

    /// Whether this is an alarm, which the master has to acknowledge, and not a status.
    pub const fn is_alarm(self) -> bool {
        self.0 & 0x80 == 0
    }

    const fn name(self) -> Option<&'static str> {
        Some(match self.0 {
            1 => "diagnosis alarm",
            2 => "process alarm",
            3 => "pull alarm",
            4 => "plug alarm",
            5 => "status alarm",
            6 => "update alarm",
            32..=126 => "vendor alarm",
            0x81 => "status message",
            0x82 => "module status",
            0x83 => "DXB link status",
            0x9E => "PrmCmd acknowledge",
            0x9F => "redundancy state",
            0xA0..=0xFE => "vendor status",
            _ => return None,
        })
    }
}

impl fmt::Display for EventKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name().unwrap_or("reserved type"))
    }
}

/// The octet of an alarm or status that tells whether a fault comes or goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Specifier(pub u8);

impl Specifier {
    /// Whether the fault appears or is gone, in words.
    pub const fn change(self) -> Option<&'static str> {
        match self.0 & 3 {
            1 => Some("appears"),
            2 => Some("gone"),
            3 => Some("gone, but the slot is still faulty"),
            _ => None,
        }
    }

    /// Add_Ack: the slave wants a Write besides the usual Alarm_Ack.
    pub const fn wants_extra_acknowledge(self) -> bool {
        self.0 & 4 != 0
    }

    /// The sequence number, which tells open alarms apart.
    pub const fn sequence(self) -> u8 {
        self.0 >> 3
    }
}
