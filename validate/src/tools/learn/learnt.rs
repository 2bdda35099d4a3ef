//! A learnt network file, and what both ways of making one share.

use profilens_plan::{Network, NetworkError};
use profilens_units::{BitRate, Counted, Nanos};

use crate::rules::properties::Severity;
use crate::summary::caveat::Caveat;
use crate::summary::result::Summary;

/// A longer gap is a pause of the bus or the capture, and no setting.
pub(super) const MOST_BITS: u64 = 10_000_000;
pub(super) const LEAST_TURNAROUND_BITS: u64 = 11;
pub(super) const LEAST_IDLE_BITS: u64 = 33;

/// The text of a network file that is known to load.
#[derive(Debug)]
pub struct Learnt {
    /// In TOML.
    pub text: String,
    /// What the user should check in it.
    pub warnings: Vec<String>,
}

/// Why no network file could be written.
#[derive(Debug, thiserror::Error)]
pub enum LearnError {
    /// No station was heard, for this reason.
    #[error("nothing to learn from: {0}")]
    NoTraffic(&'static str),
    /// One file cannot describe several buses.
    #[error("the capture has several taps; choose one, or calibrate a network file")]
    SeveralTaps,
    /// The file to be calibrated is no valid TOML.
    #[error("the network file cannot be edited: {0}")]
    Syntax(#[from] toml_edit::TomlError),
    /// The result would not load.
    #[error("what was heard makes no valid network file: {0}")]
    Invalid(#[from] NetworkError),
}

impl Learnt {
    pub(super) fn checked(
        text: String,
        mut warnings: Vec<String>,
        summary: &Summary,
    ) -> Result<Self, LearnError> {
        Network::parse(&text)?;
        let errors = summary.count(Severity::Error);
        if errors > 0 {
            warnings.push(format!(
                "the capture has {}, so the values may describe a fault",
                Counted(errors, "error")
            ));
        }
        Ok(Self { text, warnings })
    }
}

pub(super) fn require_traffic(summary: &Summary) -> Result<(), LearnError> {
    if summary.stations().next().is_some() {
        return Ok(());
    }
    Err(LearnError::NoTraffic(summary.caveats().next().unwrap_or(&Caveat::NoFrames).brief()))
}

/// Whole bits that a measured time does not exceed. A twentieth of a bit is rounding, not time.
pub(super) fn bits_above(rate: BitRate, time: Nanos) -> u64 {
    (rate.bits_in(time).rounded().ceil() as u64).min(MOST_BITS)
}

pub(super) fn bits_below(rate: BitRate, time: Nanos) -> u64 {
    (rate.bits_in(time).rounded().floor() as u64).min(MOST_BITS)
}
