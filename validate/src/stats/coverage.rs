//! How much of the bus's traffic a capture has.

use profilens_capture::HoleCause;

use super::traffic::TrafficCounts;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Coverage {
    pub counts: TrafficCounts,
    /// The capture says that frames were left out.
    pub is_filtered: bool,
    /// The capture says that it is filtered, or its start showed that.
    pub is_known_to_lack_frames: bool,
    /// Packets were dropped among the frames that have been judged already.
    pub has_unplaced_drops: bool,
    /// A triggered recording has left frames out.
    pub is_excerpt: bool,
    /// A recording says that the line was silent at its end.
    pub ends_in_silence: bool,
}

impl Coverage {
    /// Whether the absence of a frame proves nothing.
    #[inline]
    pub fn lacks_frames(&self) -> bool {
        self.is_known_to_lack_frames || self.counts.lacks_frames()
    }

    pub fn note_hole(&mut self, cause: HoleCause) {
        match cause {
            HoleCause::Skipped => self.is_excerpt = true,
            HoleCause::Silence => self.ends_in_silence = true,
            _ => self.counts.holes += 1,
        }
        self.has_unplaced_drops |= cause == HoleCause::DroppedEarlier;
    }

    /// Starts the counts again, and keeps what they have shown.
    pub fn reset(&mut self) {
        self.is_known_to_lack_frames = self.lacks_frames();
        self.counts = TrafficCounts::default();
    }
}
