//! The gaps and reads that a fit works on.

use std::collections::HashMap;
use std::hash::Hash;

/// More kinds than a full bus has. Gaps of further ones are not measured.
const MOST_KINDS: usize = 4096;

/// An index into [`Log::kinds`].
pub(super) type KindId = u16;

/// A stretch of traffic. Gaps with equal `K` are taken to have one mean.
pub(super) struct Log<K> {
    pub kinds: Vec<K>,
    ids: HashMap<K, KindId>,
    pub gaps: Vec<LoggedGap>,
    pub reads: Vec<LoggedRead>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct LoggedGap {
    /// `None` where the chain of frames is broken, so that nothing can be measured across it.
    pub kind: Option<KindId>,
    /// The length of the frame before it.
    pub frame: u8,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct LoggedRead {
    /// In bits, from any origin.
    pub time: f64,
    /// The gap after its frame, as an index into [`Log::gaps`].
    pub gap: u32,
    /// The octets of the frame that were still to come. Zero if it ended with the frame.
    pub remaining: u8,
    /// The octets that it returned.
    pub size: u16,
    /// Those that the next read returned.
    pub next_size: u16,
    /// For one that ended with its frame and has been moved back to about its end: the variance of that.
    pub blur: Option<f64>,
}

impl<K> Log<K> {
    /// By kind: how many gaps it has.
    pub fn gap_counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.kinds.len()];
        self.gaps.iter().filter_map(|gap| gap.kind).for_each(|kind| counts[usize::from(kind)] += 1);
        counts
    }
}

impl<K: Copy + Eq + Hash> Log<K> {
    pub fn new() -> Self {
        Self { kinds: Vec::new(), ids: HashMap::new(), gaps: Vec::new(), reads: Vec::new() }
    }

    pub fn push_gap(&mut self, kind: Option<K>, frame: u8) {
        let kind = kind.and_then(|kind| self.id_of(kind));
        self.gaps.push(LoggedGap { kind, frame });
    }

    fn id_of(&mut self, kind: K) -> Option<KindId> {
        if let Some(&id) = self.ids.get(&kind) {
            return Some(id);
        }
        let id = (self.kinds.len() < MOST_KINDS).then_some(self.kinds.len() as KindId)?;
        self.kinds.push(kind);
        self.ids.insert(kind, id);
        Some(id)
    }

    /// Keeps the first `count` gaps with their reads, and returns the rest.
    pub fn split_off(&mut self, count: usize) -> Self {
        let mut rest = Self::new();
        for gap in self.gaps.drain(count..) {
            rest.push_gap(gap.kind.map(|id| self.kinds[usize::from(id)]), gap.frame);
        }
        let first = self.reads.partition_point(|read| (read.gap as usize) < count);
        let moved = self.reads.drain(first..);
        rest.reads.extend(moved.map(|read| LoggedRead { gap: read.gap - count as u32, ..read }));
        rest
    }
}
