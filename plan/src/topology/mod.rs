//! Where stations can be, and the paths between those places. No queuing is known here.

mod model;
mod routes;
mod sites;

pub(crate) use model::Topology;
pub(crate) use routes::{Channel, FIRST_LEG, Leg, LegId, Routes};
pub(crate) use sites::{MOST_SITES, SiteId, Sites, UnfoldError};
