//! Finds the edges in logic samples, 64 samples at a time.

use profilens_units::SampleRate;

use super::analyser::Analyser;
use super::clock::{Tick, TickClock};
use crate::error::Refusal;
use crate::event::HoleCause;
use crate::options::Options;
use crate::parser::{Parser, Window};
use crate::sink::Sink;

/// Few enough for the first-level cache, and to bound the edges that wait for tuning.
const SAMPLES_AT_ONCE: usize = 16 * 1024;

pub(super) struct Samples {
    analyser: Analyser,
    /// For each channel, its bit in a sample.
    bits: Vec<usize>,
    /// Octets per sample.
    unit: usize,
    next_tick: Tick,
    /// One octet of each sample, where samples are wider.
    lane: Vec<u8>,
    edges: Vec<Tick>,
}

impl Samples {
    /// Each channel comes with its bit, which lies inside the `unit`.
    pub fn new(
        channels: Vec<(usize, String)>,
        unit: usize,
        rate: SampleRate,
        options: &Options,
    ) -> Result<Self, Refusal> {
        let (bits, names) = channels.into_iter().unzip();
        Ok(Self {
            analyser: Analyser::new(names, TickClock::of_samples(rate), options)?,
            bits,
            unit,
            next_tick: 0,
            lane: Vec::new(),
            edges: Vec::new(),
        })
    }

    /// Takes the whole samples in `data`, and returns their length.
    pub fn feed(&mut self, data: &[u8], sink: Sink<'_>) -> usize {
        let whole = data.len() - data.len() % self.unit;
        for block in data[..whole].chunks(SAMPLES_AT_ONCE * self.unit) {
            for channel in 0..self.bits.len() {
                if self.analyser.is_wanted(channel) {
                    self.scan(channel, block);
                }
            }
            self.next_tick += (block.len() / self.unit) as Tick;
            self.analyser.advance(self.next_tick, sink);
        }
        whole
    }

    /// Leaves out `length` octets of samples that could not be read.
    pub fn skip(&mut self, length: u64, sink: Sink<'_>) {
        self.analyser.interrupt(self.next_tick, HoleCause::Unreadable, sink);
        self.next_tick += length / self.unit as u64;
    }

    pub fn finish(&mut self, sink: Sink<'_>) {
        self.analyser.finish(self.next_tick, sink);
    }

    fn scan(&mut self, channel: usize, block: &[u8]) {
        let (octet, bit) = (self.bits[channel] / 8, self.bits[channel] % 8);
        let samples = if self.unit == 1 {
            block
        } else {
            self.lane.clear();
            self.lane.extend(block.chunks_exact(self.unit).map(|sample| sample[octet]));
            &self.lane
        };
        self.analyser.set(channel, self.next_tick, samples[0] >> bit & 1 == 1);
        self.edges.clear();
        find_edges(samples, bit, self.next_tick, &mut self.edges);
        self.analyser.toggle(channel, &self.edges);
    }
}

/// Appends the tick of every sample whose `bit` differs from that of the sample before.
fn find_edges(samples: &[u8], bit: usize, mut tick: Tick, edges: &mut Vec<Tick>) {
    let (groups, rest) = samples.as_chunks::<64>();
    // Repeating the last sample fills a group without adding an edge.
    let mut last = [samples[samples.len() - 1]; 64];
    last[..rest.len()].copy_from_slice(rest);
    let mut previous = u64::from(samples[0] >> bit & 1);
    for group in groups.iter().chain([&last]) {
        previous = push_edges(gather(group, bit), previous, tick, edges);
        tick += 64;
    }
}

/// Appends the edges in 64 `levels` from `tick` on, after the `previous` level. Returns the last.
#[inline]
pub(super) fn push_edges(levels: u64, previous: u64, tick: Tick, edges: &mut Vec<Tick>) -> u64 {
    let mut changes = levels ^ (levels << 1 | previous);
    while changes != 0 {
        edges.push(tick + Tick::from(changes.trailing_zeros()));
        changes &= changes - 1;
    }
    levels >> 63
}

/// One bit of each of 64 samples, the first sample lowest.
#[cfg(target_arch = "x86_64")]
#[inline]
#[allow(unsafe_code)]
fn gather(samples: &[u8; 64], bit: usize) -> u64 {
    use std::arch::x86_64::{_mm_cvtsi32_si128, _mm_loadu_si128, _mm_movemask_epi8, _mm_sll_epi64};

    let (vectors, _) = samples.as_chunks::<16>();
    vectors.iter().enumerate().fold(0, |levels, (index, vector)| {
        // SAFETY: every x86-64 processor has SSE2, and the load reads just the 16 octets of `vector`.
        let top_bits = unsafe {
            let to_the_top = _mm_cvtsi32_si128(7 - bit as i32);
            _mm_movemask_epi8(_mm_sll_epi64(_mm_loadu_si128(vector.as_ptr().cast()), to_the_top))
        };
        levels | u64::from(top_bits as u16) << (16 * index)
    })
}

#[cfg(not(target_arch = "x86_64"))]
use gather_by_multiplying as gather;

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline]
fn gather_by_multiplying(samples: &[u8; 64], bit: usize) -> u64 {
    const LOW_BITS: u64 = 0x0101_0101_0101_0101;
    // Moves the low bit of octet n to bit 56 + n, and no two partial products collide.
    const COLLECT: u64 = 0x0102_0408_1020_4080;
    let (words, _) = samples.as_chunks();
    words.iter().enumerate().fold(0, |levels, (index, &word)| {
        let bits = u64::from_le_bytes(word) >> bit & LOW_BITS;
        levels | bits.wrapping_mul(COLLECT) >> 56 << (8 * index)
    })
}

/// Samples without a header, as `sigrok-cli -O binary` writes them.
pub(crate) struct RawSamples(Samples);

impl RawSamples {
    pub fn new(rate: SampleRate, options: &Options) -> Result<Self, Refusal> {
        Self::of_channels((0..8).map(|bit| format!("D{bit}")).collect(), 1, rate, options)
    }

    /// Samples of `unit` octets, whose lowest bits are the channels `names`.
    pub fn of_channels(
        names: Vec<String>,
        unit: usize,
        rate: SampleRate,
        options: &Options,
    ) -> Result<Self, Refusal> {
        Samples::new(names.into_iter().enumerate().collect(), unit, rate, options).map(Self)
    }
}

impl Parser for RawSamples {
    fn format(&self) -> &'static str {
        "logic samples"
    }

    fn parse(&mut self, window: Window<'_>, sink: Sink<'_>) -> Result<usize, Refusal> {
        let used = self.0.feed(window.data, sink);
        if window.is_last() {
            self.0.finish(sink);
        }
        Ok(used)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_processor_gathers_the_same_bits() {
        let mut random = fastrand::Rng::with_seed(5);
        let samples = std::array::from_fn(|_| random.u8(..));
        for bit in 0..8 {
            assert_eq!(gather(&samples, bit), gather_by_multiplying(&samples, bit));
        }
    }

    #[test]
    fn the_wide_scan_finds_what_a_plain_loop_finds() {
        let mut random = fastrand::Rng::with_seed(4);
        for length in 1..200 {
            let samples: Vec<u8> = (0..length).map(|_| random.u8(..)).collect();
            let bit = length % 8;
            let expected: Vec<Tick> = (1..length)
                .filter(|&at| (samples[at] ^ samples[at - 1]) & 1 << bit != 0)
                .map(|at| 1000 + at as Tick)
                .collect();
            let mut edges = Vec::new();
            find_edges(&samples, bit, 1000, &mut edges);
            assert_eq!(edges, expected);
        }
    }
}
