//! Where along its cable each station, repeater and tap sits.
//!
//! A file only gives the longest way through each domain, so the simulator picks the layout in
//! which that matters most. The first master, the tap and the repeater towards the first master
//! are at the near end. All other repeaters are at the far end, and the stations are spread evenly
//! up to it in order of address, masters first.

use profilens_units::{Address, AddressMap};

use crate::network::{DomainId, Network, RepeaterId};
use crate::time::Time;
use crate::topology::Topology;

/// A place on the cable of a domain.
#[derive(Debug, Clone, Copy)]
pub(super) struct Position {
    pub domain: DomainId,
    /// The delay from the near end.
    pub offset: Time,
}

impl Position {
    pub fn of_tap(domain: DomainId) -> Self {
        Self { domain, offset: Time::ZERO }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Layout {
    stations: AddressMap<Option<Position>>,
    /// For each domain, the delay to its far end and the repeater at its near end.
    domains: Vec<(Time, Option<RepeaterId>)>,
}

impl Layout {
    pub fn new(network: &Network, topology: &Topology) -> Self {
        let mut domains: Vec<_> =
            network.domains().iter().map(|d| (d.line_delay(), None)).collect();
        let root = network.default_tap();
        for leg in topology.sites.of(root).take(1).flat_map(|site| &topology.routes(site).legs) {
            domains[topology.sites[leg.channel.site].domain.0].1 = leg.repeater;
        }
        let mut stations = AddressMap::default();
        for domain in network.domain_ids() {
            let mut members: Vec<_> = network.members(domain).collect();
            members.sort_by_key(|station| !station.is_master());
            // Only where a master leads does a station take the near end.
            let is_led = domain == root || network.has_bridges();
            let (first, count) = (u32::from(!is_led), members.len() as u32);
            for (place, station) in (first..).zip(members) {
                let offset = domains[domain.0].0.share(place, (first + count - 1).max(1));
                stations[station.address] = Some(Position { domain, offset });
            }
        }
        Self { stations, domains }
    }

    /// A station that does not belong in `domain` is taken to be at its near end.
    pub fn station(&self, station: Address, domain: DomainId) -> Position {
        self.stations[station]
            .filter(|own| own.domain == domain)
            .unwrap_or(Position::of_tap(domain))
    }

    pub fn repeater(&self, repeater: RepeaterId, domain: DomainId) -> Position {
        let (far_end, nearest) = self.domains[domain.0];
        Position { domain, offset: if nearest == Some(repeater) { Time::ZERO } else { far_end } }
    }
}
