//! Why a network cannot be simulated.

use crate::simulator::fault::kind::Fault;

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
