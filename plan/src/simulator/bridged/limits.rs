//! What the plan of a bridged network leaves room for.

use profilens_units::Address;

use crate::bridged::{Hop, Load, hops};
use crate::network::{Network, Stream};
use crate::plan::Plan;
use crate::simulator::frame::FRAMING;
use crate::time::Time;

/// Whether the token cycles on the way allow for a transaction that is not a stream.
pub(crate) fn allows(plan: &Plan, from: Address, to: Address, request: u8, reply: u8) -> bool {
    let (network, limits) = (plan.network(), plan.network().bus.limits());
    let stream = Stream {
        name: String::new(),
        from,
        to,
        request,
        response: Some(reply),
        period: None,
        deadline: None,
    };
    let fits = |hop: Hop| {
        plan.rings().is_some_and(|rings| {
            let mut longest = rings.rings[hop.domain.0].longest_transaction;
            if network.handoff().is_some() {
                let load = if hop.master == from { Load::Closed } else { Load::Handoff };
                longest = longest.min(rings.traffic(hop.master, load).longest_message);
            }
            plan.durations().hop(&stream, hop) <= longest
        })
    };
    let mut placements = network.placements(&stream).into_iter();
    request <= limits.request.max
        && reply <= limits.response.max
        && placements.all(|placement| hops(network, &stream, placement).all(fits))
}

/// Whether a slave can go through a start-up. Another stream without room for a SAP would be taken
/// for Data_Exchange, and could not wait for it within its response time.
pub(crate) fn may_start_up(network: &Network, stream: &Stream) -> bool {
    let mut others =
        network.streams().iter().filter(|other| other.to == stream.to && *other != stream);
    !network.has_bridges()
        || others.all(|other| other.request > FRAMING || other.response.is_none())
}

/// More than any stream waits for its turn and its reply, also when a fault holds up a handoff.
pub(crate) fn longest_wait(plan: &Plan) -> Time {
    plan.bridged().map_or(Time::ZERO, |bridged| {
        let handoff = bridged.handoff().map_or(Time::ZERO, |handoff| handoff.exact_duration());
        let times = bridged.response_times().iter();
        let longest = times.map(|worst| worst.with_handoff.unwrap_or(worst.plain)).max();
        Time::from(longest.unwrap_or_default()) + handoff * 3
    })
}
