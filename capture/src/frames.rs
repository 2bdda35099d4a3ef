//! Just enough of the FDL frame formats to tell PROFIBUS traffic from anything else.

pub(crate) const SD1: u8 = 0x10;
pub(crate) const SD2: u8 = 0x68;
pub(crate) const SD3: u8 = 0xA2;
pub(crate) const TOKEN: u8 = 0xDC;
pub(crate) const SHORT_ACK: u8 = 0xE5;
pub(crate) const END: u8 = 0x16;
/// Set in the FC octet of a request.
pub const REQUEST_BIT: u8 = 0x40;
/// FCV: set in the FC octet of a request whose FCB counts.
pub const FRAME_COUNT_VALID_BIT: u8 = 0x10;
pub(crate) const LONGEST: usize = 255;
pub(crate) const TOKEN_LENGTH: usize = 3;

/// The FCS of the octets from DA to the end of the data.
#[inline]
pub fn checksum(covered: &[u8]) -> u8 {
    const LOW_OCTETS: u64 = 0x00FF_00FF_00FF_00FF;
    // Eight at a time in four lanes: frames are too short for the compiler's vector loop to pay.
    let (words, rest) = covered.as_chunks();
    let lanes = words.iter().map(|&word| u64::from_le_bytes(word)).fold(0, |lanes, word| {
        (lanes + (word & LOW_OCTETS) + (word >> 8 & LOW_OCTETS)) & LOW_OCTETS
    });
    let sum = (lanes.wrapping_mul(0x0001_0001_0001_0001) >> 48) as u8;
    rest.iter().fold(sum, |sum, &octet| sum.wrapping_add(octet))
}

/// The length of the frame that `octets` begin with, if its delimiters stand where they should.
#[inline]
pub(crate) fn delimited_length(octets: &[u8]) -> Option<usize> {
    let length = match *octets {
        [SD1, ..] => 6,
        [SD3, ..] => 14,
        [SD2, le @ 3..=249, repeat, SD2, ..] if le == repeat => usize::from(le) + 6,
        _ => return None,
    };
    (octets.get(length - 1) == Some(&END)).then_some(length)
}

/// The length of the frame that `octets` begin with, if its FCS and delimiters prove it one.
pub(crate) fn checked_length(octets: &[u8]) -> Option<usize> {
    let length = delimited_length(octets)?;
    let header = if octets[0] == SD2 { 4 } else { 1 };
    (checksum(&octets[header..length - 2]) == octets[length - 2]).then_some(length)
}

/// Like [`checked_length`], but also accepts the token and the short acknowledge, which have no FCS.
pub(crate) fn length(octets: &[u8]) -> Option<usize> {
    match *octets {
        [SHORT_ACK, ..] => Some(1),
        [TOKEN, ..127, ..127, ..] => Some(3),
        _ => checked_length(octets),
    }
}

/// Whether more octets could still turn `octets` into a frame.
pub(crate) fn is_unfinished(octets: &[u8]) -> bool {
    octets.len()
        < match *octets {
            [SD1, ..] => 6,
            [SD3, ..] => 14,
            [SD2, le @ 3..=249, repeat, SD2, ..] if le == repeat => usize::from(le) + 6,
            [SD2, ..] => 4,
            [TOKEN, ..] => TOKEN_LENGTH,
            _ => 1,
        }
}

/// The intact frames that `octets` begin with.
pub(crate) fn split(mut octets: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let frame;
        (frame, octets) = octets.split_at(length(octets)?);
        Some(frame)
    })
}

/// DA, SA and FC of an intact frame that has them.
fn header(frame: &[u8]) -> Option<[u8; 3]> {
    match *frame {
        [SD1 | SD3, da, sa, control, ..] | [SD2, _, _, _, da, sa, control, ..] => {
            Some([da, sa, control])
        }
        _ => None,
    }
}

/// Whether an intact frame is a request.
pub(crate) fn is_request(frame: &[u8]) -> bool {
    header(frame).is_some_and(|[.., control]| control & REQUEST_BIT != 0)
}

/// The header of a request that its master counts, and so repeats if no reply comes.
pub(crate) fn counted_request(frame: &[u8]) -> Option<[u8; 3]> {
    header(frame).filter(|[.., control]| is_request(frame) && control & FRAME_COUNT_VALID_BIT != 0)
}

/// Whether `octets` are exactly one frame that answers a request.
pub(crate) fn is_reply(octets: &[u8]) -> bool {
    length(octets) == Some(octets.len()) && octets[0] != TOKEN && !is_request(octets)
}

/// Whether `octets` are one or more whole frames and nothing else.
pub(crate) fn are_whole(mut octets: &[u8]) -> bool {
    while let Some(length) = length(octets) {
        octets = &octets[length..];
        if octets.is_empty() {
            return true;
        }
    }
    false
}

/// How much of a stretch of octets reads as frames.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct FrameCount {
    /// Frames that noise would hardly form: those with a right FCS, and tokens from the third in a row.
    pub proven: usize,
    /// Octets inside frames of any kind.
    pub framed: usize,
    pub total: usize,
}

impl FrameCount {
    pub fn of(octets: &[u8]) -> Self {
        let mut count = Self { total: octets.len(), ..Self::default() };
        let (mut at, mut tokens_in_a_row) = (0, 0);
        while at < octets.len() {
            let found = length(&octets[at..]).unwrap_or(0);
            tokens_in_a_row = if found == 3 { tokens_in_a_row + 1 } else { 0 };
            count.proven += usize::from(found > 3 || tokens_in_a_row >= 3);
            count.framed += found;
            at += found.max(1);
        }
        count
    }

    /// Random data holds a frame with a right FCS about once in 8 MB.
    pub fn shows_profibus(self) -> bool {
        self.proven >= 4
            || (self.proven > 0 && self.framed * 16 >= self.total)
            || (self.framed > 0 && self.framed == self.total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_needs_its_checksum_and_end_delimiter() {
        assert_eq!(length(&[0x10, 5, 2, 0x49, 0x50, 0x16, 0xFF]), Some(6));
        assert_eq!(length(&[0x10, 5, 2, 0x49, 0x51, 0x16]), None);
        assert_eq!(length(&[0x10, 5, 2, 0x49, 0x50, 0x17]), None);
        let diagnosis = [0x68, 5, 5, 0x68, 0x85, 0x82, 0x6D, 0x3C, 0x3E, 0xEE, 0x16];
        assert_eq!(length(&diagnosis), Some(11));
        assert_eq!(length(&diagnosis[..10]), None);
    }

    #[test]
    fn a_lone_master_passing_the_token_is_profibus_and_noise_is_not() {
        assert!(FrameCount::of(&[1, 0xDC, 1, 1, 0xDC, 1, 1, 0xDC, 1, 1]).shows_profibus());
        let mut random = fastrand::Rng::with_seed(1);
        let noise: Vec<u8> = (0..200_000).map(|_| random.u8(..)).collect();
        assert!(!FrameCount::of(&noise).shows_profibus());
    }
}
