//! The transactions of streams that look alike to a tap. Most streams are alone in their class.

use profilens_decode::fdl::{ResponseStatus, Sap, Telegram};
use profilens_decode::framing::FrameNumber;
use profilens_plan::{Bound, Network, Origin, ResponseBound, Signature};
use profilens_units::{Address, Nanos};

use super::handoffs::{Handoffs, Weather};
use super::{Answer, planned};
use crate::ledger::Ledger;
use crate::rules::{Mark, Step};
use crate::station::Stations;
use crate::stats::Margin;
use crate::{Allowance, Detail, Finding, Interval, Judgement, Measurement, Rule, StreamTiming};

/// The length of a frame with addresses, and of one with data.
const ADDRESSED: u8 = 6;
const WITH_DATA: u8 = 10;
const MOST_NAMES: usize = 4;

/// A frame, and where its consequences go.
pub(super) struct Scene<'a> {
    pub step: &'a Step<'a>,
    pub handoffs: Option<&'a Handoffs>,
    pub streams: &'a mut [StreamTiming],
    pub ledger: &'a mut Ledger,
}

pub(super) struct Class {
    pub bound: ResponseBound,
    pub initiator_roams: bool,
    names: String,
    last_request: Option<Mark>,
    was_heard: bool,
    /// One for each SAP heard, up to the number of streams.
    lanes: Vec<Lane>,
}

#[derive(Default)]
struct Lane {
    sap: Option<Sap>,
    open: Option<Open>,
    has_missed_strictest: bool,
}

struct Open {
    frame: FrameNumber,
    /// `None` without a clock.
    first: Option<Mark>,
    /// How long it had certainly been queued by then.
    queued: Nanos,
    overdue: Option<Finding>,
}

/// The bounds that a response time is held to.
struct Limits {
    firm: Option<Bound>,
    /// Holds unless a handoff is heard soon.
    tentative: Option<Bound>,
}

impl Open {
    /// Until `step`'s frame starts.
    fn age(&self, step: &Step<'_>) -> Option<Interval> {
        let age = step.mark()?.since(self.first?)?;
        Some(Interval { time: age.time + self.queued, ..age })
    }

    fn abandon(self, ledger: &mut Ledger) {
        if let Some(finding) = self.overdue {
            ledger.raise(finding);
        }
    }
}

impl Class {
    pub fn new(bound: ResponseBound, network: &Network) -> Self {
        let streams = bound.streams.iter().take(MOST_NAMES);
        let names: Vec<_> = streams.map(|&index| &*network.streams()[index].name).collect();
        let initiator = network.station(bound.signature.from);
        Self {
            names: names.join(" or "),
            initiator_roams: initiator.is_some_and(|master| !master.roams.is_empty()),
            last_request: None,
            was_heard: false,
            lanes: Vec::new(),
            bound,
        }
    }

    pub fn overdue(&self) -> impl Iterator<Item = &Finding> {
        self.lanes.iter().filter_map(|lane| lane.open.as_ref()?.overdue.as_ref())
    }

    /// Its names, if it has a deadline that this tap has had no request to judge by.
    pub fn unheard(&self) -> Option<&str> {
        let is_unheard = self.bound.is_observable && !self.was_heard;
        self.bound.strictest_deadline.filter(|_| is_unheard).map(|_| &*self.names)
    }

    /// Within this time a request has to be queued and answered.
    pub fn longest_pause(&self) -> Option<Nanos> {
        let (period, deadline) = self.bound.period.zip(self.bound.deadline)?;
        (!self.initiator_roams).then_some(period + deadline)
    }

