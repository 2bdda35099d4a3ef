//! The settings that hold for the whole network, with the standard's defaults behind them.

use profilens_units::{Address, BitRate};

use crate::standard::{self, Defaults, EMPTY_LENGTH, LONGEST_LENGTH, SHORT_ACKNOWLEDGE_LENGTH};
use crate::time::{Span, Time};

/// The shortest and longest frame, in characters of its RS-485 form.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
pub struct Lengths {
    /// The shortest.
    pub min: u8,
    /// The longest.
    pub max: u8,
}

impl Lengths {
    pub(crate) const ANY_REQUEST: Self = Self { min: EMPTY_LENGTH, max: LONGEST_LENGTH };
    pub(crate) const ANY_RESPONSE: Self =
        Self { min: SHORT_ACKNOWLEDGE_LENGTH, max: LONGEST_LENGTH };

    /// Both ends count as inside.
    pub fn contains(self, length: u8) -> bool {
        (self.min..=self.max).contains(&length)
    }

    pub(crate) fn nearest(self, length: u8) -> u8 {
        length.clamp(self.min, self.max)
    }

    /// The lengths worth trying for a worst case. Delays are linear in the length, except where MBP
    /// begins to drop the trailer, so these are both ends and that length.
    pub(crate) fn corners(self) -> impl Iterator<Item = u8> + Clone {
        let kink = (self.min < EMPTY_LENGTH && EMPTY_LENGTH < self.max).then_some(EMPTY_LENGTH);
        [self.min, self.max].into_iter().chain(kink)
    }
}

/// The frames that a plan allows for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
pub struct Limits {
    /// The lengths of requests.
    pub request: Lengths,
    /// The lengths of replies.
    pub response: Lengths,
}

/// T_SDR, as far as the file states it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct StatedTurnaround {
    pub min: Option<Span>,
    pub max: Option<Span>,
}

/// T_SDR on one medium.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Turnaround {
    pub min: Time,
    pub max: Time,
}

/// The timers that are set in a master, as far as the file states them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct StatedTimers {
    pub slot_time: Option<Span>,
    pub idle1: Option<Span>,
    pub idle2: Option<Span>,
}

impl StatedTimers {
    pub fn or(self, other: Self) -> Self {
        Self {
            slot_time: self.slot_time.or(other.slot_time),
            idle1: self.idle1.or(other.idle1),
            idle2: self.idle2.or(other.idle2),
        }
    }
}

/// The `[bus]` table. `None` is a value that the file does not state.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Bus {
    pub turnaround: StatedTurnaround,
    pub min_idle: Option<Span>,
    pub request_length: Option<Lengths>,
    pub response_length: Option<Lengths>,
    pub timers: StatedTimers,
    pub target_rotation: Option<Span>,
    pub retries: Option<u8>,
    pub gap_factor: Option<u8>,
    pub highest_address: Option<u8>,
    pub setup_time: Option<Span>,
    pub quiet_time: Option<Span>,
    /// A vendor whose slot time leaves less than T_SM vouches for that margin.
    pub largest_slot_margin: Option<Span>,
    /// The masters were set up with idle times for their own streams.
    pub own_streams: bool,
}

impl Bus {
    pub fn limits(&self) -> Limits {
        Limits {
            request: self.request_length.unwrap_or(Lengths::ANY_REQUEST),
            response: self.response_length.unwrap_or(Lengths::ANY_RESPONSE),
        }
    }

    pub fn highest_address(&self) -> Address {
        Address::from_octet(self.highest_address.unwrap_or(standard::HIGHEST_ADDRESS))
    }

    /// Where the two ends contradict each other, a station's own value wins over the bus's, and
    /// the bus's over a default.
    pub fn turnaround_at(&self, rate: BitRate, own: StatedTurnaround) -> Turnaround {
        let bit = Time::bit_at(rate);
        let mut range = Turnaround {
            min: bit * standard::MIN_TURNAROUND_BITS,
            max: bit * Defaults::at(rate).max_turnaround_bits,
        };
        for stated in [self.turnaround, own] {
            if let Some(min) = stated.min {
                range.min = min.at(rate);
                range.max = range.max.max(range.min);
            }
            if let Some(max) = stated.max {
                range.max = max.at(rate);
                range.min = range.min.min(range.max);
            }
        }
        range
    }

    /// T_SM = 2 + 2 T_SET + T_QUI.
    pub fn safety_margin_at(&self, rate: BitRate) -> Time {
        let (bit, defaults) = (Time::bit_at(rate), Defaults::at(rate));
        let time = |stated: Option<Span>, bits| stated.map_or(bit * bits, |span| span.at(rate));
        bit * 2
            + time(self.setup_time, defaults.setup_bits) * 2
            + time(self.quiet_time, defaults.quiet_bits)
    }

    /// What a slot time needs beyond the slowest answer: its first character, and T_SM.
    pub fn slot_margin_at(&self, rate: BitRate) -> Time {
        let margin = self.safety_margin_at(rate);
        Time::bit_at(rate) * standard::FIRST_CHARACTER_BITS
            + self.largest_slot_margin.map_or(margin, |largest| margin.min(largest.at(rate)))
    }

    /// The standard's T_ID1 = max(T_SYN + T_SM, min T_SDR).
    pub fn standard_idle1_at(&self, rate: BitRate) -> Time {
        let sync = Time::bit_at(rate) * standard::SYNC_BITS + self.safety_margin_at(rate);
        sync.max(self.turnaround_at(rate, StatedTurnaround::default()).min)
    }

    /// The timers of a master that derives the idle times which are not stated, as engineering tools do.
    pub fn derived_timers_at(&self, rate: BitRate) -> StatedTimers {
        let idle1 = self.standard_idle1_at(rate);
        let idle2 = idle1.max(self.turnaround_at(rate, StatedTurnaround::default()).max);
        let [idle1, idle2] =
            [idle1, idle2].map(|time| Some(Span::bits(time.count_of(Time::bit_at(rate)))));
        self.timers.or(StatedTimers { slot_time: None, idle1, idle2 })
    }

    /// The stated value, else the standard's T_ID1.
    pub fn min_idle_at(&self, rate: BitRate) -> Time {
        self.min_idle.map_or_else(|| self.standard_idle1_at(rate), |span| span.at(rate))
    }
}
