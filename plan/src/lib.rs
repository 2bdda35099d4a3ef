//! Plans the timing of a PROFIBUS network, and simulates its traffic. Nothing here does I/O or
//! reads a clock.
//!
//! 1. [`Network::parse`] reads the text of a network file.
//! 2. [`Plan::new`] computes the bus parameters to enter in each master, and the worst case of
//!    each stream. [`PlanText`] shows them, and a plan serializes as JSON.
//! 3. A [`TapView`] gives the bounds on each gap between two frames, as seen from one domain.
//! 4. A [`Simulation`] produces the frames that such a tap would hear, with faults on request.
//!
//! ```
//! use std::sync::Arc;
//!
//! use profilens_plan::{Network, Options, Plan, Settings, Simulation};
//!
//! let network = Network::parse(
//!     r#"
//!     bit_rate = "1.5M"
//!     [stations]
//!     PLC = { address = 2, role = "master" }
//!     Drive = { address = 8, turnaround = { max = "200bit" } }
//!     "#,
//! )?;
//! let plan = Arc::new(Plan::new(network, Options::default()));
//! // The master must wait for its slowest slave.
//! assert_eq!(plan.masters()[0].slot_bits, 200);
//!
//! // The simulated bus begins with the master passing the token to itself.
//! let first = Simulation::new(plan, &Settings::default())?.next().unwrap();
//! assert_eq!(first.octets(), [0xDC, 2, 2]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod bridged;
mod crossing;
mod distance;
mod file;
mod gap;
mod network;
mod plan;
mod planner;
mod report;
mod setup_warning;
mod share;
mod simulator;
mod standard;
mod tap;
mod terms;
mod time;
mod topology;
mod warning;

pub use bridged::{BridgedPlan, DomainHandoff, HandoffPlan, Worst};
pub use crossing::Crossing;
pub use gap::{Bound, Gap, GapBounds, Origin};
pub use network::{
    Accept, Bridge, Domain, DomainId, Handoff, Lengths, Limits, Message, Mobility, Network,
    NetworkError, Role, Station, Stream, Trigger, UnknownName,
};
pub use plan::{Plan, StreamPlan};
pub use planner::{
    Buffer, MasterPlan, MasterSettings, MobilityPlan, Options, Reason, Setting, Timer,
};
pub use report::{Explanation, PlanText, Sweep, SweepError, Variable};
pub use setup_warning::{SetupWarning, WordedWarning};
pub use share::Share;
pub use simulator::{
    DEMO_NETWORK, Fault, Heard, Injected, Onset, PlantError, PlantFault, QueueLoad, Settings,
    Simulation, SimulationError,
};
pub use standard::{EMPTY_LENGTH, FIRST_CHARACTER_BITS};
pub use tap::{ResponseBound, Signature, TapView};
pub use warning::{Warning, WarningKind};
