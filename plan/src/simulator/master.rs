//! A master's own state: what it has to send, its frame count bits and its GAP.

use profilens_units::{Address, AddressMap};

use super::frame::control;
use super::task::Task;
use crate::time::Time;

/// The times that a master really keeps on the wire.
#[derive(Debug, Clone, Copy)]
pub(super) struct Timers {
    pub idle1: Time,
    pub idle2: Time,
    /// From a frame that nobody answers to the next one.
    pub silence: Time,
    /// How late a reply may start, if the file states the slot time.
    pub latest_answer: Option<Time>,
    pub target_rotation: Option<Time>,
}

/// The addresses up to the next master, polled one per token visit.
#[derive(Debug, Clone)]
pub(super) struct GapList {
    addresses: Vec<Address>,
    next: usize,
    /// T_GUD.
    update_time: Time,
    resumes: Time,
}

impl GapList {
    pub fn new(addresses: Vec<Address>, update_time: Time) -> Self {
        Self { addresses, next: 0, update_time, resumes: Time::ZERO }
    }

    pub fn starting_at(self, resumes: Time) -> Self {
        Self { resumes, ..self }
    }

    pub fn addresses(&self) -> &[Address] {
        &self.addresses
    }

    pub fn poll(&mut self, now: Time) -> Option<Address> {
        let address = *self.addresses.get(self.next).filter(|_| now >= self.resumes)?;
        self.next = (self.next + 1) % self.addresses.len();
        if self.next == 0 {
            self.resumes = now + self.update_time;
        }
        Some(address)
    }
}

/// The mobility master's timer.
#[derive(Debug, Clone, Copy)]
pub(super) struct Beacons {
    /// Shorter than the planned interval by the time that the token can be away.
    pub interval: Time,
    pub due: Time,
}

/// The frame count bit that a master keeps for each responder.
#[derive(Debug, Clone, Default)]
pub(super) struct CountBits(AddressMap<Option<bool>>);

impl CountBits {
    /// Whether the station has answered the last request.
    pub fn is_operational(&self, station: Address) -> bool {
        self.0[station].is_some()
    }

    /// The FC of the next request.
    pub fn control(&self, station: Address) -> u8 {
        control::SEND_AND_REQUEST
            | match self.0[station] {
                None => control::COUNT_BIT,
                Some(false) => control::COUNT_VALID,
                Some(true) => control::COUNT_VALID | control::COUNT_BIT,
            }
    }

    pub fn note(&mut self, station: Address, has_answered: bool) {
        self.0[station] = has_answered.then_some(self.0[station] == Some(false));
    }
}

#[derive(Debug, Clone)]
pub(super) struct Master {
    pub address: Address,
    pub timers: Timers,
    pub tasks: Vec<Task>,
    /// Serves its tasks in any order, so that any frame comes to follow any other.
    pub shuffles: bool,
    /// It keeps each token for this long, and repeats its requests to fill the time.
    pub holds_for: Option<Time>,
    pub count_bits: CountBits,
    pub gap: GapList,
    pub beacons: Option<Beacons>,
    pub last_token: Option<Time>,
}

/// Takes one of several masters out of their ring. The one before it polls its address and its GAP
/// from now on, as far as they are not above `highest`.
pub(super) fn remove(ring: &mut Vec<Master>, index: usize, highest: Address) {
    let gone = ring.remove(index);
    let before = (index + ring.len() - 1) % ring.len();
    let vacant = std::iter::once(gone.address).chain(gone.gap.addresses);
    ring[before].gap.addresses.extend(vacant.filter(|&address| address <= highest));
}
