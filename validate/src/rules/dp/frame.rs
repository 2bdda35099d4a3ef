//! A frame to or from a DP slave.

use profilens_decode::dp::Interpretation;
use profilens_decode::fdl::ResponseStatus;
use profilens_decode::gsd::Library;
use profilens_decode::link::Call;

use crate::rules::step::Step;

/// A frame, with what a slave needs to take it in.
pub(super) struct DpFrame<'a> {
    pub step: &'a Step<'a>,
    pub call: &'a Call,
    pub reading: Interpretation,
    pub data: &'a [u8],
    /// `Ok` for a request or a short acknowledge.
    pub status: ResponseStatus,
    /// A snap length has left `data` whole.
    pub is_whole: bool,
    pub library: &'a Library,
}
