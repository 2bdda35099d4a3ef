//! The phases of each handoff, and the ring entries, as one tap hears them.
//!
//! A phase runs from the message that opens it to the one that opens the next.

use profilens_decode::link::Link;
use profilens_plan::{DomainHandoff, Message, TapView};
use profilens_units::{Address, AddressSet, Nanos};

use super::bridging::{Bridging, planned};
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::interval::{Interval, Judgement};
use crate::findings::ledger::Ledger;
use crate::rules::catalogue::Rule;
use crate::rules::step::{Mark, Step};
use crate::stats::series::{Margin, Series};

/// The measured times of the handoffs in a bridged network.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct HandoffTiming {
    /// The handoffs that were heard, whole or in part.
    pub count: u64,
    /// Only a radio cell has phase 3. Phase 4 ends with the last route update or ring entry heard.
    pub phases: [Series; 4],
    /// From "start" to the last event that the tap hears.
    pub duration: Series,
    /// For each roaming master: from the end of discovery until it has the token.
    pub ring_entries: Vec<(Address, Series)>,
}

/// Whether a handoff can have held a stream up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Disturbance {
    /// No handoff, as far as the tap has heard yet.
    None,
    Handoff,
    /// A handoff that took longer than planned.
    Overrun,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Phase {
    Finishing,
    Stopping,
    Beacons,
    Regrouping,
}

pub(super) struct Handoffs {
    manager: Address,
    planned: DomainHandoff,
    planned_duration: Nanos,
    timing: HandoffTiming,
    /// The present one, or else the last.
    run: Option<Run>,
    /// The last sign of a handoff, or the first frame since one may have gone unheard.
    last_sign: Option<Mark>,
    last_overrun: Option<Mark>,
}

#[derive(Clone)]
struct Run {
    phase: Phase,
    /// `None` without a clock, as are the others.
    phase_began: Option<Mark>,
    began: Option<Mark>,
    /// From the start of phase 4, and from "start", to the latest event; and when that was.
    regrouping: Option<Nanos>,
    duration: Option<Nanos>,
    elapsed: Nanos,
    /// The managers whose route update has been heard.
    updates: AddressSet,
    /// The masters that discovery found here, and that have no token yet.
    entries: Vec<Entry>,
    overdue: Option<Finding>,
    has_overrun: bool,
}

#[derive(Clone)]
struct Entry {
    master: Address,
    bound: Nanos,
    /// The first frame after discovery.
    since: Option<Mark>,
    overdue: Option<Finding>,
}

fn since(step: &Step<'_>, earlier: Option<Mark>) -> Option<Interval> {
    step.mark()?.since(earlier?)
}

fn record(series: &mut Series, elapsed: Nanos, time: Nanos, bound: Option<Nanos>) {
    series.record(elapsed, time);
    if let Some(bound) = bound {
        Margin::tighten(&mut series.most, planned(bound), bound - time);
    }
}

impl Handoffs {
    pub fn new(view: &TapView) -> Option<Self> {
        let plan = view.plan().bridged()?.handoff()?;
        let planned = plan.domain(view.domain_id()).clone();
        let entries = planned.ring_entries.iter();
        Some(Self {
            manager: view.plan().network().handoff()?.manager,
            planned_duration: plan.duration,
            timing: HandoffTiming {
                ring_entries: entries.map(|&(master, _)| (master, Series::default())).collect(),
                ..HandoffTiming::default()
            },
            planned,
            run: None,
            last_sign: None,
            last_overrun: None,
        })
    }

    pub fn overdue(&self) -> impl Iterator<Item = &Finding> {
        self.run.iter().flat_map(Run::overdue)
    }

    pub fn reset(&mut self) {
        let timing = &mut self.timing;
        (timing.count, timing.phases, timing.duration) = Default::default();
        timing.ring_entries.iter_mut().for_each(|(_, series)| *series = Series::default());
        if let Some(run) = &mut self.run {
            (run.regrouping, run.duration) = (None, None);
        }
    }

    pub fn timing(&self) -> HandoffTiming {
        let mut timing = self.timing.clone();
        if let Some(run) = &self.run {
            self.file(run, &mut timing);
        }
        timing
    }

    /// What went on during the `age` before `now`. Other rings can be in a handoff long after this one.
    pub fn disturbance(&self, now: Mark, age: Nanos) -> Disturbance {
        let is_near = |mark: Option<Mark>| {
            let ago = mark.and_then(|mark| now.since(mark));
            ago.is_some_and(|ago| ago.time - ago.uncertainty <= age + self.planned_duration)
        };
        match (is_near(self.last_overrun), is_near(self.last_sign)) {
            (true, _) => Disturbance::Overrun,
            (false, true) => Disturbance::Handoff,
            (false, false) => Disturbance::None,
        }
    }

