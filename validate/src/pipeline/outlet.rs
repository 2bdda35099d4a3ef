//! Where a tap's frames go from its framer, and what the taps of a capture share on that way.

use profilens_capture::PortRead;
use profilens_decode::framing::{Frame, FrameNumber, FrameSink};
use profilens_units::Nanos;

use super::analysis::Analysis;
use super::analysis::frame::Listeners;
use super::linking::{Linked, Linking};
use super::observer::Observer;
use crate::stats::hops::Hops;

/// Well within the frames that a recording keeps before its trigger.
const FRAMES_PER_DIAGNOSIS: u64 = 200;

/// What all taps of a capture share.
#[derive(Default)]
pub(crate) struct Shared {
    pub last: FrameNumber,
    /// The first frame's start.
    pub origin: Option<Nanos>,
    /// How long the source is known to have listened.
    pub listened_until: Option<Nanos>,
    pub hops: Option<Hops>,
    /// See [`Observer::wants_frames`].
    pub tells_frames: bool,
}

pub(super) struct Outlet<'a> {
    pub linking: &'a mut Linking,
    pub analysis: &'a mut Analysis,
    pub shared: &'a mut Shared,
    pub observer: &'a mut dyn Observer,
    /// The frames are a serial port's, and have their reads with them.
    pub takes_reads: bool,
}

impl Outlet<'_> {
    #[inline(never)]
    fn pass_on(&mut self, frame: &Frame<'_>) {
        self.shared.analyse(frame, &self.linking.push(frame), self.analysis, self.observer);
    }
}

impl FrameSink for Outlet<'_> {
    #[inline]
    fn next_number(&mut self) -> FrameNumber {
        self.shared.last.advance()
    }

    #[inline]
    fn frame(&mut self, frame: &Frame<'_>) {
        match self.takes_reads.then(|| self.analysis.rules.means.place(frame)).flatten() {
            Some(time) => self.pass_on(&Frame { time: Some(time), ..*frame }),
            None => self.pass_on(frame),
        }
    }

    fn reads(&mut self, reads: &[PortRead]) {
        if self.takes_reads {
            self.analysis.rules.means.hear(reads);
            self.observer.reads(reads);
        }
    }
}

impl Shared {
    #[inline(always)]
    pub fn analyse(
        &mut self,
        frame: &Frame<'_>,
        linked: &Linked<'_>,
        analysis: &mut Analysis,
        observer: &mut dyn Observer,
    ) {
        let origin =
            frame.time.as_ref().map_or(Nanos::ZERO, |time| *self.origin.get_or_insert(time.start));
        if !self.tells_frames && self.hops.is_none() {
            return analysis.push(frame, linked, origin, None);
        }
        let listener: Option<&mut dyn Observer> =
            if self.tells_frames { Some(observer) } else { None };
        let mut listeners = Listeners { hops: self.hops.as_mut(), observer: listener };
        analysis.push(frame, linked, origin, Some(&mut listeners));
        let counts = &analysis.bus.coverage.counts;
        if self.tells_frames
            && (counts.frames + counts.damaged).is_multiple_of(FRAMES_PER_DIAGNOSIS)
        {
            analysis.tell_causes(observer);
        }
    }
}
