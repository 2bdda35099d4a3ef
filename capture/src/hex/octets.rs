//! The octets that a piece of text stands for.

use std::ops::Range;

use crate::event::{CharacterError, CharacterFault};

#[derive(Debug, Clone, Default)]
pub(super) struct Octets {
    pub values: Vec<u8>,
    pub errors: Vec<CharacterError>,
}

impl Octets {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn clear(&mut self) {
        self.values.clear();
        self.errors.clear();
    }

    pub fn push_unreadable(&mut self, stand_in: u8) {
        self.errors.push(CharacterError { offset: self.len(), fault: CharacterFault::Unreadable });
        self.values.push(stand_in);
    }

    /// The octets in `range`, if all of them were readable.
    #[inline]
    pub fn readable(&self, range: Range<usize>) -> Option<&[u8]> {
        self.errors_in(range.clone()).is_empty().then(|| &self.values[range])
    }

    pub fn append(&mut self, other: &Self, range: Range<usize>) {
        let start = self.len();
        let moved = |error: &CharacterError| CharacterError {
            offset: start + error.offset - range.start,
            ..*error
        };
        self.errors.extend(other.errors_in(range.clone()).iter().map(moved));
        self.values.extend_from_slice(&other.values[range]);
    }

    #[inline]
    fn errors_in(&self, range: Range<usize>) -> &[CharacterError] {
        let before = |end| self.errors.partition_point(|error| error.offset < end);
        &self.errors[before(range.start)..before(range.end)]
    }
}

/// Whether a UART makes `octet` of a single low pulse, as an undriven or noisy line gives them.
pub(super) fn is_line_noise(octet: u8) -> bool {
    octet.leading_ones() + octet.trailing_zeros() == u8::BITS
}
