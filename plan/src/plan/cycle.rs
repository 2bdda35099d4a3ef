//! How long the token can take to come round.

use super::model::{Cycle, Plan, TimedToken};
use crate::planner::{SlotPart, ring};
use crate::standard::{EMPTY_LENGTH, START_UP_LENGTHS, TOKEN_LENGTH};
use crate::time::Time;

pub(super) fn cycle(plan: &Plan, passes: &[SlotPart]) -> Cycle {
    let network = &plan.network;
    let longest = longest_transaction(plan);
    let unanswered_poll = longest_unanswered_poll(plan);
    let trigger = trigger_duration(plan).unwrap_or_default();
    let slowest: Time = passes.iter().map(|pass| pass.exchange.until_reply_is_sent()).sum();
    let masters = plan.masters.len() as u64;
    // Without streams, each slave is taken to have one.
    let slaves = network.stations.len() as u64 - masters;
    let (transactions, durations) = match plan.streams.as_slice() {
        [] => (slaves, longest * slaves),
        streams => (streams.len() as u64, streams.iter().map(|s| s.exact_duration).sum()),
    };
    let full_round =
        slowest + longest.max(unanswered_poll) * masters + longest * transactions + trigger;

    let target = network.bus.target_rotation;
    let target = target.and_then(|span| plan.masters.iter().map(|m| span.at(m.rate)).max());
    let timed_token = target.map(|target| TimedToken {
        target,
        masters,
        slowest_passes: slowest,
        quickest_passes: quickest_round(plan),
        unanswered_poll,
        trigger,
    });
    Cycle {
        longest_transaction: longest,
        streams_once: slowest + durations,
        full_round,
        rotation: timed_token.map_or(full_round, |token| token.rotation(longest).total()),
        timed_token,
    }
}

fn longest_unanswered_poll(plan: &Plan) -> Time {
    let polls = plan.network.masters().zip(&plan.masters).map(|(station, master)| {
        plan.network.medium(station.domain).duration(EMPTY_LENGTH) + master.longest_silence()
    });
    polls.max().unwrap_or_default()
}

fn trigger_duration(plan: &Plan) -> Option<Time> {
    let mobility = plan.network.mobility()?;
    plan.duration(mobility.master, mobility.trigger.length, None)
}

fn longest_transaction(plan: &Plan) -> Time {
    let network = &plan.network;
    let mut pairs: Vec<_> =
        network.streams.iter().filter(|s| s.response.is_some()).map(|s| (s.from, s.to)).collect();
    pairs.sort_unstable();
    pairs.dedup();
    let start_ups = pairs.iter().filter_map(|&(from, to)| {
        let limits = plan.master(from)?.limits;
        let (request, reply) = (
            limits.request.nearest(START_UP_LENGTHS.0),
            limits.response.nearest(START_UP_LENGTHS.1),
        );
        plan.transaction(from, to, request, reply).map(|(_, duration)| duration)
    });
    // Without streams, the masters may send whatever the limits allow.
    let unlisted = network.masters().filter(|_| pairs.is_empty()).filter_map(|station| {
        let (master, medium) = (plan.master(station.address)?, network.medium(station.domain));
        let frames = medium.duration(master.limits.request.max)
            + medium.duration(master.limits.response.max);
        Some(frames + plan.slot1_time() + master.longest_idle1())
    });
    let streams = plan.streams.iter().map(|stream| stream.exact_duration);
    streams.chain(start_ups).chain(unlisted).max().unwrap_or_default()
}

/// A rotation without traffic or queuing.
fn quickest_round(plan: &Plan) -> Time {
    let topology = &plan.queues.topology;
    let passes = ring(&plan.network).filter_map(|(master, successor)| {
        let deliveries = topology.places(master.address).iter().flat_map(|&from| {
            let routes = topology.routes(from);
            let legs =
                topology.places(successor.address).iter().filter_map(|&to| routes.first_at(to));
            legs.map(|leg| routes.delivery(leg, TOKEN_LENGTH))
        });
        let successor = plan.master(successor.address)?;
        Some(
            deliveries.min()? + successor.longest_idle1()
                - successor.exact(successor.idle_overhead_bits),
        )
    });
    passes.sum()
}
