//! One frame through linker, rules and statistics. Nearly all of `check`'s time is spent here.

use profilens_decode::dp::{Reading, Service};
use profilens_decode::framing::{Frame, FrameNumber};
use profilens_decode::link::{Arrival, Call, Delay, Insight, Link, Linker};
use profilens_plan::Gap;
use profilens_units::{Address, Nanos};

use super::Analysis;
use crate::bridged::Cast;
use crate::expectations::{Entry, Expectations};
use crate::hops::Hops;
use crate::ledger::{Ledger, Place};
use crate::rules::{self, Previous, Step};
use crate::station::Stations;
use crate::timing::{self, Sample};
use crate::{Allowance, Interval, Observation, Observer, Severity};

/// Who learns of a frame besides its own tap.
pub(crate) struct Audience<'a> {
    /// The start of the capture's first frame, on whichever tap.
    pub origin: Nanos,
    pub hops: Option<&'a mut Hops>,
    pub observer: Option<&'a mut dyn Observer>,
}

/// What the rules found out that an observer wants to know.
#[derive(Clone, Copy)]
struct Outcome {
    reading: Reading,
    idle: Option<Interval>,
    gap: Option<(Gap, Entry)>,
    rotation: Option<Nanos>,
    repeat_of: Option<FrameNumber>,
}

impl Analysis {
    pub fn push(&mut self, frame: &Frame<'_>, audience: Audience<'_>) {
        if let Some(watch) = &mut self.watch {
            let cast = watch.link(frame, &mut self.linker, &mut self.previous, &mut self.tokens);
            return self.judge_any(frame, &cast.link, Some(&cast), audience);
        }
        // Each common kind of frame gets its own copy of the rules, without the other kinds' branches.
        match self.linker.push(frame) {
            Link::Request(call) => self.judge(frame, &Link::Request(call), None, audience),
            Link::Reply(call, Arrival::Awaited) => {
                self.judge(frame, &Link::Reply(call, Arrival::Awaited), None, audience)
            }
            Link::Token(pass) => self.judge(frame, &Link::Token(pass), None, audience),
            link => self.judge_any(frame, &link, None, audience),
        }
    }

    #[inline(never)]
    fn judge_any(
        &mut self,
        frame: &Frame<'_>,
        link: &Link,
        cast: Option<&Cast>,
        audience: Audience<'_>,
    ) {
        self.judge(frame, link, cast, audience);
    }

    #[inline(always)]
    fn judge(
        &mut self,
        frame: &Frame<'_>,
        link: &Link,
        cast: Option<&Cast>,
        audience: Audience<'_>,
    ) {
        let addressed = cast.map_or(link, |cast| &cast.addressed);
        let elapsed = frame.time.as_ref().map(|time| time.start - audience.origin);
        self.admit(frame, addressed, elapsed);
        let step = Step {
            frame,
            link,
            insights: self.linker.insights(),
            elapsed: elapsed.unwrap_or_default(),
            idle: self.idle_before(frame),
            allowance: Allowance {
                bit: self.bit,
                frame_before: self
                    .previous_time
                    .as_ref()
                    .map_or(Nanos::ZERO, |time| time.end - time.start),
            },
            rate: self.rate,
            lacks_frames: self.lacks_frames(),
            epoch: self.epoch,
        };
        let Self { expectations, stations, ledger, .. } = self;
        let length = frame.length().min(u8::MAX.into()) as u8;
        let before = self.previous.as_ref();
        let token = self.tokens.observe(
            &step,
            before.map(|before| &before.link),
            expectations,
            stations,
            ledger,
        );

        let (mut bounded, mut waited) = (None, None);
        if let Some(before) = before
            && let Some((gap, station)) = rules::classify(before, link, length)
        {
            let entry = expectations.look_up(gap);
            let expected = expectations.get_mut(entry);
            let station = cast.and_then(|cast| cast.stand_in).unwrap_or(station);
            let idle = step.idle.filter(|_| !token.is_claim);
            let is_familiar = match idle {
                Some(idle) => expected.passed.vouch_for(idle),
                None => false,
            };
            if !is_familiar {
                rules::judge_gap(&step, gap, station, expected, token.is_claim, ledger);
            }
            if let Some(Interval { time, .. }) = idle {
                let sample = Sample { step: &step, gap, expected, time, is_familiar };
                waited = sample.file(
                    &mut stations[station].timing,
                    &mut self.streams,
                    &mut self.triggers.timing,
                );
            }
            bounded = Some((gap, entry));
        }
        if matches!(link, Link::Reply(_, Arrival::Late)) || !step.insights.is_empty() {
            report_late_replies(&step, &self.linker, expectations, stations, ledger);
        }
        rules::judge_presence(&step, expectations, stations, ledger);
        let is_trigger = self.triggers.observe(&step, expectations, ledger);

        let mut repeat_of = None;
        let reading = match cast.zip(self.watch.as_mut()) {
            Some((cast, watch)) => {
                repeat_of = watch.observe(&step, cast, &mut self.streams, ledger);
                self.counts.transactions -= u64::from(repeat_of.is_some());
                watch.observe_dp(&step, cast, &mut self.dp, ledger)
            }
            None => self.dp.observe(&step, ledger),
        };

        let idle = step.idle;
        if self.dp.has_new_limits() && self.rate.is_some() {
            self.dp.apply_limits(expectations, ledger);
            // New limits empty the cache.
            bounded = bounded.map(|(gap, _)| (gap, expectations.look_up(gap)));
        }
        self.note_activity(frame, elapsed);
        if audience.observer.is_some() || audience.hops.is_some() {
            let reading = as_planned(reading, is_trigger, cast);
            self.tell(
                audience,
                frame,
                *addressed,
                Outcome { reading, idle, gap: bounded, rotation: token.rotation, repeat_of },
            );
        }
        self.previous = Some(Previous { link: *link, length, is_trigger });
        self.previous_time = frame.time;
        if let Some(master) = waited {
            self.refine_slot(master);
        }
    }

