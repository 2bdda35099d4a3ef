//! What a valid bridged network asks for that will not work as written.

use profilens_units::Counted;

use super::model::Plan;
use super::warnings::settings_warnings;
use crate::bridged::{BridgedPlan, Worst};
use crate::network::{Network, Stream};
use crate::warning::{Warning, WarningKind};

pub(super) fn all(plan: &Plan) -> Vec<Warning> {
    let (network, mut warnings) = (plan.network(), settings_warnings(plan));
    if let Some(bridged) = plan.bridged() {
        let streams = network.streams.iter().zip(bridged.response_times());
        warnings.extend(streams.filter_map(|(s, &worst)| stream(network, s, worst)));
        warnings.extend(handoff(network, bridged));
    }
    warnings
}

fn stream(network: &Network, stream: &Stream, worst: Worst) -> Option<Warning> {
    let (name, plain) = (&stream.name, worst.plain);
    // Across a bridge an answer always takes more than one period.
    let is_local = || network.placements(stream).iter().all(|(from, to)| from == to);
    let (kind, message) = match (stream.deadline, stream.period, worst.with_handoff) {
        (Some(deadline), ..) if plain > deadline => (
            WarningKind::Deadline,
            format!(
                "{name} can take {plain} and miss its deadline of {deadline}. Lower target_rotation, or send fewer streams along its way."
            ),
        ),
        (Some(deadline), _, Some(time)) if time > deadline => (
            WarningKind::Deadline,
            format!(
                "With a handoff in the way, {name} can take {time} and miss its deadline of {deadline}."
            ),
        ),
        (None, Some(period), _) if plain > period && is_local() => (
            WarningKind::Period,
            format!("{name} can take {plain}, longer than its period of {period}."),
        ),
        _ => return None,
    };
    Some(Warning { kind, message })
}

fn handoff(network: &Network, bridged: &BridgedPlan) -> Option<Warning> {
    let message = match network.handoff().zip(bridged.handoff()) {
        Some((handoff, planned)) => {
            let interval = handoff.interval?;
            let times = bridged.response_times().iter();
            let unbounded = times.filter(|worst| worst.with_handoff.is_none()).count() as u64;
            let duration = planned.duration;
            match unbounded {
                0 if duration <= interval => return None,
                0 => format!(
                    "A handoff can take {duration}, longer than its interval of {interval}."
                ),
                _ => format!(
                    "A handoff can take {duration} of each interval of {interval}, which leaves too little to bound the response time of {}. Lengthen the interval.",
                    Counted(unbounded, "stream")
                ),
            }
        }
        None => {
            let station = network.stations.iter().find(|s| !s.roams.is_empty())?;
            format!(
                "{} roams, but there is no [handoff]. The plan covers every placement, but not the move between them.",
                station.name
            )
        }
    };
    Some(Warning { kind: WarningKind::Mobility, message })
}
