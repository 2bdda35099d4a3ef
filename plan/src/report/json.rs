//! The document of `plan --json`.

use serde::{Serialize, Serializer};

use super::bridged;
use super::capacity::Capacity;
use super::links::LinkFigures;
use super::micros::Micros;
use super::names::Named;
use crate::bridged::Worst;
use crate::network::{Limits, Stream};
use crate::plan::{Plan, StreamPlan};
use crate::planner::{MasterPlan, MasterSettings, SlotCause, SlotPart};
use crate::setup_warning::WordedWarning;
use crate::warning::Warning;

#[derive(Serialize)]
struct Document<'a> {
    slot1_us: Micros,
    slot2_us: Micros,
    slot_us: Micros,
    slot_set_by: Option<SetBy<'a>>,
    masters: Named<'a, Master>,
    /// The settings of a single segment whose file lists no master.
    #[serde(skip_serializing_if = "Option::is_none")]
    any_master: Option<Master>,
    streams: Named<'a, StreamFigures<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mobility: Option<Mobility<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    token_cycle_us: Option<Micros>,
    #[serde(flatten)]
    bridged: Option<bridged::Document<'a>>,
    #[serde(flatten)]
    capacity: Capacity<'a>,
    #[serde(skip_serializing_if = "Named::is_empty")]
    links: Named<'a, LinkFigures<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    growing_queues: Vec<GrowingQueue<'a>>,
    warnings: Vec<AnyWarning<'a>>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum AnyWarning<'a> {
    Setup(WordedWarning),
    Plan(&'a Warning),
}

#[derive(Serialize)]
struct GrowingQueue<'a> {
    master: &'a str,
    repeater: &'a str,
    into: &'a str,
    request: u8,
    response: Option<u8>,
    growth_per_cycle_us: Micros,
    cycles_to_fill_slot_time: Option<u64>,
}

#[derive(Serialize)]
struct SetBy<'a> {
    #[serde(flatten)]
    cause: Cause<'a>,
    path: Vec<&'a str>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
enum Cause<'a> {
    Stream { stream: &'a str },
    LengthLimits,
    Token { from: &'a str, to: &'a str },
}

#[derive(Serialize)]
struct Master {
    #[serde(skip_serializing_if = "Option::is_none")]
    address: Option<u8>,
    bit_rate: u32,
    idle1_bits: u64,
    idle2_bits: u64,
    slot_bits: u64,
    idle1_to_enter_bits: u64,
    idle2_to_enter_bits: u64,
    slot_to_enter_bits: u64,
    slot_needed_bits: u64,
    settings: MasterSettings,
    lengths: Limits,
}

#[derive(Serialize)]
struct StreamFigures<'a> {
    turnaround_us: Option<Micros>,
    duration_us: Micros,
    queuing_us: Option<Micros>,
    #[serde(skip_serializing_if = "Option::is_none")]
    response_time_us: Option<Micros>,
    #[serde(skip_serializing_if = "Option::is_none")]
    response_time_with_handoff_us: Option<Micros>,
    #[serde(skip_serializing_if = "Option::is_none")]
    deadline_us: Option<Micros>,
    #[serde(skip_serializing_if = "Option::is_none")]
    meets_deadline: Option<bool>,
    path: Option<Vec<&'a str>>,
}

#[derive(Serialize)]
struct Mobility<'a> {
    duration_us: Micros,
    beacons: Named<'a, u64>,
}

impl Serialize for Plan {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let network = self.network();
        let masters = network.masters().zip(self.masters());
        let streams = network.streams().iter().zip(self.streams()).enumerate();
        let worst = |index: usize| Some(self.bridged()?.response_times()[index]);
        Document {
            slot1_us: Micros(self.slot1()),
            slot2_us: Micros(self.slot2()),
            slot_us: Micros(self.slot()),
            slot_set_by: self.slot_part().map(|part| set_by(self, part)),
            masters: Named(
                masters.map(|(station, planned)| (&*station.name, master(self, planned))).collect(),
            ),
            any_master: self.any_master().map(|any| master(self, &any)),
            streams: Named(
                streams
                    .map(|(index, (s, planned))| (&*s.name, stream(self, s, planned, worst(index))))
                    .collect(),
            ),
            mobility: self.mobility().map(|mobility| Mobility {
                duration_us: Micros(mobility.duration),
                beacons: Named(
                    mobility.beacons.iter().map(|(name, count)| (&**name, *count)).collect(),
                ),
            }),
            token_cycle_us: self.token_cycle().map(Micros),
            bridged: bridged::Document::of(self),
            capacity: Capacity::of(self),
            links: Named(LinkFigures::of(self).map(|link| (link.name, link)).collect()),
            growing_queues: self
                .queues
                .growths
                .iter()
                .map(|growth| GrowingQueue {
                    master: self.name_of(growth.master),
                    repeater: &network.repeater(growth.repeater).name,
                    into: &network.domain(growth.into).name,
                    request: growth.request,
                    response: growth.reply,
                    growth_per_cycle_us: Micros(growth.per_cycle.nanos()),
                    cycles_to_fill_slot_time: self.cycles_to_fill_slot(growth),
                })
                .collect(),
            warnings: (self.setup_warnings().into_iter())
                .map(|warning| AnyWarning::Setup(warning.into()))
                .chain(self.warnings().iter().map(AnyWarning::Plan))
                .collect(),
        }
        .serialize(serializer)
    }
}

fn set_by(plan: &Plan, part: SlotPart) -> SetBy<'_> {
    let cause = match part.cause {
        SlotCause::Stream(index) => Cause::Stream { stream: &plan.network().streams()[index].name },
        SlotCause::AnyTransaction => Cause::LengthLimits,
        SlotCause::TokenPass { from, to } => {
            Cause::Token { from: plan.name_of(from), to: plan.name_of(to) }
        }
    };
    SetBy { cause, path: plan.path(part.exchange.from, part.exchange.to) }
}

fn master(plan: &Plan, planned: &MasterPlan) -> Master {
    let settings = plan.settings(planned);
    Master {
        address: (!planned.address.is_broadcast()).then_some(planned.address.number()),
        bit_rate: planned.rate.per_second(),
        idle1_bits: planned.idle1_bits,
        idle2_bits: planned.idle2_bits,
        slot_bits: planned.slot_bits,
        idle1_to_enter_bits: settings.idle_time_1.advised_bits,
        idle2_to_enter_bits: settings.idle_time_2.advised_bits,
        slot_to_enter_bits: planned.slot_to_enter_bits,
        slot_needed_bits: settings.slot_time.needed_bits,
        settings,
        lengths: planned.limits,
    }
}

fn stream<'a>(
    plan: &'a Plan,
    stream: &Stream,
    planned: &StreamPlan,
    worst: Option<Worst>,
) -> StreamFigures<'a> {
    StreamFigures {
        turnaround_us: planned.turnaround.map(Micros),
        duration_us: Micros(planned.duration),
        queuing_us: planned.exchange.map(|exchange| Micros(exchange.queuing.nanos())),
        response_time_us: planned.response_time.map(Micros),
        response_time_with_handoff_us: worst.and_then(|worst| worst.with_handoff).map(Micros),
        deadline_us: stream.deadline.map(Micros),
        meets_deadline: planned.response_time.zip(stream.deadline).map(
            |(time, deadline)| match plan.bridged().zip(worst) {
                Some((bridged, worst)) => bridged::meets(bridged, worst, deadline),
                None => time <= deadline,
            },
        ),
        path: planned
            .exchange
            .map(|exchange| plan.path(exchange.from, exchange.to))
            .or_else(|| bridged::path(plan, stream)),
    }
}
