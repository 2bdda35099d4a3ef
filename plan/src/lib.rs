//! Network files, timing bounds and the bus simulator.
//!
//! [`Network::parse`] reads a file, [`Plan::new`] computes its settings and bounds, and a
//! [`TapView`] says what those bounds are where a tap sits. A [`Simulation`] produces the traffic
//! that such a tap would hear.

mod bridged;
mod crossing;
mod gap;
mod network;
mod planner;
mod report;
mod simulator;
mod standard;
mod tap;
mod time;
mod topology;

pub use bridged::{
    Bridge, BridgedPlan, DomainHandoff, Handoff, HandoffPlan, Message, ResponseBound, Signature,
    Worst,
};
pub use crossing::Crossing;
pub use gap::{Bound, Gap, GapBounds, Origin};
pub use network::{
    Domain, DomainId, Lengths, Limits, Mobility, Network, NetworkError, Role, Station, Stream,
    Trigger, UnknownName,
};
pub use planner::{MasterPlan, MobilityPlan, Options, Plan, StreamPlan, Warning, WarningKind};
pub use report::{Explanation, PlanText, Sweep, SweepError, Variable};
pub use simulator::{DEMO_NETWORK, Fault, Heard, Injected, Settings, Simulation, SimulationError};
pub use standard::{EMPTY_LENGTH, FIRST_CHARACTER_BITS};
pub use tap::TapView;
