//! The length of a frame on each medium.

use crate::rate::BitRate;
use crate::time::Nanos;

/// How a medium carries a frame, and so how long a frame lasts there.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct LineCoding {
    /// The medium's bit rate.
    pub rate: BitRate,
    /// Preamble and header before the first character.
    pub head_bits: u16,
    /// Checksum and delimiter after the last character.
    pub tail_bits: u16,
    /// Eight data bits plus the medium's overhead.
    pub character_bits: u16,
    /// MBP replaces the FCS and the end delimiter with its own tail.
    pub drops_trailer: bool,
}

impl LineCoding {
    /// Start bit, eight data bits, even parity and stop bit.
    pub const RS485_CHARACTER_BITS: u16 = 11;

    /// Characters of 11 bits, with nothing before or after them.
    pub const fn rs485(rate: BitRate) -> Self {
        Self {
            rate,
            head_bits: 0,
            tail_bits: 0,
            character_bits: Self::RS485_CHARACTER_BITS,
            drops_trailer: false,
        }
    }

    /// Whether frames are carried as on RS-485.
    pub fn is_rs485(self) -> bool {
        self == Self::rs485(self.rate)
    }

    /// The bits that carry a frame whose RS-485 form has `length` characters.
    #[inline]
    pub fn frame_bits(self, length: usize) -> u32 {
        let carried = if self.drops_trailer && length >= 6 { length - 2 } else { length };
        u32::try_from(carried)
            .unwrap_or(u32::MAX)
            .saturating_mul(self.character_bits.into())
            .saturating_add(u32::from(self.head_bits) + u32::from(self.tail_bits))
    }

    /// How long a frame lasts whose RS-485 form has `length` characters.
    #[inline]
    pub fn frame_time(self, length: usize) -> Nanos {
        self.rate.time_of(self.frame_bits(length))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_without_data_is_66_bits_on_rs485_and_nine_octets_on_mbp() {
        assert_eq!(LineCoding::rs485(BitRate::of(1_500_000)).frame_time(6), Nanos(44_000));
        let mbp = LineCoding {
            rate: BitRate::of(31_250),
            head_bits: 16,
            tail_bits: 24,
            character_bits: 8,
            drops_trailer: true,
        };
        assert_eq!(mbp.frame_bits(6), 9 * 8);
    }
}
