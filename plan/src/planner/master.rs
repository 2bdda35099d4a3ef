//! The bus parameters of one master.

use profilens_units::{Address, BitRate, Nanos};

use super::idle::IdleTimes;
use super::settings::{MasterSettings, Setting};
use crate::gap::{Bound, Origin};
use crate::network::{DomainId, Limits, Network};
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
    /// The T_ID1 that it needs, after a reply or a token.
    pub idle1_bits: u64,
    /// The T_ID2 that it needs, after an unacknowledged request. The mobility master's covers the
    /// mobility period.
    pub idle2_bits: u64,
    /// What its hardware adds to each idle time.
    pub idle_overhead_bits: u64,
    /// The longest wait until an answer starts.
    pub slot_bits: u64,
    /// The advice: `slot_bits` with the first character and the safety margin, and no less than
    /// the default or the value that is set.
    pub slot_to_enter_bits: u64,
    /// The T_ID1 that a capture is held to: the one that is set, else the planned one.
    pub idle1: Bound,
    /// Likewise T_ID2.
    pub idle2: Bound,
    /// The configured slot time, else the value to enter, else the standard's default.
    pub slot_in_force: Bound,
}

impl MasterPlan {
    pub(crate) fn new(
        network: &Network,
        address: Address,
        domain: DomainId,
        idle_times: IdleTimes,
        slot: Time,
    ) -> Self {
        let (bus, medium, timers) = (&network.bus, network.medium(domain), network.timers(address));
        let bits = |time: Time| time.count_of(medium.bit);
        let overhead = network.station(address).map(|master| network.idle_overhead(master));
        let planned = [slot, idle_times.idle1, idle_times.idle2].map(bits);
        let settings = MasterSettings::new(network, address, domain, planned);

        let advised = medium.bit * settings.slot_time.advised_bits;
        let (slot_time, slot_origin) = match timers.slot_time {
            Some(configured) => (configured.at(medium.rate()), Origin::Configured),
            None if states_turnaround(network) && states_relaying(network) => {
                (advised, Origin::Planned)
            }
            None => {
                (advised.max(medium.bit * Defaults::at(medium.rate()).slot_bits), Origin::Assumed)
            }
        };
        let bound = |time: Time, origin| Bound { time: time.nanos(), origin };
        let idle = |setting: Setting, planned: Time, formula_is_stated: bool| match (
            setting.set_bits,
            bus.min_idle,
            network.has_queues(),
        ) {
            (Some(set), ..) => bound(medium.bit * set, Origin::Configured),
            (None, Some(_), false) => bound(planned, Origin::Configured),
            (None, Some(_), true) => bound(planned, Origin::Planned),
            (None, None, false) if formula_is_stated => bound(planned, Origin::Planned),
            (None, None, _) => bound(planned, Origin::Assumed),
        };
        Self {
            address,
            rate: medium.rate(),
            limits: idle_times.limits,
            idle1_bits: planned[1],
            idle2_bits: planned[2],
            idle_overhead_bits: bits(overhead.unwrap_or_default()),
            slot_bits: planned[0],
            slot_to_enter_bits: settings.slot_time.advised_bits,
            idle1: idle(
                settings.idle_time_1,
                idle_times.idle1,
                bus.setup_time.is_some() && bus.quiet_time.is_some(),
            ),
            idle2: idle(settings.idle_time_2, idle_times.idle2, states_turnaround(network)),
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

    /// The longest T_ID1 on the wire: the overhead comes on top of what was entered.
    pub(crate) fn longest_idle1(&self) -> Time {
        self.with_overhead(self.idle1)
    }

    /// See [`Self::longest_idle1`].
    pub(crate) fn longest_idle2(&self) -> Time {
        self.with_overhead(self.idle2)
    }

    /// The longest pause after a request that nobody answers.
    pub(crate) fn longest_silence(&self) -> Time {
        self.longest_idle1().max(self.longest_idle2()).max(self.slot_in_force.time.into())
    }

    fn with_overhead(&self, idle: Bound) -> Time {
        // Idle times are whole bits, which rounding to nanoseconds may have lengthened.
        let bits = Time::from(idle.time - Nanos(1)).count_of(self.exact(1));
        self.exact(bits + self.idle_overhead_bits)
    }
}

fn states_turnaround(network: &Network) -> bool {
    network.bus.turnaround.max.is_some()
}

/// Whether the file states all that the time across its repeaters is computed from.
pub(crate) fn states_relaying(network: &Network) -> bool {
    let mut repeaters = network.repeaters.iter().filter(|repeater| repeater.buffers());
    repeaters.all(|repeater| repeater.delay.is_some() && network.bus.min_idle.is_some())
}
