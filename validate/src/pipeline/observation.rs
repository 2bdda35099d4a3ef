//! What the analysis tells its listener, frame by frame.

use profilens_decode::dissect::Dissection;
use profilens_decode::dp::Interpretation;
use profilens_decode::framing::{Frame, FrameNumber};
use profilens_decode::link::Link;
use profilens_plan::{Gap, GapBounds};
use profilens_units::{BitRate, Nanos};

use crate::findings::finding::Finding;
use crate::findings::interval::Interval;
use crate::rules::dp::slave::Slave;
use crate::stats::hops::hop::Relayed;

/// A frame with all that the analysis made of it.
#[derive(Debug, Clone, Copy)]
pub struct Observation<'a> {
    /// The octets and their time.
    pub frame: &'a Frame<'a>,
    /// Its part in a transaction or token pass.
    pub link: Link,
    /// The DP service that it belongs to.
    pub reading: Interpretation,
    /// What is known by now of the station that was asked.
    pub slave: Option<&'a Slave>,
    /// The frame's start since the first frame's start.
    pub elapsed: Option<Nanos>,
    /// Present if the bit rate is certain.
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
    /// The frame field by field, with the names from the slave's GSD file.
    pub fn dissection(&self) -> Dissection<'a> {
        let device = self.slave.map(Slave::device).unwrap_or_default();
        Dissection::new(self.frame, self.reading, device)
    }
}
