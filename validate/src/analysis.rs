//! One tap's frames through linker, rules and statistics.

use profilens_decode::framing::{Frame, FrameTime};
use profilens_decode::link::{Arrival, Call, Insight, Link, Linker};
use profilens_plan::{Gap, TapView};
use profilens_units::{Address, BitRate, Nanos};

use crate::Rule;
use crate::bridged::Watch;
use crate::dp::State;
use crate::dp::{self, Devices, Tracker};
use crate::expectations::Expectations;
use crate::hops::Hops;
use crate::ledger::{Ledger, Place};
use crate::rules::{self, Mark, Previous, Step, Tokens, Triggers};
use crate::station::{Station, Stations};
use crate::stats::{Activity, Trend};
use crate::timing::Sample;
use crate::{
    Allowance, Finding, Interval, Observation, Observer, Severity, StreamTiming, TapFacts,
    TrafficCounts,
};

pub(crate) struct Analysis {
    pub linker: Linker,
    pub expectations: Expectations,
    pub ledger: Ledger,
    pub stations: Stations,
    /// In the order of the network's streams.
    pub streams: Vec<StreamTiming>,
    pub triggers: Triggers,
    pub dp: Tracker,
    /// Only for a network with bridges or deadlines.
    pub watch: Option<Box<Watch>>,
    pub counts: TrafficCounts,
    pub activity: Trend<Activity>,
    /// From the first frame's start to the last one's end, by the capture's clock.
    pub span: Option<(Nanos, Nanos)>,
    /// The capture says that it is filtered, or its start showed that.
    pub is_known_to_lack_frames: bool,
    tokens: Tokens,
    /// `None` while gaps cannot be judged.
    rate: Option<BitRate>,
    bit: Nanos,
    previous: Option<Previous>,
    previous_time: Option<FrameTime>,
    epoch: u64,
}

impl Analysis {
    pub fn new(facts: &TapFacts, view: TapView, devices: &Devices) -> Self {
        let mut analysis = Self {
            linker: Linker::default(),
            streams: vec![StreamTiming::default(); view.plan().streams().len()],
            dp: Tracker::new(devices, view.plan().network()),
            watch: Watch::new(&view),
            expectations: Expectations::new(view),
            ledger: Ledger::default(),
            stations: Stations::default(),
            triggers: Triggers::default(),
            counts: TrafficCounts::default(),
            activity: Trend::default(),
            span: None,
            is_known_to_lack_frames: false,
            tokens: Tokens::default(),
            rate: None,
            bit: Nanos::ZERO,
            previous: None,
            previous_time: None,
            epoch: 0,
        };
        analysis.set_facts(facts);
        analysis
    }

    pub fn set_facts(&mut self, facts: &TapFacts) {
        self.rate = facts.certain_rate();
        self.is_known_to_lack_frames |= facts.is_filtered;
        if let Some(rate) = self.rate {
            self.dp.review_limits();
            self.bit = rate.time_of(1);
            self.linker.set_bit_rate(rate);
            self.linker
                .expect_replies_from(self.expectations.view().earliest_reply());
        }
    }

    /// Starts from what a trial run over the capture's beginning found out.
    pub fn learn_from(&mut self, trial: &Self) {
        self.is_known_to_lack_frames |= trial.counts.lacks_frames() || trial.hides_requests();
        for master in Address::stations() {
            if let Some(slot) = trial.measured_slot(master) {
                self.expectations.set_measured_slot(master, slot);
            }
        }
    }

    /// Whether a master that must have work to do seems to sit on the token in silence, time after
    /// time. Its predecessor would repeat the token, so its requests were filtered out.
    fn hides_requests(&self) -> bool {
        const HABITUAL_PASSES: u64 = 8;
        let streams = self.expectations.network().streams();
        self.stations.iter().any(|(master, station)| {
            let has_work =
                self.counts.transactions == 0 || streams.iter().any(|stream| stream.from == master);
            let waits = &station.timing.idle1;
            let is_often_late = waits
                .quantile(0.75)
                .zip(waits.slot)
                .is_some_and(|(wait, slot)| wait > slot.bound.time);
            has_work
                && station.counts.requests_sent == 0
                && waits.count() >= HABITUAL_PASSES
                && is_often_late
        })
    }

    pub fn reset(&mut self) {
        self.is_known_to_lack_frames = self.lacks_frames();
        let earlier = std::mem::take(&mut self.ledger);
        self.ledger.place = earlier.place;
        for group in earlier.groups() {
            if self.still_holds(&group.worst) {
                self.ledger.raise(group.worst.clone());
            }
        }
        self.stations.values_mut().for_each(Station::reset);
        self.streams.fill(StreamTiming::default());
        self.dp.reset();
        self.watch.iter_mut().for_each(|watch| watch.reset());
        (self.counts, self.activity, self.span, self.triggers.timing) = Default::default();
    }

