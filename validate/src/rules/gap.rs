//! The rules on the gap between two frames. One gap gives at most one finding.

use profilens_decode::framing::FrameNumber;
use profilens_decode::link::{Arrival, Call, Delay, Link};
use profilens_plan::{Bound, Gap, GapBounds, Origin};
use profilens_units::{Address, Nanos};

use super::Step;
use crate::expectations::Expected;
use crate::ledger::Ledger;
use crate::stats::Extremes;
use crate::{Detail, Finding, Interval, Judgement, Rule, RuleMap, Tally};

/// No master waits this long for anything, so the capture's clock has jumped ahead.
const CLOCK_JUMP: Nanos = Nanos::from_secs(60);
/// Two turnarounds and a sync time: the least idle time that an extra transaction needs.
const LEAST_IDLE_BITS_PER_TRANSACTION: i64 = 11 + 33 + 11;

const MOST_CHECKS: usize = 3;

/// The frame that opens a gap.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Previous {
    pub link: Link,
    pub length: u8,
    pub is_trigger: bool,
}

/// The range in which gaps of one kind have passed all their checks.
///
/// Another gap inside it passes too, and moves no margin. On a healthy bus that is nearly every
/// gap, and only the checks have to be counted.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Passed {
    range: Extremes,
    /// That of the gaps in the range. Less uncertain ones pass all the more.
    uncertainty: Nanos,
    checks: [Option<(Rule, Sight)>; MOST_CHECKS],
    vouched: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Sight {
    Observable,
    Hidden,
}

impl Passed {
    /// Counts a gap that lies in the range, and tells whether it does.
    #[inline(always)]
    pub fn vouch_for(&mut self, idle: Interval) -> bool {
        let is_inside = self.range.contains(idle.time) & (idle.uncertainty <= self.uncertainty);
        self.vouched += u64::from(is_inside);
        is_inside
    }

    /// Adds the checks of the gaps that were vouched for.
    pub fn add_checks_to(&self, tallies: &mut RuleMap<Tally>) {
        for &(rule, sight) in self.checks.iter().flatten() {
            match sight {
                Sight::Observable => tallies[rule].checked += self.vouched,
                Sight::Hidden => tallies[rule].not_observable += self.vouched,
            }
        }
    }

    fn include(&mut self, idle: Interval, checks: [Option<(Rule, Sight)>; MOST_CHECKS]) {
        if idle.uncertainty > self.uncertainty {
            (self.range, self.uncertainty) = (Extremes::default(), idle.uncertainty);
        }
        if idle.uncertainty == self.uncertainty {
            self.range.include(idle.time);
            self.checks = checks;
        }
    }
}

/// Names the gap between two frames, and the station that ends it.
///
/// `None` if something unheard, or a station out of turn, may have shaped it.
#[inline(always)]
pub(crate) fn classify(previous: &Previous, link: &Link, next: u8) -> Option<(Gap, Address)> {
    let speaker = match *link {
        Link::Reply(Call { frame, initiator, responder, length, .. }, Arrival::Awaited) => {
            let follows_request =
                matches!(previous.link, Link::Request(call) if call.frame == frame);
            let gap = Gap::Reply { initiator, responder, request: length, reply: next };
            return follows_request.then_some((gap, responder));
        }
        Link::Request(call) | Link::Unacknowledged(call) => call.initiator,
        Link::Token(pass) => pass.from,
        Link::Reply(..) | Link::Unmatched | Link::Damaged(_) => return None,
    };
    let (master, length) = (speaker, previous.length);
    let gap = match previous.link {
        Link::Reply(Call { initiator, responder, length: request, .. }, Arrival::Awaited)
            if initiator == speaker =>
        {
            Gap::AfterReply { initiator, responder, request, reply: length, next }
        }
        Link::Token(pass) if pass.to == speaker => {
            Gap::AfterToken { from: pass.from, to: pass.to, next }
        }
        Link::Token(pass) if pass.from == speaker => {
            Gap::AfterSilence { master, request: length, next }
        }
        Link::Request(call) if call.initiator == speaker => {
            Gap::AfterSilence { master, request: length, next }
        }
        Link::Unacknowledged(call) if previous.is_trigger => {
            Gap::AfterTrigger { master: call.initiator, trigger: length, next }
        }
        Link::Unacknowledged(call) if call.initiator == speaker => {
            Gap::AfterUnacknowledged { master, request: length, next }
        }
        _ => return None,
    };
    Some((gap, speaker))
}

