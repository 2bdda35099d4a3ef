//! Files each measured gap under its station and stream.

use profilens_plan::{Gap, GapBounds};
use profilens_units::Nanos;

use crate::rules::expectations::cache::Expected;
use crate::rules::step::Step;
use crate::stats::series::{Margin, Series};
use crate::stats::station::Station;
use crate::stats::timing::{MobilityTiming, StreamTiming};

/// A gap whose length is known.
pub(crate) struct MeasuredGap<'a> {
    pub step: &'a Step<'a>,
    pub gap: Gap,
    pub expected: &'a Expected,
    pub time: Nanos,
    /// Both shorter and longer gaps of its kind have passed, so it moves no margin.
    pub is_familiar: bool,
}

impl MeasuredGap<'_> {
    /// `station` ended the gap. If the gap shows one of its settings as a master, this returns how
    /// many such gaps there have been.
    #[inline(always)]
    pub fn file(
        &self,
        station: &mut Station,
        streams: &mut [StreamTiming],
        mobility: &mut MobilityTiming,
    ) -> Option<u64> {
        let (bounds, timing) = (&self.expected.bounds, &mut station.timing);
        timing.is_direct = bounds.is_direct;
        match self.gap {
            Gap::Reply { .. } => {
                self.add_to(&mut timing.turnaround);
                if let Some(stream) = self.expected.stream {
                    self.add_to_stream(&mut streams[usize::from(stream)]);
                }
                None
            }
            _ if !bounds.is_direct => None,
            Gap::AfterReply { .. } | Gap::AfterToken { .. } => {
                self.add_to(&mut timing.idle1);
                if self.is_familiar {
                    return None;
                }
                if bounds
                    .least
                    .is_none_or(|least| self.time + self.step.allowance.bit >= least.time)
                {
                    timing.lawful_idle.include(self.time);
                }
                Some(timing.idle1.count())
            }
            Gap::AfterUnacknowledged { .. } => {
                self.add_to(&mut timing.idle2);
                Some(timing.idle2.count())
            }
            Gap::AfterTrigger { .. } => {
                self.add_to(&mut mobility.period);
                None
            }
            Gap::AfterSilence { .. } => {
                timing.silence.record(self.step.elapsed, self.time);
                station.impatience +=
                    u64::from(bounds.least.is_some_and(|slot| self.time < slot.time * 3 / 4));
                Some(timing.silence.count())
            }
        }
    }

    #[inline(always)]
    fn add_to_stream(&self, stream: &mut StreamTiming) {
        self.add_to(&mut stream.turnaround);
        if self.is_familiar {
            return;
        }
        let reply = self.step.frame.time.as_ref().map_or(Nanos::ZERO, |time| time.end - time.start);
        let exchange = self.step.allowance.frame_before + self.time + reply;
        stream.longest_exchange = stream.longest_exchange.max(exchange);
        stream.is_at_initiator = self.expected.bounds.is_at_initiator;
    }

    #[inline(always)]
    fn add_to(&self, series: &mut Series) {
        series.record(self.step.elapsed, self.time);
        if !self.is_familiar {
            tighten_margins(series, &self.expected.bounds, self.time);
        }
    }
}

pub(crate) fn tighten_margins(series: &mut Series, bounds: &GapBounds, time: Nanos) {
    if let Some(least) = bounds.least {
        Margin::tighten(&mut series.least, least, time - least.time);
    }
    if let Some(most) = bounds.most {
        Margin::tighten(&mut series.most, most, most.time - time);
    }
    if let Some(slot) = bounds.slot {
        Margin::tighten(&mut series.slot, slot, slot.time - time - bounds.first_character);
    }
}
