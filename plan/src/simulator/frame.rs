//! The octets of FDL frames.

use profilens_units::Address;

use crate::standard::{EMPTY_LENGTH, LONGEST_LENGTH};

const NO_DATA: u8 = 0x10;
const VARIABLE: u8 = 0x68;
const TOKEN: u8 = 0xDC;
const SHORT_ACKNOWLEDGE: u8 = 0xE5;
const END: u8 = 0x16;
const HAS_EXTENSION: u8 = 0x80;

/// The characters of a frame with data, other than its SAPs and data.
pub(super) const FRAMING: u8 = 9;
/// [`FRAMING`] with both SAPs.
pub(super) const SAP_FRAMING: u8 = FRAMING + 2;

/// Values of the FC octet.
pub(super) mod control {
    pub const SEND: u8 = 0x46;
    pub const STATUS: u8 = 0x49;
    pub const SEND_AND_REQUEST: u8 = 0x4D;
    pub const COUNT_VALID: u8 = 0x10;
    pub const COUNT_BIT: u8 = 0x20;

    pub const OK: u8 = 0x00;
    pub const NO_RESOURCES: u8 = 0x02;
    pub const NOT_ENABLED: u8 = 0x03;
    pub const DATA: u8 = 0x08;
    pub const NO_DATA: u8 = 0x09;
    pub const DATA_HIGH: u8 = 0x0A;
    pub const FROM_MASTER_READY: u8 = 0x20;
    pub const FROM_MASTER_IN_RING: u8 = 0x30;
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Header {
    pub to: Address,
    pub from: Address,
    pub control: u8,
    /// DSAP and SSAP.
    pub saps: Option<(u8, u8)>,
}

impl Header {
    pub fn answered_with(self, control: u8) -> Self {
        Self {
            to: self.from,
            from: self.to,
            control,
            saps: self.saps.map(|(dsap, ssap)| (ssap, dsap)),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Frame {
    length: u8,
    buffer: [u8; LONGEST_LENGTH as usize],
}

impl Frame {
    fn of(octets: &[u8]) -> Self {
        let mut frame = Self { length: 0, buffer: [0; LONGEST_LENGTH as usize] };
        frame.extend(octets);
        frame
    }

    fn extend(&mut self, octets: &[u8]) {
        self.buffer[usize::from(self.length)..][..octets.len()].copy_from_slice(octets);
        self.length += octets.len() as u8;
    }

    pub fn token(from: Address, to: Address) -> Self {
        Self::of(&[TOKEN, to.number(), from.number()])
    }

    /// A character that belongs to no frame.
    pub fn stray(octet: u8) -> Self {
        Self::of(&[octet])
    }

    /// A frame of `length` characters, whose data is written by `fill`. SAPs that do not fit are
    /// left out, and a length that no frame has gives the next shorter frame.
    pub fn sized(header: Header, length: u8, fill: impl FnOnce(&mut [u8])) -> Self {
        let (to, from) = (header.to.number(), header.from.number());
        if length < EMPTY_LENGTH {
            return Self::of(&[SHORT_ACKNOWLEDGE]);
        }
        if length <= FRAMING {
            return Self::of(&[NO_DATA, to, from, header.control]).closed(1);
        }
        let counted = length - EMPTY_LENGTH;
        let mut frame = Self::of(&[VARIABLE, counted, counted, VARIABLE]);
        match header.saps {
            Some((dsap, ssap)) if length >= SAP_FRAMING => {
                frame.extend(&[
                    to | HAS_EXTENSION,
                    from | HAS_EXTENSION,
                    header.control,
                    dsap,
                    ssap,
                ]);
            }
            Some((dsap, _)) => frame.extend(&[to | HAS_EXTENSION, from, header.control, dsap]),
            None => frame.extend(&[to, from, header.control]),
        }
        fill(&mut frame.buffer[usize::from(frame.length)..usize::from(length - 2)]);
        frame.length = length - 2;
        frame.closed(4)
    }

    /// A frame with both SAPs and this data.
    pub fn carrying(header: Header, data: &[u8]) -> Self {
        Self::sized(header, SAP_FRAMING + data.len() as u8, |room| room.copy_from_slice(data))
    }

    /// A frame with a DSAP or none, and no SSAP, so that `prefix` has all the room there is.
    pub fn starting_with(header: Header, dsap: Option<u8>, length: u8, prefix: &[u8]) -> Self {
        let mut frame = Self::sized(Header { saps: None, ..header }, length, |room| {
            for (octet, value) in room.iter_mut().zip(dsap.iter().chain(prefix)) {
                *octet = *value;
            }
        });
        if dsap.is_some() {
            frame.buffer[4] |= HAS_EXTENSION;
            frame.length -= 2;
            frame = frame.closed(4);
        }
        frame
    }

    /// Adds the FCS over the octets from `first` on, and the end delimiter.
    fn closed(mut self, first: usize) -> Self {
        let checksum =
            self.octets()[first..].iter().fold(0u8, |sum, &octet| sum.wrapping_add(octet));
        self.extend(&[checksum, END]);
        self
    }

    /// With two bits of the FCS flipped, which parity does not show.
    pub fn damaged(self) -> Self {
        self.flipped(0x21)
    }

    /// With these bits of the FCS flipped, or of a short acknowledge itself.
    pub fn flipped(mut self, bits: u8) -> Self {
        self.buffer[usize::from(self.length.saturating_sub(2))] ^= bits;
        self
    }

    pub fn length(&self) -> u8 {
        self.length
    }

    pub fn octets(&self) -> &[u8] {
        &self.buffer[..usize::from(self.length)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn header(control: u8, saps: Option<(u8, u8)>) -> Header {
        Header { to: Address::from_octet(5), from: Address::from_octet(2), control, saps }
    }

    #[test]
    fn a_gap_poll_and_a_diagnosis_request_have_their_textbook_octets() {
        let poll = Frame::sized(header(control::STATUS, None), 6, |_| {});
        assert_eq!(poll.octets(), [0x10, 0x05, 0x02, 0x49, 0x50, 0x16]);
        let diagnosis = Frame::carrying(header(0x6D, Some((60, 62))), &[]);
        assert_eq!(
            diagnosis.octets(),
            [0x68, 5, 5, 0x68, 0x85, 0x82, 0x6D, 0x3C, 0x3E, 0xEE, 0x16]
        );
    }

    #[test]
    fn a_trigger_has_its_dsap_and_then_its_prefix() {
        let trigger = Frame::starting_with(header(control::SEND, None), Some(30), 11, &[0xBE]);
        assert_eq!(trigger.octets(), [0x68, 5, 5, 0x68, 0x85, 0x02, 0x46, 30, 0xBE, 0xA9, 0x16]);
    }
}
