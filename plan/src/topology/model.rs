//! The sites of a network with their routes, and where each station can be.

use profilens_units::{Address, AddressMap};

use super::routes::Routes;
use super::sites::{SiteId, Sites};
use crate::network::Network;
use crate::time::Time;

#[derive(Debug, Clone)]
pub(crate) struct Topology {
    pub sites: Sites,
    routes: Vec<Routes>,
    places: AddressMap<Vec<SiteId>>,
}

impl Topology {
    pub fn new(network: &Network) -> Self {
        // A network that does not unfold is refused when it is read.
        let sites = Sites::unfold(network).unwrap_or_default();
        let mut places = AddressMap::<Vec<SiteId>>::default();
        for unlisted in places.values_mut() {
            unlisted.extend(sites.ids());
        }
        for station in &network.stations {
            places[station.address].retain(|&site| station.domains().contains(&sites[site].domain));
        }
        let routes = sites.ids().map(|site| Routes::new(network, &sites, site));
        Self { routes: routes.collect(), places, sites }
    }

    pub fn routes(&self, origin: SiteId) -> &Routes {
        &self.routes[origin.0]
    }

    /// The longest that cables and unbuffered repeaters delay a frame from one site to another.
    pub fn line_delay(&self, from: SiteId, to: SiteId) -> Option<Time> {
        let routes = self.routes(from);
        Some(routes.legs[routes.heard_at(to)?].line_delay)
    }

    /// Where a station can be. One that is not listed can be anywhere.
    pub fn places(&self, station: Address) -> &[SiteId] {
        &self.places[station]
    }
}
