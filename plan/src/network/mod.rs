//! The network as its file describes it.

mod accept;
mod bridge;
mod bridged;
mod bus;
mod domain;
mod error;
mod line;
mod medium;
mod model;
mod profile;
mod station;
mod traffic;
mod tree;

pub use accept::Accept;
pub use bridge::{Bridge, Handoff, Message};
pub(crate) use bridge::{BridgeCrossing, Bridging};
pub(crate) use bus::{Bus, StatedTimers, StatedTurnaround, Turnaround};
pub use bus::{Lengths, Limits};
pub use domain::{Domain, DomainId};
pub(crate) use domain::{Links, Repeater, RepeaterId};
pub use error::{NetworkError, UnknownName};
pub(crate) use error::{look_up, position_of, suggestion};
pub(crate) use line::{Line, RING_RETRIES, STATIONS_PER_SEGMENT, longest_segment};
pub(crate) use medium::{Medium, MediumKind, Relay, Relaying};
pub(crate) use model::Link;
pub use model::Network;
pub(crate) use profile::Profile;
pub use station::{Role, Station};
pub use traffic::{Mobility, Stream, Trigger};
