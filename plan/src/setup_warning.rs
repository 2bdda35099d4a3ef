//! What is wrong with the wiring, or with what is set in the masters.

use std::fmt;

use profilens_units::{BitRate, Counted};

use crate::network::{RING_RETRIES, STATIONS_PER_SEGMENT};
use crate::planner::Timer;

/// A flaw in the installation that a network file describes. It displays as a sentence with its remedy.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SetupWarning {
    /// A domain has more copper than its segments may have at its bit rate.
    SegmentTooLong {
        /// Its name.
        domain: String,
        /// Its bit rate.
        bit_rate: BitRate,
        /// Its copper.
        length_m: u32,
        /// The electrical segments that its repeaters and link modules make.
        segments: u32,
        /// The most for one segment.
        limit_m: u32,
    },
    /// A domain has more than 32 stations for each of its segments.
    TooManyStations {
        /// Its name.
        domain: String,
        /// With the repeaters and link modules, which load a segment as a station does.
        stations: usize,
        /// The electrical segments that its repeaters and link modules make.
        segments: u32,
    },
    /// A redundant optical ring needs a retry limit of 3 or more.
    RingRetries {
        /// The ring's domain.
        domain: String,
        /// The limit that is set.
        retries: u8,
    },
    /// Repeaters between like cables are planned as buffering frames, only because that is the default.
    PlainRepeaters {
        /// Their names.
        repeaters: Vec<String>,
    },
    /// A master's slot time is set below what the plan needs. Only [`crate::Plan::shortfalls`] gives it.
    SlotTimeTooShort {
        /// Its name. `None` for any master, where the file lists none.
        master: Option<String>,
        /// What it holds.
        set_bits: u64,
        /// What to enter.
        advised_bits: u64,
    },
    /// A master's idle time is set below what the plan needs.
    IdleTimeTooShort {
        /// Its name. `None` for any master, where the file lists none.
        master: Option<String>,
        /// Which of the two.
        timer: Timer,
        /// What it holds.
        set_bits: u64,
        /// What to enter.
        advised_bits: u64,
    },
}

impl fmt::Display for SetupWarning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counted = |segments: &u32| Counted((*segments).into(), "segment");
        match self {
            Self::SegmentTooLong { domain, bit_rate, length_m, segments, limit_m } => write!(
                f,
                "{domain} has {length_m} m of copper in {}, and a segment is too long above {limit_m} m at {bit_rate}. Add a repeater, or lower the bit rate.",
                counted(segments)
            ),
            Self::TooManyStations { domain, stations, segments } => write!(
                f,
                "{domain} has {stations} stations in {}, counting its repeaters, and a segment takes {STATIONS_PER_SEGMENT} stations. Add a repeater, or state the `repeaters` that its line has.",
                counted(segments)
            ),
            Self::RingRetries { domain, retries } => write!(
                f,
                "{domain} is a redundant ring, which loses frames while it switches over. Raise the retries from {retries} to {RING_RETRIES} or more."
            ),
            Self::PlainRepeaters { repeaters } => write!(
                f,
                "The plan takes {} to buffer frames, which needs long idle times. An ordinary RS-485 repeater or optical link only delays: for that, state `relaying = \"bit\"`.",
                repeaters.join(", ")
            ),
            Self::SlotTimeTooShort { master, set_bits, advised_bits } => {
                write_shortfall(f, master.as_deref(), Timer::SlotTime, [set_bits, advised_bits])
            }
            Self::IdleTimeTooShort { master, timer, set_bits, advised_bits } => {
                write_shortfall(f, master.as_deref(), *timer, [set_bits, advised_bits])
            }
        }
    }
}

fn write_shortfall(
    f: &mut fmt::Formatter<'_>,
    master: Option<&str>,
    timer: Timer,
    [set, advised]: [&u64; 2],
) -> fmt::Result {
    let master = master.unwrap_or("each master");
    write!(
        f,
        "The {timer} of {master} is set to {set} bit, which falls short of the plan. Enter {advised}."
    )
}

/// A [`SetupWarning`] that serializes with its sentence as `message`.
#[derive(Debug, Clone, serde::Serialize)]
pub struct WordedWarning {
    #[serde(flatten)]
    warning: SetupWarning,
    message: String,
}

impl From<SetupWarning> for WordedWarning {
    fn from(warning: SetupWarning) -> Self {
        Self { message: warning.to_string(), warning }
    }
}