    /// Whether no handoff had begun by `then`. `None` while its "start" can still be on the way.
    pub fn was_undisturbed(&self, then: Mark, now: Mark) -> Option<bool> {
        let is_since = |sign: Mark| sign.since(then).is_none_or(|after| after.time > Nanos::ZERO);
        if self.last_sign.is_none_or(is_since) {
            return Some(false);
        }
        let waited = now.since(then)?;
        (Some(waited.time - waited.uncertainty) > self.planned.phases_heard[0]).then_some(true)
    }

    pub fn observe(&mut self, step: &Step<'_>, bridging: &Bridging, ledger: &mut Ledger) {
        let phase = self.run.as_ref().map(|run| run.phase);
        if phase == Some(Phase::Beacons) && bridging.message != Some(Message::StartBeacons) {
            self.enter(Phase::Regrouping, step, ledger);
        }
        match (bridging.message, bridging.addressed) {
            (Some(Message::Start), _) => self.enter(Phase::Finishing, step, ledger),
            (Some(Message::Prepare), _) => self.enter(Phase::Stopping, step, ledger),
            (Some(Message::StartBeacons), _) if self.planned.phases_heard[2].is_some() => {
                self.enter(Phase::Beacons, step, ledger);
            }
            (Some(Message::StartBeacons), _) => self.enter(Phase::Regrouping, step, ledger),
            (Some(Message::Discovery), Link::Reply(call, _)) => self.discovered(call.responder),
            (Some(Message::RouteUpdate), Link::Unacknowledged(call)) => {
                self.updated(call.initiator, step, ledger)
            }
            (_, Link::Token(pass)) => self.entered(pass.to, step, ledger),
            _ => {}
        }
        self.note_overdue(step, bridging, ledger);
        let is_running = self.run.as_ref().is_some_and(|run| run.is_running(step));
        if is_running || bridging.message.is_some() || since(step, self.last_sign).is_none() {
            self.note_sign(step);
        }
    }

    fn note_sign(&mut self, step: &Step<'_>) {
        self.last_sign = step.mark();
        if self.run.as_ref().is_some_and(|run| run.has_overrun || run.overdue().next().is_some()) {
            self.last_overrun = self.last_sign;
        }
    }

    /// A message that comes again within its phase changes nothing.
    fn enter(&mut self, phase: Phase, step: &Step<'_>, ledger: &mut Ledger) {
        match self.run.as_ref().map(|run| run.phase) {
            Some(present) if present == phase && phase != Phase::Finishing => return,
            // Without "prepare" the tap cannot tell where phase 1 ended.
            Some(Phase::Finishing) if phase > Phase::Stopping => {}
            Some(present) if present < phase => self.end_phase(step, ledger),
            _ => self.begin(step.mark().filter(|_| phase == Phase::Finishing), ledger),
        }
        if let Some(run) = &mut self.run {
            (run.phase, run.phase_began, run.overdue) = (phase, step.mark(), None);
        }
    }

    fn begin(&mut self, start: Option<Mark>, ledger: &mut Ledger) {
        self.timing = self.timing();
        self.timing.count += 1;
        if let Some(last) = self.run.replace(Run::new(start)) {
            last.overdue().for_each(|finding| ledger.raise(finding.clone()));
        }
    }

    fn end_phase(&mut self, step: &Step<'_>, ledger: &mut Ledger) {
        let Some(run) = &mut self.run else { return };
        let (index, overdue) = (run.phase as usize, run.overdue.take());
        match since(step, run.phase_began) {
            Some(took) => record(
                &mut self.timing.phases[index],
                step.elapsed,
                took.time,
                self.planned.phases_heard[index],
            ),
            None => overdue.into_iter().for_each(|finding| ledger.raise(finding)),
        }
        self.judge(step, ledger);
    }

    /// Judges the present phase and the whole, as far as they have come. A handoff gets one finding.
    fn judge(&mut self, step: &Step<'_>, ledger: &mut Ledger) {
        let Some(run) = &mut self.run else { return };
        run.reach(step);
        if step.mark().is_none() {
            ledger.count(Rule::HandoffDuration, Judgement::Inconclusive);
        }
        for (phase, took, bound) in run.spans(step, &self.planned, self.planned_duration) {
            if !run.has_overrun
                && ledger.count(Rule::HandoffDuration, step.judge_period(took, bound))
            {
                run.has_overrun = true;
                ledger.raise(too_long(self.manager, phase, true, (took, bound), step, ledger));
            }
        }
    }

    fn updated(&mut self, manager: Address, step: &Step<'_>, ledger: &mut Ledger) {
        let run = self.run.as_mut().filter(|run| run.phase == Phase::Regrouping);
        if run.is_some_and(|run| run.updates.insert(manager)) {
            self.judge(step, ledger);
        }
    }

    fn discovered(&mut self, station: Address) {
        let bound = self.planned.ring_entries.iter().find(|&&(master, _)| master == station);
        if let Some((run, &(master, bound))) = self.run.as_mut().zip(bound) {
            run.entries.retain(|entry| entry.master != master);
            run.entries.push(Entry { master, bound, since: None, overdue: None });
        }
    }

