//! The frames held at one moment.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use profilens_capture::{HoleCause, TapId};
use profilens_decode::framing::FrameNumber;
use profilens_validate::Observer;

use super::block::Block;

/// The frames held at one moment. It never changes, and a copy costs one pointer per block.
#[derive(Debug, Clone, Default)]
pub(crate) struct History {
    /// By tap: a hole that no frame has followed yet.
    pub(super) last_holes: [Option<HoleCause>; TapId::LIMIT],
    pub blocks: VecDeque<Arc<Block>>,
    /// How many blocks before these the ring has let go.
    pub dropped: usize,
}

impl History {
    /// The first and the last frame held.
    pub fn range(&self) -> Option<(FrameNumber, FrameNumber)> {
        Some((self.blocks.front()?.first, self.blocks.back()?.last()))
    }

    /// The newest frame, or 0 before the first.
    pub fn last(&self) -> FrameNumber {
        self.range().unwrap_or_default().1
    }

    pub fn len(&self) -> u64 {
        self.range().map_or(0, |(first, last)| last.0 - first.0 + 1)
    }

    /// The index of the first block that has this frame or a later one.
    pub fn index_from(&self, number: FrameNumber) -> usize {
        self.blocks.partition_point(|block| block.last() < number)
    }

    /// Tells an observer of every frame again.
    pub fn replay(&self, observer: &mut dyn Observer) -> io::Result<()> {
        let mut described = None;
        for block in &self.blocks {
            if described.replace(&block.facts) != Some(&block.facts) {
                block.facts.iter().for_each(|facts| observer.tap(facts));
            }
            for entry in block.unpack()? {
                if let Some(cause) = entry.hole {
                    observer.hole(entry.tap, cause);
                }
                entry.observe(None, |observation| observer.frame(observation));
            }
        }
        for (tap, hole) in (0..).map(TapId).zip(self.last_holes) {
            hole.into_iter().for_each(|cause| observer.hole(tap, cause));
        }
        Ok(())
    }
}
