//! A master's three timers: what each needs, what it has, and what to enter.

use std::fmt;

use profilens_units::Address;
use serde::Serialize;

use crate::network::{Bus, DomainId, MediumKind, Network};
use crate::standard::Defaults;
use crate::time::{Span, Time};

/// One of a master's timers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Timer {
    /// T_SL, the longest wait for an answer.
    SlotTime,
    /// T_ID1, the pause after a reply or a token.
    #[serde(rename = "idle_time_1")]
    IdleTime1,
    /// T_ID2, the pause after an unacknowledged request.
    #[serde(rename = "idle_time_2")]
    IdleTime2,
}

impl fmt::Display for Timer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::SlotTime => "slot time",
            Self::IdleTime1 => "T_ID1",
            Self::IdleTime2 => "T_ID2",
        })
    }
}

/// Why a [`Setting`] advises its value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Reason {
    /// The value that is set is enough.
    AsSet,
    /// The default is enough.
    Default,
    /// The network needs this much.
    Needed,
    /// The listed streams need less, but the standard's formula covers every station.
    Standard,
    /// Below the default, since the stated T_SDR, T_SET and T_QUI give this value.
    StatedParameters,
    /// Below the needed value, since the master's hardware adds the rest.
    Overhead,
}

/// The values of one timer, in bits at its master's rate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Setting {
    /// Which timer.
    #[serde(skip)]
    pub timer: Timer,
    /// The least that works, on the wire.
    pub needed_bits: u64,
    /// The standard's value at this bit rate. Radio has none.
    pub default_bits: Option<u64>,
    /// What the network file says that the master holds.
    pub set_bits: Option<u64>,
    /// What to enter. It is never below the standard's formula or the value that is set.
    pub advised_bits: u64,
    /// Why that value.
    pub reason: Reason,
    /// The value that is set is below the needed one, even with the master's overhead.
    pub falls_short: bool,
    #[serde(skip)]
    standard_bits: u64,
}

impl Setting {
    /// For an idle time: what to enter in a master whose hardware adds `overhead_bits`.
    pub fn advised_with_overhead(&self, overhead_bits: u64) -> u64 {
        advised_idle(self.needed_bits, overhead_bits, self.standard_bits, self.set_bits)
    }
}

fn advised_idle(needed: u64, overhead: u64, standard: u64, set: Option<u64>) -> u64 {
    needed.saturating_sub(overhead).max(standard).max(set.unwrap_or(0))
}

/// The three timers of one master.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct MasterSettings {
    /// T_SL.
    pub slot_time: Setting,
    /// T_ID1.
    pub idle_time_1: Setting,
    /// T_ID2.
    pub idle_time_2: Setting,
}

impl MasterSettings {
    /// The slot time, then the two idle times.
    pub fn all(&self) -> [Setting; 3] {
        [self.slot_time, self.idle_time_1, self.idle_time_2]
    }

    /// `planned` has the longest wait for an answer, T_ID1 and T_ID2.
    pub(crate) fn new(
        network: &Network,
        master: Address,
        domain: DomainId,
        planned: [u64; 3],
    ) -> Self {
        let (bus, medium, timers) = (&network.bus, network.medium(domain), network.timers(master));
        let (rate, [wait, idle1, idle2]) = (medium.rate(), planned);
        let bits = |time: Time| time.count_of(medium.bit);
        let set = |span: Option<Span>| span.map(|span| bits(span.at(rate)));
        let default = |bits: u64| (medium.kind != MediumKind::Radio).then_some(bits);
        let overhead =
            network.station(master).map_or(0, |station| bits(network.idle_overhead(station)));

        let usual = Defaults::at(rate);
        let (standard_idle1, turnaround) =
            (bus.standard_idle1_at(rate), network.max_turnaround(rate));
        let line_delay =
            network.line_from(domain).into_iter().map(|(_, delay)| delay).max().unwrap_or_default();
        let margin = bits(bus.slot_margin_at(rate));
        let slot = Candidates {
            planned: (wait + margin).max(bits(ring_slot_time(network, domain, medium.bit * wait))),
            standard: bits(line_delay * 2 + turnaround.max(standard_idle1)) + margin,
            default: default(usual.slot_bits),
            set: set(timers.slot_time),
        };
        let idle1 = Candidates {
            planned: idle1,
            standard: bits(standard_idle1),
            default: default(bits(Bus::default().standard_idle1_at(rate))),
            set: set(timers.idle1),
        };
        let idle2 = Candidates {
            planned: idle2,
            standard: bits(standard_idle1.max(turnaround)),
            default: default(usual.max_turnaround_bits),
            set: set(timers.idle2),
        };
        Self {
            slot_time: slot.slot_time(),
            idle_time_1: idle1.idle_time(Timer::IdleTime1, overhead),
            idle_time_2: idle2.idle_time(Timer::IdleTime2, overhead),
        }
    }
}

/// The most that any redundant ring needs which carries the frames of a master in `home`.
fn ring_slot_time(network: &Network, home: DomainId, slowest_answer: Time) -> Time {
    let reached = network.domain_ids().filter(|&domain| domain == home || !network.has_bridges());
    let needs = reached
        .map(|id| network.domain(id))
        .filter_map(|domain| domain.line?.ring_slot_time(domain.medium.rate(), slowest_answer));
    needs.max().unwrap_or_default()
}

/// The values that the advice chooses from, in bits.
struct Candidates {
    planned: u64,
    /// By the standard's formula, from the parameters that the file states.
    standard: u64,
    default: Option<u64>,
    set: Option<u64>,
}

impl Candidates {
    /// A longer slot time only costs time when a station fails to answer, so the longest wins.
    fn slot_time(&self) -> Setting {
        let choices = [
            (Some(self.standard), Reason::Standard),
            (Some(self.planned), Reason::Needed),
            (self.default, Reason::Default),
            (self.set, Reason::AsSet),
        ];
        let choices = choices.into_iter().filter_map(|(bits, reason)| Some((bits?, reason)));
        let (advised, reason) =
            choices.max_by_key(|&(bits, _)| bits).unwrap_or((self.planned, Reason::Needed));
        self.setting(Timer::SlotTime, (self.planned, advised), reason, 0)
    }

    /// An idle time is spent in every message cycle, and tools derive it from the other parameters.
    /// So it follows those, also below the default.
    fn idle_time(&self, timer: Timer, overhead: u64) -> Setting {
        let needed = self.planned.max(self.standard);
        let advised = advised_idle(needed, overhead, self.standard, self.set);
        let reason = match advised {
            _ if Some(advised) == self.set => Reason::AsSet,
            _ if Some(advised) < self.default => Reason::StatedParameters,
            _ if advised < needed => Reason::Overhead,
            _ if Some(advised) == self.default => Reason::Default,
            _ => Reason::Needed,
        };
        self.setting(timer, (needed, advised), reason, overhead)
    }

    fn setting(
        &self,
        timer: Timer,
        (needed_bits, advised_bits): (u64, u64),
        reason: Reason,
        overhead: u64,
    ) -> Setting {
        Setting {
            timer,
            needed_bits,
            default_bits: self.default,
            set_bits: self.set,
            advised_bits,
            reason,
            standard_bits: self.standard,
            falls_short: self.set.is_some_and(|set| set + overhead < needed_bits),
        }
    }
}
