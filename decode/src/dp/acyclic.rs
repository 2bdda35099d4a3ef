//! The DP-V1 acyclic services.

use std::fmt;

use nom::Parser;
use nom::bytes::complete::take;
use nom::combinator::rest;
use nom::number::complete::{be_u16, u8 as octet};
use profilens_units::Nanos;

use super::blocks::{EventKind, Specifier};
use super::grammar::{Parsed, read};
use super::ident::{Ident, ident};
use super::service::Service;
use crate::fdl::Sap;

const ERROR_BIT: u8 = 0x80;
const IDLE: u8 = 0x48;
const DATA_TRANSPORT: u8 = 0x51;
const RESOURCE_MANAGER: u8 = 0x56;
const INITIATE: u8 = 0x57;
const ABORT: u8 = 0x58;
const ALARM_ACK: u8 = 0x5C;
const READ: u8 = 0x5E;
const WRITE: u8 = 0x5F;

/// The service that the first octet of a message names, in a request, a reply or an error.
pub const fn service(function: u8) -> Service {
    match function & !ERROR_BIT {
        READ => Service::Read,
        WRITE => Service::Write,
        DATA_TRANSPORT => Service::DataTransport,
        ALARM_ACK => Service::AlarmAck,
        INITIATE | RESOURCE_MANAGER => Service::Initiate,
        ABORT => Service::Abort,
        IDLE => Service::Idle,
        _ => Service::Acyclic,
    }
}

/// The data of a DP-V1 request or reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Message<'a> {
    /// Read, Write or Data_Transport.
    Record {
        /// The record that is read or written.
        record: Record,
        /// In the request of a Read, the most that is wanted.
        length: u8,
        /// The record's contents, where the message carries them.
        data: &'a [u8],
    },
    /// The master confirms an alarm, or the slave confirms that confirmation.
    AlarmAck {
        /// The slot that raised the alarm.
        slot: u8,
        /// The alarm's type.
        kind: EventKind,
        /// The alarm's specifier, repeated.
        specifier: Specifier,
    },
    /// A class 2 master asks for a connection.
    InitiateRequest {
        /// Send_Timeout: how long the connection may be silent.
        timeout: Nanos,
        /// What the master supports.
        offer: Offer<'a>,
    },
    /// The slave accepts a connection.
    InitiateReply {
        /// The longest data unit that the slave takes, in octets.
        max_length: u8,
        /// What the slave supports.
        offer: Offer<'a>,
    },
    /// Names the SAP on which a new connection goes on.
    ResourceManager {
        /// The slave's SAP for this connection.
        sap: Sap,
        /// The shortest Send_Timeout that the slave supports.
        timeout: Nanos,
    },
    /// Either side closes a connection.
    Abort {
        /// Where the abort came from: the local or a remote subnet.
        subnet: u8,
        /// The layer that closed it, and its reason.
        reason: AbortReason,
    },
    /// Keeps a connection alive while it has nothing to carry.
    Idle,
    /// The slave refuses a request.
    Error(ErrorCode),
}

/// The address of a data record in a slave.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Record {
    /// The module's slot; 0 is usually the device itself.
    pub slot: u8,
    /// The record's number within the slot.
    pub index: u8,
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "slot {} index {}", self.slot, self.index)
    }
}

/// What each side of a new connection says about itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Offer<'a> {
    /// Features_Supported.
    pub features: u16,
    /// Profile_Features_Supported.
    pub profile_features: u16,
    /// The ident number of the profile, or 0 for none.
    pub profile: Ident,
    /// The types, lengths and values of the source and destination addresses.
    pub addresses: &'a [u8],
}

