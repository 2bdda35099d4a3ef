//! What is known about a tap, and how it came to be known.

use std::fmt;

use profilens_capture::{Clock, ClockKind, Stamp, TapId, TapInfo};
use profilens_units::{BitRate, LineCoding, Nanos};

/// The source's description of a tap, completed from the network file and the capture itself.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TapFacts {
    /// Its place in the capture.
    pub id: TapId,
    /// The name of the port, interface or channel.
    pub name: Option<String>,
    /// Where the tap sits, if there is a network file or the capture says so.
    pub domain: Option<String>,
    /// The bit rate and medium, if they are known or guessed.
    pub coding: Option<LineCoding>,
    /// How the bit rate is known.
    pub rate_basis: Basis,
    /// Its uncertainty includes any widening.
    pub clock: Clock,
    /// The times are less exact than the source claims, since frames overlap or all times are round.
    pub is_widened: bool,
    /// The edge of a frame that the source's times mark.
    pub stamp: Stamp,
    /// How that edge is known.
    pub stamp_basis: Basis,
    /// The times were taken for starts, but as ends they would leave no gap too short.
    pub is_stamp_in_doubt: bool,
    /// The capture says that frames were left out.
    pub is_filtered: bool,
    /// A bit has too few samples, so damage may be the analyser's doing.
    pub is_undersampled: bool,
}

/// How a fact about a capture is known.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    /// The source or the user says so.
    Stated,
    /// The network file says so, and the capture does not contradict it.
    NetworkFile,
    /// Nothing else explains the times.
    Detected,
    /// Other values would explain the times as well.
    #[default]
    Guessed,
}

impl TapFacts {
    /// Beyond this many bits of uncertainty, turnarounds and idle times say nothing.
    pub(crate) const BIT_LEVEL_BITS: u32 = 33;

    /// What to call this tap beside others.
    pub fn label(&self) -> String {
        match self.name.as_ref().or(self.domain.as_ref()) {
            Some(name) => format!("tap {} {name}", self.id.0),
            None => format!("tap {}", self.id.0),
        }
    }

    /// The bit rate, also if it is only a guess.
    pub fn rate(&self) -> Option<BitRate> {
        self.coding.map(|coding| coding.rate)
    }

    /// The bit rate, unless it is only a guess.
    pub fn certain_rate(&self) -> Option<BitRate> {
        self.rate().filter(|_| self.rate_basis != Basis::Guessed)
    }

    /// Whether the frames have times at all.
    pub fn is_timed(&self) -> bool {
        self.clock.kind != ClockKind::Untimed
    }

    /// Whether the clock is good enough to measure turnarounds and idle times.
    pub fn times_bits(&self) -> bool {
        self.bit_level().is_some_and(|limit| self.clock.uncertainty < limit)
    }

    /// The uncertainty from which on the clock is not.
    pub(crate) fn bit_level(&self) -> Option<Nanos> {
        let rate = self.certain_rate().filter(|_| self.is_timed())?;
        Some(rate.time_of(Self::BIT_LEVEL_BITS))
    }

    /// How a recording of this tap's frames describes it.
    pub fn for_recording(&self) -> TapInfo {
        TapInfo {
            name: self.name.clone(),
            domain: self.domain.clone(),
            coding: self.coding.filter(|_| self.rate_basis != Basis::Guessed),
            clock: self.clock,
            stamp: Some(Stamp::Start),
            filtered: self.is_filtered,
            undersampled: self.is_undersampled,
        }
    }

    /// The bit rate, and how sure it is.
    pub fn rate_phrase(&self) -> Option<String> {
        self.rate().map(|rate| match self.rate_basis {
            Basis::Stated | Basis::NetworkFile => rate.to_string(),
            Basis::Detected => format!("{rate} (detected)"),
            Basis::Guessed => format!("perhaps {rate}"),
        })
    }

    /// The clock in a few words: `logic samples, ±42 ns (0.1 bit)`.
    pub fn clock_phrase(&self) -> impl fmt::Display + '_ {
        self.clock_phrase_with("logic samples")
    }

    pub(crate) fn clock_phrase_with(&self, samples: &'static str) -> impl fmt::Display + '_ {
        fmt::from_fn(move |f| {
            f.write_str(match self.clock.kind {
                ClockKind::Untimed => return f.write_str("no times"),
                ClockKind::Host => "host clock",
                ClockKind::Resolution => "the file's times",
                ClockKind::Stated => "stated accuracy",
                ClockKind::Samples => samples,
            })?;
            write!(f, ", ±{}", self.clock.uncertainty.max(Nanos(1)))?;
            match self.rate().map(|rate| rate.bits_in(self.clock.uncertainty)) {
                Some(bits) if bits.rounded() > 0.0 => write!(f, " ({bits})"),
                _ => Ok(()),
            }
        })
    }
}
