//! Learns from the first packets of a file what its headers leave out.

use profilens_units::Nanos;

use crate::error::Refusal;
use crate::event::{Chunk, Event, TapId, Timing};
use crate::frames;
use crate::parser::{Head, Parser, Window};
use crate::source::Flow;

/// What a file's first packets show that its headers do not say.
#[derive(Debug, Default)]
pub(super) struct Survey {
    /// For each tap: the packets examined, and how many of them were exactly one frame.
    counts: [(u8, u8); TapId::LIMIT],
    pub is_wall_clock: bool,
}

impl Survey {
    const PACKETS: u8 = 16;
    /// No capture is older than this, so earlier times count from something else.
    const YEAR_1990: Nanos = Nanos::from_secs(631_152_000);

    pub fn of(head: Head<'_>, probe: &mut dyn Parser) -> Result<Self, Refusal> {
        let mut survey = Self::default();
        let window = Window {
            data: head.data,
            offset: 0,
            flow: if head.is_whole { Flow::End } else { Flow::More },
        };
        probe.parse(window, &mut |event: Event<'_>| {
            if let Event::Octets(chunk) = event {
                survey.count(chunk);
            }
        })?;
        Ok(survey)
    }

    fn count(&mut self, chunk: Chunk<'_>) {
        let (examined, whole) = &mut self.counts[chunk.tap.index()];
        if *examined < Self::PACKETS {
            *examined += 1;
            *whole += u8::from(frames::length(chunk.octets) == Some(chunk.octets.len()));
            self.is_wall_clock |=
                matches!(chunk.timing, Timing::Stamped { time, .. } if time > Self::YEAR_1990);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.counts.iter().all(|&(examined, _)| examined == 0)
    }

    pub fn has_only_frames(&self, tap: usize) -> bool {
        let counts = self.counts.get(tap);
        counts.is_some_and(|&(examined, whole)| examined > 0 && whole == examined)
    }
}
