//! The one interface of a family of rules, and the state that the families share.

use profilens_decode::dp::Interpretation;
use profilens_decode::framing::FrameNumber;
use profilens_decode::link::Insight;
use profilens_plan::{Accept, Gap, TapView};
use profilens_units::{Address, Nanos};

use super::expectations::Expectations;
use super::rule_map::RuleMap;
use super::step::{Mark, Step};
use crate::findings::finding::Finding;
use crate::findings::ledger::{Ledger, Tally};
use crate::stats::coverage::Coverage;
use crate::stats::damage::DamageLog;
use crate::stats::outages::Outages;
use crate::stats::station::{Station, Stations};
use crate::stats::timing::{MobilityTiming, StreamTiming};

/// Rules that share their state.
pub(crate) trait Family {
    /// Takes in one frame. `known` holds what the families before this one made of it.
    fn judge(&mut self, step: &Step<'_>, known: &mut Conclusions, bus: &mut BusState);

    /// Raises what only the end of the capture settles.
    fn finish(&mut self, _end: &End<'_>, _bus: &mut BusState) {}

    /// Adds the findings that hold for now, but that later frames can still take back.
    fn open_findings(&self, _bus: &BusState, _open: &mut Vec<Finding>) {}

    /// Adds the checks that were not counted in the ledger as they were made.
    fn count_checks(&self, _bus: &BusState, _tallies: &mut RuleMap<Tally>) {}

    /// Takes back findings, or makes warnings of them, in the light of all that has been heard.
    fn review(&self, _bus: &BusState, _ledger: &mut Ledger) {}

    /// Starts the statistics again, and keeps what was learnt of the bus.
    fn reset(&mut self) {}
}

/// What one tap knows of its bus.
pub(crate) struct BusState {
    pub expectations: Expectations,
    pub ledger: Ledger,
    pub stations: Stations,
    /// In the order of the network's streams.
    pub streams: Vec<StreamTiming>,
    pub mobility: MobilityTiming,
    pub coverage: Coverage,
    pub damage: DamageLog,
    pub outages: Outages,
    /// That of the latest frame's time.
    pub uncertainty: Nanos,
    /// Below this uncertainty, turnarounds and idle times can be measured. Zero without a clock.
    pub bit_level: Nanos,
    /// The source gives each character its own time.
    pub times_characters: bool,
    /// A station has come up during the capture, so others may be about to.
    pub has_seen_start_up: bool,
}

/// What the families make of one frame, for each other and for the observer.
#[derive(Clone, Copy, Default)]
pub(crate) struct Conclusions {
    /// The frame is part of a claim of the token, so the silence before it is no idle time.
    pub is_claim: bool,
    pub is_beacon_trigger: bool,
    /// For a token: the time since its receiver last got it.
    pub rotation: Option<Nanos>,
    /// What the idle time before the frame is.
    pub gap: Option<Gap>,
    /// For a request that is sent again because its reply was not there yet: its first attempt.
    pub repeat_of: Option<FrameNumber>,
    pub reading: Interpretation,
}

/// The end of a capture.
pub(crate) struct End<'a> {
    /// What it settles about the last requests.
    pub insights: &'a [Insight],
    /// The last frame, if no frame before it can be missing.
    pub last: Option<Mark>,
}

impl BusState {
    pub fn new(view: TapView) -> Self {
        Self {
            streams: vec![StreamTiming::default(); view.plan().streams().len()],
            expectations: Expectations::new(view),
            ledger: Ledger::default(),
            stations: Stations::default(),
            mobility: MobilityTiming::default(),
            coverage: Coverage::default(),
            damage: DamageLog::default(),
            outages: Outages::default(),
            uncertainty: Nanos::ZERO,
            bit_level: Nanos::ZERO,
            times_characters: false,
            has_seen_start_up: false,
        }
    }

    pub fn accept(&self) -> &Accept {
        self.expectations.network().accept()
    }

    #[inline]
    pub fn times_bits(&self) -> bool {
        self.uncertainty < self.bit_level
    }

    /// A station has taken a step of its first start-up, so the others get more time for theirs.
    #[cold]
    pub fn note_start_up(&mut self) {
        if !std::mem::replace(&mut self.has_seen_start_up, true) {
            self.note_absentees();
        }
        self.stations.values_mut().for_each(|station| station.vain_requests.note_start_up());
    }

    /// A station that has been asked in vain in every cycle so far is not starting with the bus.
    fn note_absentees(&mut self) {
        const CONVINCING_CYCLES: u64 = 10;
        let replies = self.stations.iter().map(|(_, station)| station.counts.replies);
        let least = CONVINCING_CYCLES.max(replies.max().unwrap_or_default() / 2);
        for station in self.stations.values_mut() {
            let vain = station.vain_requests;
            station.was_away = vain.count >= least && vain.waited > Nanos::ZERO;
        }
    }

    /// Whether `master` only reads the slaves that another one runs, as a programming device does.
    pub fn is_tool(&self, master: Address) -> bool {
        let station = &self.stations[master];
        station.has_read_diagnosis
            && !station.is_dp_master
            && self.stations.iter().any(|(_, other)| other.is_dp_master)
    }

    /// Whether the network file is that of another bus: stations answer, but none of its own takes part.
    pub fn is_other_network(&self) -> bool {
        let planned = self.expectations.planned_stations();
        let takes_part = |station: &Station| station.is_heard() || station.counts.requests > 0;
        !planned.is_empty()
            && !planned.iter().any(|address| takes_part(&self.stations[address]))
            && self.stations.iter().any(|(_, it)| it.counts.requests > 0 && it.counts.replies > 0)
    }

    /// Starts the counts and statistics again. Of the findings, it keeps those that `still_holds`.
    pub fn reset(&mut self, still_holds: impl Fn(&Finding, &Stations) -> bool) {
        let earlier = std::mem::take(&mut self.ledger);
        self.ledger.place = earlier.place;
        for group in earlier.groups().filter(|group| still_holds(&group.worst, &self.stations)) {
            self.ledger.raise(group.worst.clone());
        }
        self.stations.values_mut().for_each(Station::reset);
        self.streams.fill(StreamTiming::default());
        self.mobility = MobilityTiming::default();
        self.expectations.reset();
        self.coverage.reset();
        self.damage = DamageLog::default();
        self.outages.reset();
    }
}