    /// Whether this is a fault that is raised once and has not ended. To forget it would let a
    /// broken bus pass.
    fn still_holds(&self, finding: &Finding) -> bool {
        finding.station.is_some_and(|station| match finding.rule {
            Rule::StationLost => self.stations[station].is_lost,
            Rule::ParameterFault | Rule::ConfigurationFault => {
                self.dp.slave(station).state() != State::DataExchange
            }
            Rule::UnsupportedRate => true,
            _ => false,
        })
    }

    pub fn lacks_frames(&self) -> bool {
        self.is_known_to_lack_frames || self.counts.lacks_frames()
    }

    /// A master waits for one slot time and then as long as it likes, so the short waits tell most.
    pub fn measured_slot(&self, master: Address) -> Option<Nanos> {
        let silence = &self.stations[master].timing.silence;
        let uncertainty = self
            .previous_time
            .map_or(Nanos::ZERO, |time| time.uncertainty);
        let is_narrow =
            |quartile: &Nanos| silence.min().is_some_and(|min| *quartile - min <= min / 50);
        let quartile = silence.quantile(0.25).filter(|_| !self.lacks_frames())?;
        Some(
            if is_narrow(&quartile) {
                silence.min()?
            } else {
                quartile
            } + uncertainty,
        )
    }

    /// `origin` is the start of the capture's first frame, on whichever tap.
    pub fn push(
        &mut self,
        frame: &Frame<'_>,
        origin: Nanos,
        hops: Option<&mut Hops>,
        observer: &mut dyn Observer,
    ) {
        if self.watch.is_some() {
            self.push_as::<true>(frame, origin, hops, observer);
        } else {
            self.push_as::<false>(frame, origin, hops, observer);
        }
    }

    /// Compiled twice, so that a network without a watch pays nothing more for it.
    #[inline]
    fn push_as<const IS_WATCHED: bool>(
        &mut self,
        frame: &Frame<'_>,
        origin: Nanos,
        hops: Option<&mut Hops>,
        observer: &mut dyn Observer,
    ) {
        let watch = self.watch.as_mut().filter(|_| IS_WATCHED);
        let cast = watch.map(|watch| {
            watch.link(
                frame,
                &mut self.linker,
                &mut self.previous,
                &mut self.tokens,
            )
        });
        let link = cast.map_or_else(|| self.linker.push(frame), |cast| cast.link);
        let addressed = cast.as_ref().map_or(&link, |cast| &cast.addressed);
        self.counts.count(frame, addressed, self.linker.insights());
        if frame.follows.is_some() {
            (self.previous, self.previous_time) = (None, None);
        }
        let may_hide_a_frame = frame.follows.is_some()
            || frame.content.is_err()
            || self.linker.insights().contains(&Insight::FrameMissing);
        self.epoch += u64::from(may_hide_a_frame);
        let elapsed = frame.time.map(|time| time.start - origin);
        self.ledger.start_frame(Place {
            frame: frame.number,
            tap: frame.tap,
            elapsed,
        });

        let step = Step {
            frame,
            link: &link,
            insights: self.linker.insights(),
            elapsed: elapsed.unwrap_or_default(),
            idle: self.idle_before(frame),
            allowance: Allowance {
                bit: self.bit,
                frame_before: self
                    .previous_time
                    .map_or(Nanos::ZERO, |time| time.end - time.start),
            },
            rate: self.rate,
            lacks_frames: self.lacks_frames(),
            epoch: self.epoch,
        };
        let Self {
            expectations,
            stations,
            ledger,
            ..
        } = self;
        let length = frame.length().min(u8::MAX.into()) as u8;
        let before = self.previous.as_ref();
        let token = self.tokens.observe(
            &step,
            before.map(|before| &before.link),
            expectations,
            stations,
            ledger,
        );

        let gap = before.and_then(|before| rules::classify(before, &link, length));
        let entry = gap.map(|(gap, _)| expectations.look_up(gap));
        let mut waited = None;
        if let Some(((gap, station), entry)) = gap.zip(entry) {
            let expected = expectations.get(entry);
            let station = cast.and_then(|cast| cast.stand_in).unwrap_or(station);
            rules::judge_gap(
                &step,
                gap,
                station,
                &expected.bounds,
                token.is_claim,
                ledger,
            );
            if let Some(idle) = step.idle.filter(|_| !token.is_claim) {
                let sample = Sample {
                    gap,
                    bounds: &expected.bounds,
                    time: idle.time,
                    elapsed: step.elapsed,
                    allowance: step.allowance,
                };
                waited = sample.file_under_station(&mut stations[station].timing);
                if let Some((stream, time)) = expected.stream.zip(frame.time) {
                    sample.file_under_stream(
                        &mut self.streams[usize::from(stream)],
                        time.end - time.start,
                    );
                } else if matches!(gap, Gap::AfterTrigger { .. }) && expected.bounds.is_direct {
                    sample.file(&mut self.triggers.timing.period);
                }
            }
        }
        if matches!(link, Link::Reply(_, Arrival::Late)) || !step.insights.is_empty() {
            report_late_replies(&step, &self.linker, expectations, ledger);
        }
        rules::judge_presence(&step, expectations, stations, ledger);

        let mut is_trigger = false;
        if let Some((master, bound)) = expectations.mobility() {
            is_trigger = frame
                .content
                .is_ok_and(|telegram| expectations.is_trigger(&telegram));
            self.triggers
                .observe(&step, is_trigger, master, bound, ledger);
        }

        let mut repeat_of = None;
        let reading = match cast.as_ref().zip(self.watch.as_mut()) {
            Some((cast, watch)) => {
                repeat_of = watch.observe(&step, cast, &mut self.streams, ledger);
                self.counts.transactions -= u64::from(repeat_of.is_some());
                watch.observe_dp(&step, cast, &mut self.dp, ledger)
            }
            None => self.dp.observe(&step, ledger),
        };
        if self.dp.has_new_limits() && self.rate.is_some() {
            self.dp.apply_limits(expectations, ledger);
        }

        let idle = step.idle;
        self.note_activity(frame, elapsed);
        let turnaround = self.linker.delay().filter(|_| idle.is_some());
        let bounded = gap.zip(entry).filter(|_| self.rate.is_some());
        observer.frame(&Observation {
            frame,
            link: *addressed,
            reading,
            slave: reading.responder().map(|station| self.dp.slave(station)),
            elapsed,
            rate: self.rate,
            idle,
            gap: bounded.map(|((gap, _), entry)| (gap, &self.expectations.get(entry).bounds)),
            turnaround: turnaround.map(|delay| Interval {
                time: delay.time,
                uncertainty: delay.uncertainty,
            }),
            rotation: token.rotation,
            repeat_of,
            relayed: hops.and_then(|hops| hops.push(frame, addressed, elapsed)),
            findings: self.ledger.fresh(),
        });
        self.previous = Some(Previous {
            link,
            length,
            is_trigger,
        });
        self.previous_time = frame.time;
        if let Some(master) = waited {
            self.refine_slot(master);
        }
    }

