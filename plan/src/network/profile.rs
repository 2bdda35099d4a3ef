//! Named sets of bus parameters.

use profilens_units::BitRate;

use super::bus::{Bus, StatedTimers, StatedTurnaround};
use crate::standard::{Defaults, FIRST_CHARACTER_BITS, MIN_TURNAROUND_BITS};
use crate::time::Span;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Profile {
    Dp,
    /// Siemens's multi-point interface, as STEP 7 exports it.
    Mpi,
    /// The DP side of Procentec's ComBricks DP/PA coupler, as its manual gives it.
    Combricks,
}

impl Profile {
    pub const ALL: [(&str, Self); 3] =
        [("dp", Self::Dp), ("mpi", Self::Mpi), ("combricks", Self::Combricks)];

    /// The rates at which its values are known.
    pub fn rates(self) -> &'static str {
        match self {
            Self::Dp => "the standard rates from 9.6k to 12M",
            Self::Mpi => "187.5k",
            Self::Combricks => "45.45k and 93.75k",
        }
    }

    /// The `[bus]` table that it stands for. Idle times that follow from the other values are left out.
    pub fn at(self, rate: BitRate) -> Option<Bus> {
        let usual = Defaults::at(rate);
        let is_standard = BitRate::STANDARD.contains(&rate);
        let (slot, max_turnaround, setup) = match (self, rate.per_second()) {
            (_, 31_000..31_500) => return None,
            (Self::Dp, 45_000..46_000) => (640, 400, 95),
            (Self::Dp, _) if is_standard => {
                (usual.slot_bits, usual.max_turnaround_bits, usual.setup_bits)
            }
            (Self::Mpi, 187_500) => (415, 400, 1),
            (Self::Combricks, 45_000..46_000) => (640, 480, 95),
            (Self::Combricks, 93_750) => (2_500, 1_000, 95),
            _ => return None,
        };
        let bits = |count| Some(Span::bits(count));
        let mut bus = Bus {
            turnaround: StatedTurnaround {
                min: bits(MIN_TURNAROUND_BITS),
                max: bits(max_turnaround),
            },
            timers: StatedTimers { slot_time: bits(slot), ..StatedTimers::default() },
            setup_time: bits(setup),
            quiet_time: bits(usual.quiet_bits),
            largest_slot_margin: bits(slot - max_turnaround - FIRST_CHARACTER_BITS)
                .filter(|_| self == Self::Combricks),
            ..Bus::default()
        };
        if self == Self::Mpi {
            (bus.turnaround.min, bus.timers.idle1, bus.target_rotation) =
                (bits(20), bits(60), bits(9_984));
            (bus.retries, bus.gap_factor, bus.highest_address) = (Some(2), Some(5), Some(31));
        }
        Some(bus)
    }
}
