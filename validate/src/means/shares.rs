//! Each quantity as a weighted sum of the unknowns, and an account of the gaps that this leaves out.

use std::collections::BTreeMap;

use profilens_units::Address;

use super::design::{Design, Span};
use super::estimate::GapKind;
use super::kind::{Kind, Quantity, Sequel};
use super::log::{KindId, Log};
use super::numbers::{CHARACTER_BITS, add_scaled, quantile};

/// A residual beyond this multiple of what nine in ten stay within is one unusual gap.
const RARE_STEP_FACTOR: f64 = 4.0;
/// Such gaps may all fall where no read shows whose they are. This covers up to 36 of them, and
/// more do not escape the batches.
const RARE_STEP_COVERAGE: f64 = 6.0;
/// The lowest max T_SDR of the standard. What is longer, at the end of a poll list, may as well be
/// the master's pause.
const LONGEST_BEFORE_PAUSE: f64 = 60.0;
/// So little that an unusual idle time, where it is too small to show, stays within the error.
const TRUST_IN_USUAL_IDLE: f64 = 1.0 / 3.0;
/// A kind of idle time is rare if another is this many times as common.
const RARE_KIND: f64 = 20.0;
/// In bits. A finer mean needs no such help.
const LEAST_NOISE_TO_LEAN: f64 = 4.0;
/// With less of its gaps measured, a quantity has no mean.
const LEAST_MEASURED_SHARE: f64 = 0.5;

/// The value of a weighted sum of the unknowns, and its noise.
pub(super) type Weighted<'a> = &'a dyn Fn(&[f64]) -> (f64, f64);

/// How often each unknown and each kind of gap occurred between the reads.
pub(super) struct Census<'a> {
    log: &'a Log<Kind>,
    design: &'a Design,
    /// By unknown: the mean length of the frame before it.
    pub frames: Vec<f64>,
    tallies: Vec<Tally>,
    /// By kind: the gaps outside the fit.
    unmeasured: Vec<Unmeasured>,
}

/// Gaps outside the fit, and the least and the most that they can add up to.
#[derive(Clone, Copy, Default)]
struct Unmeasured {
    count: f64,
    least: f64,
    most: f64,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    count: f64,
    /// From the middle of the frame before to the middle of the frame after.
    octets: f64,
    rare_squares: f64,
}

/// One quantity. Until [`Self::normalised`], all are sums over its gaps.
#[derive(Default)]
pub(super) struct Shares {
    pub weights: Vec<f64>,
    pub gaps: f64,
    /// The characters that a sender's clock stretches between the reads.
    pub frame_bits: f64,
    pub rare_steps: f64,
    pub may_hold_pause: bool,
    /// What it may be off by where the usual idle time stood in for one that was not measured.
    assumed: f64,
    unmeasured: Unmeasured,
}

/// A master's idle time after replies, where it was measured on its own.
struct UsualIdle {
    shares: Shares,
    value: f64,
    /// How much it surely differs from one slave to another.
    spread: f64,
}

/// How often a slot time or T_ID2 had an idle time on one side: by the unknown of the one and of
/// the other, and the master that was idle.
type IdleBeside = BTreeMap<(usize, usize, Address), f64>;

#[derive(Clone, Copy)]
enum Side {
    Before,
    After,
}

