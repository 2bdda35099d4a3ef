//! Holds each mean to the loosest bounds that any of its gaps had.

use std::collections::BTreeMap;

use profilens_plan::{Bound, Gap, GapBounds, Origin};
use profilens_units::{Address, BitRate, Bits, Nanos};

use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::interval::{Allowance, Interval, Judgement};
use crate::findings::ledger::Place;
use crate::findings::measurement::Measurement;
use crate::means::estimate::{Estimate, GapKind, Mean, MeanGap, time_of};
use crate::means::kind::Quantity;
use crate::rules::catalogue::Rule;
use crate::rules::expectations::cache::Expected;
use crate::rules::expectations::{Expectations, Inferred};
use crate::rules::family::BusState;
use crate::rules::gaps::checks::{Check, Occasion, Side, for_each_check, longest_line_delay};
use crate::rules::properties::Severity;
use crate::stats::series::Margin;

/// Healthy stations sit right at their lower bounds, and one mean in some hundred lies outside its
/// error. So a finding takes this much of the noise again: four standard deviations in all.
const CHANCE_ALLOWANCE: f64 = 0.42;

pub(super) struct Judged {
    pub mean: MeanGap,
    pub finding: Option<Finding>,
}

pub(super) struct Judge<'a> {
    means: &'a BTreeMap<Quantity, Mean>,
    /// The frame that ended the first gap of each.
    beginnings: &'a BTreeMap<Quantity, Place>,
    rate: BitRate,
    bus: &'a BusState,
    /// With the masters' settings as their means show them.
    expectations: Expectations,
    /// The error of those. Without any, a bound that is only assumed may be far from the real one.
    inferred_error: Option<Nanos>,
    /// That of the slot times alone.
    slot_error: Option<Nanos>,
}

/// The bounds that hold for all gaps of one quantity.
#[derive(Clone, Copy)]
struct Loosest {
    /// Any of the gaps.
    gap: Gap,
    bounds: GapBounds,
    lacks_line: bool,
}

impl<'a> Judge<'a> {
    pub fn new(
        means: &'a BTreeMap<Quantity, Mean>,
        beginnings: &'a BTreeMap<Quantity, Place>,
        rate: BitRate,
        bus: &'a BusState,
    ) -> Self {
        let mut expectations = Expectations::new(bus.expectations.view().clone());
        let (mut inferred_error, mut slot_error) = (None, None);
        for master in Address::stations() {
            let [slot, idle1, idle2] = [GapKind::SlotTime, GapKind::UsualIdle1, GapKind::Idle2]
                .map(|kind| Some(Estimate::of(means.get(&(kind, master))?).interval(rate)));
            inferred_error = inferred_error.max(idle2.or(slot).map(|it| it.uncertainty));
            slot_error = slot_error.max(slot.map(|it| it.uncertainty));
            let [slot, idle1, idle2] = [slot, idle1, idle2].map(|it| Some(it?.time));
            let slot = slot.or(bus.expectations.inferred(master).slot);
            expectations.set_inferred(master, Inferred { slot, idle1, idle2 });
        }
        Self { means, beginnings, rate, bus, expectations, inferred_error, slot_error }
    }

    /// `gaps` are the distinct ones of each quantity.
    pub fn judge_all(mut self, gaps: impl Iterator<Item = (Quantity, Gap)>) -> Vec<Judged> {
        let mut loosest = BTreeMap::<Quantity, Loosest>::new();
        for (quantity, gap) in gaps {
            let &mut Expected { bounds, lacks_line, .. } = self.expectations.look_up(gap);
            let new = Loosest { gap, bounds, lacks_line };
            loosest.entry(quantity).and_modify(|known| known.include(&bounds)).or_insert(new);
        }
        let judge = |(&quantity, mean)| self.judge(quantity, mean, loosest.get(&quantity));
        let mut all: Vec<_> = self.means.iter().map(judge).collect();
        drop_needless_findings(&mut all);
        all
    }

    fn judge(&self, (kind, station): Quantity, mean: &Mean, loosest: Option<&Loosest>) -> Judged {
        let (estimate, count) = (Estimate::of(mean), mean.gaps as u64);
        let (measured, bounds) = (estimate.interval(self.rate), loosest.map(|it| it.bounds));
        let GapBounds { least, most, slot, first_character, is_direct, .. } =
            bounds.unwrap_or_default();
        let above = |bound: Bound| Margin { bound, room: measured.time - bound.time };
        let below = |bound: Bound, time| Margin { bound, room: bound.time - time };
        // Beside a mean, a slot time from single gaps would be mostly the clock's uncertainty.
        let has_slot_mean = self.means.keys().any(|&(kind, _)| kind == GapKind::SlotTime);
        let slot = slot.filter(|slot| has_slot_mean || slot.origin != Origin::Measured);
        // A bound that was inferred from this very mean is nothing to compare it with.
        let least = least.filter(|least| match kind {
            GapKind::SlotTime => least.origin.is_binding(),
            _ => least.origin != Origin::Measured,
        });
        Judged {
            finding: loosest.and_then(|loosest| self.finding((kind, station), mean, loosest)),
            mean: MeanGap {
                kind,
                station,
                count,
                estimate,
                least: least.map(above),
                most: most.map(|most| below(most, measured.time)),
                slot: slot.map(|slot| below(slot, measured.time + first_character)),
                is_direct,
            },
        }
    }

