//! A network file from a capture: a new one, or the user's own calibrated.

mod calibrate;
mod describe;
mod traffic;

use profilens_plan::{Network, NetworkError};
use profilens_units::{BitRate, Counted, Nanos};

pub use self::calibrate::calibrate;
pub use self::describe::describe;
pub use self::traffic::Traffic;
use crate::summary::Caveat;
use crate::{Severity, Summary};

/// A longer gap is a pause of the bus or the capture, and no setting.
const MOST_BITS: u64 = 10_000_000;

/// The text of a network file that is known to load.
#[derive(Debug)]
pub struct Learnt {
    pub text: String,
    pub warnings: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum LearnError {
    #[error("nothing to learn from: {0}")]
    NoTraffic(&'static str),
    #[error("the capture has several taps; choose one with --channel, or calibrate a --network")]
    SeveralTaps,
    #[error("the network file cannot be edited: {0}")]
    Syntax(#[from] toml_edit::TomlError),
    #[error("what was heard makes no valid network file: {0}")]
    Invalid(#[from] NetworkError),
}

impl Learnt {
    fn checked(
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

fn require_traffic(summary: &Summary) -> Result<(), LearnError> {
    if summary.stations().next().is_some() {
        return Ok(());
    }
    Err(LearnError::NoTraffic(summary.caveats().next().unwrap_or(&Caveat::NoFrames).brief()))
}

/// Whole bits that a measured time does not exceed. A twentieth of a bit is rounding, not time.
fn bits_above(rate: BitRate, time: Nanos) -> u64 {
    (rate.bits_in(time).rounded().ceil() as u64).min(MOST_BITS)
}

fn bits_below(rate: BitRate, time: Nanos) -> u64 {
    (rate.bits_in(time).rounded().floor() as u64).min(MOST_BITS)
}
