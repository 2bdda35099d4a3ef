//! Checks the method against the one time that is known: a character takes 11 bits.
//!
//! The fit takes the latency to be the same wherever a read ends. If so, nothing seems to happen
//! inside a frame. Each way in which that can fail leaves its own trace there, which is measured,
//! and its effect on the means goes into their errors.

use super::design::{Design, Point};
use super::log::Log;
use super::numbers::{CHARACTER_BITS, add_scaled, dot, margin_of_sum, quantile};
use super::solver::{Solution, Solver};

/// A character that is surely further off than this, in bits, shows that the method does not hold.
const WORST_CHARACTER: f64 = 0.02 * CHARACTER_BITS;
/// The same for the share of a gap that is smeared over the frames beside it.
const WORST_SMEAR: f64 = 0.15;
/// A smear is a matter of latency. At the timer's ticks, only a read that is given the wrong one has any.
const SMEAR_AT_TICKS: f64 = 0.02;
/// A real distortion has only roughly the shape that is tested.
const SHAPE_FACTOR: f64 = 1.5;
/// A fixed cycle has the strength 1, but its overruns are first counted in characters alone.
const MOST_PAUSE_STRENGTH: f64 = 100.0;
/// This much of the margin of a trace is put down to chance; more where nothing else hints at it.
const CHANCE_SHARE: f64 = 0.6;

/// One way in which the times may be distorted, as a running total for each point.
pub(super) struct Distortion {
    signal: Vec<f64>,
    /// By point: where it shows, among the reads in one kind of frame.
    trace: Vec<f64>,
    worst: f64,
    /// How strong it can be without showing in some other way.
    most_hidden: f64,
}

/// How strong a distortion was found to be.
#[derive(Clone)]
pub(super) struct Strength {
    /// As measured, and how far chance may have moved that.
    pub measured: (f64, f64),
    /// As far as it stands out from chance.
    pub shown: f64,
    /// As far as chance can hide it.
    pub hidden: f64,
    /// By unknown: what it does to the mean at a strength of 1.
    effects: Vec<f64>,
    pub is_too_strong: bool,
    /// In bits: how far one kind of frame surely stands out, as with a sender's own slow clock.
    pub local_bias: f64,
}

impl Distortion {
    /// Clocks that differ, pauses between characters, and gaps that are smeared evenly.
    pub fn characters(design: &Design) -> Self {
        Self {
            signal: design.points.iter().map(|point| point.octet).collect(),
            trace: centred(design, |at| -f64::from(design.points[at].remaining)),
            worst: WORST_CHARACTER,
            most_hidden: f64::INFINITY,
        }
    }

    /// Pauses that lengthen with the `overruns` of their cycles. This is the bus's doing.
    pub fn pauses(design: &Design, overruns: &[f64]) -> Self {
        let running = |sum: &mut f64, overrun| Some(std::mem::replace(sum, *sum + overrun));
        let before: Vec<_> = overruns.iter().scan(0.0, running).collect();
        Self {
            signal: design.points.iter().map(|point| before[point.span]).collect(),
            trace: centred(design, |at| overruns[design.points[at].span]),
            worst: f64::INFINITY,
            most_hidden: MOST_PAUSE_STRENGTH,
        }
    }