    /// Finds a periodic stream that its master has stopped sending, or never sends to a station
    /// that it asks for nothing else either. The tap has heard all from `start` to `end`.
    pub fn neglect(
        &self,
        (start, end): (Mark, Mark),
        stations: &Stations,
        ledger: &Ledger,
    ) -> Option<Finding> {
        let Signature { from, to, .. } = self.bound.signature;
        let is_left_out = !self.was_heard
            && !to.is_broadcast()
            && self.bound.shortest_reply.is_some()
            && stations[to].is_heard()
            && stations[to].counts.requests == 0
            && stations[from].counts.requests_sent > 0;
        let since = self.last_request.or(is_left_out.then_some(start));
        let pause = end.since(since.filter(|_| self.bound.is_observable)?)?;
        let is_missed =
            pause.at_most(self.longest_pause()?, Allowance::default()) == Judgement::Fail;
        let (period, limit) = self.bound.period.zip(self.bound.deadline)?;
        (is_missed && self.overdue().next().is_none()).then(|| {
            let sentence = format!(
                "stream {} from master {from} to station {to} was not sent for {}; \
                 its period is {period} and its deadline {limit}",
                self.names, pause.time
            );
            let measured = Interval { time: pause.time - period, ..pause };
            let measurement = Measurement { measured, bound: Some(deadline(limit)), rate: None };
            let station = if to.is_broadcast() { from } else { to };
            let detail = Detail::Sentence(sentence);
            ledger.finding(Rule::ResponseTime, Some(station), Some(measurement), detail)
        })
    }

    pub fn pause(&mut self, ledger: &mut Ledger) {
        self.last_request = None;
        let open = self.lanes.iter_mut().filter_map(|lane| lane.open.take());
        open.for_each(|open| open.abandon(ledger));
    }

    /// A start-up of the slave by `master` holds up all its streams, and ends a Data_Exchange.
    pub fn restart(&mut self, master: Address, ledger: &mut Ledger) {
        self.last_request = None;
        let is_own = self.bound.signature.from == master;
        let lanes = self.lanes.iter_mut().filter(|lane| is_own && lane.sap.is_none());
        lanes.filter_map(|lane| lane.open.take()).for_each(|open| open.abandon(ledger));
    }

    pub fn lane(&mut self, sap: Option<Sap>) -> usize {
        let known = self.lanes.iter().position(|lane| lane.sap == sap);
        if known.is_none() && self.lanes.len() < self.bound.streams.len() {
            self.lanes.push(Lane { sap, ..Lane::default() });
        }
        known.unwrap_or(self.lanes.len() - 1)
    }

    /// Returns the first attempt, if the transaction was open already.
    pub fn asked(&mut self, lane: usize, scene: &mut Scene<'_>) -> Option<FrameNumber> {
        let (step, now) = (scene.step, scene.step.mark());
        let last = std::mem::replace(&mut self.last_request, now);
        self.was_heard = true;
        let earlier = self.lanes[lane].open.take();
        let first_attempt = earlier.as_ref().map(|open| open.frame);
        let open = match (earlier.as_ref().and_then(|open| open.age(step)), earlier) {
            (Some(age), Some(open)) => {
                let missed = self.limits(age, scene).firm.filter(|&bound| misses(step, age, bound));
                let overdue =
                    missed.map(|bound| self.finding("had no reply after", age, bound, scene));
                Open { overdue: overdue.or(open.overdue), ..open }
            }
            // Where a frame may have gone unheard, that may have been the reply.
            (_, earlier) => {
                earlier.into_iter().for_each(|open| open.abandon(scene.ledger));
                let interval = now.zip(last).and_then(|(now, last)| now.since(last));
                let late = interval
                    .zip(self.bound.period)
                    .map(|(interval, period)| interval.time - period);
                Open {
                    frame: first_attempt.unwrap_or(step.frame.number),
                    first: now,
                    queued: late.unwrap_or_default().max(Nanos::ZERO),
                    overdue: None,
                }
            }
        };
        self.lanes[lane].open = Some(open);
        first_attempt
    }

    /// Whether a reply ends the transaction.
    pub fn is_final(&self, step: &Step<'_>, answer: Answer) -> bool {
        let expects = |length| self.bound.shortest_reply >= Some(length);
        match (answer, step.frame.content) {
            (Answer::NotYet, _) => false,
            (Answer::Unclear, _) => !expects(ADDRESSED),
            (_, Ok(Telegram::Response(control, _))) => {
                control.status() != ResponseStatus::NoData || !expects(WITH_DATA)
            }
            _ => true,
        }
    }

