//! The state of one tap's analysis, and what happens to it between frames.

pub mod frame;
mod silence;

use profilens_capture::ClockKind;
use profilens_decode::dp::Interpreter;
use profilens_decode::link::Inference;
use profilens_plan::{Stream, TapView};
use profilens_units::{Address, Nanos};

use super::facts::TapFacts;
use super::observer::Observer;
use crate::diagnosis::evidence::Evidence;
use crate::diagnosis::{Cause, diagnose};
use crate::findings::finding::Finding;
use crate::findings::ledger::Ledger;
use crate::rules::dp::devices::Devices;
use crate::rules::dp::slave::{Slave, State};
use crate::rules::families::Families;
use crate::rules::family::{BusState, End, Family};
use crate::rules::inferred;
use crate::rules::properties::{Persistence, Proof};
use crate::rules::step::{Mark, Previous};
use crate::stats::coverage::Coverage;
use crate::stats::timeline::Timeline;

/// Aligned so that it shares no cache line with what the reading thread writes for each frame.
#[repr(align(128))]
pub(crate) struct Analysis {
    interpreter: Interpreter,
    previous: Option<Previous>,
    pub timeline: Timeline,
    pub rules: Families,
    pub bus: BusState,
}

impl Analysis {
    pub fn new(facts: &TapFacts, view: TapView, devices: &Devices) -> Self {
        let mut analysis = Self {
            interpreter: Interpreter::default(),
            previous: None,
            timeline: Timeline::default(),
            rules: Families::new(&view, devices),
            bus: BusState::new(view),
        };
        analysis.set_facts(facts);
        analysis
    }

    pub fn set_facts(&mut self, facts: &TapFacts) {
        self.timeline.set_rate(facts.certain_rate());
        self.bus.expectations.set_coding(facts.coding);
        self.bus.coverage.is_known_to_lack_frames |= facts.is_filtered;
        self.bus.coverage.is_filtered |= facts.is_filtered;
        self.bus.times_characters = facts.clock.kind == ClockKind::Samples;
        self.bus.bit_level = facts.bit_level().unwrap_or_default();
        if self.timeline.rate.is_some() {
            self.rules.dp.review_limits();
        }
    }

    /// Starts from what a trial run over the capture's beginning found out.
    pub fn learn_from(&mut self, trial: &Self) {
        self.bus.coverage.is_known_to_lack_frames |=
            trial.bus.coverage.counts.lacks_frames() || trial.hides_requests();
        for master in Address::stations() {
            self.bus.expectations.set_inferred(master, inferred::infer(master, &trial.bus));
            self.bus.stations[master].quickest_surveyed =
                trial.bus.stations[master].timing.turnaround.min();
        }
    }

    /// Whether a master seems to sit on the token in silence, time after time, while work that it must
    /// have is not heard. Its predecessor would repeat the token, so that work was filtered out.
    fn hides_requests(&self) -> bool {
        const HABITUAL_WAITS: u64 = 3;
        let streams = self.bus.expectations.network().streams();
        let is_unasked = |stream: &Stream| {
            stream.response.is_some() && self.bus.stations[stream.to].counts.requests == 0
        };
        self.bus.stations.iter().any(|(master, station)| {
            let mut own = streams.iter().filter(|stream| stream.from == master);
            let lacks_work = self.bus.coverage.counts.transactions == 0
                || own.any(|stream| station.counts.requests_sent == 0 || is_unasked(stream));
            let waits = &station.timing.idle1;
            let Some(slot) = waits.slot.filter(|slot| slot.room < Nanos::ZERO) else {
                return false;
            };
            let late = waits.histogram().buckets().filter(|bucket| bucket.to >= slot.bound.time);
            lacks_work && late.map(|bucket| bucket.count).sum::<u64>() >= HABITUAL_WAITS
        })
    }

    pub fn measured_slot(&self, master: Address) -> Option<Nanos> {
        inferred::measured_slot(master, &self.bus)
    }

    /// Whether the line has been silent since the last frame. The tap has listened until `end`.
    pub fn fell_silent(&self, end: Option<Nanos>) -> bool {
        self.bus.coverage.ends_in_silence || end.and_then(|end| self.silence_at(end)).is_some()
    }

    /// The causes behind the findings of the closed `ledger`.
    pub fn diagnose(&self, ledger: &Ledger, slaves: &[Slave], fell_silent: bool) -> Vec<Cause> {
        diagnose(Evidence::new(&self.bus, ledger, slaves, self.timeline.rate, fell_silent))
    }

    /// Gives the causes as they stand to an observer that wants them.
    pub fn tell_causes(&self, observer: &mut dyn Observer) {
        if observer.wants_causes() {
            let slaves = self.rules.dp.slaves(&self.bus, false);
            let causes = self.diagnose(&self.closed_ledger(), &slaves, false);
            observer.causes(self.bus.ledger.place.tap, &causes);
        }
    }

    /// Starts the counts and statistics again. A fault that is raised once and has not ended keeps
    /// its finding, since to forget it would let a broken bus pass.
    pub fn reset(&mut self) {
        self.bus.reset(|finding, stations| {
            match (finding.rule.properties().lasts, finding.station) {
                (Persistence::Always, _) => true,
                (Persistence::Moment, _) | (_, None) => false,
                (Persistence::UntilHeard, Some(station)) => stations[station].is_lost,
                (Persistence::UntilDataExchange, Some(station)) => {
                    self.rules.dp.slave(station).state() != State::DataExchange
                }
            }
        });
        self.rules.reset();
        self.timeline.reset();
    }

    /// Ends the capture, and gives the findings that this settles.
    pub fn finish(&mut self, insights: &[Inference]) -> Vec<Finding> {
        self.bus.ledger.start_frame(self.bus.ledger.place);

        let last = self.timeline.last.filter(|_| !self.bus.coverage.lacks_frames());
        let last = last.map(|time| Mark::new(time, self.timeline.epoch));
        self.rules.finish(&End { insights, last }, &mut self.bus);
        let mut findings = self.bus.ledger.fresh().to_vec();
        self.rules.open_findings(&self.bus, &mut findings);
        findings
    }

    /// The ledger as it would be if the capture ended now.
    pub fn closed_ledger(&self) -> Ledger {
        let (mut ledger, mut open) = (self.bus.ledger.clone(), Vec::new());
        self.rules.count_checks(&self.bus, &mut ledger.tallies);
        self.rules.open_findings(&self.bus, &mut open);
        for finding in open {
            ledger.check(finding.rule, true);
            ledger.raise(finding);
        }
        self.rules.review(&self.bus, &mut ledger);
        let Coverage { has_unplaced_drops, counts, .. } = self.bus.coverage;
        if has_unplaced_drops {
            // Most drops leave a sign. Far more findings than that are not the drops' doing.
            let explicable = counts.signs_of_missing_frames + 3;
            ledger.retract_up_to(explicable, |rule| rule.properties().proof != Proof::Heard);
        }
        ledger
    }
}
