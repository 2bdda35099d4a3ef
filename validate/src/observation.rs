//! What the analysis tells its listener, frame by frame.

use profilens_capture::{HoleCause, Note, TapId};
use profilens_decode::dissect::Dissection;
use profilens_decode::dp::Reading;
use profilens_decode::framing::{Frame, FrameNumber};
use profilens_decode::link::Link;
use profilens_plan::{Gap, GapBounds};
use profilens_units::{BitRate, Nanos};

use crate::dp::Slave;
use crate::{Finding, Interval, Relayed, TapFacts};

/// A frame with all that the analysis made of it.
#[derive(Debug, Clone, Copy)]
pub struct Observation<'a> {
    pub frame: &'a Frame<'a>,
    pub link: Link,
    pub reading: Reading,
    /// What is known by now of the station that was asked.
    pub slave: Option<&'a Slave>,
    /// The frame's start since the first frame's start.
    pub elapsed: Option<Nanos>,
    pub rate: Option<BitRate>,
    /// The idle time since the frame before, where the source can tell it.
    pub idle: Option<Interval>,
    /// What that idle time is and what bounds it, where the frames around it say so.
    pub gap: Option<(Gap, &'a GapBounds)>,
    /// For a reply: the time since the end of its own request, also if it came late.
    pub turnaround: Option<Interval>,
    /// For a token: the time since its receiver last got it.
    pub rotation: Option<Nanos>,
    /// With several taps in one network: where this frame was heard before.
    pub relayed: Option<Relayed>,
    /// For a request that is sent again because its reply was not there yet: its first attempt.
    pub repeat_of: Option<FrameNumber>,
    /// Raised at this frame. One that needed hindsight, like `station-lost`, names an earlier frame.
    pub findings: &'a [Finding],
}

impl<'a> Observation<'a> {
    pub fn dissection(&self) -> Dissection<'a> {
        let device = self.slave.map(Slave::device).unwrap_or_default();
        Dissection::new(self.frame, self.reading, device)
    }
}

/// Listens to a [`Session`](crate::Session).
pub trait Observer {
    /// Comes before a tap's first frame, and again when the facts change.
    fn tap(&mut self, _facts: &TapFacts) {}

    /// An observer that says no saves the session a tenth of its work.
    fn wants_frames(&self) -> bool {
        true
    }

    fn frame(&mut self, _observation: &Observation<'_>) {}

    fn hole(&mut self, _tap: TapId, _cause: HoleCause) {}

    fn note(&mut self, _note: &Note) {}

    /// Findings that only the end of the capture settles.
    fn closing_findings(&mut self, _findings: &[Finding]) {}
}

/// For a caller that only wants the summary.
impl Observer for () {
    fn wants_frames(&self) -> bool {
        false
    }
}
