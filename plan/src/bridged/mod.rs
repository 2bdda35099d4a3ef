//! Networks whose domains are joined by bridges, so that each has a ring and a token of its own.
//!
//! The method is Ferreira's and Tovar's. docs/bridged.md gives the equations, and where they differ.

mod handoff;
mod journey;
mod model;
mod observed;
mod response;
mod rings;
mod terms;
mod warning;

use profilens_units::{Address, AddressMap, Nanos};

pub(crate) use handoff::Tree;
pub use handoff::{DomainHandoff, HandoffPlan};
pub(crate) use journey::{Cargo, Hop, Journey, Load, Rings, hops};
pub use model::{Bridge, Handoff, Message};
pub(crate) use model::{Bridging, Crossing};
pub use observed::{ResponseBound, Signature};
pub(crate) use response::with_handoff;
pub(crate) use rings::{Durations, Ring, gap_update_time};
pub(crate) use terms::Terms;

use crate::network::{DomainId, Network, Station, Stream};
use crate::planner::{Cycle, MasterPlan, Options, Plan, Queues, SlotCause, SlotPart, StreamPlan};
use crate::standard::EMPTY_LENGTH;
use crate::time::Time;
use rings::Queue;

/// The longest that something takes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Worst {
    /// While no handoff is going on.
    pub plain: Nanos,
    /// `None` without `[handoff]`, and where handoffs follow each other too closely for a bound.
    pub with_handoff: Option<Nanos>,
}

/// What a plan has only for a bridged network.
#[derive(Debug, Clone)]
pub struct BridgedPlan {
    /// In the order of the domains.
    pub(crate) rings: Vec<Ring>,
    /// The longest wait for an answer in each domain.
    pub(crate) slots: Vec<Time>,
    queues: AddressMap<Queue>,
    response_times: Vec<Worst>,
    waits: AddressMap<Option<Worst>>,
    handoff: Option<HandoffPlan>,
}

impl BridgedPlan {
    /// The longest time between two token receipts of a master, outside a handoff.
    pub fn token_cycle(&self, domain: DomainId) -> Nanos {
        self.rings[domain.0].token_cycle.nanos()
    }

    /// Over all placements, in the order of [`Network::streams`].
    pub fn response_times(&self) -> &[Worst] {
        &self.response_times
    }

    /// From a frame's end on the far side of a bridge until this master of it starts to send it on.
    pub fn longest_wait(&self, master: Address) -> Option<Worst> {
        self.waits[master]
    }

    pub fn handoff(&self) -> Option<&HandoffPlan> {
        self.handoff.as_ref()
    }

    fn new(durations: Durations, slots: Vec<Time>) -> Self {
        let network = durations.network;
        let (rings, mut queues) = rings::plan(durations);
        let tree = Tree::of(network);
        if let Some(tree) = tree {
            tree.count_messages(&mut queues);
        }
        let all = Rings { durations, rings: &rings, queues: &queues };
        let handoff = tree.map(|tree| handoff::plan(tree, all));
        let mut waits = AddressMap::default();
        for crossing in network.domain_ids().flat_map(|d| network.bridging.leaving(d)) {
            waits[crossing.far] = Some(response::wait(all, handoff.as_ref(), crossing));
        }
        let streams = network.streams.iter();
        Self {
            response_times: streams.map(|s| response::time(all, handoff.as_ref(), s)).collect(),
            rings,
            slots,
            queues,
            waits,
            handoff,
        }
    }
}

impl Plan {
    pub fn bridged(&self) -> Option<&BridgedPlan> {
        self.bridged.as_ref()
    }

    pub(crate) fn durations(&self) -> Durations<'_> {
        Durations { network: self.network(), masters: self.masters() }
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
            let pace = queues.pace(&network, master.address, medium);
            MasterPlan::new(&network, master.address, medium, pace, slot.unwrap_or_default())
        };
        let masters: Vec<_> = network.masters().map(master).collect();
        let durations = Durations { network: &network, masters: &masters };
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
            warnings: Vec::new(),
            network,
            options,
            queues,
            masters,
        };
        plan.warnings = warning::all(&plan);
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
    let passes = masters.clone().zip(masters.cycle().skip(1)).map(|(from, to)| {
        let pace = queues.pace(network, to.address, network.medium(domain));
        (pace.idle1 + network.idle_overhead(to), from.address, to.address)
    });
    [
        turnaround.and_then(|time| part(time, SlotCause::AnyTransaction)),
        passes.max().and_then(|(time, from, to)| part(time, SlotCause::TokenPass { from, to })),
    ]
}

/// Turnaround and duration are those in the initiator's own ring.
fn stream(durations: Durations, stream: &Stream, response_time: Worst) -> StreamPlan {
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

fn slowest_cycle(rings: &[Ring]) -> Cycle {
    let longest = |time: fn(&Ring) -> Time| rings.iter().map(time).max().unwrap_or_default();
    Cycle {
        longest_transaction: longest(|ring| ring.longest_transaction),
        streams_once: longest(|ring| ring.streams_once),
        full_round: longest(|ring| ring.token_cycle),
        rotation: longest(|ring| ring.token_cycle),
    }
}
