//! Where one tap stands in time, and what the line has carried so far.

use profilens_decode::framing::{Frame, FrameTime};
use profilens_units::{BitRate, Nanos};

use super::trend::{Activity, Trend};
use crate::findings::finding::Finding;
use crate::findings::interval::{Allowance, Interval};
use crate::rules::properties::Severity;

#[derive(Default)]
pub(crate) struct Timeline {
    /// `None` while gaps cannot be judged.
    pub rate: Option<BitRate>,
    /// The latest frame, unless something unheard may have followed it.
    pub last: Option<FrameTime>,
    /// Rises whenever a frame may have gone unheard.
    pub epoch: u64,
    /// From the first frame's start to the last one's end, by the capture's clock.
    pub span: Option<(Nanos, Nanos)>,
    pub longest_pause: Nanos,
    pub activity: Trend<Activity>,
    bit: Nanos,
}

impl Timeline {
    pub fn set_rate(&mut self, rate: Option<BitRate>) {
        self.rate = rate;
        self.bit = rate.map_or(self.bit, |rate| rate.time_of(1));
    }

    #[inline(always)]
    pub fn idle_before(&self, frame: &Frame<'_>) -> Option<Interval> {
        let (before, time) = self.last.as_ref().zip(frame.time.as_ref())?;
        if self.rate.is_none() || time.gap_unknown {
            return None;
        }
        let uncertainty = time.uncertainty.max(before.uncertainty);
        let time = time.start - before.end;
        // An overlap that the clock explains is a short gap. Any other stays negative.
        let is_explained = time < Nanos::ZERO && -time <= uncertainty + self.bit;
        Some(Interval { time: if is_explained { Nanos::ZERO } else { time }, uncertainty })
    }

    /// For the gap that the next frame ends.
    #[inline(always)]
    pub fn allowance(&self) -> Allowance {
        let frame_before = self.last.as_ref().map_or(Nanos::ZERO, |time| time.end - time.start);
        Allowance { bit: self.bit, frame_before }
    }

    /// Takes in a frame, and the findings that were raised at it.
    #[inline(always)]
    pub fn add(&mut self, frame: &Frame<'_>, elapsed: Nanos, findings: &[Finding]) {
        if let Some(time) = &frame.time {
            if let Some(before) = &self.last {
                self.longest_pause = self.longest_pause.max(time.start - before.end);
            }
            self.span.get_or_insert((time.start, time.end)).1 = time.end;
            let slot = self.activity.at(elapsed);
            slot.frames += 1;
            slot.busy += time.end - time.start;
            for finding in findings {
                match finding.severity {
                    Severity::Warning => slot.warnings += 1,
                    Severity::Error => slot.errors += 1,
                }
            }
        }
        self.last = frame.time;
    }

    pub fn reset(&mut self) {
        (self.span, self.longest_pause, self.activity) = Default::default();
    }
}
