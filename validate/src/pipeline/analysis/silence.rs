//! Times in which the line carried nothing for longer than a running bus can.

use profilens_decode::framing::Frame;
use profilens_units::Nanos;

use super::Analysis;

/// Beyond both of these, any master with the usual slot time would have claimed the token.
const LONGEST_BITS: u32 = 60_000;
const LONGEST_TIME: Nanos = Nanos::from_millis(150);

impl Analysis {
    /// How long the line had been silent at `now`, if that is too long.
    pub fn silence_at(&self, now: Nanos) -> Option<Nanos> {
        let last = self.timeline.last?;
        // A master without a token may rest for as long as it likes, and shows its habit.
        let habit = if self.bus.coverage.counts.token_passes == 0 {
            self.timeline.longest_pause * 2
        } else {
            Nanos::ZERO
        };
        let limit = self.longest_silence()?.max(habit) + last.uncertainty;
        Some(now - last.end).filter(|&silence| silence > limit)
    }

    /// The silence that `frame` ends, if it was too long.
    #[inline]
    pub fn silence_before(&self, frame: &Frame<'_>) -> Option<Nanos> {
        let (last, time) = self.timeline.last.as_ref().zip(frame.time.as_ref())?;
        let is_long = time.start - last.end > LONGEST_TIME && frame.follows.is_none();
        is_long.then(|| self.silence_at(time.start - time.uncertainty))?
    }

    /// The longest time between two frames, if a token ring should not have stood still for it.
    pub fn standstill(&self) -> Option<Nanos> {
        let limit = self.longest_silence()? + self.timeline.last?.uncertainty;
        Some(self.timeline.longest_pause)
            .filter(|&pause| pause > limit && self.bus.coverage.counts.token_passes > 0)
    }

    fn longest_silence(&self) -> Option<Nanos> {
        let bridged = self.bus.expectations.view().plan().bridged();
        let handoff = bridged.and_then(|bridged| Some(bridged.handoff()?.duration));
        Some(
            self.timeline.rate?.time_of(LONGEST_BITS).max(LONGEST_TIME)
                + handoff.unwrap_or_default(),
        )
    }
}
