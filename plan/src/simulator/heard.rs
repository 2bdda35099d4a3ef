//! What the simulator hands out.

use profilens_units::{Address, Nanos};

use super::frame::Frame;
use crate::network::DomainId;
use crate::simulator::fault::kind::Fault;

/// A fault, on the frame that shows it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Injected {
    /// What was done wrong.
    pub fault: Fault,
    /// The station that a finding should name.
    pub station: Address,
}

/// A frame at a tap. In a cell with a base station, the tap hears what the base station sends.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Heard {
    /// An index into [`Simulation::taps`](crate::Simulation::taps).
    pub tap: usize,
    /// Where that tap listens.
    pub domain: DomainId,
    /// Counted from 1 at each tap.
    pub number: u64,
    /// Since the start of the run.
    pub start: Nanos,
    /// Only ever set at the first tap.
    pub injected: Option<Injected>,
    pub(super) frame: Frame,
}

impl Heard {
    /// The frame in its RS-485 form.
    pub fn octets(&self) -> &[u8] {
        self.frame.octets()
    }
}

/// The queue of one repeater into one domain.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct QueueLoad {
    /// The repeater's name.
    pub repeater: String,
    /// The domain that it sends into.
    pub into: DomainId,
    /// The longest that a frame which was ready has had to wait for earlier ones.
    pub longest_wait: Nanos,
}
