//! Values over the whole capture, in slots that double in width as it grows.

use profilens_units::Nanos;

const MOST_SLOTS: usize = 128;
/// Slots start at about 65 µs.
const FIRST_WIDTH_BITS: u32 = 16;

/// A slot's content, which can take in its neighbour's.
pub trait Merge: Copy + Default {
    /// What one slot holds that covers both.
    fn merge(self, other: Self) -> Self;
}

/// Values over the whole capture, in at most 128 slots of equal width.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Trend<T> {
    doublings: u32,
    slots: Vec<T>,
}

impl<T: Merge> Trend<T> {
    /// The slot for a time since the first frame.
    #[inline(always)]
    pub fn at(&mut self, elapsed: Nanos) -> &mut T {
        let index = self.index_of(elapsed);
        if index < self.slots.len() { &mut self.slots[index] } else { self.new_slot(elapsed) }
    }

    /// The time that one slot covers.
    pub fn slot_width(&self) -> Nanos {
        Nanos(1 << (FIRST_WIDTH_BITS + self.doublings))
    }

    /// From the first frame on, each [`Self::slot_width`] long.
    pub fn slots(&self) -> &[T] {
        &self.slots
    }

    /// Far out of range for a negative time.
    #[inline(always)]
    fn index_of(&self, elapsed: Nanos) -> usize {
        usize::try_from(elapsed.0.cast_unsigned() >> FIRST_WIDTH_BITS >> self.doublings)
            .unwrap_or(usize::MAX)
    }

    #[cold]
    fn new_slot(&mut self, elapsed: Nanos) -> &mut T {
        let elapsed = elapsed.max(Nanos::ZERO);
        while self.index_of(elapsed) >= MOST_SLOTS {
            self.doublings += 1;
            let merged = |pair: &[T]| pair.iter().copied().fold(T::default(), T::merge);
            self.slots = self.slots.chunks(2).map(merged).collect();
        }
        let index = self.index_of(elapsed);
        self.slots.resize(self.slots.len().max(index + 1), T::default());
        &mut self.slots[index]
    }
}

/// The least and the greatest of some durations.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Extremes {
    min: Nanos,
    max: Nanos,
}

impl Extremes {
    /// Widens the range to hold a duration.
    #[inline]
    pub fn include(&mut self, value: Nanos) {
        if !self.contains(value) {
            *self = self.merge(Self { min: value, max: value });
        }
    }

    /// Whether a duration lies in the range, its ends included.
    #[inline]
    pub fn contains(self, value: Nanos) -> bool {
        (self.min <= value) & (value <= self.max)
    }

    /// `None` if there were no durations.
    pub fn get(self) -> Option<(Nanos, Nanos)> {
        (self.min <= self.max).then_some((self.min, self.max))
    }
}

impl Default for Extremes {
    fn default() -> Self {
        Self { min: Nanos::MAX, max: -Nanos::MAX }
    }
}

impl Merge for Extremes {
    #[inline]
    fn merge(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }
}

/// What happened on the bus within one slot.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Activity {
    /// Intact and damaged ones.
    pub frames: u64,
    /// How long the line carried frames.
    pub busy: Nanos,
    /// Findings of the severity warning.
    pub warnings: u64,
    /// Findings of the severity error.
    pub errors: u64,
}

impl Merge for Activity {
    fn merge(self, other: Self) -> Self {
        Self {
            frames: self.frames + other.frames,
            busy: self.busy + other.busy,
            warnings: self.warnings + other.warnings,
            errors: self.errors + other.errors,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slots_stay_few_and_lose_nothing() {
        let mut trend = Trend::<Activity>::default();
        for second in 0..10_000 {
            trend.at(Nanos::from_secs(second)).frames += 1;
        }
        assert!((65..=128).contains(&trend.slots().len()));
        assert_eq!(trend.slots().iter().map(|slot| slot.frames).sum::<u64>(), 10_000);
        assert_eq!(trend.slots()[0].frames, trend.slot_width().as_secs().ceil() as u64);
    }
}