impl<'a> Census<'a> {
    pub fn new(log: &'a Log<Kind>, design: &'a Design, idle: &[f64], means: &[f64]) -> Self {
        let residuals = design.residuals(idle, means);
        let crossing = (0..idle.len()).filter(|&at| !design.spans_after(at).is_empty());
        let rare = RARE_STEP_FACTOR * quantile(crossing.map(|at| residuals[at].abs()), 0.9);
        let mut tallies = vec![Tally::default(); design.unknowns.len()];
        let mut unmeasured = vec![Unmeasured::default(); log.kinds.len()];
        let length = |gap: usize| log.gaps.get(gap).map_or(0.0, |gap| f64::from(gap.frame));
        let count = |span: &Span, tallies: &mut [Tally]| {
            if let Some(unknown) = span.unknown {
                tallies[unknown].count += 1.0;
                tallies[unknown].octets += (length(span.gaps.start) + length(span.gaps.end)) / 2.0;
            }
        };
        for (at, point) in design.points.iter().enumerate() {
            let spans = design.spans_after(at);
            if point.is_linked {
                let step = lasting_step(&residuals, at);
                spans.iter().for_each(|span| count(span, &mut tallies));
                for unknown in design.unknowns_after(at).filter(|_| step > rare) {
                    tallies[unknown].rare_squares += step * step;
                }
            } else if !spans.iter().any(|span| span.is_broken) {
                let unexplained = design.unexplained(idle, means, at).abs();
                // Beside a rare span, the fitted ones are left out by chance and are no different.
                let is_standstill = spans.iter().all(|span| span.unknown.is_some());
                let by_chance = spans.iter().filter(|_| !is_standstill);
                by_chance.for_each(|span| count(span, &mut tallies));
                let left_out = spans.iter().filter(|span| is_standstill || span.unknown.is_none());
                // If only one gap is left out between two reads, they show it.
                let is_alone = !is_standstill
                    && left_out.clone().map(|span| span.gaps.len()).sum::<usize>() == 1;
                let least = if is_alone { design.unexplained(idle, means, at) } else { 0.0 };
                for span in left_out {
                    let most = unexplained + span.unknown.map_or(0.0, |unknown| means[unknown]);
                    for kind in log.gaps[span.gaps.clone()].iter().filter_map(|gap| gap.kind) {
                        unmeasured[usize::from(kind)].add(Unmeasured { count: 1.0, least, most });
                    }
                }
            }
        }
        let frames =
            design.mean_by_unknown(|at| length(design.spans[design.points[at].span].gaps.start));
        Self { log, design, frames, tallies, unmeasured }
    }

    /// The quantities that can be told apart from the others.
    pub fn shares(&self, weighted: Weighted<'_>) -> Vec<(Quantity, Shares)> {
        let usual = self.usual_idle_times(weighted);
        let mut all = BTreeMap::<Quantity, Shares>::new();
        for (unknown, kinds) in self.design.unknowns.iter().enumerate() {
            self.share_out(unknown, kinds, &usual, weighted, &mut all);
        }
        for (kind, &gaps) in self.log.kinds.iter().zip(&self.unmeasured) {
            all.entry(kind.quantity).or_default().unmeasured.add(gaps);
        }
        let measured =
            all.into_iter().filter_map(|(quantity, it)| Some((quantity, it.normalised()?)));
        let mut measured: Vec<_> = measured.collect();
        for side in [Side::Before, Side::After] {
            let beside = self.idle_beside(side);
            for ((kind, _), shares) in &mut measured {
                if matches!(kind, GapKind::Idle2 | GapKind::SlotTime) {
                    self.lean_on_usual_idle(shares, &beside, &usual, weighted);
                }
            }
        }
        let usual =
            usual.into_iter().map(|(master, it)| ((GapKind::UsualIdle1, master), it.shares));
        measured.into_iter().chain(usual).collect()
    }

    fn kind(&self, id: KindId) -> Kind {
        self.log.kinds[usize::from(id)]
    }

    fn only(&self, unknown: usize) -> Vec<f64> {
        (0..self.tallies.len()).map(|at| f64::from(at == unknown)).collect()
    }

    fn usual_idle_times(&self, weighted: Weighted<'_>) -> BTreeMap<Address, UsualIdle> {
        let mut members = BTreeMap::<Address, Vec<usize>>::new();
        for (unknown, kinds) in self.design.unknowns.iter().enumerate() {
            if let [kind] = kinds[..]
                && let Some(master) = self.kind(kind).usual_idle_of()
            {
                members.entry(master).or_default().push(unknown);
            }
        }
        let pool = |(master, members): (Address, Vec<usize>)| {
            let mut shares = Shares::default();
            members.iter().for_each(|&at| shares.add(&self.tallies[at], 1.0, &self.only(at)));
            let shares = shares.normalised()?;
            // A rare kind has too few reads for its noise to be known well.
            let most = members.iter().map(|&at| self.tallies[at].count).fold(0.0, f64::max);
            let common = members.iter().filter(|&&at| self.tallies[at].count * RARE_KIND > most);
            let excess = common.map(|&unknown| {
                let mut weights = self.only(unknown);
                add_scaled(&mut weights, -1.0, &shares.weights);
                let (difference, noise) = weighted(&weights);
                difference.abs() - noise
            });
            let spread = excess.fold(0.0, f64::max) * 2.0;
            let spread = spread.max(self.trend_to_short_ack(&members, weighted));
            Some((master, UsualIdle { value: weighted(&shares.weights).0, shares, spread }))
        };
        members.into_iter().filter_map(pool).collect()
    }

