//! A measured duration beside its bound.

use std::fmt;

use profilens_plan::{Bound, Origin};
use profilens_units::{BitRate, Bits, Nanos};

use super::interval::Interval;

/// A duration and the bound that it missed.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Measurement {
    /// The duration, with its uncertainty.
    pub measured: Interval,
    /// Absent where the order of frames proves the fault, whatever the bound.
    pub bound: Option<Bound>,
    /// Present if the bit rate is certain.
    pub rate: Option<BitRate>,
}

impl Measurement {
    /// The duration in bits of the tap's line.
    pub fn measured_bits(&self) -> Option<Bits> {
        Some(self.rate?.bits_in(self.measured.time))
    }

    /// The bound in bits of the tap's line.
    pub fn bound_bits(&self) -> Option<Bits> {
        Some(self.rate?.bits_in(self.bound?.time))
    }

    /// How far the bound was missed.
    pub fn excess(&self) -> Option<Nanos> {
        Some((self.measured.time - self.bound?.time).abs())
    }
}

/// A duration in bits where the rate is known and the number stays readable, else in time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Span(pub Nanos, pub Option<BitRate>);

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.1.map(|rate| rate.bits_in(self.0)) {
            Some(bits) if bits.0.abs() < 100_000.0 => bits.fmt(f),
            _ => self.0.fmt(f),
        }
    }
}

/// Where a bound came from, to follow its value in a sentence.
pub fn origin_phrase(origin: Origin) -> &'static str {
    match origin {
        Origin::Protocol => "fixed by the protocol",
        Origin::Configured => "from the network file",
        Origin::Planned => "planned",
        Origin::Derived => "derived for the tap's position",
        Origin::DeviceFile => "from its GSD file",
        Origin::Parameters => "from its parameters",
        Origin::Measured => "only assumed, from the silence after unanswered requests",
        Origin::Assumed => "only assumed, from the standard's defaults",
    }
}
