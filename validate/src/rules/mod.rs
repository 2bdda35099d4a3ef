//! The rules. Each part sees every frame as a [`Step`], and writes to the ledger.

mod gap;
mod mobility;
mod presence;
mod token;

use profilens_decode::framing::{Frame, FrameTime};
use profilens_decode::link::{Insight, Link};
use profilens_plan::Bound;
use profilens_units::{BitRate, Nanos};

pub(crate) use self::gap::{Passed, Previous, classify, judge_gap, report_late_reply};
pub use self::mobility::MobilityTiming;
pub(crate) use self::mobility::Triggers;
pub(crate) use self::presence::{judge_presence, missing_stations, settle_presence};
pub(crate) use self::token::Tokens;
use crate::{Allowance, Interval, Judgement, Measurement};

/// One frame, and how far the capture around it can be trusted.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a> {
    pub frame: &'a Frame<'a>,
    pub link: &'a Link,
    pub insights: &'a [Insight],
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
    pub fn measurement(&self, measured: Interval, bound: Option<Bound>) -> Option<Measurement> {
        Some(Measurement { measured, bound, rate: self.rate })
    }

    /// This frame's start, to measure a longer time from.
    #[inline]
    pub fn mark(&self) -> Option<Mark> {
        Some(Mark::new(self.frame.time?, self.epoch))
    }

    /// Judges a time that many frames make up, and that a missing one would lengthen.
    #[inline]
    pub fn judge_period(&self, period: Interval, bound: Nanos) -> Judgement {
        match period.at_most(bound, self.allowance) {
            Judgement::Fail if self.lacks_frames => Judgement::Inconclusive,
            judgement => judgement,
        }
    }
}

/// The start of a frame.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mark {
    start: Nanos,
    uncertainty: Nanos,
    epoch: u64,
}

impl Mark {
    #[inline]
    pub fn new(time: FrameTime, epoch: u64) -> Self {
        Self { start: time.start, uncertainty: time.uncertainty, epoch }
    }

    /// `None` if a frame may have gone unheard in between.
    #[inline]
    pub fn since(self, earlier: Self) -> Option<Interval> {
        (self.epoch == earlier.epoch).then(|| Interval {
            time: self.start - earlier.start,
            uncertainty: self.uncertainty.max(earlier.uncertainty),
        })
    }
}
