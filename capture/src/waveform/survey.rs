//! Finds the bus in the first samples, by decoding each channel and each difference of two
//! channels with a range of thresholds.

use std::cmp::Reverse;

use profilens_units::{BitRate, Nanos};

use super::channel::extremes_and_sum;
use super::comparator::{self, Comparator, TICKS_PER_SAMPLE, Thresholds};
use crate::logic::clock::TickClock;
use crate::logic::tuning::{self, Trace, Trial};
use crate::notice::logic::NoFramesReason;
use crate::options::Options;

/// About thirty frames.
const EDGES: usize = 2048;
/// An RS-485 receiver has switched for certain at this many volts either side of zero.
const RECEIVER_MARGIN: f32 = 0.2;
/// A channel that moves by fewer volts shows only noise.
const SILENT_SWING: f32 = 0.45;

/// The channels that make up B minus A, by their place in the survey. Either may be absent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Wires {
    pub plus: Option<usize>,
    pub minus: Option<usize>,
}

impl Wires {
    pub fn iter(self) -> impl Iterator<Item = usize> {
        self.plus.into_iter().chain(self.minus)
    }

    /// Appends the difference to `out`.
    pub fn subtract<'a>(self, samples: impl Fn(usize) -> &'a [f32], out: &mut Vec<f32>) {
        match (self.plus.map(&samples), self.minus.map(&samples)) {
            (Some(plus), Some(minus)) => out.extend(plus.iter().zip(minus).map(|(b, a)| b - a)),
            (Some(plus), None) => out.extend_from_slice(plus),
            (None, minus) => out.extend(minus.unwrap_or_default().iter().map(|a| -a)),
        }
    }
}

/// How to decode a waveform.
#[derive(Debug, Clone)]
pub(super) struct Tuning {
    /// In the order that makes an idle line high.
    pub wires: Wires,
    pub thresholds: Thresholds,
    pub rate: BitRate,
    /// More samples would not change the choice.
    pub is_settled: bool,
    /// Other channels with frames on them.
    pub others: Vec<usize>,
}

/// The first samples of each channel.
pub(super) struct Survey<'a> {
    pub channels: &'a [Vec<f32>],
    /// Seconds from one sample to the next.
    pub interval: f64,
    pub is_in_volts: bool,
    pub options: &'a Options,
}

struct Candidate {
    wires: Wires,
    thresholds: Thresholds,
    trial: Trial,
    is_around_zero: bool,
    has_enough_edges: bool,
}

impl Survey<'_> {
    /// `None` if nothing gives frames.
    pub fn tune(&self) -> Option<Tuning> {
        let count = self.channels.len();
        let is_named_pair = self.options.channels.len() == 2;
        let singles = (0..count).filter(|_| !is_named_pair).map(|plus| (plus, None));
        let pairs = (0..count).flat_map(|plus| (0..plus).map(move |minus| (plus, Some(minus))));
        let mut difference = Vec::new();
        let mut candidates: Vec<_> = (singles.chain(pairs))
            .filter_map(|(plus, minus)| {
                let wires = Wires { plus: Some(plus), minus };
                if minus.is_none() {
                    return self.candidate(wires, &self.channels[plus]);
                }
                difference.clear();
                wires.subtract(|index| &self.channels[index], &mut difference);
                let is_pair = is_named_pair || is_balanced(&self.channels[plus], &difference);
                self.candidate(wires, Some(&difference).filter(|_| is_pair)?)
            })
            .collect();
        candidates.sort_by_key(|it| {
            let is_pair = it.wires.minus.is_some();
            Reverse((it.trial.count.proven > 0, is_pair, it.is_around_zero, merit(&it.trial)))
        });
        let (best, rest) = candidates.split_first()?;
        let Wires { plus, minus } = best.wires;
        let (wires, thresholds) = match best.trial.settings.is_inverted {
            true => (Wires { plus: minus, minus: plus }, best.thresholds.negated()),
            false => (best.wires, best.thresholds),
        };
        let others = rest.iter().filter(|it| it.wires.minus.is_none());
        Some(Tuning {
            wires,
            thresholds,
            rate: best.trial.settings.rate,
            is_settled: best.has_enough_edges && best.trial.is_proven(),
            others: (others.filter_map(|it| it.wires.plus))
                .filter(|&other| wires.iter().all(|wire| wire != other))
                .collect(),
        })
    }

    /// How many samples the short pulses last, on the channel where they are longest.
    pub fn pulse_samples(&self) -> f64 {
        let pulse = |samples: &Vec<f32>| {
            let trace = coarse_trace(samples);
            let rate = trace.apparent_rate(self.clock())?;
            Some(1.0 / (f64::from(rate.per_second()) * self.interval))
        };
        self.channels.iter().filter_map(pulse).fold(0.0, f64::max)
    }

    /// Why the channel that swings furthest gives no frames. `name` names a channel.
    pub fn diagnose<'n>(&self, name: impl Fn(usize) -> &'n str) -> NoFramesReason {
        let swings = self.channels.iter().map(|samples| Swing::of(samples).height);
        let widest = swings.enumerate().max_by(|(_, a), (_, b)| a.total_cmp(b));
        let Some((index, _)) = widest.filter(|&(_, it)| !self.is_in_volts || it >= SILENT_SWING)
        else {
            return NoFramesReason::Silent;
        };
        // The logic analysers' reasons take a tick for a sample.
        let mut trace = coarse_trace(&self.channels[index]);
        trace.edges.iter_mut().for_each(|edge| *edge /= TICKS_PER_SAMPLE);
        let clock = TickClock::new(self.interval.recip().round().max(1.0) as u64, 1);
        tuning::diagnose(name(index), &trace, clock, self.options)
    }

    fn clock(&self) -> TickClock {
        comparator::clock(self.interval, Nanos::ZERO)
    }

    /// The best thresholds for one signal, if they give frames.
    fn candidate(&self, wires: Wires, samples: &[f32]) -> Option<Candidate> {
        // All thresholds get the same samples, or one that misses a weak station would read on
        // further and find as many frames.
        let coarse = coarse_trace(samples);
        let last = coarse.edges.get(EDGES).map(|edge| (edge / TICKS_PER_SAMPLE) as usize);
        let swing = Swing::of(samples);
        let samples = &samples[..last.unwrap_or(samples.len())];
        let first = *samples.first()?;
        let trials = self.thresholds(swing).flat_map(|thresholds| {
            // Between the thresholds, a floating line may stand for either level.
            let starts = [(true, first >= thresholds.lower), (false, first <= thresholds.upper)];
            starts.into_iter().filter(|&(_, is_possible)| is_possible).filter_map(
                move |(is_high, _)| {
                    let trace = trace(samples, thresholds, is_high, 4 * EDGES);
                    Some((thresholds, Trial::best(&trace, self.clock(), self.options)?))
                },
            )
        });
        let (thresholds, trial) = trials.min_by_key(|(_, trial)| Reverse(merit(trial)))?;
        // One character that happens to be a short acknowledge shows nothing.
        (trial.count.shows_profibus() && trial.count.framed >= 3).then_some(Candidate {
            wires,
            thresholds,
            trial,
            is_around_zero: swing.is_around_zero(),
            has_enough_edges: last.is_some(),
        })
    }

    /// A receiver's thresholds come first, and win unless others decode more. The others are for
    /// one wire, a wrong scale, an offset or noise. Those off the middle stay clear of an idle
    /// line that floats there.
    fn thresholds(&self, swing: Swing) -> impl Iterator<Item = Thresholds> {
        const OFFSETS_AND_MARGINS: [(f32, f32); 7] = [
            (0.0, 0.04),
            (0.0, 0.1),
            (-0.1, 0.03),
            (0.1, 0.03),
            (0.0, 0.2),
            (-0.25, 0.04),
            (0.25, 0.04),
        ];
        let is_bus = self.is_in_volts && swing.is_around_zero() && swing.height > 2.0;
        let receivers = [RECEIVER_MARGIN, RECEIVER_MARGIN / 4.0].into_iter();
        let receivers = receivers.filter(move |_| is_bus).map(|it| Thresholds::around(0.0, it));
        receivers.chain(OFFSETS_AND_MARGINS.map(|(offset, margin)| {
            Thresholds::around(swing.middle + offset * swing.height, margin * swing.height)
        }))
    }
}

