//! The state that all rings share.

use std::sync::Arc;

use profilens_units::Address;

use super::device::Devices;
use super::heard::Injected;
use super::wires::Wires;
use crate::plan::Plan;
use crate::simulator::fault::schedule::{Schedule, Stall};
use crate::simulator::plant::state::Plant;
use crate::tap::TapView;

/// The wires, the stations and the faults: all that a master's frames can change.
#[derive(Debug, Clone)]
pub(super) struct World {
    /// With made-up stations, where the file lists none.
    pub plan: Arc<Plan>,
    /// The file's own plan at the first tap.
    pub view: TapView,
    pub wires: Wires,
    pub devices: Devices,
    pub retries: u8,
    pub random: fastrand::Rng,
    pub schedule: Schedule,
    pub stall: Option<Stall>,
    pub plant: Plant,
}

impl World {
    /// Marks the frame that was sent last as the one that shows the armed fault, and disarms it.
    pub fn shown(&mut self, station: Address) {
        if let Some(armed) = self.schedule.armed.take() {
            self.wires.mark(0, Injected { fault: armed.fault, station });
        }
    }
}
