//! Where the fields of a frame lie.

pub use profilens_capture::frames::{REQUEST_BIT, checksum};

pub const SD1: u8 = 0x10;
pub const SD2: u8 = 0x68;
pub const SD3: u8 = 0xA2;
pub const SD4: u8 = 0xDC;
pub const SHORT_ACK: u8 = 0xE5;
pub const END_DELIMITER: u8 = 0x16;

/// DA, SA and FC.
pub const HEADER_LENGTH: usize = 3;
/// FCS and end delimiter.
pub const TRAILER_LENGTH: usize = 2;
pub const SD3_DATA_LENGTH: usize = 8;
pub const TOKEN_LENGTH: usize = 3;
pub const LONGEST_FRAME: usize = 255;
/// The standard starts at 4, but some stacks send an SD2 frame without data.
pub const LENGTH_RANGE: std::ops::RangeInclusive<u8> = 3..=249;

/// The format that a start delimiter announces.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// SD1.
    NoData,
    /// SD2.
    VariableData,
    /// SD3.
    FixedData,
    /// SD4.
    Token,
    /// SC.
    ShortAck,
}

impl Format {
    #[inline]
    pub const fn of(start_delimiter: u8) -> Option<Self> {
        match start_delimiter {
            SD1 => Some(Self::NoData),
            SD2 => Some(Self::VariableData),
            SD3 => Some(Self::FixedData),
            SD4 => Some(Self::Token),
            SHORT_ACK => Some(Self::ShortAck),
            _ => None,
        }
    }

    /// The offset of DA. SA and FC follow it.
    #[inline]
    pub const fn address_offset(self) -> usize {
        match self {
            Self::VariableData => 4,
            _ => 1,
        }
    }

    /// Whether the frame has an FCS and an end delimiter to prove itself by.
    #[inline]
    pub const fn is_protected(self) -> bool {
        !matches!(self, Self::Token | Self::ShortAck)
    }

    pub const fn name(self) -> &'static str {
        match self {
            Self::NoData => "SD1",
            Self::VariableData => "SD2",
            Self::FixedData => "SD3",
            Self::Token => "SD4",
            Self::ShortAck => "SC",
        }
    }
}

/// The length that the first octets of a frame announce, if they are consistent.
pub fn announced_length(octets: &[u8]) -> Option<usize> {
    let framed = |format: Format, covered| format.address_offset() + covered + TRAILER_LENGTH;
    match *octets {
        [SD1, ..] => Some(framed(Format::NoData, HEADER_LENGTH)),
        [SD3, ..] => Some(framed(Format::FixedData, HEADER_LENGTH + SD3_DATA_LENGTH)),
        [SD2, length, repeat, SD2, ..] if length == repeat && LENGTH_RANGE.contains(&length) => {
            Some(framed(Format::VariableData, length.into()))
        }
        [SD4, ..] => Some(TOKEN_LENGTH),
        [SHORT_ACK, ..] => Some(1),
        _ => None,
    }
}