    /// Counts a frame, and notes whether one may have gone unheard before it.
    #[inline(always)]
    fn admit(&mut self, frame: &Frame<'_>, link: &Link, elapsed: Option<Nanos>) {
        let insights = self.linker.insights();
        let misses_frame = !insights.is_empty() && shows_missing_frame(insights);
        self.counts.count(frame, link, misses_frame);
        if frame.follows.is_some() {
            (self.previous, self.previous_time) = (None, None);
        }
        if frame.follows.is_some() || frame.content.is_err() || misses_frame {
            self.epoch += 1;
        }
        self.ledger.start_frame(Place { frame: frame.number, tap: frame.tap, elapsed });
    }

    #[inline(always)]
    fn idle_before(&self, frame: &Frame<'_>) -> Option<Interval> {
        let (before, time) = self.previous_time.as_ref().zip(frame.time.as_ref())?;
        (self.rate.is_some() && !time.gap_unknown).then(|| Interval {
            time: time.start - before.end,
            uncertainty: time.uncertainty.max(before.uncertainty),
        })
    }

    #[inline(always)]
    fn note_activity(&mut self, frame: &Frame<'_>, elapsed: Option<Nanos>) {
        let Some((time, elapsed)) = frame.time.as_ref().zip(elapsed) else {
            return;
        };
        if let Some(before) = &self.previous_time {
            self.longest_pause = self.longest_pause.max(time.start - before.end);
        }
        self.span.get_or_insert((time.start, time.end)).1 = time.end;
        let slot = self.activity.at(elapsed);
        slot.frames += 1;
        slot.busy += time.end - time.start;
        for finding in self.ledger.fresh() {
            match finding.severity {
                Severity::Warning => slot.warnings += 1,
                Severity::Error => slot.errors += 1,
            }
        }
    }

    #[inline(never)]
    fn tell(&self, audience: Audience<'_>, frame: &Frame<'_>, link: Link, outcome: Outcome) {
        let Outcome { reading, idle, gap, rotation, repeat_of } = outcome;
        let elapsed = self.ledger.place.elapsed;
        let relayed = audience.hops.and_then(|hops| hops.push(frame, &link, elapsed));
        let Some(observer) = audience.observer else {
            return;
        };
        let turnaround = self.linker.delay().filter(|_| idle.is_some());
        let gap = gap.filter(|_| self.rate.is_some());
        observer.frame(&Observation {
            frame,
            link,
            reading,
            slave: reading.responder().map(|station| self.dp.slave(station)),
            elapsed,
            rate: self.rate,
            idle,
            gap: gap.map(|(gap, entry)| (gap, &self.expectations.get(entry).bounds)),
            turnaround: turnaround
                .map(|delay| Interval { time: delay.time, uncertainty: delay.uncertainty }),
            rotation,
            repeat_of,
            relayed,
            findings: self.ledger.fresh(),
        });
    }

    /// Estimates the slot time again each time that the evidence has doubled, and if there is none yet.
    fn refine_slot(&mut self, master: Address) {
        const SETTLED_WAITS: u64 = 64;
        let waits = self.stations[master].timing.silence.count();
        let is_due = waits.is_power_of_two()
            && (waits >= SETTLED_WAITS || !self.expectations.has_measured_slot(master));
        if is_due && let Some(slot) = self.measured_slot(master) {
            self.expectations.set_measured_slot(master, slot);
        }
    }
}

/// Names a frame that only the network file explains.
fn as_planned(mut reading: Reading, is_trigger: bool, cast: Option<&Cast>) -> Reading {
    let trigger = is_trigger.then_some(Service::BeaconTrigger);
    if reading.service == Service::NotDp
        && let Some(service) = trigger.or_else(|| cast?.handoff_service())
    {
        reading.service = service;
    }
    reading
}

#[cold]
fn report_late_replies(
    step: &Step<'_>,
    linker: &Linker,
    expectations: &Expectations,
    stations: &mut Stations,
    ledger: &mut Ledger,
) {
    let mut report = |call: &Call, reply, delay: Option<Delay>| {
        let bounds = expectations.reply_bounds(call, step.frame.length() as u8);
        rules::report_late_reply(step, call, reply, delay, &bounds, ledger);
        if let Some(delay) = delay.filter(|_| step.idle.is_some() && !step.lacks_frames) {
            let series = &mut stations[call.responder].timing.turnaround;
            series.record(step.elapsed, delay.time);
            timing::tighten_margins(series, &bounds, delay.time);
        }
    };
    for insight in step.insights {
        if let Insight::WasLate { call, reply, delay } = insight {
            report(call, *reply, *delay);
        }
    }
    if let Link::Reply(call, Arrival::Late) = step.link {
        report(call, step.frame.number, linker.delay());
    }
}

#[cold]
fn shows_missing_frame(insights: &[Insight]) -> bool {
    insights.contains(&Insight::FrameMissing)
}