impl<'a> Message<'a> {
    /// Reads a frame's data. Gives `None` if it is too short or of an unknown function.
    pub fn parse(data: &'a [u8], is_request: bool) -> Option<Self> {
        let (&function, body) = data.split_first()?;
        match function {
            READ | WRITE | DATA_TRANSPORT => {
                let (slot, index, length, data) = read((octet, octet, octet, rest), body)?;
                Some(Self::Record { record: Record { slot, index }, length, data })
            }
            ALARM_ACK => {
                let (slot, kind, specifier) = read((octet, octet, octet), body)?;
                Some(Self::AlarmAck {
                    slot,
                    kind: EventKind(kind),
                    specifier: Specifier(specifier),
                })
            }
            INITIATE if is_request => read((take(3u8), timeout, offer), body)
                .map(|(_, timeout, offer)| Self::InitiateRequest { timeout, offer }),
            INITIATE => read((octet, offer), body)
                .map(|(max_length, offer)| Self::InitiateReply { max_length, offer }),
            RESOURCE_MANAGER => read((octet.map(Sap), timeout), body)
                .map(|(sap, timeout)| Self::ResourceManager { sap, timeout }),
            ABORT => read((octet, octet.map(AbortReason)), body)
                .map(|(subnet, reason)| Self::Abort { subnet, reason }),
            IDLE => Some(Self::Idle),
            _ if function & ERROR_BIT != 0 && !is_request => {
                let (decode, code, detail) = read((octet, octet, octet), body)?;
                Some(Self::Error(ErrorCode { decode, code, detail }))
            }
            _ => None,
        }
    }
}

fn timeout(input: &[u8]) -> Parsed<'_, Nanos> {
    be_u16.map(|ticks| Nanos::from_millis(i64::from(ticks) * 10)).parse(input)
}

fn offer(input: &[u8]) -> Parsed<'_, Offer<'_>> {
    let offer = |(features, profile_features, profile, addresses)| Offer {
        features,
        profile_features,
        profile,
        addresses,
    };
    (be_u16, be_u16, ident, rest).map(offer).parse(input)
}

/// Why a slave refused a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ErrorCode {
    /// Error_Decode: which protocol gives the codes their meaning.
    pub decode: u8,
    /// Error_Code_1: the error's class in the high four bits, its code in the low four.
    pub code: u8,
    /// The vendor's own code.
    pub detail: u8,
}

impl ErrorCode {
    const DPV1: u8 = 0x80;

    /// The error in words.
    pub const fn meaning(self) -> &'static str {
        if self.decode != Self::DPV1 {
            return "error of another protocol";
        }
        match self.code {
            0xA0 => "read error",
            0xA1 => "write error",
            0xA2 => "module failure",
            0xA8 => "version conflict",
            0xA9 => "feature not supported",
            0xB0 => "invalid index",
            0xB1 => "wrong write length",
            0xB2 => "invalid slot",
            0xB3 => "type conflict",
            0xB4 => "invalid area",
            0xB5 => "state conflict",
            0xB6 => "access denied",
            0xB7 => "invalid range",
            0xB8 => "invalid parameter",
            0xB9 => "invalid type",
            0xC0 => "read constraint conflict",
            0xC1 => "write constraint conflict",
            0xC2 => "resource busy",
            0xC3 => "resource unavailable",
            0xAA..=0xAF => "vendor's application error",
            0xBA..=0xBF => "vendor's access error",
            0xC8..=0xCF => "vendor's resource error",
            0xD0..=0xDF => "vendor's error",
            _ => "reserved error",
        }
    }
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (0x{:02X}", self.meaning(), self.code)?;
        if self.detail != 0 {
            write!(f, ", vendor code 0x{:02X}", self.detail)?;
        }
        f.write_str(")")
    }
}

/// Which layer closed a connection, and why.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct AbortReason(pub u8);

impl fmt::Display for AbortReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reason = self.0 & 0x0F;
        f.write_str(match (self.0 >> 4 & 3, reason) {
            (0, _) => return write!(f, "link layer error {reason}"),
            (1, 1) => "sequence error",
            (1, 2) => "invalid request",
            (1, 3) => "timeout",
            (1, 4) => "invalid reply",
            (1, 5) => "invalid service",
            (1, 6) => "timeout too short",
            (1, 7) => "invalid address",
            (1, 15) => "no resources",
            (2, _) => "closed by its user",
            _ => return write!(f, "reason 0x{:02X}", self.0),
        })
    }
}
