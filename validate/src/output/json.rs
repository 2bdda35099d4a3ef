//! The document of `check --json`. Scripts depend on these names: add, but never rename.

use std::collections::BTreeMap;

use profilens_capture::signal::{ChannelRange, Limitation, StationSignal};
use profilens_capture::{Note, Notice};
use profilens_plan::{Origin, Role, WordedWarning};
use profilens_units::{Address, BitRate, Bits, Nanos, Volts};
use serde::{Serialize, Serializer};

use super::means::{Estimates, MeansFields};
use crate::diagnosis::Cause;
use crate::findings::finding::Finding;
use crate::findings::ledger::Tally;
use crate::pipeline::facts::Basis;
use crate::rules::bridged::handoffs::HandoffTiming;
use crate::rules::dp::master::Mode;
use crate::rules::dp::slave::{Slave, State};
use crate::rules::rule_map::RuleMap;
use crate::stats::bit_clock::ClockOffset;
use crate::stats::hops::hop::Hop;
use crate::stats::series::{Margin, Series};
use crate::stats::station::StationCounts;
use crate::stats::traffic::TrafficCounts;
use crate::summary::calibration::{MasterCalibration, StreamSummary};
use crate::summary::parameters::InferredParameters;
use crate::summary::result::{Summary, Verdict};
use crate::summary::tap::{StationSummary, TapSummary};

#[derive(Serialize)]
struct Document<'a> {
    verdict: Verdict,
    summary: String,
    causes: &'a [Cause],
    bit_rate: Option<BitRate>,
    #[serde(flatten)]
    counts: TrafficCounts,
    stations: Vec<Station<'a>>,
    rules: &'a RuleMap<Tally>,
    findings: &'a [Finding],
    problems: Vec<Problem>,
    shortfalls: Vec<WordedWarning>,
    not_judged: Vec<String>,
    notes: Vec<&'a str>,
    notices: &'a [Notice],
    taps: Vec<Tap<'a>>,
    hops: Vec<HopFields<'a>>,
}

#[derive(Serialize)]
struct HopFields<'a> {
    through: &'a str,
    from: &'a str,
    to: &'a str,
    frames: u64,
    planned_delay_us: f64,
    measured_delay_us: Option<f64>,
    planned_queuing_us: Option<f64>,
    measured_queuing_us: Option<f64>,
    reply_queuing_us: Option<f64>,
}

#[derive(Serialize)]
struct Problem {
    station: Address,
    message: String,
}

#[derive(Serialize)]
struct Tap<'a> {
    tap: u8,
    name: Option<&'a str>,
    domain: Option<&'a str>,
    bit_rate: Option<BitRate>,
    bit_rate_basis: Basis,
    uncertainty_ns: Option<Nanos>,
    duration_ns: Option<Nanos>,
    load: Option<f64>,
    #[serde(flatten)]
    counts: TrafficCounts,
    ring: &'a [Address],
    streams: Vec<Stream<'a>>,
    mobility: Option<Mobility>,
    handoff: Option<Handoff>,
    means: Option<MeansFields>,
    idle_v: Option<Volts>,
    waveform: Option<Waveform<'a>>,
}

#[derive(Serialize)]
struct Waveform<'a> {
    channels: &'a [ChannelRange],
    limitations: &'a [Limitation],
}

#[derive(Serialize)]
struct SignalFields {
    amplitude_v: Option<Volts>,
    high_v: Option<Volts>,
    low_v: Option<Volts>,
    edge_ns: Option<Nanos>,
    ringing: Option<f64>,
    echo: Option<f64>,
    echo_ns: Option<Nanos>,
}

impl SignalFields {
    fn of(signal: &StationSignal) -> Self {
        let hundredths = |ratio: f32| (f64::from(ratio) * 100.0).round() / 100.0;
        Self {
            amplitude_v: signal.levels.map(|levels| levels.amplitude()),
            high_v: signal.levels.map(|levels| levels.high),
            low_v: signal.levels.map(|levels| levels.low),
            edge_ns: signal.edge,
            ringing: signal.ringing.map(hundredths),
            echo: signal.echo.map(|echo| hundredths(echo.ratio)),
            echo_ns: signal.echo.filter(|echo| echo.ratio != 0.0).map(|echo| echo.delay),
        }
    }
}

