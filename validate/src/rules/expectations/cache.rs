//! Remembers what is expected of each kind of gap, so that a frame costs one look-up.

use std::collections::HashMap;

use profilens_plan::{Gap, GapBounds};
use profilens_units::{Address, Nanos};

use crate::findings::interval::Interval;
use crate::findings::ledger::Tally;
use crate::rules::gaps::checks::{Occasion, for_each_check};
use crate::rules::rule_map::RuleMap;
use crate::stats::trend::Extremes;

/// Far more kinds of gap than a real bus has. Beyond it the cache starts over.
const MOST_CACHED: usize = 1 << 15;
const RECENT_BITS: u32 = 12;
const KEY_BITS: u32 = 48;
const NO_KEY: u64 = u64::MAX;

/// All that the plan says of one kind of gap.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Expected {
    pub gap: Gap,
    pub bounds: GapBounds,
    /// The index of the stream that the transaction belongs to.
    pub stream: Option<u16>,
    pub passed: Passed,
    /// The network is one line whose delay is not stated, and so is not in the bounds.
    pub lacks_line: bool,
}

/// The range in which gaps of one kind have passed all their checks.
///
/// Another gap inside it passes too, and moves no margin. On a healthy bus that is nearly every
/// gap, and it only has to be counted.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Passed {
    range: Extremes,
    /// That of the gaps in the range. Less uncertain ones pass all the more.
    uncertainty: Nanos,
    counted: u64,
}

impl Passed {
    #[inline(always)]
    pub fn count_if_inside(&mut self, idle: Interval) -> bool {
        let is_inside = self.range.contains(idle.time) & (idle.uncertainty <= self.uncertainty);
        self.counted += u64::from(is_inside);
        is_inside
    }

    pub fn include(&mut self, idle: Interval) {
        if idle.uncertainty > self.uncertainty {
            (self.range, self.uncertainty) = (Extremes::default(), idle.uncertainty);
        }
        if idle.uncertainty == self.uncertainty {
            self.range.include(idle.time);
        }
    }
}

impl Expected {
    /// Adds the checks of the gaps that were only counted.
    fn add_checks_to(&self, tallies: &mut RuleMap<Tally>) {
        for_each_check(self.gap, &self.bounds, Occasion::default(), |check| {
            let tally = &mut tallies[check.rule];
            let count =
                if check.bound.is_some() { &mut tally.checked } else { &mut tally.not_observable };
            *count += self.passed.counted;
        });
    }
}

/// A place in the cache, good until it is next cleared or added to.
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry(u16);

pub(super) struct GapCache {
    index: HashMap<u64, u16>,
    entries: Vec<Expected>,
    /// A short cut into `index`: a key with its entry in the top 16 bits, at the key's hash.
    recent: Box<[u64; 1 << RECENT_BITS]>,
    /// The checks that entries had counted when they left the cache.
    forgotten: RuleMap<Tally>,
}

impl Default for GapCache {
    fn default() -> Self {
        Self {
            index: HashMap::default(),
            entries: Vec::new(),
            recent: Box::new([NO_KEY; _]),
            forgotten: RuleMap::default(),
        }
    }
}

impl GapCache {
    /// The quick look-up. What it misses, [`Self::find`] may still have.
    #[inline(always)]
    pub fn recent(&self, gap: Gap) -> Option<Entry> {
        let key = key(gap);
        let recent = self.recent[place(key)];
        (recent & ((1 << KEY_BITS) - 1) == key).then_some(Entry((recent >> KEY_BITS) as u16))
    }

    pub fn find(&mut self, gap: Gap) -> Option<Entry> {
        let key = key(gap);
        let entry = *self.index.get(&key)?;
        self.recent[place(key)] = key | u64::from(entry) << KEY_BITS;
        Some(Entry(entry))
    }

    pub fn insert(&mut self, gap: Gap, expected: Expected) -> Entry {
        if self.entries.len() == MOST_CACHED {
            self.clear();
        }
        let entry = self.entries.len() as u16;
        self.entries.push(expected);
        self.index.insert(key(gap), entry);
        Entry(entry)
    }

    #[inline]
    pub fn get_mut(&mut self, entry: Entry) -> &mut Expected {
        &mut self.entries[usize::from(entry.0)]
    }

    /// Drops the entries, and keeps the count of their checks.
    pub fn clear(&mut self) {
        for expected in self.entries.drain(..) {
            expected.add_checks_to(&mut self.forgotten);
        }
        self.recent.fill(NO_KEY);
        self.index.clear();
    }

    pub fn add_checks_to(&self, tallies: &mut RuleMap<Tally>) {
        self.forgotten.iter().for_each(|(rule, &tally)| tallies[rule] += tally);
        self.entries.iter().for_each(|expected| expected.add_checks_to(tallies));
    }
}

#[inline(always)]
fn place(key: u64) -> usize {
    (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - RECENT_BITS)) as usize
}

#[inline(always)]
fn key(gap: Gap) -> u64 {
    let pack = |kind, first: Address, second: Address, [a, b, c]: [u8; 3]| {
        u64::from_le_bytes([kind, first.number(), second.number(), a, b, c, 0, 0])
    };
    match gap {
        Gap::Reply { initiator, responder, request, reply } => {
            pack(0, initiator, responder, [request, reply, 0])
        }
        Gap::AfterReply { initiator, responder, request, reply, next } => {
            pack(1, initiator, responder, [request, reply, next])
        }
        Gap::AfterToken { from, to, next } => pack(2, from, to, [0, 0, next]),
        Gap::AfterUnacknowledged { master, request, next } => {
            pack(3, master, master, [request, 0, next])
        }
        Gap::AfterTrigger { master, trigger, next } => pack(4, master, master, [trigger, 0, next]),
        Gap::AfterSilence { master, request, next } => pack(5, master, master, [request, 0, next]),
    }
}
