//! The bus simulator: a network's traffic, frame by frame, as taps hear it.
//!
//! [`wires`] carries frames through the repeaters' queues, a [`ring`] of masters decides what is
//! sent when, and each [`device`] answers. They share the planner's topology and the settings that
//! it gives each master, but none of its queuing formulas, so that each checks the other.

mod bridged;
mod device;
mod dp;
mod error;
mod fault;
mod frame;
mod heard;
mod layout;
mod master;
mod plant;
mod ring;
mod settings;
mod setup;
mod simulation;
mod task;
mod turn;
mod wires;
mod world;

pub use error::{PlantError, SimulationError};
pub use fault::kind::Fault;
pub use heard::{Heard, Injected, QueueLoad};
pub use plant::kind::PlantFault;
pub use plant::state::Onset;
pub use settings::{DEMO_NETWORK, Settings};
pub use simulation::Simulation;
