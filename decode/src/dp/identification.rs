//! Identification and maintenance records, I&M.

use std::fmt;

use nom::bytes::complete::{tag, take};
use nom::combinator::rest;
use nom::number::complete::{be_u16, u8 as octet};
use profilens_units::Printable;

use super::acyclic::Record;
use super::grammar::read;

/// A call of an I&M record, or its result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Maintenance<'a> {
    /// Which record is called: 0 for I&M0.
    pub number: u16,
    /// What follows the call's header.
    pub body: &'a [u8],
}

impl<'a> Maintenance<'a> {
    /// The octets of a call before its body.
    pub const HEADER_LENGTH: usize = 4;
    const CALL_INDEX: u8 = 255;
    const CALL: &'static [u8] = &[0x08];
    const FIRST_RECORD: u16 = 65_000;
    const RECORDS: u16 = 200;

    /// Reads the data of a DP-V1 Read or Write. Gives `None` unless it is an I&M call.
    pub fn parse(record: Record, data: &'a [u8]) -> Option<Self> {
        let (_, _, called, body) = read((tag(Self::CALL), octet, be_u16, rest), data)?;
        let number = called.checked_sub(Self::FIRST_RECORD)?;
        (record.index == Self::CALL_INDEX && number < Self::RECORDS)
            .then_some(Self { number, body })
    }

    /// The name plate, if this is a complete I&M0.
    pub fn identification(&self) -> Option<Identification> {
        let device = (take(10u8), be_u16, take(20u8), take(16u8), be_u16);
        let software = (octet, octet, octet, octet);
        let profile = (be_u16, be_u16, be_u16, octet, octet, be_u16);
        let (device, software, profile) =
            read((device, software, profile), self.body).filter(|_| self.number == 0)?;
        let (_, manufacturer, order_id, serial_number, hardware_revision) = device;
        let (letter, function, fix, change) = software;
        let (revision_counter, profile, profile_type, major, minor, supported) = profile;
        Some(Identification {
            manufacturer,
            order_id: text(order_id),
            serial_number: text(serial_number),
            hardware_revision,
            software_revision: format!("{}{function}.{fix}.{change}", text(&[letter])),
            revision_counter,
            profile,
            profile_type,
            version: format!("{major}.{minor}"),
            supported,
        })
    }
}

/// I&M0, a device's name plate. Its texts are safe to print.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
pub struct Identification {
    /// The vendor's number, as assigned by PROFIBUS International.
    pub manufacturer: u16,
    /// The vendor's order number.
    pub order_id: String,
    /// The serial number of this very device.
    pub serial_number: String,
    /// The version of the hardware.
    pub hardware_revision: u16,
    /// The version of the firmware, such as `V1.2.3`.
    pub software_revision: String,
    /// Counts changes to the device's hardware or parameters.
    pub revision_counter: u16,
    /// The number of the profile that the device follows.
    pub profile: u16,
    /// The kind of device within that profile.
    pub profile_type: u16,
    /// The version of the I&M specification.
    pub version: String,
    /// One bit for each further I&M record that the device has.
    pub supported: u16,
}

impl fmt::Display for Identification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "order {}, serial {}, hardware {}, software {}",
            self.order_id, self.serial_number, self.hardware_revision, self.software_revision
        )
    }
}

fn text(padded: &[u8]) -> String {
    let latin1: String = padded.iter().copied().map(char::from).collect();
    Printable(latin1.trim_matches([' ', '\0'])).to_string()
}
