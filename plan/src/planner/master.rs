//! The bus parameters of one master.

use profilens_units::{Address, BitRate, Nanos};

use super::idle::IdleTimes;
use crate::gap::{Bound, Origin};
use crate::network::{Limits, Medium, Network};
use crate::standard::{Defaults, FIRST_CHARACTER_BITS, SYNC_BITS};
use crate::time::Time;

/// Bits are those of the master's own medium.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MasterPlan {
    /// The broadcast address stands for any master that the file does not list.
    pub address: Address,
    /// The bit rate of its domain.
    pub rate: BitRate,
    /// The lengths that its idle times allow for.
    pub limits: Limits,
    /// T_ID1, after a reply or a token.
    pub idle1_bits: u64,
    /// T_ID2, after an unacknowledged request. The mobility master's covers the mobility period.
    pub idle2_bits: u64,
    /// What its hardware adds to each idle time.
    pub idle_overhead_bits: u64,
    /// The longest wait until an answer starts.
    pub slot_bits: u64,
    /// `slot_bits` with the first character and the safety margin.
    pub slot_to_enter_bits: u64,
    /// The T_ID1 that a capture is held to.
    pub idle1: Bound,
    /// The T_ID2 that a capture is held to.
    pub idle2: Bound,
    /// The configured slot time, else the value to enter, else the standard's default.
    pub slot_in_force: Bound,
}

impl MasterPlan {
    pub(crate) fn new(
        network: &Network,
        address: Address,
        medium: &Medium,
        idle_times: IdleTimes,
        slot: Time,
    ) -> Self {
        let (bus, rate) = (&network.bus, medium.rate());
        let bits = |time: Time| time.count_of(medium.bit);
        let overhead = network.station(address).map(|master| network.idle_overhead(master));
        let to_enter = bits(slot) + FIRST_CHARACTER_BITS + bits(bus.safety_margin_at(rate));

        let (slot_time, slot_origin) = match bus.slot_time {
            Some(configured) => (configured.at(rate), Origin::Configured),
            None if states_turnaround(network) && states_relaying(network) => {
                (medium.bit * to_enter, Origin::Planned)
            }
            None => (medium.bit * to_enter.max(Defaults::at(rate).slot_bits), Origin::Assumed),
        };
        let idle_origin = |formula_is_stated: bool| match (bus.min_idle, network.has_repeaters()) {
            (Some(_), false) => Origin::Configured,
            (Some(_), true) => Origin::Planned,
            (None, false) if formula_is_stated => Origin::Planned,
            (None, _) => Origin::Assumed,
        };
        let bound = |time: Time, origin| Bound { time: time.nanos(), origin };
        Self {
            address,
            rate,
            limits: idle_times.limits,
            idle1_bits: bits(idle_times.idle1),
            idle2_bits: bits(idle_times.idle2),
            idle_overhead_bits: bits(overhead.unwrap_or_default()),
            slot_bits: bits(slot),
            slot_to_enter_bits: to_enter,
            idle1: bound(
                idle_times.idle1,
                idle_origin(bus.setup_time.is_some() && bus.quiet_time.is_some()),
            ),
            idle2: bound(idle_times.idle2, idle_origin(states_turnaround(network))),
            slot_in_force: bound(slot_time, slot_origin),
        }
    }

    /// What to configure so that the idle time on the wire, with the overhead, is `planned_bits`.
    pub fn idle_to_enter_bits(&self, planned_bits: u64) -> u64 {
        let least = planned_bits.min(SYNC_BITS);
        planned_bits.saturating_sub(self.idle_overhead_bits).max(least)
    }

    /// How long so many bits last at this master's rate.
    pub fn time_of(&self, bits: u64) -> Nanos {
        self.exact(bits).nanos()
    }

    pub(crate) fn exact(&self, bits: u64) -> Time {
        Time::bit_at(self.rate) * bits
    }

    /// How late an answer may start under the slot time in force.
    pub(crate) fn latest_answer(&self) -> Time {
        Time::from(self.slot_in_force.time) - self.exact(FIRST_CHARACTER_BITS)
    }

    /// The longest T_ID1 on the wire: the planned value was entered, and the overhead comes on top.
    pub(crate) fn longest_idle1(&self) -> Time {
        self.exact(self.idle1_bits) + self.exact(self.idle_overhead_bits)
    }

    /// See [`Self::longest_idle1`].
    pub(crate) fn longest_idle2(&self) -> Time {
        self.exact(self.idle2_bits) + self.exact(self.idle_overhead_bits)
    }
}

fn states_turnaround(network: &Network) -> bool {
    network.bus.turnaround.max.is_some()
}

/// Whether the file states all that the time across its repeaters is computed from.
pub(crate) fn states_relaying(network: &Network) -> bool {
    let mut repeaters = network.repeaters.iter();
    repeaters.all(|repeater| repeater.delay.is_some() && network.bus.min_idle.is_some())
}
