//! A stretch of samples, addressed by time.

use std::ops::Range;

use profilens_units::Nanos;

/// The samples around a frame. A position is an index into them, with a fraction.
#[derive(Debug, Clone, Copy)]
pub(in crate::waveform) struct Window<'a> {
    pub samples: &'a [f32],
    origin: Nanos,
    /// How many samples lie between `origin` and the first of these.
    skipped: f64,
    samples_per_nano: f64,
}

impl<'a> Window<'a> {
    /// Sample `skipped` after `origin` is the first; they lie `interval` seconds apart.
    pub fn new(samples: &'a [f32], origin: Nanos, skipped: u64, interval: f64) -> Self {
        Self { samples, origin, skipped: skipped as f64, samples_per_nano: 1e-9 / interval }
    }

    #[inline]
    pub fn index_of(self, time: Nanos) -> f64 {
        (time - self.origin).0 as f64 * self.samples_per_nano - self.skipped
    }

    pub fn time_of(self, index: usize) -> Nanos {
        self.origin + Nanos(((index as f64 + self.skipped) / self.samples_per_nano).round() as i64)
    }

    /// The indices from one position to another, as far as there are samples.
    #[inline]
    pub fn range(self, from: f64, to: f64) -> Range<usize> {
        let end = (to as usize).min(self.samples.len());
        (from as usize).min(end)..end
    }

    /// The level at a position, on the straight line between its two samples.
    pub fn at(self, position: f64) -> Option<f32> {
        let index = position as usize;
        let (before, after) = (self.samples.get(index)?, self.samples.get(index + 1)?);
        (position >= 0.0).then(|| before + (after - before) * (position - index as f64) as f32)
    }
}

/// The first position from `from` on at which `values` pass `level` upwards.
pub(super) fn rise_through(values: &[f32], from: usize, level: f32) -> Option<f32> {
    let pairs = values.windows(2).enumerate().skip(from);
    let (index, pair) = pairs.into_iter().find(|(_, pair)| pair[0] < level && pair[1] >= level)?;
    Some(index as f32 + (level - pair[0]) / (pair[1] - pair[0]))
}

/// The last position up to `to` at which `values` pass `level` upwards.
pub(super) fn last_rise_through(values: &[f32], to: f32, level: f32) -> Option<f32> {
    let below = values.iter().take(to as usize + 1).rposition(|&value| value < level)?;
    rise_through(values, below, level)
}

pub(super) fn mean(values: &[f32]) -> Option<f32> {
    (!values.is_empty()).then(|| values.iter().sum::<f32>() / values.len() as f32)
}

/// The value that `share` of `values` lie below. Reorders them.
pub(super) fn quantile(values: &mut [f32], share: f32) -> Option<f32> {
    let rank = ((values.len() as f32 * share) as usize).min(values.len().checked_sub(1)?);
    Some(*values.select_nth_unstable_by(rank, f32::total_cmp).1)
}