    /// Takes this distortion out of the `idle` times, as strong as the best of the `solvers` finds it.
    pub fn remove(&self, solvers: &[Solver<'_>], idle: &mut [f64]) {
        if let Some((strength, margin)) = self.sharpest(solvers, idle)
            && margin < self.most_hidden
        {
            add_scaled(idle, -strength, &self.signal);
        }
    }

    /// Its strength in the `idle` times, and how far that may be off.
    pub fn sharpest(&self, solvers: &[Solver<'_>], idle: &[f64]) -> Option<(f64, f64)> {
        let measure = |solver| self.measure(solver, &Solver::solve(solver, idle), &[]).measured;
        solvers.iter().map(measure).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// `means` is a first fit. `period` is that of the adapter's timer, if the times are its ticks.
    pub fn all(design: &Design, means: &[f64], period: Option<f64>) -> [Self; 3] {
        // A read at the wrong tick is off by one period, however long the gap is.
        let means =
            &Vec::from_iter(means.iter().map(|mean| mean.min(period.unwrap_or(f64::INFINITY))));
        let points = &design.points;
        let size = quantile(points.iter().map(|point| point.size.into()), 0.5);
        // Either smear makes reads differ in size.
        let others = points.iter().filter(|point| f64::from(point.size) != size).count();
        let most_hidden = others as f64 / points.len() as f64;
        let most_hidden = most_hidden.min(if period.is_some() { SMEAR_AT_TICKS } else { 1.0 });
        let smear = |from: f64, to: f64| {
            let signal = idle_between(design, means, from, to);
            Self {
                trace: centred(design, |at| signal[at]),
                signal,
                worst: WORST_SMEAR,
                most_hidden,
            }
        };
        // A late read takes the next packet along, unless a gap delays that. And a packet with much
        // idle time in it is short, and so quicker to hand over.
        [Self::characters(design), smear(0.0, size), smear(-size, 0.0)]
    }

    /// `frames` has the length of the frame before each unknown.
    pub fn measure(&self, solver: &Solver<'_>, heard: &Solution, frames: &[f64]) -> Strength {
        let own = solver.solve(&self.signal);
        let (points, length) = (&solver.design.points, solver.batch_length());
        let batches = points.len().div_ceil(length);
        // By unknown: the trace in the times, batch by batch, and the trace at a strength of 1.
        let mut sums = vec![(vec![0.0; batches], 0.0); own.means.len()];
        // A frame before a gap that varies widely says little, and must not drown the others.
        let variances = solver.design.mean_by_unknown(|at| heard.ahead[at].powi(2));
        let least = quantile(variances.iter().copied(), 0.25).max(1.0);
        for (at, point) in points.iter().enumerate() {
            let (found, unit) = &mut sums[point.unknown];
            let trace = self.trace[at] * least / variances[point.unknown].max(least);
            found[at / length] += trace * heard.ahead[at];
            *unit += trace * own.ahead[at];
        }
        let ratio = |found: &[f64], unit: f64| {
            let total: f64 = found.iter().sum();
            let margin = margin_of_sum(found.iter().map(|part| part - total / batches as f64));
            if unit.abs() < 1e-6 {
                (0.0, f64::INFINITY)
            } else {
                (total / unit, margin / unit.abs())
            }
        };
        let found: Vec<f64> =
            (0..batches).map(|batch| sums.iter().map(|(found, _)| found[batch]).sum()).collect();
        let (value, margin) = ratio(&found, sums.iter().map(|(_, unit)| unit).sum());
        let local = sums.iter().zip(frames).map(|((found, unit), frame)| {
            let (own_value, margin) = ratio(found, *unit);
            ((own_value - value).abs() - SHAPE_FACTOR * margin) * frame
        });
        let chance = margin * if margin > self.most_hidden { SHAPE_FACTOR } else { CHANCE_SHARE };
        Strength {
            measured: (value, margin),
            shown: (value.abs() - chance).max(0.0) * SHAPE_FACTOR,
            hidden: margin.min(self.most_hidden),
            is_too_strong: value.abs() - SHAPE_FACTOR * margin > self.worst,
            local_bias: if self.most_hidden.is_infinite() {
                local.fold(0.0, f64::max)
            } else {
                0.0
            },
            effects: own.means,
        }
    }
}

impl Strength {
    /// The same, where at least this much can have gone unnoticed.
    pub fn hidden_up_to(self, strength: f64) -> Self {
        Self { hidden: self.hidden.max(strength), ..self }
    }

    /// Takes the strength that was measured with other points, and keeps its own effects.
    pub fn take_measurement(&mut self, other: &Self) {
        *self = Self { effects: std::mem::take(&mut self.effects), ..*other };
    }

    /// What it may do to a weighted sum of the means: by chance, and beyond that.
    pub fn on(&self, weights: &[f64]) -> (f64, f64) {
        let effect = dot(&self.effects, weights).abs();
        (effect * self.hidden, effect * self.shown)
    }
}

/// By point: how far `value` lies from its mean in that kind of frame.
fn centred(design: &Design, value: impl Fn(usize) -> f64) -> Vec<f64> {
    let means = design.mean_by_unknown(&value);
    let mean = |point: &Point| means.get(point.unknown).copied().unwrap_or_default();
    design.points.iter().enumerate().map(|(at, point)| value(at) - mean(point)).collect()
}

/// By point: the idle time from `from` to `to` octets after it, by the `means`.
fn idle_between(design: &Design, means: &[f64], from: f64, to: f64) -> Vec<f64> {
    let idle_until = |offset: f64| {
        let (mut spans, mut sum) = (design.spans.iter().peekable(), 0.0);
        design.points.iter().map(move |point| {
            while let Some(span) = spans.next_if(|span| span.octet < point.octet + offset) {
                sum += span.unknown.map_or(0.0, |unknown| means[unknown]);
            }
            sum
        })
    };
    idle_until(to).zip(idle_until(from)).map(|(to, from)| to - from).collect()
}

/// From 0 to 1: how far the reads are from being one full packet each.
///
/// Full packets leave with their last octets, whatever the gaps do. They keep to certain places if
/// the length of the cycle has it so, and that does no harm.
pub(super) fn unevenness<K>(log: &Log<K>) -> f64 {
    const LEAST_PACKET: u16 = 16;
    /// One read of another size in this many does all the harm that it can.
    const HARMFUL: f64 = 20.0;
    let size = quantile(log.reads.iter().map(|read| read.size.into()), 0.5) as u16;
    let others = log.reads.iter().filter(|read| read.size != size || size < LEAST_PACKET);
    (HARMFUL * others.count() as f64 / log.reads.len() as f64).min(1.0)
}

/// From 0 to 1: how much the reads keep to certain places in the traffic.
///
/// An adapter whose packets begin with the traffic can be early or late by part of a character in
/// one kind of frame throughout, and that leaves no trace inside the frame.
pub(super) fn lock<K>(design: &Design, log: &Log<K>) -> f64 {
    const PLACES: usize = 8;
    let mut cells = vec![[(0.0, 0.0); PLACES]; design.unknowns.len()];
    for span in &design.spans {
        if let Some(unknown) = span.unknown {
            let inner = usize::from(log.gaps[span.gaps.start].frame).saturating_sub(1);
            for (place, (chances, _)) in cells[unknown].iter_mut().enumerate() {
                *chances += ((inner + PLACES - 1 - place) / PLACES) as f64;
            }
        }
    }
    let inner = design.points.iter().filter(|point| point.remaining > 0);
    let inner = inner.filter(|point| design.spans[point.span].unknown.is_some());
    for point in inner.clone() {
        cells[point.unknown][usize::from(point.remaining - 1) % PLACES].1 += 1.0;
    }
    let (cells, hits) = (cells.as_flattened(), inner.count() as f64);
    let rate = hits / cells.iter().map(|(chances, _)| chances).sum::<f64>();
    // Pearson's statistic, less what chance gives.
    let excess = cells
        .iter()
        .filter(|(chances, _)| *chances > 0.0)
        .map(|(chances, hits)| (hits - rate * chances).powi(2) / (rate * chances) - 1.3);
    (excess.sum::<f64>() / hits).clamp(0.0, 1.0).sqrt()
}
