//! Undoes the terminal's marking of errors (PARMRK): `FF 00 X` is a bad X, and `FF FF` a good FF.

use super::message::Burst;
use crate::event::{CharacterError, CharacterFault};

/// How much of a mark the last read ended with.
#[derive(Debug, Clone, Copy, Default)]
pub(super) enum Unmarker {
    #[default]
    Plain,
    Escaped,
    Marked,
}

impl Unmarker {
    pub fn unmark(&mut self, marked: &[u8], burst: &mut Burst) {
        if matches!(self, Self::Plain) && memchr::memchr(0xFF, marked).is_none() {
            return burst.octets.extend(marked);
        }
        burst.octets.reserve(marked.len());
        for &octet in marked {
            match (std::mem::take(self), octet) {
                (Self::Plain, 0xFF) => *self = Self::Escaped,
                (Self::Escaped, 0x00) => *self = Self::Marked,
                (Self::Plain, _) | (Self::Escaped, 0xFF) => burst.octets.push(octet),
                // This FF arrived before marking was switched on.
                (Self::Escaped, _) => burst.octets.extend([0xFF, octet]),
                (Self::Marked, _) => {
                    burst.errors.push(CharacterError {
                        offset: burst.octets.len(),
                        fault: CharacterFault::ParityOrFraming,
                    });
                    burst.octets.push(octet);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_are_undone_wherever_a_read_ends() {
        let marked = [0x10, 0xFF, 0xFF, 0x00, 0xFF, 0x00, 0xFF, 0xFF, 0x00, 0x00, 0x16];
        for size in 1..=marked.len() {
            let (mut unmarker, mut burst) = (Unmarker::default(), Burst::default());
            for read in marked.chunks(size) {
                unmarker.unmark(read, &mut burst);
            }
            assert_eq!(burst.octets, [0x10, 0xFF, 0x00, 0xFF, 0x00, 0x16]);
            assert!(burst.errors.iter().map(|error| error.offset).eq([3, 4]));
        }
    }
}
