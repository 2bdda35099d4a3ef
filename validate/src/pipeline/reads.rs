//! The way of a serial port's frames, which have their reads with them. Other sources pass it by.

use profilens_capture::{Chunk, PortRead, Timing};
use profilens_decode::framing::{Frame, FrameNumber, FrameSink};

use super::analysis::Analysis;
use super::observer::Observer;
use super::tap::{Shared, Tap};

struct Outlet<'a> {
    analysis: &'a mut Analysis,
    shared: &'a mut Shared,
    observer: &'a mut dyn Observer,
}

impl FrameSink for Outlet<'_> {
    fn next_number(&mut self) -> FrameNumber {
        self.shared.last.advance()
    }

    fn frame(&mut self, frame: &Frame<'_>) {
        let time = self.analysis.rules.means.place(frame).or(frame.time);
        self.shared.analyse(&Frame { time, ..*frame }, self.analysis, self.observer);
    }

    fn reads(&mut self, reads: &[PortRead]) {
        self.analysis.rules.means.hear(reads);
        self.observer.reads(reads);
    }
}

impl Tap {
    /// Turns the means on if the clock is too coarse for single gaps.
    pub(super) fn set_up_means(&mut self) {
        let facts = self.facts();
        let is_coarse = facts.certain_rate().is_some() && !facts.times_bits();
        let coding = facts.coding.filter(|coding| is_coarse && coding.is_rs485());
        self.analysis.rules.means.set_clock(coding, facts.clock.kind);
    }

    /// Like [`Self::push`], and takes a timed part of a stream for a read.
    #[inline]
    pub(super) fn take(
        &mut self,
        chunk: &Chunk<'_>,
        shared: &mut Shared,
        observer: &mut dyn Observer,
    ) {
        let is_read = chunk.packet.is_none() && matches!(chunk.timing, Timing::Stamped { .. });
        // Until there is a frame, the octets are needed to tell why there is none.
        if (is_read || self.analysis.rules.means.has_reads)
            && self.analysis.bus.coverage.counts.frames > 0
        {
            let (framer, analysis) = self.stages();
            framer.push(chunk, &mut Outlet { analysis, shared, observer });
        } else {
            self.push(chunk, shared, observer);
        }
    }

    /// Takes the reads that a recording has kept for the next frame.
    pub(super) fn take_reads(
        &mut self,
        reads: &[PortRead],
        shared: &mut Shared,
        observer: &mut dyn Observer,
    ) {
        Outlet { analysis: &mut self.analysis, shared, observer }.reads(reads);
    }

    /// Like [`Self::idle`], with the reads of the frames that were held back.
    pub(super) fn take_silence(&mut self, shared: &mut Shared, observer: &mut dyn Observer) {
        if self.analysis.rules.means.has_reads {
            let (framer, analysis) = self.stages();
            framer.idle(&mut Outlet { analysis, shared, observer });
        } else {
            self.idle(shared, observer);
        }
    }
}