#[derive(Serialize)]
struct Station<'a> {
    address: Address,
    role: Role,
    state: State,
    ident: Option<u16>,
    model: Option<&'a str>,
    name: Option<&'a str>,
    tap: u8,
    #[serde(flatten)]
    counts: StationCounts,
    turnaround: Option<Figures>,
    idle1: Option<Figures>,
    idle2: Option<Figures>,
    rotation: Option<Figures>,
    bus_cycle: Option<Figures>,
    estimates: Estimates,
    calibration: Option<MasterCalibration>,
    inferred: Option<InferredParameters>,
    mode: Option<Mode>,
    bit_clock: Option<ClockOffset>,
    dp: Option<&'a Slave>,
    signal: Option<SignalFields>,
}

#[derive(Serialize)]
struct Stream<'a> {
    name: &'a str,
    planned_turnaround_us: Option<f64>,
    planned_duration_us: f64,
    worst_duration_us: Option<f64>,
    pessimism: Option<f64>,
    planned_response_time_us: Option<f64>,
    response_time: Option<Figures>,
    turnaround: Option<Figures>,
}

#[derive(Serialize)]
struct Mobility {
    triggers: u64,
    period: Option<Figures>,
    interval: Option<Figures>,
}

#[derive(Serialize)]
struct Handoff {
    count: u64,
    phase1: Option<Figures>,
    phase2: Option<Figures>,
    phase3: Option<Figures>,
    phase4: Option<Figures>,
    duration: Option<Figures>,
    /// By the roaming master's address.
    ring_entry: BTreeMap<u8, Option<Figures>>,
}

impl Handoff {
    fn of(handoff: &HandoffTiming, rate: Option<BitRate>) -> Self {
        let figures = |series| Figures::of(series, rate);
        let [phase1, phase2, phase3, phase4] = handoff.phases.each_ref().map(figures);
        let entries = handoff.ring_entries.iter();
        Self {
            count: handoff.count,
            phase1,
            phase2,
            phase3,
            phase4,
            duration: figures(&handoff.duration),
            ring_entry: entries
                .map(|(master, series)| (master.number(), figures(series)))
                .collect(),
        }
    }
}

/// A [`Series`], in bits where the bit rate is known and always in nanoseconds.
#[derive(Serialize)]
pub(crate) struct Figures {
    count: u64,
    min_bits: Option<Bits>,
    mean_bits: Option<Bits>,
    p99_bits: Option<Bits>,
    max_bits: Option<Bits>,
    min_ns: Nanos,
    mean_ns: Nanos,
    p99_ns: Nanos,
    max_ns: Nanos,
    lower: Option<Limit>,
    upper: Option<Limit>,
    slot: Option<Limit>,
}

#[derive(Serialize)]
struct Limit {
    bound_bits: Bits,
    margin_bits: Bits,
    origin: Origin,
}

impl Figures {
    pub(crate) fn of(series: &Series, rate: Option<BitRate>) -> Option<Self> {
        let [min_ns, mean_ns, p99_ns, max_ns] =
            [series.min()?, series.mean()?, series.p99()?, series.max()?];
        let bits = |time| rate.map(|rate| rate.bits_in(time));
        let limit = |margin: Option<Margin>| {
            let Margin { bound, room } = margin?;
            Some(Limit {
                bound_bits: bits(bound.time)?,
                margin_bits: bits(room)?,
                origin: bound.origin,
            })
        };
        Some(Self {
            count: series.count(),
            min_bits: bits(min_ns),
            mean_bits: bits(mean_ns),
            p99_bits: bits(p99_ns),
            max_bits: bits(max_ns),
            min_ns,
            mean_ns,
            p99_ns,
            max_ns,
            lower: limit(series.least),
            upper: limit(series.most),
            slot: limit(series.slot),
        })
    }
}