/// Thresholds that turn noise into characters must not win by those.
fn merit(trial: &Trial) -> impl Ord + use<> {
    (trial.count.proven, trial.count.framed, Reverse(trial.count.total))
}

/// Whether `wire` makes half of each edge of `difference`, as A and B do.
fn is_balanced(wire: &[f32], difference: &[f32]) -> bool {
    let (mut own, mut whole) = (0.0, 0.0);
    for edge in coarse_trace(difference).edges {
        let at = (edge / TICKS_PER_SAMPLE) as usize;
        let (from, to) = (at.saturating_sub(1), (at + 2).min(difference.len() - 1));
        let step = difference[to] - difference[from];
        own += (wire[to] - wire[from]) * step;
        whole += step * step;
    }
    (0.36..0.64).contains(&(own / whole))
}

/// How far a signal moves.
#[derive(Debug, Clone, Copy)]
struct Swing {
    middle: f32,
    height: f32,
}

impl Swing {
    /// Leaves out the stretches with the furthest samples, which may be spikes.
    fn of(samples: &[f32]) -> Self {
        const SPIKES: usize = 3;
        let stretches = samples.chunks(64).map(extremes_and_sum);
        let (mut lows, mut highs): (Vec<_>, Vec<_>) =
            stretches.map(|(lowest, highest, _)| (lowest, -highest)).unzip();
        let rank = SPIKES.min(lows.len() / 8);
        let [low, negated_high] = [&mut lows, &mut highs].map(|values| match values.is_empty() {
            true => 0.0,
            false => *values.select_nth_unstable_by(rank, f32::total_cmp).1,
        });
        Self { middle: (low - negated_high) / 2.0, height: (-negated_high - low).max(0.0) }
    }

    fn is_around_zero(self) -> bool {
        self.middle.abs() < self.height / 4.0
    }
}

/// The first edges that noise cannot have made.
fn coarse_trace(samples: &[f32]) -> Trace {
    let Swing { middle, height } = Swing::of(samples);
    let is_high = samples.first().is_none_or(|&first| first > middle);
    trace(samples, Thresholds::around(middle, 0.15 * height), is_high, EDGES)
}

/// Stops soon after `most` edges.
fn trace(samples: &[f32], thresholds: Thresholds, is_high: bool, most: usize) -> Trace {
    let mut comparator = Comparator::new(thresholds, is_high);
    let mut edges = Vec::new();
    for chunk in samples.chunks(1024) {
        comparator.feed(chunk, |edge| edges.push(edge));
        if edges.len() > most {
            break;
        }
    }
    Trace { start: 0, is_high, edges }
}