    /// Ends the capture, and gives the findings that this settles.
    pub fn finish(&mut self) -> &[Finding] {
        self.ledger.start_frame(self.ledger.place);
        self.linker.finish();
        let lacks_frames = self.lacks_frames();
        rules::settle_presence(
            self.linker.insights(),
            lacks_frames,
            &self.expectations,
            &mut self.stations,
            &mut self.ledger,
        );
        let end = self.previous_time.filter(|_| !lacks_frames);
        self.dp.finish(
            end.map(|time| Mark::new(time, self.epoch)),
            &mut self.ledger,
        );
        self.ledger.fresh()
    }

    /// Findings that hold for now, but that later frames can still take back.
    pub fn open_findings(&self) -> Vec<Finding> {
        let missing = rules::missing_stations(&self.expectations, &self.stations, &self.ledger);
        missing
            .filter(|_| !self.lacks_frames())
            .chain(self.triggers.overdue())
            .chain(self.watch.iter().flat_map(|watch| watch.open_findings()))
            .chain(dp::colliding_stations(&self.stations, &self.ledger))
            .collect()
    }

    #[inline]
    fn idle_before(&self, frame: &Frame<'_>) -> Option<Interval> {
        let (before, time) = self.previous_time.as_ref().zip(frame.time.as_ref())?;
        (self.rate.is_some() && !time.gap_unknown).then(|| Interval {
            time: time.start - before.end,
            uncertainty: time.uncertainty.max(before.uncertainty),
        })
    }

    #[inline]
    fn note_activity(&mut self, frame: &Frame<'_>, elapsed: Option<Nanos>) {
        let Some((time, elapsed)) = frame.time.zip(elapsed) else {
            return;
        };
        self.span = Some((self.span.map_or(time.start, |(start, _)| start), time.end));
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

fn report_late_replies(
    step: &Step<'_>,
    linker: &Linker,
    expectations: &Expectations,
    ledger: &mut Ledger,
) {
    let mut report = |call: &Call, reply, delay| {
        let bounds = expectations.reply_bounds(call, step.frame.length() as u8);
        rules::report_late_reply(step, call, reply, delay, &bounds, ledger);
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
