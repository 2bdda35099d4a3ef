//! The part of a summary that one tap gives.

use profilens_plan::{Bound, Role};
use profilens_units::{Address, Nanos};

use super::{Caveat, MasterCalibration, StreamSummary, caveat};
use crate::analysis::Analysis;
use crate::dp::{Slave, State};
use crate::ledger::Ledger;
use crate::stats::{Activity, Series, Trend};
use crate::tap::Tap;
use crate::{
    HandoffTiming, MobilityTiming, Rule, StationCounts, StationTiming, TapFacts, TrafficCounts,
};

#[derive(Debug, Clone)]
pub struct TapSummary {
    pub facts: TapFacts,
    pub counts: TrafficCounts,
    /// From the first frame's start to the last one's end.
    pub duration: Option<Nanos>,
    /// From the last frame to the end of the capture, if no running bus is silent for so long.
    pub final_silence: Option<Nanos>,
    /// The longest silence between two frames, if it is as long as that.
    pub standstill: Option<Nanos>,
    /// Those that were heard to send or acknowledge, by address.
    pub stations: Vec<StationSummary>,
    /// Addresses that got requests other than GAP polls, and never answered.
    pub silent: Vec<Address>,
    /// The stations that were addressed as DP slaves, also those that never answered.
    pub slaves: Vec<Slave>,
    /// The masters in the order that the token visits them.
    pub ring: Vec<Address>,
    /// The planned streams, also those that were not heard.
    pub streams: Vec<StreamSummary>,
    /// Present if the network file has mobility.
    pub mobility: Option<MobilityTiming>,
    /// Present if the network file has a handoff.
    pub handoff: Option<HandoffTiming>,
    pub activity: Trend<Activity>,
    pub caveats: Vec<Caveat>,
}

#[derive(Debug, Clone)]
pub struct StationSummary {
    pub address: Address,
    /// From the network file.
    pub name: Option<String>,
    pub role: Role,
    pub state: State,
    pub ident: Option<u16>,
    /// From its GSD file.
    pub model: Option<String>,
    pub counts: StationCounts,
    pub timing: StationTiming,
    /// For a DP master: the time that it takes to poll its slaves once.
    pub bus_cycle: Series,
    /// For a master: the slot time that it is held to.
    pub slot: Option<Bound>,
    /// For a master in the tap's domain: its real settings beside the planned ones.
    pub calibration: Option<MasterCalibration>,
}

impl TapSummary {
    /// Also gives the ledger as it would be if the capture ended now.
    pub(super) fn of(tap: &Tap, has_plan: bool, end: Option<Nanos>) -> (Self, Ledger) {
        let analysis = &tap.analysis;
        let counts = tap.counts();
        // What another protocol says is no finding about a PROFIBUS.
        let is_foreign = counts.looks_foreign();
        let mut ledger = if is_foreign { Ledger::default() } else { closed_ledger(analysis) };
        if tap.may_have_caused_damage() {
            // A frame that only the tap misheard cannot make a station silent.
            let is_proven = [Rule::StationLost, Rule::MissingStation, Rule::Watchdog];
            let doubtful = Rule::ALL.into_iter().filter(|rule| {
                *rule == Rule::DamagedFrame
                    || (rule.rests_on_absence() && !is_proven.contains(rule))
            });
            retract_up_to(counts.damaged, doubtful, &mut ledger);
        }
        let is_heard = |&address: &Address| !is_foreign && analysis.stations[address].is_heard();
        let is_silent = |address: &Address| {
            !is_heard(address) && analysis.stations[*address].counts.unanswered > 0
        };
        let mut summary = Self {
            facts: tap.facts(),
            counts,
            duration: analysis.span.map(|(start, end)| end - start),
            final_silence: end.and_then(|end| analysis.silence_at(end)),
            standstill: analysis.standstill(),
            stations: Address::stations()
                .filter(is_heard)
                .map(|address| station(analysis, address))
                .collect(),
            silent: Address::stations().filter(is_silent).collect(),
            slaves: analysis.dp.slaves().filter(|_| !is_foreign).cloned().collect(),
            ring: analysis.linker.ring().members(),
            streams: StreamSummary::all(analysis),
            mobility: analysis.expectations.mobility().map(|_| analysis.triggers.timing.clone()),
            handoff: analysis.watch.as_ref().and_then(|watch| watch.handoff_timing()),
            activity: analysis.activity.clone(),
            caveats: Vec::new(),
        };
        summary.caveats = caveat::all(&summary, tap, &ledger, has_plan);
        (summary, ledger)
    }

    pub fn station(&self, address: Address) -> Option<&StationSummary> {
        self.stations.iter().find(|station| station.address == address)
    }

    pub fn slave(&self, address: Address) -> Option<&Slave> {
        self.slaves.iter().find(|slave| slave.address() == address)
    }

