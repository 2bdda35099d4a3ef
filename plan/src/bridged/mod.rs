//! Networks whose domains are joined by bridges, so that each has a ring and a token of its own.
//!
//! The method is Ferreira's and Tovar's. docs/bridged.md gives the equations, and where they differ.

mod bounds;
mod handoff;
mod hop;
mod journey;
mod response;
mod rings;
mod tree;

pub use bounds::BridgedPlan;
pub use handoff::{DomainHandoff, HandoffPlan};
pub(crate) use hop::{Hop, HopKind, hops};
pub(crate) use journey::{Journey, Load, Rings};
pub use response::Worst;
pub(crate) use response::with_handoff;
pub(crate) use rings::{Durations, Ring, gap_update_time};
pub(crate) use tree::Tree;
