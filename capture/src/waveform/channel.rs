//! One input of an oscilloscope: its range, whether it clipped, and fewer samples of it.

use profilens_units::{Printable, Volts};

use crate::signal::{ChannelRange, Limitation};

/// No probe gives more, and sums of such samples stay finite.
const HIGHEST_VOLTS: f32 = 1e6;
/// Fewer samples at the edge of the screen are a spike, which spoils no measurement.
const CLIPPED_SAMPLES: u64 = 16;
/// No echo lasts as long at the edge of the screen, but the equal bits of any frame do.
const SETTLED_BITS: f64 = 2.5;
/// How many samples show whether a channel has noise.
const NOISE_SAMPLES: u64 = 1 << 16;

/// What a file says of a channel.
#[derive(Debug, Clone)]
pub(super) struct Description {
    pub name: String,
    /// The values of the converter's lowest and highest code, where the format tells them.
    pub screen: Option<(f32, f32)>,
}

impl Description {
    pub fn named(name: impl Into<String>) -> Self {
        Self { name: name.into(), screen: None }
    }
}

/// Runs of samples that meet some condition.
#[derive(Debug, Clone, Copy, Default)]
struct Runs {
    samples: u64,
    count: u64,
    longest: u64,
    current: u64,
}

impl Runs {
    fn note(&mut self, block: &[f32], is_member: impl Fn(f32) -> bool) {
        for chunk in block.chunks(32) {
            // Without a branch, so that the common chunk costs a few vector instructions.
            if !chunk.iter().fold(false, |any, &sample| any | is_member(sample)) {
                self.current = 0;
                continue;
            }
            for &sample in chunk {
                self.current = if is_member(sample) { self.current + 1 } else { 0 };
                self.samples += u64::from(self.current > 0);
                self.count += u64::from(self.current == 1);
                self.longest = self.longest.max(self.current);
            }
        }
    }
}

pub(super) struct Channel {
    /// Its place among the file's channels.
    pub index: usize,
    pub name: String,
    /// The reader puts the next samples here. An infinite one was off the screen.
    pub block: Vec<f32>,
    screen: (f32, f32),
    samples: u64,
    sum: f64,
    lowest: f32,
    highest: f32,
    off_screen: Runs,
    at_lowest: Runs,
    at_highest: Runs,
    /// Samples above or below both neighbours, among so many of the first ones.
    noise: (u64, u64),
    /// The sum and the number of the samples that are still to be averaged into one.
    partial: (f32, usize),
}

impl Channel {
    pub fn new(index: usize, description: &Description) -> Self {
        Self {
            index,
            name: Printable(&description.name).to_string(),
            block: Vec::new(),
            screen: description.screen.unwrap_or((f32::NEG_INFINITY, f32::INFINITY)),
            samples: 0,
            sum: 0.0,
            lowest: f32::INFINITY,
            highest: f32::NEG_INFINITY,
            off_screen: Runs::default(),
            at_lowest: Runs::default(),
            at_highest: Runs::default(),
            noise: (0, 0),
            partial: (0.0, 0),
        }
    }

    /// Notes the range of the block, and leaves only finite samples in it.
    pub fn examine(&mut self) {
        let (mut lowest, mut highest, mut sum) = extremes_and_sum(&self.block);
        let (bottom, top) = self.screen;
        if lowest <= bottom || highest >= top {
            self.off_screen.note(&self.block, |sample| (sample <= bottom) | (sample >= top));
        } else {
            self.off_screen.current = 0;
        }
        if !sum.is_finite() || lowest < -HIGHEST_VOLTS || highest > HIGHEST_VOLTS {
            self.replace_unusable();
            (lowest, highest, sum) = extremes_and_sum(&self.block);
        }
        let sides = [
            (lowest, lowest < self.lowest, &mut self.lowest, &mut self.at_lowest),
            (highest, highest > self.highest, &mut self.highest, &mut self.at_highest),
        ];
        for (reached, is_further, extreme, runs) in sides {
            if is_further {
                (*extreme, *runs) = (reached, Runs::default());
            }
            match reached == *extreme {
                true => runs.note(&self.block, |sample| sample == reached),
                false => runs.current = 0,
            }
        }
        if self.noise.1 < NOISE_SAMPLES {
            let is_turn = |three: &&[f32]| (three[1] - three[0]) * (three[1] - three[2]) > 0.0;
            let is_inside = |three: &&[f32]| lowest < three[1] && three[1] < highest;
            let inside = self.block.windows(3).filter(is_inside);
            self.noise.0 += inside.clone().filter(is_turn).count() as u64;
            self.noise.1 += inside.count() as u64;
        }
        self.samples += self.block.len() as u64;
        self.sum += f64::from(sum);
    }

