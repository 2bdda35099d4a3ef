//! Counts of durations in buckets whose width grows with the value.

use profilens_units::Nanos;

/// Each doubling of the value has 2^6 buckets, so a bucket is at most 1.6 % wide.
const PRECISION_BITS: u32 = 6;
const DROPPED_BITS: u32 = f64::MANTISSA_DIGITS - 1 - PRECISION_BITS;

/// Counts durations in buckets that are at most 1.6 % wide.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Histogram {
    /// The index of `counts[0]`. Only the range in use is stored.
    first: usize,
    counts: Vec<u64>,
}

/// The durations from `from` up to and including `to`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bucket {
    /// The shortest duration that belongs here.
    pub from: Nanos,
    /// The longest.
    pub to: Nanos,
    /// How many there were.
    pub count: u64,
}

impl Histogram {
    /// Negative durations count as zero.
    #[inline(always)]
    pub fn record(&mut self, value: Nanos) {
        let index = index_of(value);
        match self.counts.get_mut(index.wrapping_sub(self.first)) {
            Some(count) => *count += 1,
            None => self.record_outside(index),
        }
    }

    #[cold]
    fn record_outside(&mut self, index: usize) {
        if self.counts.is_empty() {
            self.first = index;
        } else if index < self.first {
            self.counts.splice(..0, std::iter::repeat_n(0, self.first - index));
            self.first = index;
        }
        self.counts.resize(self.counts.len().max(index - self.first + 1), 0);
        self.counts[index - self.first] += 1;
    }

    /// The buckets that hold something, in ascending order.
    pub fn buckets(&self) -> impl Iterator<Item = Bucket> + '_ {
        (self.first..).zip(&self.counts).filter(|&(_, &count)| count > 0).map(|(index, &count)| {
            let from = lowest_in(index);
            Bucket { from, to: from.max(lowest_in(index + 1) - Nanos(1)), count }
        })
    }

    /// The bucket that holds the value below which `share` of all values lie.
    pub fn quantile(&self, share: f64) -> Option<Bucket> {
        let rank = (self.counts.iter().sum::<u64>() as f64 * share).ceil() as u64;
        let mut seen = 0;
        self.buckets().find(|bucket| {
            seen += bucket.count;
            seen >= rank
        })
    }
}

/// A float's exponent and leading digits are just such a bucket. One is added, as zero has no exponent.
#[inline(always)]
fn index_of(value: Nanos) -> usize {
    ((value.0.max(0) as f64 + 1.0).to_bits() >> DROPPED_BITS) as usize
}

fn lowest_in(index: usize) -> Nanos {
    Nanos((f64::from_bits((index as u64) << DROPPED_BITS).ceil() - 1.0) as i64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_lies_in_its_bucket_and_the_bucket_is_narrow() {
        for value in [0, 1, 63, 64, 127, 128, 129, 7_333, 1_000_000_007, i64::MAX] {
            let mut histogram = Histogram::default();
            histogram.record(Nanos(value));
            let bucket = histogram.quantile(1.0).unwrap();
            assert!((bucket.from.0..=bucket.to.0).contains(&value), "{value}");
            assert!(bucket.to.0 - bucket.from.0 <= value / 64, "{value}");
        }
    }

    #[test]
    fn the_99th_percentile_of_one_to_a_hundred_is_99() {
        let mut histogram = Histogram::default();
        (1..=100).rev().for_each(|value| histogram.record(Nanos(value)));
        assert_eq!(histogram.quantile(0.99).map(|bucket| bucket.to), Some(Nanos(99)));
    }
}
