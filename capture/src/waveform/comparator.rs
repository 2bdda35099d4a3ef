//! A receiver's input stage: two thresholds, and the level that it holds between them.

use profilens_units::Nanos;

use crate::logic::clock::{Tick, TickClock};

/// Edges are placed between two samples, in this many steps.
pub(super) const TICKS_PER_SAMPLE: Tick = 8;

/// The clock of the edges, for samples that lie `interval` seconds apart and begin at `origin`.
pub(super) fn clock(interval: f64, origin: Nanos) -> TickClock {
    let ticks = (TICKS_PER_SAMPLE as f64 / interval).round().max(1.0) as u64;
    TickClock { origin, uncertainty: rounded_up(interval), ..TickClock::new(ticks, 1) }
}

/// `seconds` in whole nanoseconds. What a decimal fraction loses in binary is not rounded up.
pub(super) fn rounded_up(seconds: f64) -> Nanos {
    Nanos((seconds * 1e9 * (1.0 - 1e-6)).ceil() as i64)
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Thresholds {
    /// The output goes low below this.
    pub lower: f32,
    /// The output goes high above this.
    pub upper: f32,
}

impl Thresholds {
    pub fn around(centre: f32, margin: f32) -> Self {
        Self { lower: centre - margin, upper: centre + margin }
    }

    /// The same thresholds for the negated signal.
    pub fn negated(self) -> Self {
        Self { lower: -self.upper, upper: -self.lower }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Comparator {
    thresholds: Thresholds,
    is_high: bool,
    last: f32,
    /// How many samples it has seen.
    count: u64,
}

impl Comparator {
    pub fn new(thresholds: Thresholds, is_high: bool) -> Self {
        Self { thresholds, is_high, last: 0.0, count: 0 }
    }

    /// No edge that is still to come lies before this.
    pub fn now(&self) -> Tick {
        self.count.saturating_sub(1) * TICKS_PER_SAMPLE
    }

    /// Calls `edge` for each change of the output.
    #[inline]
    pub fn feed(&mut self, samples: &[f32], mut edge: impl FnMut(Tick)) {
        let (chunks, rest) = samples.as_chunks::<32>();
        for chunk in chunks {
            self.feed_chunk(chunk, &mut edge);
        }
        self.feed_chunk(rest, &mut edge);
    }

    /// Compares up to 32 samples at once, so that the rest of the work is done once an edge.
    #[inline(always)]
    fn feed_chunk(&mut self, chunk: &[f32], edge: &mut impl FnMut(Tick)) {
        let Thresholds { lower, upper } = self.thresholds;
        let (mut below, mut above) = (0u32, 0u32);
        for (index, &sample) in chunk.iter().enumerate() {
            below |= u32::from(sample < lower) << index;
            above |= u32::from(sample > upper) << index;
        }
        let mut unseen = u32::MAX;
        loop {
            let (beyond, threshold) = if self.is_high { (below, lower) } else { (above, upper) };
            let index = (beyond & unseen).trailing_zeros() as usize;
            let Some(&sample) = chunk.get(index) else { break };
            let before = index.checked_sub(1).map_or(self.last, |index| chunk[index]);
            let early = (sample - threshold) / (sample - before) * TICKS_PER_SAMPLE as f32;
            let early = Tick::from((early + 0.5) as u8).min(TICKS_PER_SAMPLE);
            edge(((self.count + index as u64) * TICKS_PER_SAMPLE).saturating_sub(early));
            self.is_high = !self.is_high;
            unseen = !1 << index;
        }
        self.last = chunk.last().copied().unwrap_or(self.last);
        self.count += chunk.len() as u64;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_output_holds_between_the_thresholds_and_edges_fall_between_samples() {
        let mut comparator = Comparator::new(Thresholds::around(0.0, 0.2), true);
        let mut edges = Vec::new();
        for piece in [&[1.0, -0.1, 0.1, 0.2][..], &[-0.6, 0.1, -0.4, 2.0]] {
            comparator.feed(piece, |tick| edges.push(tick));
        }
        // -0.2 lies halfway from sample 3 to 4, and 0.2 a quarter of the way from 6 to 7.
        assert_eq!(edges, [28, 50]);
    }
}
