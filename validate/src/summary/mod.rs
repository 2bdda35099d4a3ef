//! The result of an analysis, complete in itself: what `check`, the UI and the report show.

pub(crate) mod calibration;
pub(crate) mod caveat;
pub(crate) mod parameters;
pub(crate) mod result;
mod signal;
pub(crate) mod tap;

pub use self::calibration::{MasterCalibration, StreamSummary};
pub use self::caveat::Caveat;
pub use self::parameters::InferredParameters;
pub use self::result::{RuleFindings, Summary, Verdict};
pub use self::tap::{StationSummary, TapSummary};
pub use crate::rules::dp::slave::State;

/// The former name of [`RuleFindings`].
#[deprecated(note = "use `RuleFindings`")]
pub type Cause<'a> = RuleFindings<'a>;
