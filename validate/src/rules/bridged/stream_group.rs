//! The transactions of streams that look alike to a tap. Most streams are alone in their group.

use profilens_decode::fdl::{ResponseStatus, Sap, Telegram};
use profilens_decode::framing::FrameNumber;
use profilens_plan::{Bound, Network, Origin, ResponseBound, Signature};
use profilens_units::{Address, Nanos};

use super::bridging::{Answer, planned};
use super::handoffs::{Disturbance, Handoffs};
use crate::findings::detail::{Detail, StreamMiss};
use crate::findings::finding::Finding;
use crate::findings::interval::{Allowance, Interval, Judgement};
use crate::findings::ledger::Ledger;
use crate::findings::measurement::Measurement;
use crate::rules::catalogue::Rule;
use crate::rules::step::{Mark, Step};
use crate::stats::series::Margin;
use crate::stats::station::Stations;
use crate::stats::timing::StreamTiming;

/// The length of a frame with addresses, and of one with data.
const ADDRESSED: u8 = 6;
const WITH_DATA: u8 = 10;
const MOST_NAMES: usize = 4;

/// A frame, and where its consequences go.
pub(super) struct Context<'a> {
    pub step: &'a Step<'a>,
    pub handoffs: Option<&'a Handoffs>,
    pub streams: &'a mut [StreamTiming],
    pub ledger: &'a mut Ledger,
}

pub(super) struct StreamGroup {
    pub bound: ResponseBound,
    pub initiator_roams: bool,
    names: Vec<String>,
    last_request: Option<Mark>,
    was_heard: bool,
    /// One for each SAP heard, up to the number of streams.
    channels: Vec<Channel>,
}

#[derive(Default)]
struct Channel {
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

impl StreamGroup {
    pub fn new(bound: ResponseBound, network: &Network) -> Self {
        let streams = bound.streams.iter().take(MOST_NAMES);

        let initiator = network.station(bound.signature.from);
        Self {
            names: streams.map(|&index| network.streams()[index].name.clone()).collect(),
            initiator_roams: initiator.is_some_and(|master| !master.roams.is_empty()),
            last_request: None,
            was_heard: false,
            channels: Vec::new(),
            bound,
        }
    }

    pub fn overdue(&self) -> impl Iterator<Item = &Finding> {
        self.channels.iter().filter_map(|channel| channel.open.as_ref()?.overdue.as_ref())
    }

