//! What a network with bridges knows about its rings: their members, and the ways between them.

use profilens_units::Address;

use super::bridge::{Bridge, Handoff};
use super::domain::DomainId;
use super::medium::MediumKind;
use super::model::Network;
use super::station::Station;
use super::traffic::Stream;

impl Network {
    /// In the order of the file.
    pub fn bridges(&self) -> &[Bridge] {
        &self.bridging.bridges
    }

    /// Whether each domain has a ring of its own. Such a network has no repeaters.
    pub fn has_bridges(&self) -> bool {
        !self.bridges().is_empty()
    }

    /// The `[handoff]` table, if the file has one.
    pub fn handoff(&self) -> Option<&Handoff> {
        self.bridging.handoff.as_ref()
    }

    /// The bridge master in `domain` that frames to and from `other` pass.
    pub fn gateway(&self, domain: DomainId, other: DomainId) -> Option<Address> {
        self.bridging.first(domain, other).map(|first| first.near)
    }

    /// Where a listed station can be.
    pub(crate) fn places(&self, station: Address) -> &[DomainId] {
        self.station(station).map_or(&[], Station::domains)
    }

    /// The stations that can be in a domain, in ascending order of address.
    pub(crate) fn members(&self, domain: DomainId) -> impl Iterator<Item = &Station> + Clone {
        let stations = self.stations.iter();
        stations.filter(move |station| station.domains().contains(&domain))
    }

    /// The stations that roam, and can be in this cell.
    pub(crate) fn visitors(&self, cell: DomainId) -> impl Iterator<Item = &Station> + Clone {
        self.members(cell).filter(|station| !station.roams.is_empty())
    }

    pub(crate) fn is_cell(&self, domain: DomainId) -> bool {
        self.medium(domain).kind == MediumKind::Radio
    }

    /// Who can answer a request to `station` in `domain`: itself, or a bridge master in its name.
    pub(crate) fn answerers(
        &self,
        station: Address,
        domain: DomainId,
    ) -> impl Iterator<Item = &Station> + Clone {
        let places = self.places(station).iter();
        places
            .filter_map(move |&place| self.station(self.gateway(domain, place).unwrap_or(station)))
    }

    /// Each domain that a stream can start in, with each that it can end in.
    pub(crate) fn placements(&self, stream: &Stream) -> Vec<(DomainId, DomainId)> {
        let is_reached =
            |domain: &DomainId| stream.to.is_broadcast() || self.places(stream.to).contains(domain);
        let ends = self.domain_ids().filter(is_reached);
        let starts = self.places(stream.from).iter();
        starts.flat_map(|&from| ends.clone().map(move |to| (from, to))).collect()
    }
}