    /// Every series that has values: what it measures, and of which station.
    pub fn series(&self) -> Vec<(&'static str, Option<Address>, &Series)> {
        type Choice = fn(&StationTiming) -> &Series;
        let kinds: [(_, Choice); 4] = [
            ("turnaround", |timing| &timing.turnaround),
            ("idle time 1", |timing| &timing.idle1),
            ("idle time 2", |timing| &timing.idle2),
            ("rotation", |timing| &timing.rotation),
        ];
        let of_stations = kinds.into_iter().flat_map(|(what, choose)| {
            self.stations
                .iter()
                .map(move |station| (what, Some(station.address), choose(&station.timing)))
        });
        let of_mobility = self.mobility.iter().flat_map(|mobility| {
            [
                ("mobility period", None, &mobility.period),
                ("trigger interval", None, &mobility.interval),
            ]
        });
        of_stations.chain(of_mobility).filter(|(_, _, series)| !series.is_empty()).collect()
    }

    /// Like [`Self::series`], for times that span many frames and need no exact clock. Each comes
    /// with the name of its stream or station.
    pub fn long_series(&self) -> Vec<(&'static str, &str, &Series)> {
        const PHASES: [&str; 4] =
            ["handoff phase 1", "handoff phase 2", "handoff phase 3", "handoff phase 4"];
        let streams = self.streams.iter();
        let mut all: Vec<_> = streams
            .map(|it| ("response time", &*it.stream.name, &it.measured.response_time))
            .collect();
        if let Some(handoff) = &self.handoff {
            let name =
                |master| self.station(master).and_then(|it| it.name.as_deref()).unwrap_or_default();
            all.push(("handoff", "", &handoff.duration));
            all.extend(
                PHASES.into_iter().zip(&handoff.phases).map(|(what, series)| (what, "", series)),
            );
            all.extend(
                handoff
                    .ring_entries
                    .iter()
                    .map(|(master, series)| ("ring entry", name(*master), series)),
            );
        }
        all.retain(|(.., series)| !series.is_empty());
        all
    }

    /// The share of the time in which the line carried frames, from 0 to 1.
    pub fn load(&self) -> Option<f64> {
        let busy = self.activity.slots().iter().fold(Nanos::ZERO, |sum, slot| sum + slot.busy);
        let duration = self.duration.filter(|&duration| duration > Nanos::ZERO)?;
        self.facts.certain_rate().map(|_| (busy.as_secs() / duration.as_secs()).min(1.0))
    }
}

fn closed_ledger(analysis: &Analysis) -> Ledger {
    let mut ledger = analysis.ledger.clone();
    analysis.expectations.add_checks_to(&mut ledger.tallies);
    let planned = analysis.expectations.planned_stations();
    let heard = Address::stations().filter(|&address| analysis.stations[address].is_heard());
    if !planned.is_empty() {
        ledger.tallies[Rule::UnplannedStation].checked = heard.clone().count() as u64;
        ledger.tallies[Rule::MissingStation].checked =
            heard.filter(|&address| planned.contains(address)).count() as u64;
    }
    for finding in analysis.open_findings() {
        ledger.check(finding.rule, true);
        ledger.raise(finding);
    }
    if analysis.has_unplaced_drops {
        // Most drops leave a sign. Far more findings than that are not the drops' doing.
        let explicable = analysis.counts.signs_of_missing_frames + 3;
        let doubtful = Rule::ALL.into_iter().filter(|rule| rule.rests_on_absence());
        retract_up_to(explicable, doubtful, &mut ledger);
    }
    ledger
}

/// Takes back the findings of each rule that has no more than the capture's own flaws explain.
fn retract_up_to(explicable: u64, rules: impl Iterator<Item = Rule>, ledger: &mut Ledger) {
    for rule in rules {
        if ledger.tallies[rule].violations <= explicable {
            ledger.retract(rule);
        }
    }
}

fn station(analysis: &Analysis, address: Address) -> StationSummary {
    let station = &analysis.stations[address];
    let slave = analysis.dp.slave(address);
    let planned = analysis.expectations.network().station(address);
    let role = if planned.is_some_and(|planned| planned.is_master()) {
        Role::Master
    } else {
        station.role
    };
    StationSummary {
        address,
        name: planned.map(|planned| planned.name.clone()),
        role,
        state: match slave.state() {
            _ if station.is_lost => State::Lost,
            // It has been heard again, though not as a slave.
            State::Lost => State::Present,
            state => state,
        },
        ident: slave.ident().map(|ident| ident.0),
        model: slave.model().map(str::to_owned),
        bus_cycle: analysis.dp.bus_cycle(address).clone(),
        counts: station.counts,
        timing: station.timing.clone(),
        slot: analysis.expectations.slot(address).filter(|_| role == Role::Master),
        calibration: MasterCalibration::of(analysis, address),
    }
}
