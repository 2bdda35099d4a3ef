//! The figures of a bridged network.

use profilens_units::{Address, AddressMap, Nanos};

use super::handoff::HandoffPlan;
use super::journey::Rings;
use super::response::Worst;
use super::rings::{Durations, Queue, Ring};
use super::tree::Tree;
use super::{handoff, response, rings};
use crate::network::DomainId;
use crate::time::Time;

/// What a plan has only for a bridged network.
#[derive(Debug, Clone)]
pub struct BridgedPlan {
    /// In the order of the domains.
    pub(crate) rings: Vec<Ring>,
    /// The longest wait for an answer in each domain.
    pub(crate) slots: Vec<Time>,
    pub(crate) queues: AddressMap<Queue>,
    pub(crate) response_times: Vec<Worst>,
    waits: AddressMap<Option<Worst>>,
    handoff: Option<HandoffPlan>,
}

impl BridgedPlan {
    /// The longest time between two token receipts of a master, outside a handoff.
    pub fn token_cycle(&self, domain: DomainId) -> Nanos {
        self.rings[domain.0].token_cycle.nanos()
    }

    /// Over all placements, in the order of [`Network::streams`](crate::Network::streams).
    pub fn response_times(&self) -> &[Worst] {
        &self.response_times
    }

    /// From a frame's end on the far side of a bridge until this master of it starts to send it on.
    pub fn longest_wait(&self, master: Address) -> Option<Worst> {
        self.waits[master]
    }

    /// The worst case of the handoff, if the file has `[handoff]`.
    pub fn handoff(&self) -> Option<&HandoffPlan> {
        self.handoff.as_ref()
    }

    pub(crate) fn new(durations: Durations, slots: Vec<Time>) -> Self {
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
