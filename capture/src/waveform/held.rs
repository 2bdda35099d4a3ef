//! Samples that wait for the survey to find the bus.

use super::channel::{Channel, extremes_and_sum};
use crate::event::HoleCause;

/// The samples of all channels together that are held at most: 12 MiB.
const MOST_SAMPLES: usize = 3 << 20;
const MOST_STRETCHES: usize = 4096;

/// Samples that follow each other without a gap.
#[derive(Debug, Clone, Copy)]
pub(super) struct Stretch {
    /// The index of the first.
    pub first: usize,
    /// Its time, in seconds.
    pub start: f64,
    /// Why samples are missing before it.
    pub hole: Option<HoleCause>,
}

#[derive(Default)]
pub(super) struct Held {
    pub channels: Vec<Vec<f32>>,
    /// In order. The first begins at index 0.
    pub stretches: Vec<Stretch>,
    /// For each channel, the widest swing among the samples that were dropped.
    dropped_swings: Vec<f32>,
}

impl Held {
    pub fn new(channels: usize) -> Self {
        Self {
            channels: vec![Vec::new(); channels],
            stretches: vec![Stretch { first: 0, start: 0.0, hole: None }],
            dropped_swings: vec![0.0; channels],
        }
    }

    /// The samples of each channel.
    pub fn len(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }

    pub fn is_full(&self) -> bool {
        self.len() * self.channels.len() >= MOST_SAMPLES || self.stretches.len() >= MOST_STRETCHES
    }

    /// The next sample is taken at `start`.
    pub fn interrupt(&mut self, start: f64, cause: HoleCause) {
        let first = self.len();
        self.stretches.pop_if(|last| last.first == first);
        self.stretches.push(Stretch { first, start, hole: Some(cause) });
    }

    /// Makes room. The samples lie `interval` seconds apart.
    pub fn drop_oldest(&mut self, interval: f64) {
        let by_stretches = self.stretches.get(MOST_STRETCHES / 2).map_or(0, |it| it.first);
        let count = by_stretches.max(self.len() / 4 * 3);
        for (samples, swing) in self.channels.iter_mut().zip(&mut self.dropped_swings) {
            *swing = swing.max(swing_of(&samples[..count]));
            samples.drain(..count);
        }
        let begun = self.stretches.partition_point(|stretch| stretch.first <= count);
        self.stretches.drain(..begun.saturating_sub(1));
        for stretch in &mut self.stretches {
            stretch.start += count.saturating_sub(stretch.first) as f64 * interval;
            stretch.first = stretch.first.saturating_sub(count);
        }
    }

    /// Whether more than an idle line was dropped from a channel.
    pub fn has_dropped_traffic(&self, channel: usize) -> bool {
        self.dropped_swings[channel] > swing_of(&self.channels[channel]) / 2.0
    }

    /// Averages the samples in pairs. Each is the mean of `factor` samples of its channel so far.
    pub fn halve(&mut self, channels: &mut [Channel], factor: usize) {
        for (samples, channel) in self.channels.iter_mut().zip(channels) {
            if let [odd] = samples.as_chunks::<2>().1 {
                channel.take_back(*odd, factor);
            }
            let half = samples.len() / 2;
            (0..half).for_each(|at| samples[at] = (samples[2 * at] + samples[2 * at + 1]) / 2.0);
            samples.truncate(half);
        }
        self.stretches.iter_mut().for_each(|stretch| stretch.first /= 2);
    }
}

fn swing_of(samples: &[f32]) -> f32 {
    let (lowest, highest, _) = extremes_and_sum(samples);
    (highest - lowest).max(0.0)
}