    /// For the first check that fails, unless that is a warning and a later one an error.
    fn finding(&self, quantity: Quantity, mean: &Mean, loosest: &Loosest) -> Option<Finding> {
        let mut broken = None::<Finding>;
        for_each_check(loosest.gap, &loosest.bounds, Occasion::default(), |check| {
            if let Some(finding) = self.check(check, quantity, mean, loosest)
                && broken.as_ref().is_none_or(|earlier| earlier.severity < finding.severity)
            {
                broken = Some(finding);
            }
        });
        broken
    }

    fn check(
        &self,
        check: Check,
        quantity: Quantity,
        mean: &Mean,
        loosest: &Loosest,
    ) -> Option<Finding> {
        let (bound, mut measured) = (check.bound?, Estimate::of(mean).interval(self.rate));
        let doubt = match check.rule {
            _ if bound.origin.is_binding() => Nanos::ZERO,
            Rule::SlotTime => self.slot_error.or(self.inferred_error)?,
            _ => self.inferred_error?,
        };
        // The allowance already takes in one bit.
        let chance = Bits((CHANCE_ALLOWANCE * mean.noise - 1.0).max(0.0));
        let doubt = doubt + time_of(chance, self.rate);
        let allowance = Allowance { bit: self.rate.time_of(1), frame_before: Nanos::ZERO };
        let judgement = match check.side {
            Side::AtLeast => measured.at_least(bound.time - doubt, allowance),
            Side::AtMost { .. } if mean.may_hold_pause => Judgement::Inconclusive,
            Side::AtMost { extra, .. } => {
                measured.time += extra;
                measured.at_most(bound.time + doubt, allowance)
            }
        };
        if judgement != Judgement::Fail {
            return None;
        }
        // The quickest reply, which limits the line's delay, was no slower than the mean.
        let Interval { time, uncertainty } = measured;
        let line_delay = longest_line_delay(time + uncertainty, &loosest.bounds, allowance)
            .filter(|_| check.rule == Rule::TurnaroundMax && loosest.lacks_line)
            .filter(|&delay| measured.at_most(bound.time + delay, allowance) != Judgement::Fail)
            .map(|delay| delay.min(time - bound.time));
        let measurement = Measurement { measured, bound: Some(bound), rate: Some(self.rate) };
        let (of, station) = quantity;
        let detail = Detail::Mean { of, gaps: mean.gaps as u64, line_delay };
        let finding = self.bus.ledger.finding(check.rule, Some(station), Some(measurement), detail);
        let &Place { frame, elapsed, .. } = self.beginnings.get(&quantity)?;
        Some(Finding {
            frame,
            elapsed,
            severity: line_delay.map_or(finding.severity, |_| Severity::Warning),
            ..finding
        })
    }
}

impl Loosest {
    fn include(&mut self, other: &GapBounds) {
        let own = &mut self.bounds;
        let loosen =
            |own: &mut Option<Bound>, other: Option<Bound>, pick: fn(Nanos, Nanos) -> Nanos| {
                *own = own.zip(other).map(|(own, other)| Bound {
                    time: pick(own.time, other.time),
                    origin: if own.origin.is_binding() { other.origin } else { own.origin },
                });
            };
        loosen(&mut own.least, other.least, Nanos::min);
        loosen(&mut own.most, other.most, Nanos::max);
        loosen(&mut own.slot, other.slot, Nanos::max);
        own.sync = own.sync.min(other.sync);
        own.is_direct &= other.is_direct;
    }
}

fn drop_needless_findings(all: &mut [Judged]) {
    let is_far = |finding: &Finding| {
        let is_stated =
            finding.measurement.and_then(|it| it.bound).is_some_and(|it| it.origin.is_binding());
        !is_stated && matches!(finding.detail, Detail::Mean { line_delay: Some(_), .. })
    };
    let findings = || all.iter().filter_map(|judged| Some((judged.mean, judged.finding.as_ref()?)));
    // One slow station stands out. Several, against a bound that nobody stated, are a long line.
    let is_long_line = findings().filter(|(_, finding)| is_far(finding)).count() > 1;
    let hasty = findings().filter(|(mean, _)| mean.kind == GapKind::UsualIdle1);
    let hasty: Vec<_> = hasty.map(|(mean, _)| (GapKind::Idle1, mean.station)).collect();
    for Judged { mean, finding } in all {
        finding.take_if(|finding| {
            is_long_line && is_far(finding) || hasty.contains(&(mean.kind, mean.station))
        });
    }
}