    /// A sample that is off the screen gets the furthest value that was on it.
    fn replace_unusable(&mut self) {
        let usable = self.block.iter().copied().filter(|sample| sample.abs() <= HIGHEST_VOLTS);
        let lowest = usable.clone().fold(self.lowest, f32::min);
        let highest = usable.fold(self.highest, f32::max);
        let (lowest, highest) = if lowest <= highest { (lowest, highest) } else { (0.0, 0.0) };
        let mut last = 0.0f32.clamp(lowest, highest);
        for sample in &mut self.block {
            last = if sample.is_nan() { last } else { sample.clamp(lowest, highest) };
            *sample = last;
        }
    }

    /// Replaces each `factor` samples of the block by their mean.
    pub fn average(&mut self, factor: usize) {
        if factor == 1 {
            return;
        }
        let (mut read, mut written) = (0, 0);
        while read < self.block.len() {
            let (sum, count) = &mut self.partial;
            let taken = (factor - *count).min(self.block.len() - read);
            *sum += self.block[read..read + taken].iter().sum::<f32>();
            *count += taken;
            read += taken;
            if *count == factor {
                self.block[written] = std::mem::take(&mut self.partial).0 / factor as f32;
                written += 1;
            }
        }
        self.block.truncate(written);
    }

    /// Takes back a mean of `factor` samples, so that it joins the next, wider one.
    pub fn take_back(&mut self, mean: f32, factor: usize) {
        self.partial = (self.partial.0 + mean * factor as f32, self.partial.1 + factor);
    }

    /// The next sample does not follow the last.
    pub fn interrupt(&mut self) {
        self.partial = (0.0, 0);
    }

    /// Where the file does not say how far the screen goes, clipping shows as a flat top on a
    /// signal that has noise everywhere else.
    pub fn clipping(&self, samples_per_bit: f64) -> Option<Limitation> {
        // With little noise, a short plateau may stay on one code by chance.
        let turns = self.noise.0 as f64 / self.noise.1.max(1) as f64;
        let is_flat = |runs: &Runs| {
            turns > 0.125
                && runs.samples as f64 * turns * turns > 30.0
                && runs.samples >= 3 * runs.count
        };
        let flat = [self.at_lowest, self.at_highest].into_iter().filter(is_flat);
        let longest = (flat.chain([self.off_screen]))
            .filter(|runs| runs.samples >= CLIPPED_SAMPLES.max(self.samples / 10_000))
            .map(|runs| runs.longest)
            .max()?;
        Some(match longest as f64 >= SETTLED_BITS * samples_per_bit {
            true => Limitation::LevelsClipped,
            false => Limitation::PeaksClipped,
        })
    }

    pub fn range(&self) -> ChannelRange {
        let volts = |value: f32| Volts(if self.samples == 0 { 0.0 } else { value });
        ChannelRange {
            name: self.name.clone(),
            samples: self.samples,
            lowest: volts(self.lowest),
            highest: volts(self.highest),
            mean: volts((self.sum / self.samples as f64) as f32),
        }
    }
}

/// In lanes, since the compiler may not reorder floating-point operations by itself.
pub(super) fn extremes_and_sum(samples: &[f32]) -> (f32, f32, f32) {
    const LANES: usize = 8;
    let (mut lowest, mut highest) = ([f32::INFINITY; LANES], [f32::NEG_INFINITY; LANES]);
    let mut sum = [0.0; LANES];
    let mut note = |lane: usize, sample: f32| {
        lowest[lane] = if sample < lowest[lane] { sample } else { lowest[lane] };
        highest[lane] = if sample > highest[lane] { sample } else { highest[lane] };
        sum[lane] += sample;
    };
    let (chunks, rest) = samples.as_chunks::<LANES>();
    for chunk in chunks {
        (0..LANES).for_each(|lane| note(lane, chunk[lane]));
    }
    rest.iter().for_each(|&sample| note(0, sample));
    (
        lowest.into_iter().fold(f32::INFINITY, f32::min),
        highest.into_iter().fold(f32::NEG_INFINITY, f32::max),
        sum.into_iter().sum(),
    )
}
