//! The network as its file describes it.

mod accept;
mod bridge;
mod bridged;
mod bus;
mod domain;
mod error;
mod medium;
mod model;
mod station;
mod traffic;
mod tree;

pub use accept::Accept;
pub use bridge::{Bridge, Handoff, Message};
pub(crate) use bridge::{BridgeCrossing, Bridging};
pub(crate) use bus::{Bus, StatedTurnaround, Turnaround};
pub use bus::{Lengths, Limits};
pub use domain::{Domain, DomainId};
pub(crate) use domain::{Links, Repeater, RepeaterId};
pub use error::{NetworkError, UnknownName};
pub(crate) use error::{look_up, position_of, suggestion};
pub(crate) use medium::{Medium, MediumKind, Relay, Relaying};
pub use model::Network;
pub use station::{Role, Station};
pub use traffic::{Mobility, Stream, Trigger};
