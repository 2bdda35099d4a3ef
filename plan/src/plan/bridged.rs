//! The steps from a network with bridges to its plan.

use super::bridged_warnings;
use super::model::{Cycle, Plan, StreamPlan};
use crate::bridged::{BridgedPlan, Durations, Ring, Rings, Worst, hops};
use crate::network::{DomainId, Network, Station, Stream};
use crate::planner::{MasterPlan, Options, Queues, SlotCause, SlotPart};
use crate::standard::EMPTY_LENGTH;
use crate::time::Time;

impl Plan {
    /// The figures of each ring and of the handoff, if the network has bridges.
    pub fn bridged(&self) -> Option<&BridgedPlan> {
        self.bridged.as_ref()
    }

    pub(crate) fn durations(&self) -> Durations<'_> {
        Durations { network: self.network(), masters: self.masters(), retries: 0 }
    }

    pub(crate) fn rings(&self) -> Option<Rings<'_>> {
        self.bridged().map(|bridged| Rings {
            durations: self.durations(),
            rings: &bridged.rings,
            queues: &bridged.queues,
        })
    }

    pub(crate) fn with_bridges(network: Network, options: Options) -> Self {
        let queues = Queues::new(&network, options);
        let parts: Vec<_> =
            network.domain_ids().map(|d| slot_parts(&network, &queues, d)).collect();
        let longest =
            |parts: &[Option<SlotPart>; 2]| parts.iter().flatten().map(SlotPart::time).max();
        let slots: Vec<_> = parts.iter().map(|p| longest(p).unwrap_or_default()).collect();
        let master = |master: &Station| {
            let medium = network.medium(master.domain);
            let slot = master.domains().iter().map(|domain| slots[domain.0]).max();
            let idle_times = queues.idle_times(&network, master.address, medium);
            MasterPlan::new(
                &network,
                master.address,
                master.domain,
                idle_times,
                slot.unwrap_or_default(),
            )
        };
        let masters: Vec<_> = network.masters().map(master).collect();
        let durations = Durations { network: &network, masters: &masters, retries: 0 };
        let bridged = BridgedPlan::new(durations, slots);
        let streams = network.streams.iter().zip(&bridged.response_times);
        let part = |index: usize| parts.iter().filter_map(|p| p[index]).max_by_key(SlotPart::time);
        let mut plan = Self {
            streams: streams.map(|(s, worst)| stream(durations, s, *worst)).collect(),
            slot1: part(0),
            slot2: part(1),
            cycle: slowest_cycle(&bridged.rings),
            bridged: Some(bridged),
            mobility: None,
            mobility_sums: Vec::new(),
            links: Vec::new(),
            warnings: Vec::new(),
            network,
            options,
            queues,
            masters,
        };
        plan.warnings = bridged_warnings::all(&plan);
        plan
    }
}

/// The longest wait in a domain after a request, and after the token.
fn slot_parts(network: &Network, queues: &Queues, domain: DomainId) -> [Option<SlotPart>; 2] {
    let sites: Vec<_> = queues.topology.sites.of(domain).collect();
    let part = |reaction: Time, cause| {
        let responders = sites.iter().map(|&site| (site, reaction));
        let exchange = queues.worst_exchange(&sites, responders, EMPTY_LENGTH, EMPTY_LENGTH)?;
        Some(SlotPart { exchange, cause })
    };
    let stations = network.members(domain).map(Some).chain([None]);
    let turnaround = stations.map(|s| network.turnaround(s, domain).max).max();

    let masters = network.members(domain).filter(|station| station.is_master());
    let passes = masters
        .clone()
        .zip(masters.cycle().skip(1))
        .map(|(from, to)| (queues.reaction_to_token(network, to), from.address, to.address));
    [
        turnaround.and_then(|time| part(time, SlotCause::AnyTransaction)),
        passes.max().and_then(|(time, from, to)| part(time, SlotCause::TokenPass { from, to })),
    ]
}

/// Turnaround and duration are those in the initiator's own ring.
pub(super) fn stream(durations: Durations, stream: &Stream, response_time: Worst) -> StreamPlan {
    let placements = durations.network.placements(stream).into_iter();
    let own = placements.filter_map(|placement| hops(durations.network, stream, placement).next());
    let duration = own.clone().map(|hop| durations.hop(stream, hop)).max().unwrap_or_default();
    let turnaround = own.map(|hop| durations.turnaround(stream.to, hop.domain)).max();
    StreamPlan {
        turnaround: stream.response.and(turnaround).map(Time::nanos),
        duration: duration.nanos(),
        response_time: Some(response_time.plain),
        exact_duration: duration,
        exchange: None,
    }
}

pub(super) fn slowest_cycle(rings: &[Ring]) -> Cycle {
    let longest = |time: fn(&Ring) -> Time| rings.iter().map(time).max().unwrap_or_default();
    Cycle {
        longest_transaction: longest(|ring| ring.longest_transaction),
        streams_once: longest(|ring| ring.streams_once),
        full_round: longest(|ring| ring.token_cycle),
        rotation: longest(|ring| ring.token_cycle),
        timed_token: None,
    }
}
