//! A plan for people and for scripts.

mod bridged;
mod explain;
mod json;
mod sweep;
mod text;

use profilens_units::{Address, Nanos};

pub use explain::Explanation;
pub use sweep::{Sweep, SweepError, Variable};
pub use text::PlanText;

use crate::planner::Plan;
use crate::topology::{LegId, Routes, SiteId};

/// A time that JSON shows in microseconds, to a hundredth.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Micros(pub Nanos);

impl Micros {
    fn rounded(self) -> f64 {
        // Adding zero turns -0 into 0.
        (self.0.as_micros() * 100.0).round() / 100.0 + 0.0
    }
}

impl serde::Serialize for Micros {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_f64(self.rounded())
    }
}

impl std::fmt::Display for Micros {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:.2}", self.rounded())
    }
}

impl Plan {
    fn name_of(&self, address: Address) -> &str {
        self.network().station(address).map_or("all", |station| &station.name)
    }

    fn domain_at(&self, site: SiteId) -> &str {
        &self.network().domain(self.queues.topology.sites[site].domain).name
    }

    /// The routes from one site, and the legs that lead to another, in order.
    fn legs(&self, from: SiteId, to: SiteId) -> (&Routes, Vec<LegId>) {
        let routes = self.queues.topology.routes(from);
        let mut legs: Vec<_> =
            routes.heard_at(to).into_iter().flat_map(|last| routes.back_from(last)).collect();
        legs.reverse();
        (routes, legs)
    }

    /// The domains that a frame crosses. A cell that it crosses by way of the base station is
    /// named twice.
    fn path(&self, from: SiteId, to: SiteId) -> Vec<&str> {
        let (routes, legs) = self.legs(from, to);
        legs.into_iter().map(|leg| self.domain_at(routes.legs[leg].channel.site)).collect()
    }
}
