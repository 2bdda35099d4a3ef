//! Places the frames that come in one read, on a bus whose gaps all outlast the adapter's timer.
//!
//! Behind a coupler, most ticks fall into gaps, and many frames have no read inside them. But such
//! a frame lay between two ticks. If every frame is the last of its read, all places between those
//! are equally likely, and the middle is right on average.

use super::log::{Log, LoggedRead};
use super::numbers::CHARACTER_BITS;

/// In this share of a kind's gaps no read need end, since stalls take some.
const MOST_MISSING: f64 = 0.04;
/// In a rare kind, they may take this many more.
const CHANCE_MISSING: f64 = 3.0;

/// Moves those of the `reads`, which are at their ticks. Returns what that may be off by on average,
/// or `None` if the bus has short gaps.
pub(super) fn place<K>(log: &Log<K>, reads: &mut [LoggedRead], period: f64) -> Option<f64> {
    let kind_after = |read: &LoggedRead| log.gaps.get(read.gap as usize)?.kind.map(usize::from);
    let gaps = Vec::from_iter(log.gap_counts().into_iter().map(|count| count as f64));
    let mut missing = gaps.clone();
    let at_ends = log.reads.iter().filter(|read| read.remaining == 0);
    at_ends.filter_map(kind_after).for_each(|kind| missing[kind] -= 1.0);
    if gaps
        .iter()
        .zip(&missing)
        .any(|(gaps, &missing)| missing > gaps * MOST_MISSING + CHANCE_MISSING)
    {
        return None;
    }
    for read in reads.iter_mut().filter(|read| read.remaining == 0) {
        let length = log.gaps[read.gap as usize].frame;
        let room = period - f64::from(length.saturating_sub(1)) * CHARACTER_BITS;
        // The master's usual idle time places a short acknowledge better.
        if read.size >= length.into() && length > 1 && room > 0.0 {
            // A read inside a frame is half a character late too.
            read.time -= (room - CHARACTER_BITS) / 2.0;
            read.blur = Some(room * room / 12.0);
        }
    }
    // The frames that lack a read may be just those that lay early.
    Some(missing.iter().sum::<f64>() / gaps.iter().sum::<f64>() * period / 2.0)
}
