//! One frame through linker, rules and statistics. Nearly all of `check`'s time is spent here.

use profilens_decode::dp::Service;
use profilens_decode::framing::Frame;
use profilens_decode::link::{Arrival, Delay, Insight, Link};
use profilens_units::Nanos;

use super::Analysis;
use crate::findings::interval::Interval;
use crate::findings::ledger::Place;
use crate::pipeline::observation::Observation;
use crate::pipeline::observer::Observer;
use crate::rules::bridged::bridging::Bridging;
use crate::rules::family::{BusState, Conclusions, Family};
use crate::rules::step::{Previous, Step};
use crate::stats::hops::Hops;

/// Who learns of a frame besides its own tap.
pub(crate) struct Listeners<'a> {
    /// The start of the capture's first frame, on whichever tap.
    pub origin: Nanos,
    pub hops: Option<&'a mut Hops>,
    pub observer: Option<&'a mut dyn Observer>,
}

impl Analysis {
    pub fn push(&mut self, frame: &Frame<'_>, listeners: Listeners<'_>) {
        if let Some(ring) = &mut self.bridged_ring {
            let bridging = ring.link(frame, &mut self.linker, &mut self.previous);
            return self.judge_any(frame, &bridging.link, Some(&bridging), listeners);
        }
        // Each common kind of frame gets its own copy of the rules, without the other kinds' branches.
        match self.linker.push(frame) {
            Link::Request(call) => self.judge(frame, &Link::Request(call), None, listeners),
            Link::Reply(call, Arrival::Awaited) => {
                self.judge(frame, &Link::Reply(call, Arrival::Awaited), None, listeners)
            }
            Link::Token(pass) => self.judge(frame, &Link::Token(pass), None, listeners),
            link => self.judge_any(frame, &link, None, listeners),
        }
    }

    #[inline(never)]
    fn judge_any(
        &mut self,
        frame: &Frame<'_>,
        link: &Link,
        bridging: Option<&Bridging>,
        listeners: Listeners<'_>,
    ) {
        self.judge(frame, link, bridging, listeners);
    }

    #[inline(always)]
    fn judge(
        &mut self,
        frame: &Frame<'_>,
        link: &Link,
        bridging: Option<&Bridging>,
        mut listeners: Listeners<'_>,
    ) {
        if let Some(observer) = &mut listeners.observer
            && let Some(silence) = self.silence_before(frame)
        {
            observer.silence(silence);
        }
        let addressed = bridging.map_or(link, |bridging| &bridging.addressed);
        let elapsed = frame.time.as_ref().map(|time| time.start - listeners.origin);
        self.admit(frame, addressed, elapsed);
        let step = Step {
            frame,
            link,
            previous: self.previous.as_ref(),
            bridging,
            insights: self.linker.insights(),
            delay: self.linker.delay(),
            elapsed: elapsed.unwrap_or_default(),
            idle: self.timeline.idle_before(frame),
            allowance: self.timeline.allowance(),
            rate: self.timeline.rate,
            lacks_frames: self.bus.coverage.lacks_frames(),
            epoch: self.timeline.epoch,
        };
        let mut known = Conclusions::default();
        self.rules.judge(&step, &mut known, &mut self.bus);
        let Step { idle, elapsed, .. } = step;
        self.previous = Some(Previous {
            link: *link,
            length: step.length(),
            is_trigger: known.is_beacon_trigger,
        });
        self.timeline.add(frame, elapsed, self.bus.ledger.fresh());
        if listeners.observer.is_some() || listeners.hops.is_some() {
            name_planned_service(&mut known, bridging);
            self.tell(listeners, frame, *addressed, idle, known);
        }
    }

    /// Counts a frame, and notes whether one may have gone unheard before it.
    #[inline(always)]
    fn admit(&mut self, frame: &Frame<'_>, link: &Link, elapsed: Option<Nanos>) {
        let insights = self.linker.insights();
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
        listeners: Listeners<'_>,
        frame: &Frame<'_>,
        link: Link,
        idle: Option<Interval>,
        known: Conclusions,
    ) {
        let Conclusions { reading, gap, rotation, repeat_of, .. } = known;
        let BusState { expectations, ledger, .. } = &mut self.bus;
        let (elapsed, rate) = (ledger.place.elapsed, self.timeline.rate);
        let relayed = listeners.hops.and_then(|hops| hops.push(frame, &link, elapsed));
        let Some(observer) = listeners.observer else {
            return;
        };
        let turnaround = self.linker.delay().filter(|_| idle.is_some());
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
    insights.contains(&Insight::FrameMissing)
}
