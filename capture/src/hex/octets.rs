//! The octets that a piece of text stands for.

use crate::event::{CharacterError, CharacterFault};

/// The octets of one line.
#[derive(Debug, Clone, Default)]
pub(super) struct Octets {
    pub values: Vec<u8>,
    pub errors: Vec<CharacterError>,
}

impl Octets {
    pub fn push_unreadable(&mut self, stand_in: u8) {
        self.errors
            .push(CharacterError { offset: self.values.len(), fault: CharacterFault::Unreadable });
        self.values.push(stand_in);
    }

    pub fn truncate(&mut self, length: usize) {
        self.values.truncate(length);
        while self.errors.pop_if(|error| error.offset >= length).is_some() {}
    }
}
