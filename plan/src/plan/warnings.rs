//! What a valid network file asks for that will not work as written.

use profilens_units::Counted;

use super::model::Plan;
use crate::network::MediumKind;
use crate::planner::MasterPlan;
use crate::standard::SYNC_BITS;
use crate::time::Time;
use crate::warning::{Warning, WarningKind};

const TOOL_LIMIT_BITS: u64 = 16_383;
const REGISTER_LIMIT_BITS: u64 = 65_535;

/// What the planner found on its way, beyond the plan itself.
pub(super) struct Findings {
    /// The turnaround of the slowest transaction within the length limits.
    pub any_turnaround: Time,
    /// The mobility period behind the traffic of other masters.
    pub mobility_behind_others: Option<Time>,
}

pub(super) fn all(plan: &Plan, findings: &Findings) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let mut warn = |kind, message| warnings.push(Warning { kind, message });
    settings(plan, &mut warn);
    streams(plan, &mut warn);
    mobility(plan, findings, &mut warn);
    model(plan, findings, &mut warn);
    warnings
}

/// The warnings about what is to be entered in the masters.
pub(crate) fn settings_warnings(plan: &Plan) -> Vec<Warning> {
    let mut warnings = Vec::new();
    settings(plan, &mut |kind, message| warnings.push(Warning { kind, message }));
    warnings
}

type Warn<'a> = &'a mut dyn FnMut(WarningKind, String);

fn settings(plan: &Plan, warn: Warn) {
    for master in plan.masters_or_any() {
        let name =
            plan.network.station(master.address).map_or("each master", |station| &station.name);
        let slot = plan.settings(&master).slot_time;
        let needed = slot.needed_bits;
        let values =
            [("slot time", needed), ("T_ID1", master.idle1_bits), ("T_ID2", master.idle2_bits)];
        for (what, bits) in values.into_iter().filter(|&(_, bits)| bits > TOOL_LIMIT_BITS) {
            let (kind, limit) = if bits > REGISTER_LIMIT_BITS {
                (WarningKind::RegisterLimit, "65,535 that the register holds")
            } else {
                (WarningKind::ToolLimit, "16,383 that engineering tools accept")
            };
            warn(
                kind,
                format!(
                    "The {what} of {name}, {bits} bit, exceeds the {limit}. Lower its bit rate or the longest frame."
                ),
            );
        }
        if slot.falls_short {
            warn(
                WarningKind::SlotTooShort,
                format!(
                    "The configured slot_time, {}, is below the {needed} bit that {name} needs. It will give up on answers that are on their way.",
                    master.rate.bits_in(master.slot_in_force.time)
                ),
            );
        }
    }
}

fn streams(plan: &Plan, warn: Warn) {
    let streams = || plan.network.streams.iter().zip(&plan.streams);
    for (stream, planned) in streams() {
        let Some(response_time) = planned.response_time else {
            continue;
        };
        let name = &stream.name;
        match (stream.deadline, stream.period) {
            (Some(deadline), _) if response_time > deadline => warn(
                WarningKind::Deadline,
                format!(
                    "{name} can take {response_time} and miss its deadline of {deadline}. Lower target_rotation, or give its master fewer streams."
                ),
            ),
            (None, Some(period)) if response_time > period => warn(
                WarningKind::Period,
                format!("{name} can take {response_time}, longer than its period of {period}."),
            ),
            _ => {}
        }
    }
    let unchecked =
        streams().filter(|(s, planned)| s.deadline.is_some() && planned.response_time.is_none());
    if let count @ 1.. = unchecked.count() {
        let deadlines = Counted(count as u64, "deadline");
        warn(
            WarningKind::Deadline,
            format!("{deadlines} cannot be checked without target_rotation in [bus]."),
        );
    }
}

fn mobility(plan: &Plan, findings: &Findings, warn: Warn) {
    let Some(mobility) = plan.network.mobility() else {
        return;
    };
    let (Some(station), Some(master)) =
        (plan.network.station(mobility.master), plan.master(mobility.master))
    else {
        return;
    };
    let needed = findings.mobility_behind_others.unwrap_or_default().count_of(master.exact(1));
    if needed > master.idle2_bits {
        warn(
            WarningKind::Mobility,
            format!(
                "The trigger of {} can still queue behind the last frames of the master before it. The mobility period then needs a T_ID2 of {needed} bit; giving it a stream plans for that.",
                station.name
            ),
        );
    }
    if let Some(interval) = mobility.interval.filter(|&i| i < plan.cycle.rotation.nanos()) {
        warn(
            WarningKind::Mobility,
            format!(
                "The token can take {} to come round, longer than the mobility interval of {interval}.",
                plan.cycle.rotation.nanos()
            ),
        );
    }
    if !master.limits.request.contains(mobility.trigger.length) {
        warn(
            WarningKind::Mobility,
            "The trigger_length lies outside the planned request lengths.".to_owned(),
        );
    }
}

fn model(plan: &Plan, findings: &Findings, warn: Warn) {
    let (network, bus) = (&plan.network, &plan.network.bus);
    let is_short = |m: &MasterPlan| m.slot_in_force.time < findings.any_turnaround.nanos();
    if findings.any_turnaround > plan.slot_time() && plan.masters.iter().any(is_short) {
        warn(
            WarningKind::UnplannedFrames,
            format!(
                "The slot time covers the listed streams. Other frames within the length limits, such as a long diagnosis, can need {}: list them as streams, or narrow the limits.",
                findings.any_turnaround.nanos()
            ),
        );
    }
    let mut wires =
        network.domains.iter().map(|d| &d.medium).filter(|m| m.kind == MediumKind::Rs485);
    if wires.any(|wire| bus.min_idle_at(wire.rate()) < wire.bit * SYNC_BITS) {
        warn(
            WarningKind::MinIdle,
            "The min_idle is below the 33 bit that RS-485 needs. The plan uses 33 bit there."
                .to_owned(),
        );
    }
    let unstated = [
        ("turnaround", bus.turnaround.max.is_none()),
        ("min_idle", bus.min_idle.is_none()),
        ("relay_delay", network.repeaters.iter().any(|r| r.buffers() && r.delay.is_none())),
    ];
    let unstated: Vec<_> =
        unstated.iter().filter(|(_, lacks)| *lacks).map(|(key, _)| *key).collect();
    if network.has_queues() && !unstated.is_empty() {
        warn(
            WarningKind::Assumed,
            format!(
                "The plan rests on defaults for {}. State them in [bus], or a capture that misses these bounds only gets warnings.",
                unstated.join(", ")
            ),
        );
    }
    if !plan.queues.is_bounded {
        warn(
            WarningKind::Unbounded,
            "The repeaters' queues can grow without end. The figures only hold once each master has the advised idle times."
                .to_owned(),
        );
    }
}
