//! How fast the repeaters' queues grow behind a master whose idle times are too short.

use profilens_units::Address;

use super::sender::Sender;
use crate::network::{DomainId, RepeaterId};
use crate::standard::TOKEN_LENGTH;
use crate::time::Time;
use crate::topology::{FIRST_LEG, Topology};

/// The message cycle that fills one repeater fastest, when a master sends it over and over.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Growth {
    pub master: Address,
    pub repeater: RepeaterId,
    pub into: DomainId,
    pub request: u8,
    /// `None` after an unacknowledged request or a token.
    pub reply: Option<u8>,
    /// How much longer each cycle waits in the repeater than the one before.
    pub per_cycle: Time,
}

/// For each repeater that cannot keep up with `sender`.
pub(super) fn of_sender(topology: &Topology, master: Address, sender: &Sender) -> Vec<Growth> {
    let (routes, idle) = (topology.routes(sender.site), sender.idle_times);
    let own = &routes.legs[FIRST_LEG].medium;
    let mut cycles = vec![(TOKEN_LENGTH, None, idle.idle1)];
    for request in idle.limits.request.corners() {
        cycles.push((request, None, idle.idle2));
        for reply in idle.limits.response.corners() {
            cycles.push((
                request,
                Some(reply),
                sender.earliest_reply + own.duration(reply) + idle.idle1,
            ));
        }
    }
    let mut worst: Vec<Option<Growth>> = vec![None; routes.legs.len()];
    for (request, reply, after_request) in cycles {
        // Each leg passes cycles on no faster than it gets them, and no faster than it can send.
        let mut periods = vec![own.duration(request) + after_request];
        for (leg, worst) in routes.legs.iter().zip(&mut worst).skip(1) {
            let frames = std::iter::once(request).chain(reply).filter(|_| !leg.is_unbuffered);
            let sending: Time = frames.map(|n| leg.medium.duration(n) + leg.medium.min_idle).sum();
            let per_cycle = sending - periods[leg.parent];
            periods.push(sending.max(periods[leg.parent]));
            if per_cycle > worst.map_or(Time::ZERO, |known| known.per_cycle) {
                let into = topology.sites[leg.channel.site].domain;
                *worst = leg.repeater.map(|repeater| Growth {
                    master,
                    repeater,
                    into,
                    request,
                    reply,
                    per_cycle,
                });
            }
        }
    }
    worst.into_iter().flatten().collect()
}

/// Keeps the fastest growth for each master, repeater and direction, over all placements.
pub(super) fn keep_fastest(growths: &mut Vec<Growth>) {
    let place = |growth: &Growth| (growth.master, growth.repeater.0, growth.into);
    growths.sort_by_key(|growth| (place(growth), std::cmp::Reverse(growth.per_cycle)));
    growths.dedup_by_key(|growth| place(growth));
}
