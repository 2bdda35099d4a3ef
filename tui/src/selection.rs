//! The frames that a filter lets through, found a few blocks at a time between two redraws.

use std::collections::VecDeque;
use std::time::Instant;

use profilens_units::AddressSet;
use profilens_validate::filter::Filter;

use crate::history::{Entry, History, Mask};

pub(crate) struct Selection {
    pub filter: Filter,
    /// In step with the blocks of the history.
    blocks: VecDeque<Matches>,
    dropped: usize,
    /// The blocks before this one are up to date.
    scanned: usize,
}

/// What matches in one block, on the tap that is shown.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Matches {
    revision: u32,
    pub frames: Mask,
    /// The heads of the transactions that have a matching frame.
    pub heads: Mask,
    pub senders: AddressSet,
}

impl Selection {
    pub fn new(filter: Filter, history: &History) -> Self {
        let mut selection =
            Self { filter, blocks: VecDeque::new(), dropped: history.dropped, scanned: 0 };
        selection.follow(history);
        selection
    }

    /// Takes a later state of the same history.
    pub fn follow(&mut self, history: &History) {
        let gone = history.dropped.saturating_sub(self.dropped);
        self.blocks.drain(..gone.min(self.blocks.len()));
        self.blocks.resize(history.blocks.len(), Matches::default());
        self.dropped = history.dropped;
        let mut pairs = self.blocks.iter().zip(&history.blocks);
        let stale = pairs.position(|(matches, block)| matches.revision != block.revision);
        self.scanned = stale.unwrap_or(self.blocks.len());
    }

    /// Goes on until it is done or the deadline has passed.
    pub fn scan(
        &mut self,
        history: &History,
        deadline: Instant,
        holds: impl Fn(&Filter, &Entry) -> bool,
    ) {
        for (index, block) in history.blocks.iter().enumerate().skip(self.scanned) {
            self.scanned = index + 1;
            if self.blocks[index].revision == block.revision {
                continue;
            }
            // A reply in the next block may have marked a head in this one.
            self.blocks[index] = Matches {
                revision: block.revision,
                heads: self.blocks[index].heads,
                ..Matches::default()
            };
            for (offset, entry) in block.unpack().unwrap_or_default().iter().enumerate() {
                if holds(&self.filter, entry) {
                    self.admit(history, index, offset, entry);
                }
            }
            if Instant::now() >= deadline {
                break;
            }
        }
    }

    fn admit(&mut self, history: &History, index: usize, offset: usize, entry: &Entry) {
        let matches = &mut self.blocks[index];
        matches.frames.insert(offset);
        if let Some(sender) = entry.sender() {
            matches.senders.insert(sender);
        }
        let head = entry.link.call().map_or(entry.number, |call| call.frame);
        let mut recent = (0..=index).rev().take(2);
        let place = recent.find_map(|index| Some((index, history.blocks[index].offset(head)?)));
        if let Some((index, offset)) = place {
            self.blocks[index].heads.insert(offset);
        }
    }

    pub fn matches(&self, block: usize) -> Matches {
        self.blocks.get(block).copied().unwrap_or_default()
    }

    pub fn count(&self) -> u64 {
        self.blocks.iter().map(|matches| matches.frames.len()).sum()
    }

    /// The share of the history that has been searched, until all of it has.
    pub fn progress(&self) -> Option<f64> {
        (self.scanned < self.blocks.len()).then(|| self.scanned as f64 / self.blocks.len() as f64)
    }
}