    fn entered(&mut self, master: Address, step: &Step<'_>, ledger: &mut Ledger) {
        let Some(run) = &mut self.run else { return };
        let Some(entry) = run.entries.extract_if(.., |entry| entry.master == master).next() else {
            return;
        };
        match since(step, entry.since.or(step.mark())) {
            Some(took) => {
                for (_, series) in
                    self.timing.ring_entries.iter_mut().filter(|(of, _)| *of == master)
                {
                    record(series, step.elapsed, took.time, Some(entry.bound));
                }
                if ledger.count(Rule::RingEntry, step.judge_period(took, entry.bound)) {
                    run.has_overrun = true;
                    ledger.raise(entry.finding(Detail::None, took, step, ledger));
                }
            }
            None if step.mark().is_none() => {
                _ = ledger.count(Rule::RingEntry, Judgement::Inconclusive)
            }
            None => entry.overdue.into_iter().for_each(|finding| ledger.raise(finding)),
        }
        run.reach(step);
        self.note_sign(step);
    }

    /// Notes what should have ended by now, in case it never does.
    fn note_overdue(&mut self, step: &Step<'_>, bridging: &Bridging, ledger: &Ledger) {
        let Some(run) = &mut self.run else { return };
        let is_late = |took: Interval, bound| step.judge_period(took, bound) == Judgement::Fail;
        if run.phase < Phase::Regrouping && !run.has_overrun && run.overdue.is_none() {
            let mut spans = run.spans(step, &self.planned, self.planned_duration);
            let late = spans.find(|&(_, took, bound)| is_late(took, bound));
            run.overdue = late.map(|(phase, took, bound)| {
                too_long(self.manager, phase, false, (took, bound), step, ledger)
            });
        }
        for entry in run.entries.iter_mut().filter(|entry| entry.overdue.is_none()) {
            let is_discovering = bridging.message == Some(Message::Discovery);
            entry.since = entry.since.or(step.mark()).filter(|_| !is_discovering);
            let late = since(step, entry.since).filter(|&took| is_late(took, entry.bound));
            entry.overdue = late.map(|took| entry.finding(Detail::NoToken, took, step, ledger));
        }
    }

    /// Only the next handoff shows that one has had its last event.
    fn file(&self, run: &Run, timing: &mut HandoffTiming) {
        if let Some(time) = run.regrouping {
            record(&mut timing.phases[3], run.elapsed, time, self.planned.phases_heard[3]);
        }
        if let Some(time) = run.duration.filter(|_| run.phase == Phase::Regrouping) {
            record(&mut timing.duration, run.elapsed, time, Some(self.planned_duration));
        }
    }
}

impl Run {
    fn new(began: Option<Mark>) -> Self {
        Self {
            phase: Phase::Finishing,
            phase_began: None,
            began,
            regrouping: None,
            duration: None,
            elapsed: Nanos::ZERO,
            updates: AddressSet::default(),
            entries: Vec::new(),
            overdue: None,
            has_overrun: false,
        }
    }

    /// Notes an event, which may turn out to be the last.
    fn reach(&mut self, step: &Step<'_>) {
        let until_now = |earlier| since(step, earlier).map(|took| took.time);
        self.elapsed = step.elapsed;
        self.duration = until_now(self.began).or(self.duration);
        if self.phase == Phase::Regrouping {
            self.regrouping = until_now(self.phase_began).or(self.regrouping);
        }
    }

    fn overdue(&self) -> impl Iterator<Item = &Finding> {
        let entries = self.entries.iter().flat_map(|entry| &entry.overdue);
        self.overdue.iter().chain(entries)
    }

    /// Not if its end may have gone unheard.
    fn is_running(&self, step: &Step<'_>) -> bool {
        (self.phase < Phase::Regrouping || !self.entries.is_empty())
            && since(step, self.phase_began).is_some()
    }

    /// The present phase and then the whole, each with its time so far and its bound.
    fn spans(
        &self,
        step: &Step<'_>,
        planned: &DomainHandoff,
        whole: Nanos,
    ) -> impl Iterator<Item = (Option<Phase>, Interval, Nanos)> + use<> {
        let phase = since(step, self.phase_began).zip(planned.phases_heard[self.phase as usize]);
        let phase = phase.map(|(took, bound)| (Some(self.phase), took, bound));
        phase.into_iter().chain(since(step, self.began).map(|took| (None, took, whole)))
    }
}

impl Entry {
    fn finding(&self, detail: Detail, took: Interval, step: &Step<'_>, ledger: &Ledger) -> Finding {
        let measurement = step.measurement(took, Some(planned(self.bound)));
        ledger.finding(Rule::RingEntry, Some(self.master), measurement, detail)
    }
}

fn too_long(
    manager: Address,
    phase: Option<Phase>,
    has_ended: bool,
    (took, bound): (Interval, Nanos),
    step: &Step<'_>,
    ledger: &Ledger,
) -> Finding {
    let detail = Detail::Handoff { phase: phase.map(|phase| phase as u8 + 1), has_ended };
    let measurement = step.measurement(took, Some(planned(bound)));
    ledger.finding(Rule::HandoffDuration, Some(manager), measurement, detail)
}
