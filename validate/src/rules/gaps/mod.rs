//! The rules on the gap between two frames. One gap gives at most one finding.

pub mod checks;
mod classify;
mod late;
mod record;

use profilens_decode::framing::FrameTime;
use profilens_decode::link::{Arrival, Link};
use profilens_plan::{Bound, Gap};
use profilens_units::{Address, Nanos};

use self::checks::{Check, Occasion, Side, for_each_check};
use self::late::report_late_replies;
use self::record::MeasuredGap;
use super::catalogue::{Rule, RuleMap};
use super::expectations::cache::Expected;
use super::family::{BusState, Conclusions, Family};
use super::step::Step;
use crate::findings::detail::Detail;
use crate::findings::interval::{Interval, Judgement};
use crate::findings::ledger::{Ledger, Tally};

/// No master waits this long for anything, so the capture's clock has jumped ahead.
const CLOCK_JUMP: Nanos = Nanos::from_secs(60);
/// From this many waits in vain on, each doubling of them gives a new estimate of the slot time.
const SETTLED_WAITS: u64 = 64;

pub(crate) struct GapRules;

impl Family for GapRules {
    #[inline(always)]
    fn judge(&mut self, step: &Step<'_>, known: &mut Conclusions, bus: &mut BusState) {
        if let Some(previous) = step.previous
            && let Some((gap, station)) = classify::classify(previous, step.link, step.length())
        {
            known.gap = Some(gap);
            let station = step.bridging.and_then(|bridging| bridging.stand_in).unwrap_or(station);
            take_gap(step, gap, station, known.is_claim, bus);
        }
        if matches!(step.link, Link::Reply(_, Arrival::Late)) || !step.insights.is_empty() {
            report_late_replies(step, bus);
        }
    }

    fn count_checks(&self, bus: &BusState, tallies: &mut RuleMap<Tally>) {
        bus.expectations.add_checks_to(tallies);
    }
}

/// Judges a gap that `station` ends, and adds it to the statistics.
#[inline(always)]
fn take_gap(step: &Step<'_>, gap: Gap, station: Address, is_claim: bool, bus: &mut BusState) {
    let is_retry = matches!(gap, Gap::AfterSilence { .. })
        && matches!(step.link, Link::Request(call) if call.retries > 0)
        && !step.lacks_frames;
    let occasion = Occasion { is_claim, is_retry };
    let expected = bus.expectations.look_up(gap);
    let idle = step.gap().filter(|_| !is_claim);
    let is_familiar = match idle {
        Some(idle) if occasion == Occasion::default() => expected.passed.count_if_inside(idle),
        _ => false,
    };
    if !is_familiar {
        judge_gap(step, station, expected, occasion, &mut bus.ledger);
    }
    if let Some(Interval { time, .. }) = idle {
        let measured = MeasuredGap { step, gap, expected, time, is_familiar };
        let timing = &mut bus.stations[station].timing;
        if let Some(master) = measured.file(timing, &mut bus.streams, &mut bus.mobility) {
            refine_slot(master, step, bus);
        }
    }
}

/// Makes every check of a gap, and reports the first that fails.
fn judge_gap(
    step: &Step<'_>,
    station: Address,
    expected: &mut Expected,
    occasion: Occasion,
    ledger: &mut Ledger,
) {
    let (mut all_passed, mut broken) = (true, None::<(Rule, Interval, Bound)>);
    for_each_check(expected.gap, &expected.bounds, occasion, |Check { rule, bound, side }| {
        let Some(bound) = bound else {
            ledger.tallies[rule].not_observable += 1;
            return;
        };
        let Some(idle) = step.gap() else {
            ledger.count(rule, Judgement::Inconclusive);
            return;
        };
        let (measured, judgement) = compare(step, idle, side, bound.time);
        all_passed &= judgement == Judgement::Pass;
        // A warning against an assumed bound must not hide an error against a later, binding one.
        let yields = |earlier: Bound| !earlier.origin.is_binding() && bound.origin.is_binding();
        if ledger.count(rule, judgement) && broken.is_none_or(|(_, _, earlier)| yields(earlier)) {
            broken = Some((rule, measured, bound));
        }
    });
    if let Some(idle) = step.gap().filter(|_| all_passed && occasion == Occasion::default()) {
        expected.passed.include(idle);
    }
    if let Some((rule, measured, bound)) = broken {
        let detail = match expected.gap {
            Gap::AfterToken { from, .. } => Detail::AfterToken(from),
            _ => Detail::None,
        };
        let measurement = step.measurement(measured, Some(bound));
        ledger.raise(ledger.finding(rule, Some(station), measurement, detail));
    }
}

fn compare(step: &Step<'_>, idle: Interval, side: Side, bound: Nanos) -> (Interval, Judgement) {
    let Side::AtMost { extra, room_bits } = side else {
        return (idle, idle.at_least(bound, step.allowance));
    };
    let measured = Interval { time: idle.time + extra, ..idle };
    let may_hide_frames = step.lacks_frames && idle.time >= step.allowance.bit * room_bits;
    match measured.at_most(bound, step.allowance) {
        Judgement::Fail if may_hide_frames || measured.time > CLOCK_JUMP => {
            (measured, Judgement::Inconclusive)
        }
        judgement => (measured, judgement),
    }
}

/// Estimates the slot time again each time that the evidence has doubled, and if there is none yet.
fn refine_slot(master: Address, step: &Step<'_>, bus: &mut BusState) {
    let waits = bus.stations[master].timing.silence.count();
    let is_due = waits.is_power_of_two()
        && (waits >= SETTLED_WAITS || !bus.expectations.has_measured_slot(master));
    if is_due && let Some(slot) = measured_slot(master, step.frame.time, bus) {
        bus.expectations.set_measured_slot(master, slot);
    }
}

/// A master waits for one slot time and then as long as it likes, so the short waits tell most.
/// `last` is the latest frame's time, whose uncertainty is added.
pub(crate) fn measured_slot(
    master: Address,
    last: Option<FrameTime>,
    bus: &BusState,
) -> Option<Nanos> {
    let silence = &bus.stations[master].timing.silence;
    let shortest = silence.min().filter(|_| !bus.coverage.lacks_frames())?;
    let quartile = silence.quantile(0.25)?;
    let slot = if quartile - shortest <= shortest / 50 { shortest } else { quartile };
    Some(slot + last.map_or(Nanos::ZERO, |time| time.uncertainty))
}
