//! Recognises what a UART makes of PROFIBUS traffic when A and B are swapped.
//!
//! The receiver takes a data bit for the start bit and so loses step with the characters. That
//! cannot be undone octet by octet. Instead, frames are sent through a model of such a receiver
//! and compared with what was heard.

use crate::frames::{self, END, FrameCount, SD1, SD2, TOKEN};

/// Enough for dozens of frames, and little enough to answer at once.
const EXAMINED: usize = 4096;
const CHARACTER_BITS: usize = 11;

/// Whether `octets` look like PROFIBUS traffic heard with the wires A and B swapped.
pub fn looks_swapped(octets: &[u8]) -> bool {
    let octets = &octets[..octets.len().min(EXAMINED)];
    let (mut frames, mut tokens) = (0, 0);
    for at in 0..octets.len() {
        let heard = &octets[at..];
        frames += usize::from(begins_with_sd2(heard) || begins_with_sd1(heard));
        tokens += usize::from(begins_with_token(heard));
    }
    // Noise passes for a token about once in 1,000 octets, and for a frame once in 50,000.
    let enough_frames = frames * 400 >= octets.len() && (frames > 1 || octets.len() <= 64);
    let enough_tokens = tokens >= 3 && tokens * 12 >= octets.len();
    ((frames > 0 && enough_frames) || enough_tokens) && FrameCount::of(octets).proven <= frames / 4
}

fn begins_with_sd2(heard: &[u8]) -> bool {
    heard.first().is_some_and(|first| first & 0x7F == 0x49)
        && (4..=249).any(|length| explains(&[SD2, length, length, SD2], false, heard))
}

fn begins_with_sd1(heard: &[u8]) -> bool {
    heard.first().is_some_and(|first| first & 0x3F == 0x27)
        && address_pairs(SD1, heard).any(|(da, sa)| {
            (0..0x80).any(|fc| {
                let fcs = frames::checksum(&[da, sa, fc]);
                explains(&[SD1, da, sa, fc, fcs, END], true, heard)
            })
        })
}

fn begins_with_token(heard: &[u8]) -> bool {
    heard.first().is_some_and(|first| first & 0x7F == 0x04)
        && heard.len() >= 3
        && address_pairs(TOKEN, heard).any(|(da, sa)| explains(&[TOKEN, da, sa], true, heard))
}

/// The DA and SA after `delimiter` that agree with `heard` as far as they reach.
fn address_pairs(delimiter: u8, heard: &[u8]) -> impl Iterator<Item = (u8, u8)> {
    (0..128)
        .filter(move |&da| explains(&[delimiter, da], false, heard))
        .flat_map(|da| (0..127).map(move |sa| (da, sa)))
        .filter(move |&(da, sa)| explains(&[delimiter, da, sa], false, heard))
}

/// Whether sending `sent` makes a swapped receiver deliver the start of `heard`.
///
/// Unless the frame `is_whole`, characters that reach beyond `sent` are left open.
fn explains(sent: &[u8], is_whole: bool, heard: &[u8]) -> bool {
    let mut line = 0u128;
    for (index, &octet) in sent.iter().enumerate() {
        let parity = u128::from(octet.count_ones() & 1);
        let character = u128::from(octet) << 1 | parity << 9 | 1 << 10;
        line |= (!character & 0x7FF) << (index * CHARACTER_BITS);
    }
    let known_bits = sent.len() * CHARACTER_BITS;
    let falling_edges = line << 1 & !line;
    let (mut at, mut heard) = (0, heard.iter());
    while falling_edges >> at != 0 {
        at += (falling_edges >> at).trailing_zeros() as usize;
        if !is_whole && at + 9 > known_bits {
            break;
        }
        if heard.next() != Some(&((line >> (at + 1)) as u8)) {
            return false;
        }
        at += CHARACTER_BITS;
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_model_gives_what_a_swapped_receiver_delivers() {
        let heard = [0xE7, 0xA7, 0xDA, 0x96, 0xD3];
        assert!(explains(&[0x10, 0x10, 0x01, 0x49, 0x5A, 0x16], true, &heard));
        assert!(explains(&[0xE5], true, &[0x0D]));
        assert!(!explains(&[0xE5], true, &[!0xE5]));
        assert!(looks_swapped(&heard));
    }

    #[test]
    fn noise_text_and_silence_are_not_swapped_wires() {
        let mut random = fastrand::Rng::with_seed(2);
        let noise: Vec<u8> = (0..4000).map(|_| random.u8(..)).collect();
        assert!(!looks_swapped(&noise));
        assert!(!looks_swapped(&b"It's a fine day.\r\n".repeat(50)));
        assert!(!looks_swapped(&[0; 500]));
        assert!(!looks_swapped(&[]));
    }
}