    /// Few reads end in a token or a rare request, so the gap on one side of it is hard to tell
    /// from the idle time on the other. If that idle time looks as usual, it counts a little.
    fn lean_on_usual_idle(
        &self,
        shares: &mut Shares,
        beside: &IdleBeside,
        usual: &BTreeMap<Address, UsualIdle>,
        weighted: Weighted<'_>,
    ) {
        let own_noise = weighted(&shares.weights).1;
        if own_noise < LEAST_NOISE_TO_LEAN {
            return;
        }
        let (mut unusual, mut spread) = (vec![0.0; self.tallies.len()], 0.0);
        for (&(own, neighbour, master), count) in beside {
            if let Some(usual) = usual.get(&master).filter(|_| shares.weights[own] > 0.0) {
                let share = count * shares.weights[own] / self.tallies[own].count;
                unusual[neighbour] += share;
                add_scaled(&mut unusual, -share, &usual.shares.weights);
                spread += share * usual.spread;
            }
        }
        let (difference, noise) = weighted(&unusual);
        let mut leaning = shares.weights.clone();
        add_scaled(&mut leaning, TRUST_IN_USUAL_IDLE, &unusual);
        let assumed = TRUST_IN_USUAL_IDLE * spread;
        if difference.abs() < noise && weighted(&leaning).1 + assumed < own_noise {
            shares.weights = leaning;
            shares.assumed += assumed;
        }
    }

    fn idle_beside(&self, side: Side) -> IdleBeside {
        let single = |span: &Span| match self.design.unknowns[span.unknown?][..] {
            [kind] => Some((span.unknown?, self.kind(kind))),
            _ => None,
        };
        let mut counts = BTreeMap::new();
        let pairs = self.design.spans.windows(2);
        for (first, second) in pairs.filter_map(|pair| single(&pair[0]).zip(single(&pair[1]))) {
            let ((own, kind), (neighbour, idle)) = match (side, first.1.after) {
                (Side::Before, Sequel::Broadcast | Sequel::GapPoll) => (second, first),
                (Side::After, Sequel::Token) => (first, second),
                _ => continue,
            };
            if let ((GapKind::Idle2 | GapKind::SlotTime, _), (GapKind::Idle1, master)) =
                (kind.quantity, idle.quantity)
            {
                *counts.entry((own, neighbour, master)).or_default() += 1.0;
            }
        }
        counts
    }

    /// A master in software takes longer after a longer reply. If that shows, this is how much less
    /// it may take after a short acknowledge.
    fn trend_to_short_ack(&self, members: &[usize], weighted: Weighted<'_>) -> f64 {
        let sum = |value: &dyn Fn(f64) -> f64| -> f64 {
            members.iter().map(|&at| self.tallies[at].count * value(self.frames[at])).sum()
        };
        let mean = sum(&|length| length) / sum(&|_| 1.0);
        let scale = (mean - 1.0) / sum(&|length| (length - mean).powi(2)).max(1.0);
        let mut weights = vec![0.0; self.tallies.len()];
        for &at in members {
            weights[at] = self.tallies[at].count * (self.frames[at] - mean) * scale;
        }
        let (change, noise) = weighted(&weights);
        // What barely stands out is mostly chance.
        (4.0 * (change.abs() - noise)).clamp(0.0, change.abs() + noise)
    }

