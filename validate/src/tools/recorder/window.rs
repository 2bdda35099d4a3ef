//! Holds the latest frames back until a trigger asks for them.

use std::collections::VecDeque;

use profilens_capture::{CharacterError, HoleCause, PortRead, Record, TapId, TapInfo};

use super::files::{Entry, Files};

enum Held {
    Tap(TapId, Box<TapInfo>),
    Hole(TapId, HoleCause),
    /// The record's own slices are empty.
    Packet(Record<'static>, Vec<u8>, Vec<CharacterError>, Vec<PortRead>),
}

impl Held {
    /// `buffer` is used for a packet's octets, so that a full window allocates nothing.
    fn of(entry: Entry<'_>, mut buffer: Vec<u8>) -> Self {
        match entry {
            Entry::Tap(id, info) => Self::Tap(id, Box::new(info.clone())),
            Entry::Hole(id, cause) => Self::Hole(id, cause),
            Entry::Packet(record, reads) => {
                record.octets.clone_into(&mut buffer);
                let bare = Record { octets: &[], errors: &[], ..record };
                Self::Packet(bare, buffer, record.errors.to_vec(), reads.to_vec())
            }
        }
    }

    fn entry(&self) -> Entry<'_> {
        match self {
            Self::Tap(id, info) => Entry::Tap(*id, info),
            Self::Hole(id, cause) => Entry::Hole(*id, *cause),
            Self::Packet(record, octets, errors, reads) => {
                Entry::Packet(Record { octets, errors, ..*record }, reads)
            }
        }
    }
}

pub(super) struct Window {
    before: usize,
    after: usize,
    held: VecDeque<Held>,
    /// The frames still to be written for the last trigger.
    owed: usize,
    has_skipped: bool,
}

impl Window {
    pub fn new(before: usize, after: usize) -> Self {
        Self { before, after, held: VecDeque::new(), owed: 0, has_skipped: false }
    }

    pub fn enter(&mut self, entry: Entry<'_>, files: &mut Files) {
        if self.owed > 0 {
            self.owed -= usize::from(matches!(entry, Entry::Packet(..)));
            return files.write(entry);
        }
        let mut buffer = Vec::new();
        if self.held.len() > self.before {
            buffer = self.forget_oldest(files);
        }
        self.held.push_back(Held::of(entry, buffer));
    }

    /// Writes the frames held, and lets the next one through with those after it.
    pub fn open(&mut self, files: &mut Files) {
        if self.held.len() > self.before {
            self.forget_oldest(files);
        }
        if std::mem::take(&mut self.has_skipped) {
            files.pause();
        }
        for held in self.held.drain(..) {
            files.write(held.entry());
        }
        self.owed = self.after.saturating_add(1);
    }

    /// Whether frames since the last episode have been left out.
    pub fn has_left_out(&self) -> bool {
        self.has_skipped || !self.held.is_empty()
    }

    /// Returns a buffer that can be used again.
    fn forget_oldest(&mut self, files: &mut Files) -> Vec<u8> {
        let oldest = self.held.pop_front();
        if let Some(Held::Tap(id, info)) = &oldest {
            // Later frames still need the description.
            files.write(Entry::Tap(*id, info));
        } else {
            self.has_skipped = true;
        }
        match oldest {
            Some(Held::Packet(_, buffer, ..)) => buffer,
            _ => Vec::new(),
        }
    }
}
