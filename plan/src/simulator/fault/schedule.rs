//! When each fault is armed, and when the run may end.

use std::collections::VecDeque;

use profilens_units::Address;

use super::kind::Fault;
use crate::tap::Signature;
use crate::time::Time;

/// Lets the ring form and the slaves start before the first fault.
const WARM_UP_ROTATIONS: u64 = 6;
/// Keeps faults apart, and lets the last one play out before the capture ends.
const CALM_ROTATIONS: u64 = 4;
/// Outlasts the start-up, during which a silent station may still be booting.
const LASTING_ROTATIONS: u64 = 32;
/// Bounds the search for an occasion where streams have very long periods.
const MOST_STEPS: u32 = 2_000_000;
/// Bounds a fault that is under way, such as a pause of hours between two triggers.
const MOST_STEPS_RUNNING: u32 = 10_000_000;

/// A fault that is waiting for its occasion, or running.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Armed {
    pub fault: Fault,
    /// For a fault that takes time: whom it hits, and when it will show.
    pub running: Option<(Address, Time)>,
    since: Time,
    steps: u32,
}

#[derive(Debug, Clone)]
pub(crate) struct Schedule {
    pub armed: Option<Armed>,
    /// Faults that are there from the start but have not shown yet, and whom they hit.
    pub built_in: Vec<(Fault, Address)>,
    /// The first fault that found no occasion.
    pub missed: Option<Fault>,
    /// In a run whose faults recur, a lost station and when it comes back.
    pub returning: Option<(Address, Time)>,
    pub recurs: bool,
    pub spacing: Time,
    waiting: VecDeque<Fault>,
    /// How long a fault waits for an occasion.
    timeout: Time,
    next_time: Time,
    next_rotation: u64,
}

impl Schedule {
    pub fn new(faults: &[Fault], spacing: Time, recurs: bool, timeout: Time) -> Self {
        let mut waiting: Vec<_> = faults.iter().copied().filter(|f| !f.is_built_in()).collect();
        // A station that is lost for good can show no other fault.
        waiting.sort_by_key(|&fault| fault == Fault::StationLost && !recurs);
        Self {
            armed: None,
            built_in: Vec::new(),
            missed: None,
            returning: None,
            recurs,
            spacing,
            timeout,
            next_time: spacing,
            next_rotation: if waiting.is_empty() { 0 } else { WARM_UP_ROTATIONS },
            waiting: waiting.into(),
        }
    }

    pub fn advance(&mut self, now: Time, rotations: u64) {
        if let Some(armed) = &mut self.armed {
            armed.steps = armed.steps.saturating_add(1);
            self.next_rotation = rotations + CALM_ROTATIONS;
            let is_overdue = now - armed.since > self.timeout || armed.steps > MOST_STEPS;
            if (is_overdue && armed.running.is_none()) || armed.steps > MOST_STEPS_RUNNING {
                self.missed = self.missed.or(Some(armed.fault));
                self.armed = None;
            }
        } else if now >= self.next_time
            && rotations >= self.next_rotation
            && let Some(fault) = self.waiting.pop_front()
        {
            self.waiting.extend(self.recurs.then_some(fault));
            self.next_time += self.spacing;
            self.next_rotation = rotations + CALM_ROTATIONS;
            self.armed = Some(Armed { fault, running: None, since: now, steps: 0 });
        }
        if let Some(&(fault, _)) = self.built_in.first() {
            self.next_rotation = self.next_rotation.max(rotations + LASTING_ROTATIONS);
            if now > self.timeout {
                self.missed = self.missed.or(Some(fault));
                self.built_in.clear();
            }
        }
    }

    pub fn armed_fault(&self) -> Option<Fault> {
        self.armed.map(|armed| armed.fault)
    }

    /// If `fault` is running and hits `station`: when it will show.
    pub fn victim_of(&self, fault: Fault, station: Address) -> Option<Time> {
        let (victim, time) = self.armed.filter(|armed| armed.fault == fault)?.running?;
        (victim == station).then_some(time)
    }

    /// Whether the run may end without cutting a fault short.
    pub fn is_complete(&self, rotations: u64) -> bool {
        let is_done = self.waiting.is_empty() && self.armed.is_none() && self.built_in.is_empty();
        self.recurs || (is_done && rotations >= self.next_rotation)
    }
}

/// Clearly more than `bound`.
pub(crate) fn well_beyond(bound: Time) -> Time {
    bound.share(9, 8)
}

/// The requests that look the same as the one which was picked.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stall(pub Signature, pub Option<(u8, u8)>);
