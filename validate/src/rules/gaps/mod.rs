//! The rules on the gap between two frames. One gap gives at most one finding.

pub mod checks;
mod classify;
mod late;
mod record;
mod review;

use profilens_decode::fdl::layout;
use profilens_decode::framing::FrameNumber;
use profilens_decode::link::{Arrival, Link};
use profilens_plan::{Bound, Gap};
use profilens_units::{Address, Nanos};

use self::checks::{Check, Occasion, Side, for_each_check, longest_line_delay};
use self::late::report_late_replies;
use self::record::MeasuredGap;
use super::catalogue::Rule;
use super::expectations::Inferred;
use super::expectations::cache::Expected;
use super::family::{BusState, Conclusions, Family};
use super::inferred;
use super::properties::Severity;
use super::rule_map::RuleMap;
use super::step::Step;
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::interval::{Allowance, Interval, Judgement};
use crate::findings::ledger::{Group, Ledger, Tally};
use crate::stats::station::Station;

/// No master waits this long for anything, so the capture's clock has jumped ahead.
const CLOCK_JUMP: Nanos = Nanos::from_secs(60);

/// Damage that follows a frame within the sync time belongs to the same disturbance.
const SYNC_BITS: i64 = 33;

#[derive(Default)]
pub(crate) struct GapRules {
    /// The last finding, and its group before it.
    last: Option<(Finding, Option<Group>)>,
    /// The last damaged frame.
    damaged: Option<FrameNumber>,
}

impl Family for GapRules {
    #[inline(always)]
    fn judge(&mut self, step: &Step<'_>, known: &mut Conclusions, bus: &mut BusState) {
        if let Some(previous) = step.previous
            && let Some((gap, station)) = classify::classify(previous, step.link, step.length())
        {
            known.gap = Some(gap);
            let station = step.bridging.and_then(|bridging| bridging.stand_in).unwrap_or(station);
            let occasion = Occasion {
                is_claim: known.is_claim,
                is_retry: matches!(gap, Gap::AfterSilence { .. })
                    && matches!(step.link, Link::Request(call) if call.retries > 0)
                    && !step.lacks_frames,
                follows_filler: matches!(previous.link, Link::Unacknowledged(call) if call.initiator == call.responder),
            };
            self.take_gap(step, gap, station, occasion, bus);
        } else if step.frame.content.is_err() {
            self.note_damage(&step.copied(), &mut bus.ledger);
        }
        if matches!(step.link, Link::Reply(_, Arrival::Late)) || !step.insights.is_empty() {
            report_late_replies(&step.copied(), bus);
        }
    }

    fn count_checks(&self, bus: &BusState, tallies: &mut RuleMap<Tally>) {
        bus.expectations.add_checks_to(tallies);
    }

    fn review(&self, bus: &BusState, ledger: &mut Ledger) {
        review::dismiss_refuted_bounds(bus, ledger);
    }

    fn reset(&mut self) {
        self.last = None;
    }
}

impl GapRules {
    /// Judges a gap that `address` ends, and adds it to the statistics.
    #[inline(always)]
    fn take_gap(
        &mut self,
        step: &Step<'_>,
        gap: Gap,
        address: Address,
        occasion: Occasion,
        bus: &mut BusState,
    ) {
        let idle = step.gap().filter(|_| !occasion.is_claim && !occasion.follows_filler);
        if let (Gap::AfterUnacknowledged { .. }, Some(idle)) = (gap, idle) {
            assume_idle2(address, idle, bus);
        }
        let (expected, station) = (bus.expectations.look_up(gap), &mut bus.stations[address]);
        let is_familiar = match idle {
            Some(idle) if occasion == Occasion::default() => expected.passed.count_if_inside(idle),
            _ => false,
        };
        if !is_familiar {
            // A token or an acknowledge amid noise may be the noise's doing, since it has no checksum.
            let is_bare = |length| usize::from(length) <= layout::TOKEN_LENGTH;
            if self.damaged.is_some_and(|damaged| damaged.0 + 2 == step.frame.number.0)
                && step.previous.is_some_and(|it| is_bare(it.length))
            {
                return;
            }
            if let Some(finding) =
                judge_gap(&step.copied(), (address, station), expected, occasion, &mut bus.ledger)
            {
                self.last = is_bare(step.length())
                    .then(|| (finding.clone(), bus.ledger.group_of(&finding)));
                bus.ledger.raise(finding);
            }
        }
        if let Some(Interval { time, .. }) = idle {
            let measured = MeasuredGap { step, gap, expected, time, is_familiar };
            if let Some(count) = measured.file(station, &mut bus.streams, &mut bus.mobility) {
                inferred::refine(address, count, bus);
            }
        }
    }

