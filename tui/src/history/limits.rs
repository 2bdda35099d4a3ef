//! The bounds on an idle time, as the history keeps them.

use profilens_plan::{Bound, Gap, GapBounds};
use profilens_units::Nanos;

/// The bounds on the idle time before a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Limits {
    pub pause: Pause,
    pub least: Option<Nanos>,
    pub most: Option<Nanos>,
    /// Bounds the idle time plus `first_character`.
    pub slot: Option<Nanos>,
    pub first_character: Nanos,
}

/// What an idle time is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pause {
    Turnaround,
    AfterReply,
    AfterToken,
    AfterUnacknowledged,
    Mobility,
    Silence,
}

impl Limits {
    #[inline]
    pub(super) fn of((gap, bounds): (Gap, &GapBounds)) -> Self {
        let time = |bound: Option<Bound>| bound.map(|bound| bound.time);
        Self {
            pause: match gap {
                Gap::Reply { .. } => Pause::Turnaround,
                Gap::AfterReply { .. } => Pause::AfterReply,
                Gap::AfterToken { .. } => Pause::AfterToken,
                Gap::AfterUnacknowledged { .. } => Pause::AfterUnacknowledged,
                Gap::AfterTrigger { .. } => Pause::Mobility,
                Gap::AfterSilence { .. } => Pause::Silence,
            },
            least: time(bounds.least),
            most: time(bounds.most),
            slot: time(bounds.slot),
            first_character: bounds.first_character,
        }
    }

    /// The longest idle time that keeps the slot time.
    pub fn slot_window(&self) -> Option<Nanos> {
        Some(self.slot? - self.first_character)
    }
}
