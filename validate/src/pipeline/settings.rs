//! What the user says about the bus, and where that can contradict the capture.

use std::sync::Arc;

use profilens_capture::{CaptureError, Stamp};
use profilens_plan::{Plan, UnknownName};
use profilens_units::{BitRate, Counted};

use crate::rules::dp::devices::Devices;

/// What the user says about the bus.
#[derive(Debug, Clone, Default)]
pub struct Settings {
    /// Without one, each tap is taken for one segment with the standard's defaults.
    pub plan: Option<Arc<Plan>>,
    /// The domain of each tap, in the capture's order.
    pub domains: Vec<String>,
    /// The edge of a frame that the capture's times mark, where it does not say.
    pub stamp: Option<Stamp>,
    /// GSD files, and which slaves are PA devices.
    pub devices: Devices,
}

/// Why a capture cannot be analysed.
#[derive(Debug, thiserror::Error)]
pub enum SessionError {
    /// The source failed.
    #[error(transparent)]
    Capture(#[from] CaptureError),
    /// The plan has no such domain.
    #[error("the tap's domain: {0}")]
    Domain(#[from] UnknownName),
    /// Only a plan has domains.
    #[error("a tap's domain is named, but there is no network file")]
    DomainWithoutNetwork,
    /// The rate that was `heard` is not the one `planned` for the tap's `domain`.
    #[expect(missing_docs, reason = "the comment explains the fields")]
    #[error("the capture runs at {heard}, but domain {domain} of the network file has {planned}")]
    OtherRate { heard: BitRate, planned: BitRate, domain: String },
    /// The capture has this many `taps`, and the settings have `named` another number of domains.
    #[expect(missing_docs, reason = "the comment explains the fields")]
    #[error(
        "the capture has {}, but the settings name {}",
        Counted(*.taps as u64, "tap"), Counted(*.named as u64, "domain")
    )]
    TapCount { taps: usize, named: usize },
}
