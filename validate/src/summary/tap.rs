//! The part of a summary that one tap gives.

use std::sync::Arc;

use profilens_capture::signal::Signal;
use profilens_plan::{Bound, Role};
use profilens_units::{Address, Nanos};

use super::calibration::{MasterCalibration, StreamSummary};
use super::caveat::Caveat;
use super::parameters::InferredParameters;
use crate::means::estimate::Means;
use crate::pipeline::analysis::Analysis;
use crate::pipeline::facts::TapFacts;
use crate::pipeline::tap::Tap;
use crate::rules::bridged::handoffs::HandoffTiming;
use crate::rules::dp::master::Mode;
use crate::rules::dp::slave::{Slave, State};
use crate::stats::bit_clock::ClockOffset;
use crate::stats::series::Series;
use crate::stats::station::{StationCounts, StationTiming};
use crate::stats::timing::MobilityTiming;
use crate::stats::traffic::TrafficCounts;
use crate::stats::trend::{Activity, Trend};

/// What one tap heard.
#[derive(Debug, Clone)]
pub struct TapSummary {
    /// Its bit rate and clock.
    pub facts: TapFacts,
    /// Its frames and octets.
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
    /// Load and findings over the time of the capture.
    pub activity: Trend<Activity>,
    /// What an oscilloscope's waveform showed, once it has been read to its end.
    pub signal: Option<Arc<Signal>>,
    /// Present if the times are those of a serial port's reads, and too coarse for single gaps.
    pub means: Option<Means>,
    /// What could not be judged, and why.
    pub caveats: Vec<Caveat>,
}

/// One station, as one tap heard it.
#[derive(Debug, Clone)]
pub struct StationSummary {
    /// Its station address.
    pub address: Address,
    /// From the network file.
    pub name: Option<String>,
    /// Master or slave.
    pub role: Role,
    /// Where it stands at the end of what was heard.
    pub state: State,
    /// Its DP ident number, heard or planned.
    pub ident: Option<u16>,
    /// From its GSD file.
    pub model: Option<String>,
    /// What it sent, and what it was asked.
    pub counts: StationCounts,
    /// Its turnarounds, idle times and rotations.
    pub timing: StationTiming,
    /// For a DP master: the time that it takes to poll its slaves once.
    pub bus_cycle: Series,
    /// For a master: the slot time that it is held to.
    pub slot: Option<Bound>,
    /// For a master in the tap's domain: its real settings beside the planned ones.
    pub calibration: Option<MasterCalibration>,
    /// For a master: the bus parameters that it is seen to work with.
    pub inferred: Option<InferredParameters>,
    /// For a DP master: whether its CPU is in RUN or in STOP, by its last Global_Control.
    pub mode: Option<Mode>,
    /// Where the source times single characters.
    pub bit_clock: Option<ClockOffset>,
}

impl TapSummary {
    /// The shortest and the longest of some times, unless a coarse clock can explain their difference.
    pub fn certain_extremes(&self, series: &Series) -> Option<(Nanos, Nanos)> {
        let is_certain = |&(min, max): &(Nanos, Nanos)| {
            self.facts.times_bits() || max - min > self.facts.clock.uncertainty * 2
        };
        series.min().zip(series.max()).filter(is_certain)
    }

    /// Still without its caveats. `end` is how long the tap is known to have listened.
    pub(super) fn of(tap: &Tap, end: Option<Nanos>) -> Self {
        let analysis = &tap.analysis;
        let counts = tap.counts();
        let is_foreign = counts.looks_foreign();
        let mut slaves = analysis.rules.dp.slaves(&analysis.bus, analysis.fell_silent(end));
        slaves.retain(|_| !is_foreign);
        let means = analysis.rules.means.means(&analysis.bus).filter(|_| !is_foreign);
        let is_heard =
            |&address: &Address| !is_foreign && analysis.bus.stations[address].is_heard();
        let is_silent = |address: &Address| {
            !is_heard(address) && analysis.bus.stations[*address].counts.unanswered > 0
        };
        Self {
            facts: tap.facts(),
            counts,
            duration: analysis.timeline.span.map(|(start, end)| end - start),
            final_silence: end.and_then(|end| analysis.silence_at(end)),
            standstill: analysis.standstill(),
            stations: Address::stations()
                .filter(is_heard)
                .map(|address| station(analysis, address, &slaves, means.as_ref()))
                .collect(),
            silent: Address::stations().filter(is_silent).collect(),
            slaves,
            ring: tap.linking.linker.ring().members(),
            streams: StreamSummary::all(analysis),
            mobility: analysis.bus.expectations.mobility().map(|_| analysis.bus.mobility.clone()),
            handoff: analysis.rules.bridged.handoff_timing(),
            activity: analysis.timeline.activity.clone(),
            signal: analysis.rules.signal.measured.clone().filter(|_| !is_foreign),
            means,
            caveats: Vec::new(),
        }
    }

    /// Like [`TapFacts::clock_phrase`], but tells a waveform from logic samples.
    pub fn clock_phrase(&self) -> String {
        let samples = if self.signal.is_some() { "analogue samples" } else { "logic samples" };
        let clock = self.facts.clock_phrase_with(samples);
        match self.means.as_ref().and_then(|means| means.read_uncertainty) {
            Some(measured) if measured < self.facts.clock.uncertainty => {
                format!("{clock}, or ±{measured} (measured) for frames that span reads")
            }
            _ => clock.to_string(),
        }
    }

    /// `None` unless the station was heard.
    pub fn station(&self, address: Address) -> Option<&StationSummary> {
        self.stations.iter().find(|station| station.address == address)
    }

    /// `None` unless the station was addressed as a DP slave.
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

fn station(
    analysis: &Analysis,
    address: Address,
    slaves: &[Slave],
    means: Option<&Means>,
) -> StationSummary {
    let station = &analysis.bus.stations[address];
    let slave = slaves
        .iter()
        .find(|slave| slave.address() == address)
        .unwrap_or(analysis.rules.dp.slave(address));
    let planned = analysis.bus.expectations.network().station(address);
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
        bus_cycle: analysis.rules.dp.bus_cycle(address).clone(),
        counts: station.counts,
        timing: station.timing.clone(),
        slot: analysis.bus.expectations.slot(address).filter(|_| role == Role::Master),
        calibration: MasterCalibration::of(analysis, address, means),
        inferred: InferredParameters::of(address, analysis.timeline.rate, &analysis.bus, means),
        mode: analysis.rules.dp.mode(address),
        bit_clock: station.bit_clock.offset(),
    }
}
