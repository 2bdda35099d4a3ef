//! The names of stations, domains and paths.

use profilens_units::Address;
use serde::{Serialize, Serializer};

use crate::plan::Plan;
use crate::topology::{LegId, Routes, SiteId};

/// An object whose keys keep the order of the network.
pub(super) struct Named<'a, T>(pub Vec<(&'a str, T)>);

impl<T> Named<'_, T> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<T: Serialize> Serialize for Named<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

impl Plan {
    pub(super) fn name_of(&self, address: Address) -> &str {
        self.network().station(address).map_or("all", |station| &station.name)
    }

    pub(super) fn domain_at(&self, site: SiteId) -> &str {
        &self.network().domain(self.queues.topology.sites[site].domain).name
    }

    /// The routes from one site, and the legs that lead to another, in order.
    pub(super) fn legs(&self, from: SiteId, to: SiteId) -> (&Routes, Vec<LegId>) {
        let routes = self.queues.topology.routes(from);
        let mut legs: Vec<_> =
            routes.heard_at(to).into_iter().flat_map(|last| routes.back_from(last)).collect();
        legs.reverse();
        (routes, legs)
    }

    /// The domains that a frame crosses. A cell that it crosses by way of the base station is
    /// named twice.
    pub(super) fn path(&self, from: SiteId, to: SiteId) -> Vec<&str> {
        let (routes, legs) = self.legs(from, to);
        legs.into_iter().map(|leg| self.domain_at(routes.legs[leg].channel.site)).collect()
    }
}

/// `13/21`, or `13/-` without a reply.
pub(super) fn lengths(request: u8, reply: Option<u8>) -> String {
    format!("{request}/{}", reply.map_or("-".to_owned(), |length| length.to_string()))
}