/// Applies every rule of the gap. `is_claim` excuses the silence before a claim of the token.
pub(crate) fn judge_gap(
    step: &Step<'_>,
    gap: Gap,
    station: Address,
    expected: &mut Expected,
    is_claim: bool,
    ledger: &mut Ledger,
) {
    let bounds = &expected.bounds;
    let mut checks =
        Checks { step, ledger, made: [None; MOST_CHECKS], all_passed: true, broken: None };
    let sync = bounds.sync.map(|time| Bound { time, origin: Origin::Protocol });
    match gap {
        Gap::Reply { request, reply, .. } => {
            // In a capture that lacks frames, a long gap may hold this reply and the next request.
            let hidden_bits =
                (i64::from(request) + i64::from(reply)) * 11 + LEAST_IDLE_BITS_PER_TRANSACTION;
            let room = step.allowance.bit * hidden_bits;
            checks.at_most(Rule::SlotTime, bounds.slot, bounds.first_character, room);
            checks.at_most(Rule::TurnaroundMax, bounds.most, Nanos::ZERO, room);
            checks.at_least(Rule::TurnaroundMin, bounds.least);
        }
        Gap::AfterToken { from, to, .. } => {
            if from != to && !is_claim {
                checks.at_most(Rule::SlotTime, bounds.slot, bounds.first_character, Nanos::ZERO);
            }
            checks.after_sync(sync, Rule::IdleTime1, bounds.least);
        }
        Gap::AfterReply { .. } => checks.after_sync(sync, Rule::IdleTime1, bounds.least),
        Gap::AfterUnacknowledged { .. } => checks.after_sync(sync, Rule::IdleTime2, bounds.least),
        Gap::AfterTrigger { .. } => checks.after_sync(sync, Rule::MobilityPeriod, bounds.least),
        Gap::AfterSilence { .. } => {
            // An estimated slot time is taken from these very gaps, and cannot judge them.
            let is_retry = matches!(step.link, Link::Request(call) if call.retries > 0);
            match bounds
                .least
                .filter(|slot| is_retry && !step.lacks_frames && slot.origin.is_binding())
            {
                Some(slot) => checks.after_sync(sync, Rule::EarlyRetry, Some(slot)),
                None if sync.is_some() => checks.at_least(Rule::SyncTime, sync),
                None => {}
            }
        }
    }
    // Which checks these two get depends on more than the kind of gap.
    let is_typical = !is_claim && !matches!(gap, Gap::AfterSilence { .. });
    if let Some(idle) = step.idle.filter(|_| checks.all_passed && is_typical) {
        expected.passed.include(idle, checks.made);
    }
    if let Some((rule, measured, bound)) = checks.broken {
        let detail = match gap {
            Gap::AfterToken { from, .. } => Detail::AfterToken(from),
            _ => Detail::None,
        };
        ledger.raise(ledger.finding(
            rule,
            Some(station),
            step.measurement(measured, Some(bound)),
            detail,
        ));
    }
}

/// A reply that came after its master had stopped waiting missed the real slot time, whatever that is.
#[cold]
pub(crate) fn report_late_reply(
    step: &Step<'_>,
    call: &Call,
    reply: FrameNumber,
    delay: Option<Delay>,
    bounds: &GapBounds,
    ledger: &mut Ledger,
) {
    let measurement =
        delay.filter(|_| step.idle.is_some()).and_then(|Delay { time, uncertainty }| {
            let measured = Interval { time: time + bounds.first_character, uncertainty };
            // A slot time that the reply did not miss is evidently not the one in the master.
            let slot = bounds.slot.filter(|slot| slot.time < measured.time);
            step.measurement(measured, slot)
        });
    let detail = Detail::Late { master: call.initiator, request: call.frame };
    // Where frames are missing, the reply may belong to a request that went unheard.
    if !ledger.count(
        Rule::SlotTime,
        if step.lacks_frames { Judgement::Inconclusive } else { Judgement::Fail },
    ) {
        return;
    }
    let finding = ledger.finding(Rule::SlotTime, Some(call.responder), measurement, detail);
    ledger.raise(Finding { frame: reply, severity: Rule::SlotTime.level(), ..finding });
}

/// The checks of one gap, made in order of precedence.
struct Checks<'a, 'b> {
    step: &'a Step<'b>,
    ledger: &'a mut Ledger,
    made: [Option<(Rule, Sight)>; MOST_CHECKS],
    all_passed: bool,
    broken: Option<(Rule, Interval, Bound)>,
}

impl Checks<'_, '_> {
    fn after_sync(&mut self, sync: Option<Bound>, rule: Rule, least: Option<Bound>) {
        if sync.is_some() {
            self.at_least(Rule::SyncTime, sync);
        }
        self.at_least(rule, least);
    }

    fn at_least(&mut self, rule: Rule, bound: Option<Bound>) {
        let allowance = self.step.allowance;
        self.check(rule, bound, Nanos::ZERO, |gap, bound| gap.at_least(bound, allowance));
    }

    /// A gap longer than `room` may hide frames, if the capture lacks some.
    fn at_most(&mut self, rule: Rule, bound: Option<Bound>, extra: Nanos, room: Nanos) {
        let step = self.step;
        self.check(rule, bound, extra, |gap, bound| match gap.at_most(bound, step.allowance) {
            Judgement::Fail
                if gap.time > CLOCK_JUMP || (step.lacks_frames && gap.time - extra >= room) =>
            {
                Judgement::Inconclusive
            }
            judgement => judgement,
        });
    }

    fn check(
        &mut self,
        rule: Rule,
        bound: Option<Bound>,
        extra: Nanos,
        judge: impl FnOnce(Interval, Nanos) -> Judgement,
    ) {
        if let Some(free) = self.made.iter_mut().find(|check| check.is_none()) {
            *free = Some((rule, if bound.is_some() { Sight::Observable } else { Sight::Hidden }));
        }
        let Some(bound) = bound else {
            self.ledger.tallies[rule].not_observable += 1;
            return;
        };
        let Some(idle) = self.step.idle else {
            self.ledger.count(rule, Judgement::Inconclusive);
            return;
        };
        let measured = Interval { time: idle.time + extra, ..idle };
        let judgement = judge(measured, bound.time);
        self.all_passed &= judgement == Judgement::Pass;
        if self.ledger.count(rule, judgement) {
            // A warning against an assumed bound must not hide an error against a later, binding one.
            let yields = |earlier: Bound| !earlier.origin.is_binding() && bound.origin.is_binding();
            if self.broken.is_none_or(|(_, _, earlier)| yields(earlier)) {
                self.broken = Some((rule, measured, bound));
            }
        }
    }
}