    /// Its names, if it has a deadline that this tap has had no request to judge by.
    pub fn unheard(&self) -> Option<&[String]> {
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
            let measured = Interval { time: pause.time - period, ..pause };
            let measurement = Measurement { measured, bound: Some(deadline(limit)), rate: None };
            self.finding(StreamMiss::NotSent { period }, Some(measurement), ledger)
        })
    }

    pub fn pause(&mut self, ledger: &mut Ledger) {
        self.last_request = None;
        let open = self.channels.iter_mut().filter_map(|channel| channel.open.take());
        open.for_each(|open| open.abandon(ledger));
    }

    /// A start-up of the slave by `master` holds up all its streams, and ends a Data_Exchange.
    pub fn restart(&mut self, master: Address, ledger: &mut Ledger) {
        self.last_request = None;
        let is_own = self.bound.signature.from == master;
        let channels = self.channels.iter_mut().filter(|channel| is_own && channel.sap.is_none());
        channels.filter_map(|channel| channel.open.take()).for_each(|open| open.abandon(ledger));
    }

    pub fn channel(&mut self, sap: Option<Sap>) -> usize {
        let known = self.channels.iter().position(|channel| channel.sap == sap);
        if known.is_none() && self.channels.len() < self.bound.streams.len() {
            self.channels.push(Channel { sap, ..Channel::default() });
        }
        known.unwrap_or(self.channels.len() - 1)
    }

    /// Returns the first attempt, if the transaction was open already.
    pub fn asked(&mut self, channel: usize, context: &mut Context<'_>) -> Option<FrameNumber> {
        let (step, now) = (context.step, context.step.mark());
        let last = std::mem::replace(&mut self.last_request, now);
        self.was_heard = true;
        let earlier = self.channels[channel].open.take();
        let first_attempt = earlier.as_ref().map(|open| open.frame);
        let open = match (earlier.as_ref().and_then(|open| open.age(step)), earlier) {
            (Some(age), Some(open)) => {
                let missed =
                    self.limits(age, context).firm.filter(|&bound| misses(step, age, bound));
                let overdue = missed.map(|bound| {
                    self.finding(
                        StreamMiss::NoReply,
                        step.measurement(age, Some(bound)),
                        context.ledger,
                    )
                });
                Open { overdue: overdue.or(open.overdue), ..open }
            }
            // Where a frame may have gone unheard, that may have been the reply.
            (_, earlier) => {
                earlier.into_iter().for_each(|open| open.abandon(context.ledger));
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
        self.channels[channel].open = Some(open);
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
    pub fn done(&mut self, channel: usize, context: &mut Context<'_>) -> Option<Finding> {
        let (step, open) = (context.step, self.channels[channel].open.take()?);
        let Some((mut took, time)) = open.age(step).zip(step.frame.time) else {
            if open.first.is_none() {
                context.ledger.count(Rule::ResponseTime, Judgement::Inconclusive);
            }
            open.abandon(context.ledger);
            return None;
        };
        took.time += time.end - time.start;
        let Limits { firm, tentative } = self.limits(took, context);
        let firm = earliest([firm, self.strictest_missed(channel, took, step)]);
        let kept = earliest([firm, tentative.filter(|&bound| !misses(step, took, bound))]);
        for &stream in &self.bound.streams {
            let series = &mut context.streams[stream].response_time;
            series.record(step.elapsed, took.time);
            if let Some(bound) = kept {
                Margin::tighten(&mut series.most, bound, bound.time - took.time);
            }
        }
        let bound = earliest([firm, tentative])?;
        let judgement = firm.map_or(Judgement::Pass, |firm| step.judge_period(took, firm.time));
        let is_certain = context.ledger.count(Rule::ResponseTime, judgement);
        let finding = misses(step, took, bound).then(|| {
            self.finding(StreamMiss::Late, step.measurement(took, Some(bound)), context.ledger)
        })?;
        if is_certain {
            self.raise(finding, context);
            return None;
        }
        Some(finding)
    }

    pub fn raise(&self, finding: Finding, context: &mut Context<'_>) {
        if let Some((took, bound)) =
            finding.measurement.and_then(|it| Some((it.measured, it.bound?)))
        {
            for &stream in &self.bound.streams {
                Margin::tighten(
                    &mut context.streams[stream].response_time.most,
                    bound,
                    bound.time - took.time,
                );
            }
        }
        context.ledger.raise(finding);
    }

    /// Once each of the streams has missed the strictest deadline, the one that has it did.
    fn strictest_missed(
        &mut self,
        channel: usize,
        took: Interval,
        step: &Step<'_>,
    ) -> Option<Bound> {
        let strictest = self.bound.strictest_deadline.map(deadline);
        let missed = strictest.filter(|&bound| misses(step, took, bound))?;
        self.channels[channel].has_missed_strictest = true;
        let channels = self.channels.iter().filter(|channel| channel.has_missed_strictest);
        (channels.count() == self.bound.streams.len()).then(|| {
            self.channels.iter_mut().for_each(|channel| channel.has_missed_strictest = false);
            missed
        })
    }

    fn limits(&self, age: Interval, context: &Context<'_>) -> Limits {
        let plain = self.bound.planned.map(|worst| planned(worst.plain));
        let with_handoff = self.bound.planned.and_then(|worst| worst.with_handoff).map(planned);
        let disturbance = context
            .handoffs
            .zip(context.step.mark())
            .map(|(it, now)| it.disturbance(now, age.time));
        let (firm, tentative) = match disturbance {
            None => (plain, None),
            Some(Disturbance::None) => (with_handoff, plain),
            Some(Disturbance::Handoff) => (with_handoff, None),
            // The handoff has its own finding, and the plan says nothing of one that overruns.
            Some(Disturbance::Overrun) => (None, None),
        };
        Limits { firm: earliest([firm, self.bound.deadline.map(deadline)]), tentative }
    }

    fn finding(
        &self,
        miss: StreamMiss,
        measurement: Option<Measurement>,
        ledger: &Ledger,
    ) -> Finding {
        let Signature { from, to, .. } = self.bound.signature;
        let station = if to.is_broadcast() { from } else { to };
        let detail = Detail::Stream { names: self.names.clone(), from, to, miss };
        ledger.finding(Rule::ResponseTime, Some(station), measurement, detail)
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
