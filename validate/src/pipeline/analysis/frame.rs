//! One frame through the rules and statistics. Nearly all of `check`'s time is spent here.

use profilens_decode::dp::Service;
use profilens_decode::fdl::Telegram;
use profilens_decode::framing::Frame;
use profilens_decode::link::{Arrival, Delay, Insight, Link};
use profilens_units::Nanos;

use super::Analysis;
use crate::findings::interval::Interval;
use crate::findings::ledger::Place;
use crate::pipeline::linking::Linked;
use crate::pipeline::observation::Observation;
use crate::pipeline::observer::Observer;
use crate::rules::bridged::bridging::{Before, Bridging};
use crate::rules::family::{BusState, Conclusions, Family};
use crate::rules::step::{Previous, Step};
use crate::stats::hops::Hops;

/// Who learns of a frame besides its own tap.
pub(crate) struct Listeners<'a> {
    pub hops: Option<&'a mut Hops>,
    pub observer: Option<&'a mut dyn Observer>,
}

impl Analysis {
    /// `origin` is the start of the capture's first frame, on whichever tap.
    pub fn push(
        &mut self,
        frame: &Frame<'_>,
        linked: &Linked<'_>,
        origin: Nanos,
        listeners: Option<&mut Listeners<'_>>,
    ) {
        let is_ordinary = frame.time.is_some_and(|time| time.pause == Nanos::ZERO)
            && frame.follows.is_none()
            && frame.missing == 0
            && linked.bridging.is_none();
        if !is_ordinary {
            return self.judge_any(frame, linked, origin, listeners);
        }
        // Each common kind of frame gets its own copy of the rules, without the other kinds' branches.
        match (&linked.link, &frame.content) {
            (Link::Request(_), Ok(Telegram::Request(..))) => {
                self.judge(frame, linked, origin, listeners)
            }
            (Link::Reply(_, Arrival::Awaited), Ok(_)) => {
                self.judge(frame, linked, origin, listeners)
            }
            (Link::Token(_), Ok(Telegram::Token(_))) => {
                self.judge(frame, linked, origin, listeners)
            }
            _ => self.judge_any(frame, linked, origin, listeners),
        }
    }

    #[inline(never)]
    fn judge_any(
        &mut self,
        frame: &Frame<'_>,
        linked: &Linked<'_>,
        origin: Nanos,
        listeners: Option<&mut Listeners<'_>>,
    ) {
        match linked.bridging.map(|bridging| bridging.before) {
            Some(Before::Unknown) => self.previous = None,
            Some(Before::PassedOn(request)) => {
                self.previous.iter_mut().for_each(|it| it.link = Link::Unacknowledged(request));
            }
            Some(Before::AsHeard) | None => {}
        }
        self.judge(frame, linked, origin, listeners);
    }

    #[inline(always)]
    fn judge(
        &mut self,
        frame: &Frame<'_>,
        linked: &Linked<'_>,
        origin: Nanos,
        mut listeners: Option<&mut Listeners<'_>>,
    ) {
        if let Some(Listeners { observer: Some(observer), .. }) = &mut listeners
            && let Some(silence) = self.silence_before(frame)
        {
            observer.silence(silence);
        }
        let Linked { link, bridging, inferences, .. } = linked;
        let addressed = bridging.map_or(link, |bridging| &bridging.addressed);
        let elapsed = frame.time.as_ref().map(|time| time.start - origin);
        self.admit(frame, addressed, inferences, elapsed);
        let step = Step {
            frame,
            link,
            previous: self.previous.as_ref(),
            bridging: *bridging,
            insights: inferences,
            delay: &linked.delay,
            elapsed: elapsed.unwrap_or_default(),
            idle: self.timeline.idle_before(frame),
            allowance: self.timeline.allowance(),
            rate: self.timeline.rate,
            lacks_frames: self.bus.coverage.lacks_frames(),
            epoch: self.timeline.epoch,
        };
        let reading = self.interpreter.read(frame, addressed);
        let mut known = Conclusions { reading, ..Conclusions::default() };
        self.rules.judge(&step, &mut known, &mut self.bus);
        let Step { idle, elapsed, .. } = step;
        self.previous = Some(Previous {
            link: *link,
            length: step.length(),
            is_trigger: known.is_beacon_trigger,
        });
        self.timeline.add(frame, elapsed, self.bus.ledger.fresh());
        if let Some(listeners) = listeners {
            self.tell(listeners, frame, linked, idle, known);
        }
    }

    /// Counts a frame, and notes whether one may have gone unheard before it.
    #[inline(always)]
    fn admit(
        &mut self,
        frame: &Frame<'_>,
        link: &Link,
        insights: &[Insight],
        elapsed: Option<Nanos>,
    ) {
        let misses_frame = !insights.is_empty() && shows_missing_frame(insights);
        self.bus.coverage.counts.count(frame, link, misses_frame);
        if let Some(time) = &frame.time {
            self.bus.uncertainty = time.uncertainty;
        }
        if frame.follows.is_some() {
            (self.previous, self.timeline.last) = (None, None);
        }
        if frame.follows.is_some() || frame.content.is_err() || misses_frame {
            self.timeline.epoch += 1;
        }
        self.bus.ledger.start_frame(Place { frame: frame.number, tap: frame.tap, elapsed });
    }

    #[inline(never)]
    fn tell(
        &mut self,
        listeners: &mut Listeners<'_>,
        frame: &Frame<'_>,
        linked: &Linked<'_>,
        idle: Option<Interval>,
        mut known: Conclusions,
    ) {
        let link = linked.bridging.map_or(linked.link, |bridging| bridging.addressed);
        name_planned_service(&mut known, linked.bridging);
        let Conclusions { reading, gap, rotation, repeat_of, .. } = known;
        let BusState { expectations, ledger, .. } = &mut self.bus;
        let (elapsed, rate) = (ledger.place.elapsed, self.timeline.rate);
        let relayed = listeners.hops.as_mut().and_then(|hops| hops.push(frame, &link, elapsed));
        let Some(observer) = &mut listeners.observer else {
            return;
        };
        let turnaround = linked.delay.filter(|_| idle.is_some());
        observer.frame(&Observation {
            frame,
            link,
            reading,
            slave: reading.responder().map(|station| self.rules.dp.slave(station)),
            elapsed,
            rate,
            idle,
            gap: gap.filter(|_| rate.is_some()).map(|gap| (gap, &expectations.look_up(gap).bounds)),
            turnaround: turnaround.map(|Delay { time, uncertainty }| Interval {
                time: time.max(Nanos::ZERO),
                uncertainty,
            }),
            rotation,
            repeat_of,
            relayed,
            findings: ledger.fresh(),
        });
    }
}

/// Names a frame that only the network file explains.
#[inline]
fn name_planned_service(known: &mut Conclusions, bridging: Option<&Bridging>) {
    let trigger = known.is_beacon_trigger.then_some(Service::BeaconTrigger);
    if known.reading.service == Service::NotDp
        && let Some(service) = trigger.or_else(|| bridging?.handoff_service())
    {
        known.reading.service = service;
    }
}

#[cold]
fn shows_missing_frame(insights: &[Insight]) -> bool {
    insights.iter().any(|insight| matches!(insight, Insight::FrameMissing))
}
