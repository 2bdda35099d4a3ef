//! What every rule gets to see of a frame.

use profilens_decode::framing::{Frame, FrameTime};
use profilens_decode::link::{Delay, Insight, Link};
use profilens_plan::Bound;
use profilens_units::{BitRate, Nanos};

use super::bridged::bridging::Bridging;
use crate::findings::interval::{Allowance, Interval, Judgement};
use crate::findings::measurement::Measurement;

/// One frame, and how far the capture around it can be trusted.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a> {
    pub frame: &'a Frame<'a>,
    pub link: &'a Link,
    /// The frame before, unless something unheard may lie in between.
    pub previous: Option<&'a Previous>,
    /// Only in a ring of a bridged network.
    pub bridging: Option<&'a Bridging>,
    pub insights: &'a [Insight],
    /// For a reply: the time since its own request, also if other frames came between.
    pub delay: &'a Option<Delay>,
    /// Since the first frame; zero without a clock.
    pub elapsed: Nanos,
    /// Since the frame before. `None` if the source cannot tell, or the bit rate is in doubt.
    pub idle: Option<Interval>,
    pub allowance: Allowance,
    pub rate: Option<BitRate>,
    /// The capture leaves frames out, so that one is not there proves nothing.
    pub lacks_frames: bool,
    /// Rises whenever a frame may have gone unheard. A time that spans a rise is not to be judged.
    pub epoch: u64,
}

impl Step<'_> {
    /// What [`Family::judge`](super::family::Family::judge) lends to a function that is not inlined.
    /// Once the step itself is lent, the compiler keeps it in memory and forgets which kind of frame
    /// it is, which makes the rules a quarter slower for every frame.
    #[inline(always)]
    pub fn copied(&self) -> Self {
        *self
    }
    /// The frame's part in the traffic, whether or not the network has bridges.
    pub fn bridging_or_plain(&self) -> Bridging {
        self.bridging.copied().unwrap_or_else(|| Bridging::plain(*self.link))
    }

    /// The number of characters on the wire.
    #[inline(always)]
    pub fn length(&self) -> u8 {
        self.frame.length().min(u8::MAX.into()) as u8
    }

    /// [`Self::idle`], unless the frames overlap. That is no gap, and says nothing of its length.
    #[inline(always)]
    pub fn gap(&self) -> Option<Interval> {
        self.idle.filter(|idle| idle.time >= Nanos::ZERO)
    }

    #[inline(always)]
    pub fn measurement(&self, measured: Interval, bound: Option<Bound>) -> Option<Measurement> {
        Some(Measurement { measured, bound, rate: self.rate })
    }

    /// This frame's start, to measure a longer time from.
    #[inline(always)]
    pub fn mark(&self) -> Option<Mark> {
        Some(Mark::new(self.frame.time?, self.epoch))
    }

    /// Judges a time that many frames make up, and that a missing one would lengthen.
    #[inline(always)]
    pub fn judge_period(&self, period: Interval, bound: Nanos) -> Judgement {
        match period.at_most(bound, self.allowance) {
            Judgement::Fail if self.lacks_frames => Judgement::Inconclusive,
            judgement => judgement,
        }
    }
}

/// The start of a frame, kept to measure a longer time from.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mark {
    start: Nanos,
    uncertainty: Nanos,
    epoch: u64,
}

impl Mark {
    #[inline(always)]
    pub fn new(time: FrameTime, epoch: u64) -> Self {
        Self { start: time.start, uncertainty: time.uncertainty, epoch }
    }

    /// `None` if a frame may have gone unheard in between.
    #[inline(always)]
    pub fn since(self, earlier: Self) -> Option<Interval> {
        let time = (self.start - earlier.start).max(Nanos::ZERO);
        let uncertainty = self.uncertainty.max(earlier.uncertainty);
        (self.epoch == earlier.epoch).then_some(Interval { time, uncertainty })
    }
}

/// The frame that opens a gap.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Previous {
    pub link: Link,
    pub length: u8,
    pub is_trigger: bool,
}
