//! Where the fields of a frame lie.

pub use profilens_capture::frames::{REQUEST_BIT, checksum};

/// Starts a frame without data.
pub const SD1: u8 = 0x10;
/// Starts a frame with data of variable length.
pub const SD2: u8 = 0x68;
/// Starts a frame with eight octets of data.
pub const SD3: u8 = 0xA2;
/// Starts a token.
pub const SD4: u8 = 0xDC;
/// SC, the short acknowledge: a frame of this one octet.
pub const SHORT_ACK: u8 = 0xE5;
/// ED, the last octet of an SD1, SD2 or SD3 frame.
pub const END_DELIMITER: u8 = 0x16;

/// DA, SA and FC.
pub const HEADER_LENGTH: usize = 3;
/// FCS and end delimiter.
pub const TRAILER_LENGTH: usize = 2;
/// The data octets of an SD3 frame, address extensions included.
pub const SD3_DATA_LENGTH: usize = 8;
/// SD4, DA and SA.
pub const TOKEN_LENGTH: usize = 3;
/// The octets of the longest SD2 frame.
pub const LONGEST_FRAME: usize = 255;
/// The values of LE. The standard starts at 4, but some stacks send an SD2 frame without data.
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
    /// The format that starts with this octet, if any does.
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

    /// Whether the frame has an FCS and an end delimiter, which random octets seldom imitate.
    #[inline]
    pub const fn is_protected(self) -> bool {
        !matches!(self, Self::Token | Self::ShortAck)
    }

    /// The standard's abbreviation.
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
