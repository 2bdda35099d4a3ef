//! Why a network cannot be simulated.

use crate::simulator::fault::kind::Fault;
use crate::simulator::plant::kind::PlantFault;

/// Why a simulation cannot start.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum SimulationError {
    /// The network has repeaters but lists no master, and none can be made up.
    #[error("the network has no master to simulate; give a station `role = \"master\"`")]
    NoMaster,
    /// The first tap cannot show a fault that was asked for.
    #[error("this network cannot show `{fault}` at {tap}: that needs {}{}", .fault.needs(), .elsewhere.as_ref().map_or_else(String::new, |name| format!(". A tap in {name} can show it")))]
    Fault {
        /// The first such fault.
        fault: Fault,
        /// The domain of the tap.
        tap: String,
        /// A domain in which a tap could show it.
        elsewhere: Option<String>,
    },
}

/// Why a simulation of a faulty plant cannot start.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PlantError {
    /// It could not start without the plant's own faults either.
    #[error(transparent)]
    Simulation(#[from] SimulationError),
    /// The network cannot show this fault.
    #[error("this network cannot show `{0}`: that needs {needs}, in a network without bridges", needs = .0.needs())]
    Fault(PlantFault),
}