    /// A token or an acknowledge that runs into damage was part of the collision.
    #[cold]
    fn note_damage(&mut self, step: &Step<'_>, ledger: &mut Ledger) {
        self.damaged = Some(step.frame.number);
        let is_close = step.idle.is_some_and(|idle| idle.time < step.allowance.bit * SYNC_BITS);
        if let Some((finding, group)) = self.last.take()
            && finding.frame.0 + 1 == step.frame.number.0
            && is_close
        {
            ledger.undo(&finding, group);
        }
    }
}

/// A master's first broadcast shows its T_ID2, and is not held to a default that it may not have.
#[inline(always)]
fn assume_idle2(master: Address, idle: Interval, bus: &mut BusState) {
    let known = bus.expectations.inferred(master);
    if known.idle2.is_none() && bus.times_bits() {
        bus.expectations.set_inferred(master, Inferred { idle2: Some(idle.time), ..known });
    }
}

/// Makes every check of a gap, and gives the finding of the first that fails.
fn judge_gap(
    step: &Step<'_>,
    (address, station): (Address, &mut Station),
    expected: &mut Expected,
    occasion: Occasion,
    ledger: &mut Ledger,
) -> Option<Finding> {
    let (mut all_passed, mut broken) = (true, None::<Finding>);
    for_each_check(expected.gap, &expected.bounds, occasion, |Check { rule, bound, side }| {
        let Some(bound) = bound else {
            ledger.tallies[rule].not_observable += 1;
            return;
        };
        let Some(idle) = step.gap() else {
            ledger.count(rule, Judgement::Inconclusive);
            return;
        };
        let (measured, mut judgement) = compare(step, idle, side, bound.time);
        let mut detail = match expected.gap {
            Gap::AfterToken { from, .. } => Detail::AfterToken(from),
            _ => Detail::None,
        };
        if (rule, judgement) == (Rule::TurnaroundMax, Judgement::Fail)
            && let Some(delay) = line_delay(idle, bound, station, expected, step.allowance)
        {
            // Against a stated bound that is worth one warning for each station.
            if !bound.origin.is_binding() || std::mem::replace(&mut station.is_line_suspected, true)
            {
                judgement = Judgement::Pass;
            }
            detail = Detail::LineDelay { delay };
        }
        all_passed &= judgement == Judgement::Pass;
        if ledger.count(rule, judgement) {
            let mut finding = ledger.finding(
                rule,
                Some(address),
                step.measurement(measured, Some(bound)),
                detail,
            );
            if let Detail::LineDelay { .. } = finding.detail {
                finding.severity = Severity::Warning;
            }
            // A warning against an assumed bound must not hide an error against a later, binding one.
            if broken.as_ref().is_none_or(|earlier| earlier.severity < finding.severity) {
                broken = Some(finding);
            }
        }
    });
    if let Some(idle) = step.gap().filter(|_| all_passed && occasion == Occasion::default()) {
        expected.passed.include(idle);
    }
    broken
}

/// The delay there and back that would bring a reply within `most`, if a line can have it.
fn line_delay(
    reply: Interval,
    most: Bound,
    station: &Station,
    expected: &Expected,
    allowance: Allowance,
) -> Option<Nanos> {
    let earlier = [station.timing.turnaround.min(), station.quickest_surveyed];
    let quickest = earlier.into_iter().flatten().fold(reply.time, Nanos::min);
    let longest = longest_line_delay(quickest, &expected.bounds, allowance)
        .filter(|_| expected.lacks_line)?;
    (reply.at_most(most.time + longest, allowance) != Judgement::Fail).then_some(longest)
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
