//! Hex digits without blanks, where one lost digit would shift all that follows.

use super::octets::Octets;
use crate::frames::{self, END, SD1, SD2, SD3, SHORT_ACK, TOKEN};

/// The shortest frame with a checksum, in digits.
const SHORTEST_CHECKED: usize = 12;

#[inline]
pub(super) fn nibble(digit: u8) -> u8 {
    (digit & 0x0F) + if digit > b'9' { 9 } else { 0 }
}

fn octets_of(digits: &[u8]) -> impl Iterator<Item = u8> {
    let (pairs, _) = digits.as_chunks();
    pairs.iter().map(|&[high, low]| nibble(high) << 4 | nibble(low))
}

fn octet_at(digits: &[u8], at: usize) -> Option<u8> {
    octets_of(digits.get(at..)?).next()
}

/// Appends the octets of `digits`, finding step again at the first frame behind a lost digit.
pub(super) fn decode(digits: &[u8], octets: &mut Octets) {
    let (mut done, mut at) = (0, 0);
    while at + SHORTEST_CHECKED <= digits.len() {
        let Some(length) = frame_digits(&digits[at..]) else {
            at += 1;
            continue;
        };
        decode_stretch(&digits[done..at], octets);
        octets.values.extend(octets_of(&digits[at..at + length]));
        at += length;
        done = at;
    }
    decode_stretch(&digits[done..], octets);
}

/// The number of digits up to the end of the last frame with a checksum.
pub(super) fn end_of_last_frame(digits: &[u8]) -> Option<usize> {
    let (mut end, mut at) = (None, 0);
    while at + SHORTEST_CHECKED <= digits.len() {
        let length = frame_digits(&digits[at..]);
        at += length.unwrap_or(1);
        end = length.map(|_| at).or(end);
    }
    end
}

/// The length in digits of the frame with a checksum that `digits` begin with.
fn frame_digits(digits: &[u8]) -> Option<usize> {
    let length = match octet_at(digits, 0)? {
        SD1 => 6,
        SD3 => 14,
        SD2 if octet_at(digits, 6)? == SD2 => usize::from(octet_at(digits, 2)?) + 6,
        _ => return None,
    };
    let mut frame = [0; frames::LONGEST];
    let frame = frame.get_mut(..length)?;
    for (slot, octet) in frame.iter_mut().zip(octets_of(digits.get(..length * 2)?)) {
        *slot = octet;
    }
    frames::checked_length(frame).map(|length| length * 2)
}

/// Precision that are in step at both ends. An odd count means that one was lost in between.
fn decode_stretch(digits: &[u8], octets: &mut Octets) {
    if digits.len().is_multiple_of(2) {
        return octets.values.extend(octets_of(digits));
    }
    let in_step_again =
        (1..digits.len()).step_by(2).find(|&at| begins_a_frame(digits, at)).unwrap_or(digits.len());
    octets.values.extend(octets_of(&digits[..in_step_again - 1]));
    octets.push_unreadable(nibble(digits[in_step_again - 1]));
    octets.values.extend(octets_of(&digits[in_step_again..]));
}

/// Whether a frame that no checksum can vouch for seems to begin at `at`.
fn begins_a_frame(digits: &[u8], at: usize) -> bool {
    let octet = |index: usize| octet_at(digits, at + 2 * index);
    let follows_an_end = at >= 2 && octet_at(digits, at - 2) == Some(END);
    match octet(0) {
        Some(SD2) if octet(1) == octet(2) && octet(3) == Some(SD2) => true,
        Some(SD1 | SD2 | SD3 | TOKEN | SHORT_ACK) if follows_an_end => true,
        Some(TOKEN) => matches!(octet(3), None | Some(SD1 | SD2 | SD3 | TOKEN)),
        Some(SHORT_ACK) => matches!(octet(1), None | Some(SD1 | SD2 | SD3 | TOKEN)),
        _ => false,
    }
}
