//! Where a framer's frames go.

use profilens_capture::PortRead;

use super::frame::{Frame, FrameNumber};

/// Receives frames, and numbers them across all taps.
pub trait FrameSink {
    /// The number for the frame that is about to be handed on.
    fn next_number(&mut self) -> FrameNumber;
    /// Takes the next frame.
    fn frame(&mut self, frame: &Frame<'_>);
    /// Takes the timed chunks of a stream that begin in the next frame. None are told before the
    /// first that splits a frame, since until then the frames' own times say it all.
    fn reads(&mut self, _reads: &[PortRead]) {}
}

/// A [`FrameSink`] made of a counter and a closure.
pub struct Numbering<'a, F>(pub &'a mut FrameNumber, pub F);

impl<F: FnMut(&Frame<'_>)> FrameSink for Numbering<'_, F> {
    #[inline]
    fn next_number(&mut self) -> FrameNumber {
        self.0.advance()
    }

    #[inline]
    fn frame(&mut self, frame: &Frame<'_>) {
        self.1(frame);
    }
}
