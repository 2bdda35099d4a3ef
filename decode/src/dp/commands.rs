//! The short commands: Global_Control, Set_Slave_Add and Clock Value.

use std::fmt;

use nom::Parser;
use nom::combinator::rest;
use nom::number::complete::{be_u16, be_u32, u8 as octet};
use profilens_units::Nanos;

use super::grammar::{Parsed, read};
use super::ident::{Ident, ident};

/// A master's command to all of its slaves, or to groups of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct GlobalControl {
    /// Holds [`Self::CLEAR`] and the other command bits.
    pub command: u8,
    /// Bit 0 is group 1. No bit means every slave.
    pub groups: u8,
}

impl GlobalControl {
    /// Put the outputs into their safe state.
    pub const CLEAR: u8 = 0x02;
    /// Let the inputs follow the process again.
    pub const UNFREEZE: u8 = 0x04;
    /// Sample the inputs now, and hold them.
    pub const FREEZE: u8 = 0x08;
    /// Let the outputs follow each Data_Exchange again.
    pub const UNSYNC: u8 = 0x10;
    /// Apply the last outputs now, and hold them.
    pub const SYNC: u8 = 0x20;

    /// Reads a request's data. Gives `None` if it is too short.
    pub fn parse(data: &[u8]) -> Option<Self> {
        let (command, groups) = read((octet, octet), data)?;
        Some(Self { command, groups })
    }

    /// What the slaves are to do. Of Sync and Unsync, or Freeze and Unfreeze, the "un" wins.
    pub fn orders(self) -> impl Iterator<Item = &'static str> {
        let first_of = |orders: [(u8, &'static str); 2]| {
            let given = orders.into_iter().find(|(bit, _)| self.command & bit == *bit);
            given.map(|(_, order)| order)
        };
        [
            first_of([(Self::CLEAR, "clear outputs"), (0, "operate")]),
            first_of([(Self::UNSYNC, "unsync"), (Self::SYNC, "sync")]),
            first_of([(Self::UNFREEZE, "unfreeze"), (Self::FREEZE, "freeze")]),
        ]
        .into_iter()
        .flatten()
    }
}

/// The request of Set_Slave_Add, which gives a slave another address.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SetSlaveAddress<'a> {
    /// The address that the slave is to take.
    pub new_address: u8,
    /// Only a slave of this model obeys.
    pub ident: Ident,
    /// No_Add_Chg: the address cannot be changed again.
    pub is_final: bool,
    /// Vendor data for the slave to store.
    pub user_data: &'a [u8],
}

impl<'a> SetSlaveAddress<'a> {
    /// Reads a request's data. Gives `None` if it is too short.
    pub fn parse(data: &'a [u8]) -> Option<Self> {
        let (new_address, ident, no_change, user_data) = read((octet, ident, octet, rest), data)?;
        Some(Self { new_address, ident, is_final: no_change != 0, user_data })
    }
}

/// Tells the slaves at what time the preceding Time Event was sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ClockValue {
    /// When the last Time Event was sent.
    pub event: ClockTime,
    /// When the Time Event before that one was sent.
    pub previous_event: ClockTime,
    /// The two status octets: time zone, summer time and accuracy.
    pub status: u16,
}

impl ClockValue {
    /// Reads a request's data. Gives `None` if it is too short.
    pub fn parse(data: &[u8]) -> Option<Self> {
        let (event, previous_event, status) =
            read((ClockTime::parse, ClockTime::parse, be_u16), data)?;
        Some(Self { event, previous_event, status })
    }
}

/// Time since the Unix epoch.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ClockTime(pub Nanos);

impl ClockTime {
    const SECONDS_FROM_1900_TO_1970: i64 = 2_208_988_800;

    fn parse(input: &[u8]) -> Parsed<'_, Self> {
        let time = |(seconds, fraction): (u32, u32)| {
            let whole = Nanos::from_secs(i64::from(seconds) - Self::SECONDS_FROM_1900_TO_1970);
            Self(whole + Nanos((i64::from(fraction) * 1_000_000_000) >> 32))
        };
        (be_u32, be_u32).map(time).parse(input)
    }
}

impl fmt::Display for ClockTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = chrono::DateTime::from_timestamp_nanos(self.0.0);
        time.format("%Y-%m-%d %H:%M:%S%.6f").fmt(f)
    }
}