    /// Divides one span among the quantities of its gaps. Where they differ, that takes the
    /// assumption that the master's idle time is as usual.
    fn share_out(
        &self,
        unknown: usize,
        kinds: &[KindId],
        usual: &BTreeMap<Address, UsualIdle>,
        weighted: Weighted<'_>,
        all: &mut BTreeMap<Quantity, Shares>,
    ) {
        let (tally, mut weights) = (&self.tallies[unknown], self.only(unknown));
        let total = weighted(&weights).0;
        let kinds = kinds.iter().map(|&id| self.kind(id));
        let is_alone = kinds.len() == 1;
        let usual_for = |kind: Kind| usual.get(&kind.usual_idle_of()?).filter(|_| !is_alone);
        let assumed: Vec<_> = kinds.clone().filter_map(|it| Some((it, usual_for(it)?))).collect();
        let own: Vec<_> = kinds.clone().filter(|&kind| usual_for(kind).is_none()).collect();
        let rest = total - assumed.iter().map(|(_, idle)| idle.value).sum::<f64>();
        let may_hold_pause = assumed.iter().any(|(kind, _)| kind.ends_poll_list());
        let is_divisible = own.windows(2).all(|pair| pair[0].quantity == pair[1].quantity)
            && !(may_hold_pause && rest > LONGEST_BEFORE_PAUSE);
        let Some(first) = own.first().filter(|_| is_divisible) else {
            let gaps = Unmeasured { count: tally.count, least: 0.0, most: tally.count * total };
            kinds.for_each(|kind| all.entry(kind.quantity).or_default().unmeasured.add(gaps));
            return;
        };
        let mut spread = 0.0;
        for (kind, idle) in assumed {
            add_scaled(&mut weights, -1.0, &idle.shares.weights);
            let shares = all.entry(kind.quantity).or_default();
            shares.add(tally, 1.0, &idle.shares.weights);
            shares.assumed += tally.count * idle.spread;
            spread += idle.spread;
        }
        let shares = all.entry(first.quantity).or_default();
        shares.add(tally, own.len() as f64, &weights);
        shares.assumed += tally.count * spread;
        shares.may_hold_pause |= may_hold_pause;
    }
}

/// The part of a residual that the reads before and after do not take back, as they would a late one.
fn lasting_step(residuals: &[f64], at: usize) -> f64 {
    let with = |other: Option<usize>| {
        residuals[at] + other.and_then(|at| residuals.get(at)).unwrap_or(&0.0)
    };
    [None, at.checked_sub(1), Some(at + 1)]
        .map(|other| with(other).abs())
        .into_iter()
        .fold(f64::INFINITY, f64::min)
}

impl Shares {
    /// Adds the spans of a tally, each with this many `gaps` that add up to `weights`.
    fn add(&mut self, tally: &Tally, gaps: f64, weights: &[f64]) {
        self.weights.resize(weights.len(), 0.0);
        add_scaled(&mut self.weights, tally.count, weights);
        self.gaps += tally.count * gaps;
        self.frame_bits += tally.octets * CHARACTER_BITS;
        self.rare_steps += tally.rare_squares;
    }

    fn normalised(mut self) -> Option<Self> {
        let (measured, gaps) = (self.gaps, self.gaps + self.unmeasured.count);
        let Unmeasured { count, least, most } = self.unmeasured;
        self.weights.iter_mut().for_each(|weight| *weight /= measured);
        (measured > gaps * LEAST_MEASURED_SHARE).then(|| Self {
            gaps,
            frame_bits: self.frame_bits / measured,
            rare_steps: RARE_STEP_COVERAGE * self.rare_steps.sqrt() / measured,
            assumed: self.assumed / measured,
            unmeasured: Unmeasured { count: count / gaps, least: least / gaps, most: most / gaps },
            ..self
        })
    }

    /// How far the mean of all gaps may lie from `mean`, that of the measured ones.
    pub fn bias(&self, mean: f64) -> f64 {
        let Unmeasured { count, least, most } = self.unmeasured;
        let if_alike = count * mean.abs();
        self.assumed + (if_alike - least).max(most - if_alike)
    }
}

impl Unmeasured {
    fn add(&mut self, other: Self) {
        self.count += other.count;
        self.least += other.least;
        self.most += other.most;
    }
}
