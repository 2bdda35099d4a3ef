//! The cable, repeaters and optical modules within one domain. They pass each bit on, so they only
//! delay. The figures are those of Siemens's PROFIBUS network manual.

use std::fmt;

use profilens_units::{BitRate, Counted};

use super::medium::{Medium, MediumKind};
use crate::distance::Distance;
use crate::standard::Defaults;
use crate::time::Time;

/// An optical link module or bus terminal, at the most.
const LINK_MODULE_BITS: u64 = 6;
/// What a redundant optical ring needs, to ride out the frames that are lost while it switches.
pub(crate) const RING_RETRIES: u8 = 3;
/// The drivers on one electrical segment. A repeater counts as one.
pub(crate) const STATIONS_PER_SEGMENT: usize = 32;

/// The longest way between two stations of a domain.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Line {
    pub copper: Distance,
    pub fibre: Distance,
    pub repeaters: u8,
    pub link_modules: u8,
    /// The fibre closes into a redundant ring. Once cut it is a line through all its modules.
    pub is_ring: bool,
}

/// The usual delay of an RS-485 repeater: a bit and a half.
pub(crate) fn repeater_delay(rate: BitRate) -> Time {
    Time::bit_at(rate).share(3, 2)
}

/// The longest segment of type A cable.
pub(crate) fn longest_segment(medium: &Medium) -> Distance {
    Distance::from_metres(match medium.rate().per_second() {
        _ if medium.kind == MediumKind::Mbp => 1_900,
        ..=93_750 => 1_200,
        93_751..=187_500 => 1_000,
        187_501..=500_000 => 400,
        500_001..=1_500_000 => 200,
        _ => 100,
    })
}

impl Line {
    /// T_TD: the longest time that a bit takes from one station to another.
    pub fn delay(&self, rate: BitRate) -> Time {
        self.copper.delay()
            + repeater_delay(rate) * self.repeaters.into()
            + self.optical_delay(rate)
    }

    fn optical_delay(&self, rate: BitRate) -> Time {
        self.fibre.delay() + Time::bit_at(rate) * LINK_MODULE_BITS * self.link_modules.into()
    }

    /// The electrical segments: one at each link module, and one more behind each repeater.
    pub fn segments(&self) -> u32 {
        u32::from(self.link_modules.max(1)) + u32::from(self.repeaters)
    }

    /// The slot time that a redundant ring needs, where answers can take `slowest_answer`.
    ///
    /// Siemens gives `a + b * km + c * modules` bits as a table by bit rate. In every column, `a` is
    /// twice the usual max T_SDR plus 51, and `b` and `c` are four times the delay of a kilometre
    /// and of a module. Only at 12 Mbit/s does a module count 4 bits more.
    pub fn ring_slot_time(&self, rate: BitRate, slowest_answer: Time) -> Option<Time> {
        let (bit, optical) = (Time::bit_at(rate), self.optical_delay(rate));
        let turnaround = bit * Defaults::at(rate).max_turnaround_bits;
        let extra_bits = if rate.per_second() > 6_000_000 { 4 } else { 0 };
        let table =
            turnaround * 2 + bit * (51 + extra_bits * u64::from(self.link_modules)) + optical * 4;
        // The table knows nothing of copper, slower stations or other domains.
        let covered = bit * (turnaround + optical * 2).count_of(bit);
        self.is_ring.then(|| table + (slowest_answer - covered).max(Time::ZERO))
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cable = |length: Distance, kind| {
            (length > Distance::ZERO).then(|| format!("{length} of {kind}"))
        };
        let devices =
            |count: u8, noun| (count > 0).then(|| Counted(count.into(), noun).to_string());
        let parts = [
            cable(self.copper, "copper"),
            devices(self.repeaters, "repeater"),
            cable(self.fibre, if self.is_ring { "fibre in a ring" } else { "fibre" }),
            devices(self.link_modules, "link module"),
        ];
        let parts: Vec<_> = parts.into_iter().flatten().collect();
        f.write_str(
            if parts.is_empty() { "no line delay".to_owned() } else { parts.join(", ") }.as_str(),
        )
    }
}