    /// Returns a finding that only holds if no handoff follows.
    pub fn done(&mut self, lane: usize, scene: &mut Scene<'_>) -> Option<Finding> {
        let (step, open) = (scene.step, self.lanes[lane].open.take()?);
        let Some((mut took, time)) = open.age(step).zip(step.frame.time) else {
            if open.first.is_none() {
                scene.ledger.count(Rule::ResponseTime, Judgement::Inconclusive);
            }
            open.abandon(scene.ledger);
            return None;
        };
        took.time += time.end - time.start;
        let Limits { firm, tentative } = self.limits(took, scene);
        let firm = earliest([firm, self.strictest_missed(lane, took, step)]);
        let kept = earliest([firm, tentative.filter(|&bound| !misses(step, took, bound))]);
        for &stream in &self.bound.streams {
            let series = &mut scene.streams[stream].response_time;
            series.record(step.elapsed, took.time);
            if let Some(bound) = kept {
                Margin::tighten(&mut series.most, bound, bound.time - took.time);
            }
        }
        let bound = earliest([firm, tentative])?;
        let judgement = firm.map_or(Judgement::Pass, |firm| step.judge_period(took, firm.time));
        let is_certain = scene.ledger.count(Rule::ResponseTime, judgement);
        let finding =
            misses(step, took, bound).then(|| self.finding("took at least", took, bound, scene))?;
        if is_certain {
            self.raise(finding, scene);
            return None;
        }
        Some(finding)
    }

    pub fn raise(&self, finding: Finding, scene: &mut Scene<'_>) {
        if let Some((took, bound)) =
            finding.measurement.and_then(|it| Some((it.measured, it.bound?)))
        {
            for &stream in &self.bound.streams {
                Margin::tighten(
                    &mut scene.streams[stream].response_time.most,
                    bound,
                    bound.time - took.time,
                );
            }
        }
        scene.ledger.raise(finding);
    }

    /// Once each of the streams has missed the strictest deadline, the one that has it did.
    fn strictest_missed(&mut self, lane: usize, took: Interval, step: &Step<'_>) -> Option<Bound> {
        let strictest = self.bound.strictest_deadline.map(deadline);
        let missed = strictest.filter(|&bound| misses(step, took, bound))?;
        self.lanes[lane].has_missed_strictest = true;
        let lanes = self.lanes.iter().filter(|lane| lane.has_missed_strictest);
        (lanes.count() == self.bound.streams.len()).then(|| {
            self.lanes.iter_mut().for_each(|lane| lane.has_missed_strictest = false);
            missed
        })
    }

    fn limits(&self, age: Interval, scene: &Scene<'_>) -> Limits {
        let plain = self.bound.planned.map(|worst| planned(worst.plain));
        let with_handoff = self.bound.planned.and_then(|worst| worst.with_handoff).map(planned);
        let weather =
            scene.handoffs.zip(scene.step.mark()).map(|(it, now)| it.weather(now, age.time));
        let (firm, tentative) = match weather {
            None => (plain, None),
            Some(Weather::Calm) => (with_handoff, plain),
            Some(Weather::Handoff) => (with_handoff, None),
            // The handoff has its own finding, and the plan says nothing of one that overruns.
            Some(Weather::Overrun) => (None, None),
        };
        Limits { firm: earliest([firm, self.bound.deadline.map(deadline)]), tentative }
    }

    fn finding(&self, verb: &str, took: Interval, bound: Bound, scene: &Scene<'_>) -> Finding {
        let Signature { from, to, .. } = self.bound.signature;
        let limit = match bound.origin {
            Origin::Configured => "its deadline",
            _ => "the planned response time",
        };
        let sentence = format!(
            "stream {} from master {from} to station {to} {verb} {}; {limit} is {}",
            self.names, took.time, bound.time
        );
        let station = if to.is_broadcast() { from } else { to };
        let measurement = scene.step.measurement(took, Some(bound));
        scene.ledger.finding(
            Rule::ResponseTime,
            Some(station),
            measurement,
            Detail::Sentence(sentence),
        )
    }
}

fn misses(step: &Step<'_>, took: Interval, bound: Bound) -> bool {
    step.judge_period(took, bound.time) == Judgement::Fail
}

fn deadline(time: Nanos) -> Bound {
    Bound { time, origin: Origin::Configured }
}

fn earliest(bounds: [Option<Bound>; 2]) -> Option<Bound> {
    bounds.into_iter().flatten().min_by_key(|bound| bound.time)
}
