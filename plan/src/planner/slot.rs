//! The longest that a master can have to wait for an answer.

use profilens_units::Address;

use super::queues::{Exchange, Queues, ring};
use crate::network::{Network, Station};
use crate::standard::TOKEN_LENGTH;
use crate::time::Time;
use crate::topology::SiteId;

/// The exchange that sets one part of the slot time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SlotPart {
    pub exchange: Exchange,
    pub cause: SlotCause,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum SlotCause {
    /// An index into the streams.
    Stream(usize),
    /// The slowest transaction within the length limits.
    AnyTransaction,
    TokenPass {
        from: Address,
        to: Address,
    },
}

impl SlotPart {
    pub fn time(&self) -> Time {
        self.exchange.turnaround()
    }
}

/// The slowest transaction that the length limits allow, between any master and any station.
pub(crate) fn any_transaction(network: &Network, queues: &Queues) -> Option<SlotPart> {
    let topology = &queues.topology;
    let places_of = |stations: Vec<&Station>| {
        let has =
            |site: &SiteId| stations.iter().any(|s| topology.places(s.address).contains(site));
        let places: Vec<_> = topology.sites.ids().filter(has).collect();
        if places.is_empty() { topology.sites.ids().collect() } else { places }
    };
    let origins = places_of(network.masters().collect());
    let has_slaves = network.stations.iter().any(|station| !station.is_master());
    let targets = places_of(network.stations.iter().filter(|_| has_slaves).collect());
    let responders = targets.iter().map(|&site| (site, queues.site_turnarounds[site.0].max));
    let limits = network.bus.limits();
    let worst =
        |request| queues.worst_exchange(&origins, responders.clone(), request, limits.response.max);
    let exchange = limits.request.corners().filter_map(worst).max_by_key(Exchange::turnaround)?;
    Some(SlotPart { exchange, cause: SlotCause::AnyTransaction })
}

/// The slowest pass of the token from each master to its successor, in ring order.
pub(crate) fn token_passes(network: &Network, queues: &Queues) -> Vec<SlotPart> {
    let pass = |(master, successor): (&Station, &Station)| {
        let idle_times =
            queues.idle_times(network, successor.address, network.medium(successor.domain));
        let reaction = queues.reaction_to_token(network, successor);
        let triggers = network.mobility().filter(|m| m.master == successor.address);
        let next = triggers.map_or(0, |m| m.trigger.length).max(idle_times.limits.request.max);
        let worst = |from: &[SiteId], to: &[SiteId]| {
            queues.worst_exchange(from, to.iter().map(|&site| (site, reaction)), TOKEN_LENGTH, next)
        };
        let (from, to) = (master.address, successor.address);
        let places = queues.topology.places(from);
        let exchange = if from == to {
            let alone = places.chunks(1).filter_map(|site| worst(site, site));
            alone.max_by_key(Exchange::turnaround)
        } else {
            worst(places, queues.topology.places(to))
        }?;
        Some(SlotPart { exchange, cause: SlotCause::TokenPass { from, to } })
    };
    ring(network).filter_map(pass).collect()
}
