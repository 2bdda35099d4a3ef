//! Why octets are not a frame.

use std::fmt;

use profilens_capture::CharacterFault;

use super::control::is_defined;
use super::layout::{self, END_DELIMITER};

/// The first thing wrong with a run of octets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Damage {
    /// What is wrong.
    pub defect: Defect,
    /// Where it is wrong, counted from the first of the rejected octets.
    pub offset: u16,
}

/// The ways in which octets can fail to be a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Defect {
    /// The receiver took a character with an error.
    Character(CharacterFault),
    /// The first octet starts none of the five formats.
    StartDelimiter {
        /// The first octet.
        found: u8,
    },
    /// LE is outside its range.
    Length {
        /// The value of LE.
        found: u8,
    },
    /// LEr differs from LE.
    LengthRepeat {
        /// The value of LE.
        length: u8,
        /// The value of LEr.
        found: u8,
    },
    /// The second start delimiter of an SD2 frame is not 0x68.
    RepeatedDelimiter {
        /// The octet in its place.
        found: u8,
    },
    /// The FCS does not match the octets that it covers.
    Checksum {
        /// The sum of those octets.
        expected: u8,
        /// The FCS that was sent.
        found: u8,
    },
    /// The last octet is not 0x16.
    EndDelimiter {
        /// The octet in its place.
        found: u8,
    },
    /// An address in a token is not a plain station address.
    TokenAddress {
        /// The address octet.
        found: u8,
    },
    /// The octets end before the frame does.
    CutShort {
        /// The frame's full length, unless the octets that announce it are missing too.
        announced: Option<u8>,
    },
    /// The octets read as a frame, but lie in noise or were marked as bad when captured.
    Stray,
}

impl Damage {
    pub(super) fn at(offset: usize, defect: Defect) -> Self {
        Self { defect, offset: offset.try_into().unwrap_or(u16::MAX) }
    }

    /// Whether the octets have a frame's outline, which other protocols and noise seldom do.
    pub fn has_outline(octets: &[u8]) -> bool {
        let Some(length) = layout::announced_length(octets) else {
            return false;
        };
        match *octets {
            [layout::SD2, ..] => true,
            [layout::SD1 | layout::SD3, _, _, control, .., END_DELIMITER] => {
                length == octets.len() && is_defined(control)
            }
            _ => false,
        }
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at offset {}", self.defect, self.offset)
    }
}

impl fmt::Display for Defect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Character(CharacterFault::Parity) => f.write_str("parity error"),
            Self::Character(CharacterFault::Framing) => f.write_str("framing error"),
            Self::Character(CharacterFault::ParityOrFraming) => {
                f.write_str("parity or framing error")
            }
            Self::Character(CharacterFault::Unreadable) => f.write_str("unreadable octet"),
            Self::StartDelimiter { found } => write!(f, "no start delimiter (0x{found:02X})"),
            Self::Length { found } => write!(f, "impossible length ({found})"),
            Self::LengthRepeat { length, found } => {
                write!(f, "length {length} repeated as {found}")
            }
            Self::RepeatedDelimiter { found } => {
                write!(f, "second start delimiter 0x{found:02X} instead of 0x68")
            }
            Self::Checksum { expected, found } => {
                write!(f, "FCS (checksum) 0x{found:02X} instead of 0x{expected:02X}")
            }
            Self::EndDelimiter { found } => {
                write!(f, "end delimiter 0x{found:02X} instead of 0x16")
            }
            Self::TokenAddress { found } => write!(f, "impossible token address (0x{found:02X})"),
            Self::CutShort { announced: Some(length) } => {
                write!(f, "frame of length {length} cut short")
            }
            Self::CutShort { announced: None } => f.write_str("frame cut short"),
            Self::Stray => f.write_str("stray or corrupt octets"),
        }
    }
}
