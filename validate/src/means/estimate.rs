//! The mean gaps of one tap, as they are reported.

use profilens_units::{Address, BitRate, Bits, Nanos};

use crate::findings::interval::Interval;
use crate::stats::series::Margin;

/// What the reads of a serial port show of gaps that are too short for them one by one.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Means {
    /// The rate that the bits are counted at.
    pub rate: BitRate,
    /// By kind, then by station.
    pub gaps: Vec<MeanGap>,
    /// Gaps that were heard, but have no mean although others do.
    pub unmeasured: Vec<(GapKind, Address)>,
    /// Why there are none.
    pub obstacle: Option<MeansObstacle>,
    /// How long to listen in all, where that would bring errors down to [`Self::USEFUL_ERROR`].
    pub listen_for: Option<Nanos>,
    /// How far a single gap may be off if reads ended inside both its frames, as measured.
    pub read_uncertainty: Option<Nanos>,
}

/// Why the reads give no means.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum MeansObstacle {
    /// Too few reads have ended inside a frame so far.
    TooFewReads,
    /// The same method does not find 11 bits for a character, so it would misjudge the gaps too.
    CharacterTime,
    /// The reads end at the same few places in every bus cycle, and no gap between those shows.
    SamePlaces,
}

/// The gaps that have a mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum GapKind {
    /// From a request to this station's reply.
    Turnaround,
    /// A master's wait after a reply or token, with any pause between its cycles.
    Idle1,
    /// Its wait after a reply within its poll list, which shows the T_ID1 that it is set to.
    UsualIdle1,
    /// Its wait after an unacknowledged request.
    Idle2,
    /// Its wait for a reply that does not come.
    SlotTime,
    /// Its wait after a beacon trigger.
    MobilityPeriod,
}

/// One station's mean of one kind of gap. Its margins say nothing of the single gaps.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct MeanGap {
    /// Which gaps.
    pub kind: GapKind,
    /// The station that ends them.
    pub station: Address,
    /// How many there were.
    pub count: u64,
    /// Their mean.
    pub estimate: Estimate,
    /// The mean's margin to the lower bound: min T_SDR, or the planned idle time or slot time.
    pub least: Option<Margin>,
    /// Its margin to the longest lawful turnaround.
    pub most: Option<Margin>,
    /// Its margin to the slot time, with the reply's first character.
    pub slot: Option<Margin>,
    /// The station sits in the tap's domain, so no repeater adds to the gaps.
    pub is_direct: bool,
}

/// A mean. The true one lies within the error at least 99 times in 100.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// To a tenth of a bit.
    pub mean_bits: Bits,
    /// For noise and bias together.
    pub error_bits: Bits,
}

/// The mean of some gaps, in bits. Its error is `noise` plus `bias`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Mean {
    pub gaps: f64,
    pub value: f64,
    /// The part of the error that narrows with more reads.
    pub noise: f64,
    pub bias: f64,
    /// A master's pause after its last slave may have been counted in.
    pub may_hold_pause: bool,
}

impl Means {
    /// An error that tells an ASIC's 11 bits of turnaround from a slower station's.
    pub const USEFUL_ERROR: Bits = Bits(5.0);

    /// `None` unless that mean was measured.
    pub fn get(&self, kind: GapKind, station: Address) -> Option<&MeanGap> {
        self.gaps.iter().find(|gap| (gap.kind, gap.station) == (kind, station))
    }

    /// The estimate of [`Self::get`].
    pub fn estimate(&self, kind: GapKind, station: Address) -> Option<Estimate> {
        self.get(kind, station).map(|gap| gap.estimate)
    }
}

impl GapKind {
    /// The name in tables.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Turnaround => "turnaround",
            Self::Idle1 => "idle time 1",
            Self::UsualIdle1 => "idle time 1 between polls",
            Self::Idle2 => "idle time 2",
            Self::SlotTime => "slot time",
            Self::MobilityPeriod => "mobility period",
        }
    }
}

impl Estimate {
    pub(crate) fn of(mean: &Mean) -> Self {
        // No gap is negative, so to move a mean up to zero only brings it nearer.
        let shown = Bits(mean.value.max(0.0)).rounded();
        let error = mean.noise + mean.bias + (shown - mean.value.max(0.0)).abs();
        Self { mean_bits: Bits(shown), error_bits: Bits((error * 10.0).ceil() / 10.0) }
    }

    /// The least that the true mean can be.
    pub fn lowest(self) -> Bits {
        Bits(self.mean_bits.0 - self.error_bits.0)
    }

    /// The most that it can be.
    pub fn highest(self) -> Bits {
        Bits(self.mean_bits.0 + self.error_bits.0)
    }

    /// The mean and its error as times.
    pub fn interval(self, rate: BitRate) -> Interval {
        Interval {
            time: time_of(self.mean_bits, rate),
            uncertainty: time_of(self.error_bits, rate),
        }
    }
}

pub(crate) fn time_of(bits: Bits, rate: BitRate) -> Nanos {
    Nanos((bits.0 * 1e9 / f64::from(rate.per_second())).round() as i64)
}