impl Serialize for Summary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Document {
            verdict: self.verdict,
            summary: self.headline(),
            causes: &self.diagnosis,
            bit_rate: self.bit_rate(),
            counts: self.counts,
            stations: self.stations().map(|(tap, heard)| station(tap, heard)).collect(),
            rules: &self.rules,
            findings: &self.findings,
            problems: self
                .problems()
                .into_iter()
                .map(|(station, message)| Problem { station, message })
                .collect(),
            shortfalls: self.shortfalls().into_iter().map(Into::into).collect(),
            not_judged: self.caveats().map(ToString::to_string).collect(),
            notices: &self.notices,
            notes: self
                .notes
                .iter()
                .map(|(Note::Info(text) | Note::Warning(text))| text.as_str())
                .collect(),
            taps: self.taps.iter().map(tap).collect(),
            hops: self.hops.iter().map(hop).collect(),
        }
        .serialize(serializer)
    }
}

fn tap(tap: &TapSummary) -> Tap<'_> {
    let (facts, rate) = (&tap.facts, tap.facts.certain_rate());
    Tap {
        tap: facts.id.0,
        name: facts.name.as_deref(),
        domain: facts.domain.as_deref(),
        bit_rate: facts.rate(),
        bit_rate_basis: facts.rate_basis,
        uncertainty_ns: facts.is_timed().then_some(facts.clock.uncertainty),
        duration_ns: tap.duration,
        load: tap.load(),
        counts: tap.counts,
        ring: &tap.ring,
        means: tap.means.as_ref().map(MeansFields::of),
        idle_v: tap.signal.as_ref().and_then(|signal| signal.idle),
        waveform: (tap.signal.as_deref())
            .map(|it| Waveform { channels: &it.channels, limitations: &it.limitations }),
        streams: tap.streams.iter().map(|planned| stream(planned, rate)).collect(),
        handoff: tap.handoff.as_ref().map(|it| Handoff::of(it, rate)),
        mobility: tap.mobility.as_ref().map(|mobility| Mobility {
            triggers: mobility.triggers,
            period: Figures::of(&mobility.period, rate),
            interval: Figures::of(&mobility.interval, rate),
        }),
    }
}

fn station<'a>(tap: &'a TapSummary, station: &'a StationSummary) -> Station<'a> {
    let figures = |series| Figures::of(series, tap.facts.certain_rate());
    Station {
        address: station.address,
        role: station.role,
        state: station.state,
        ident: station.ident,
        model: station.model.as_deref(),
        name: station.name.as_deref(),
        tap: tap.facts.id.0,
        counts: station.counts,
        turnaround: figures(&station.timing.turnaround),
        idle1: figures(&station.timing.idle1),
        idle2: figures(&station.timing.idle2),
        rotation: figures(&station.timing.rotation),
        bus_cycle: figures(&station.bus_cycle),
        signal: tap
            .signal
            .as_ref()
            .and_then(|it| it.station(station.address))
            .map(SignalFields::of),
        dp: tap.slave(station.address),
        inferred: station.inferred,
        mode: station.mode,
        bit_clock: station.bit_clock,
        calibration: station.calibration.filter(|_| tap.facts.times_bits() || tap.means.is_some()),
        estimates: Estimates::of(tap.means.as_ref(), station.address),
    }
}

fn stream(stream: &StreamSummary, rate: Option<BitRate>) -> Stream<'_> {
    Stream {
        name: &stream.stream.name,
        planned_turnaround_us: stream.planned.turnaround.map(Nanos::as_micros),
        planned_duration_us: stream.planned.duration.as_micros(),
        worst_duration_us: stream.worst_duration.map(Nanos::as_micros),
        pessimism: stream.pessimism(),
        planned_response_time_us: stream.planned.response_time.map(Nanos::as_micros),
        response_time: Figures::of(&stream.measured.response_time, rate),
        turnaround: Figures::of(&stream.measured.turnaround, rate),
    }
}

fn hop(hop: &Hop) -> HopFields<'_> {
    HopFields {
        through: &hop.through,
        from: &hop.from,
        to: &hop.to,
        frames: hop.frames(),
        planned_delay_us: hop.planned_delay.as_micros(),
        measured_delay_us: hop.delay().map(Nanos::as_micros),
        planned_queuing_us: hop.planned_wait.map(Nanos::as_micros),
        measured_queuing_us: hop.longest_wait(&hop.requests).map(Nanos::as_micros),
        reply_queuing_us: hop.longest_wait(&hop.replies).map(Nanos::as_micros),
    }
}
