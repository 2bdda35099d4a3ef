//! Files each measured gap under its station and stream.

use profilens_plan::{Gap, GapBounds};
use profilens_units::{Address, Nanos};

use crate::Allowance;
use crate::station::StationTiming;
use crate::stats::{Margin, Series};

/// The transactions of one planned stream.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct StreamTiming {
    pub turnaround: Series,
    /// As far as a tap can see it: the real one is never shorter. Only for a stream with a deadline,
    /// or in a bridged network. Streams with the same ends and request length share their values.
    pub response_time: Series,
    /// The most time from a request's start to its reply's end.
    pub longest_exchange: Nanos,
    /// The master sits in the tap's domain, so these are the times that the plan speaks of.
    pub is_at_initiator: bool,
}

/// A gap that ended `elapsed` after the first frame.
pub(crate) struct Sample<'a> {
    pub gap: Gap,
    pub bounds: &'a GapBounds,
    pub time: Nanos,
    pub elapsed: Nanos,
    pub allowance: Allowance,
}

impl Sample<'_> {
    /// Returns the master whose wait for a reply this was, if so.
    #[inline]
    pub fn file_under_station(&self, timing: &mut StationTiming) -> Option<Address> {
        timing.is_direct = self.bounds.is_direct;
        match self.gap {
            Gap::Reply { .. } => self.file(&mut timing.turnaround),
            _ if !self.bounds.is_direct => {}
            Gap::AfterReply { .. } | Gap::AfterToken { .. } => {
                self.file(&mut timing.idle1);
                if self
                    .bounds
                    .least
                    .is_none_or(|least| self.time + self.allowance.bit >= least.time)
                {
                    timing.lawful_idle.include(self.time);
                }
            }
            Gap::AfterUnacknowledged { .. } => self.file(&mut timing.idle2),
            Gap::AfterSilence { master, .. } => {
                timing.silence.record(self.elapsed, self.time);
                return Some(master);
            }
            Gap::AfterTrigger { .. } => {}
        }
        None
    }

    #[inline]
    pub fn file_under_stream(&self, timing: &mut StreamTiming, reply_duration: Nanos) {
        self.file(&mut timing.turnaround);
        let exchange = self.allowance.frame_before + self.time + reply_duration;
        timing.longest_exchange = timing.longest_exchange.max(exchange);
        timing.is_at_initiator = self.bounds.is_at_initiator;
    }

    #[inline(always)]
    pub fn file(&self, series: &mut Series) {
        let Self { bounds, time, .. } = *self;
        series.record(self.elapsed, time);
        if let Some(least) = bounds.least {
            Margin::tighten(&mut series.least, least, time - least.time);
        }
        if let Some(most) = bounds.most {
            Margin::tighten(&mut series.most, most, most.time - time);
        }
        if let Some(slot) = bounds.slot {
            Margin::tighten(
                &mut series.slot,
                slot,
                slot.time - time - bounds.first_character,
            );
        }
    }
}
