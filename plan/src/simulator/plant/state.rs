//! The faults that a plant has, and how far each has got.

use profilens_units::{Address, AddressSet};

use super::kind::PlantFault;
use crate::time::Time;

/// Where a fault of the plant set in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Onset {
    /// What is wrong from here on.
    pub fault: PlantFault,
    /// The stations at fault or cut off. None, if the fault is the line's or the tap's.
    pub stations: AddressSet,
    /// The [number](crate::Heard::number) of the next frame at the first tap.
    pub number: u64,
}

/// One fault, with the stations that have it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Placed {
    pub fault: PlantFault,
    pub stations: AddressSet,
    /// The master whose work it disturbs.
    pub master: Address,
    /// When it sets in, or next changes something. `None` once it only stays as it is.
    pub next: Option<Time>,
    pub has_set_in: bool,
    /// Its next burst of interference.
    pub burst: Time,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Plant {
    pub faults: Vec<Placed>,
    pub onsets: Vec<Onset>,
    /// The longest time between two polls of a slave.
    pub cycle: Time,
    /// How long a fault that comes and goes stays away.
    pub respite: Time,
    /// By then every fault has shown often enough.
    pub end: Time,
    pub is_silent: bool,
}

impl Plant {
    /// Whether `fault` has set in.
    pub fn has(&self, fault: PlantFault) -> bool {
        self.faults.iter().any(|placed| placed.fault == fault && placed.has_set_in)
    }

    /// Whether the run may end without cutting a fault short.
    pub fn is_complete(&self, now: Time) -> bool {
        now >= self.end && self.faults.iter().all(|placed| placed.has_set_in)
    }

    /// The period of interference: that of the mains, or a multiple that spans several cycles.
    pub fn burst_period(&self) -> Time {
        let mains = Time::from(profilens_units::Nanos::from_millis(20));
        mains * (self.cycle * 4).count_of(mains).max(1)
    }
}
