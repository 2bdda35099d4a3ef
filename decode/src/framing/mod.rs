//! From chunks of octets to numbered, timed frames.

mod backlog;
mod frame;
mod outlet;
mod scan;
mod sink;
#[cfg(test)]
mod tests;
mod timebase;
mod token_check;

use profilens_capture::{CharacterError, Chunk, Packet, PortRead, TapId, Timing};
use profilens_units::Nanos;

use self::backlog::Backlog;
pub use self::frame::{Break, Frame, FrameKind, FrameNumber, FrameTime};
use self::outlet::Outlet;
use self::scan::{Ending, Found, Scan};
pub use self::sink::{FrameSink, Numbering};
/// The name that [`TimeSettings`] had in version 0.1.
#[doc(hidden)]
pub use self::timebase::TimeSettings as Reading;
pub use self::timebase::TimeSettings;
use crate::fdl::{self, Damage, Telegram};

/// The longest pause inside a frame, even from a sender that feeds its UART by software.
const LONGEST_PAUSE_BITS: u32 = 2000;

/// Cuts one tap's octets into frames. Where the chunks of a stream begin makes no difference.
pub struct Framer {
    backlog: Backlog,
    /// The errors of the damaged frame being handed on, counted from its start.
    errors: Vec<CharacterError>,
    /// The reads that begin in the frame being handed on.
    reads: Vec<PortRead>,
    outlet: Outlet,
}

impl Framer {
    /// A framer for a stream that may begin in the middle of a frame.
    pub fn new(tap: TapId, settings: TimeSettings) -> Self {
        let outlet = Outlet::new(tap, settings);
        Self { backlog: Backlog::default(), errors: Vec::new(), reads: Vec::new(), outlet }
    }

    /// How times are read now, with any widening of the uncertainty so far.
    pub fn settings(&self) -> TimeSettings {
        self.outlet.timebase.settings()
    }

    /// Changes how times are read from the next frame on.
    pub fn set_settings(&mut self, settings: TimeSettings) {
        self.outlet.timebase.set_settings(settings);
    }

    /// The name that [`Self::settings`] had in version 0.1.
    #[doc(hidden)]
    pub fn reading(&self) -> TimeSettings {
        self.settings()
    }

    /// The name that [`Self::set_settings`] had in version 0.1.
    #[doc(hidden)]
    pub fn set_reading(&mut self, settings: TimeSettings) {
        self.set_settings(settings);
    }

    /// The octets of frames that the capture's start or end, a hole or a snap length made unreadable.
    pub fn cut_octets(&self) -> u64 {
        self.outlet.cut_octets
    }

    /// The packets of which a snap length left too little to make a frame.
    pub fn snapped_away(&self) -> u64 {
        self.outlet.snapped_away
    }

    /// Takes the tap's next octets, and hands on every frame that they complete.
    #[inline]
    pub fn push(&mut self, chunk: &Chunk<'_>, sink: &mut impl FrameSink) {
        if let Some(packet) = &chunk.packet
            && !packet.damaged
            && packet.missing == 0
            && chunk.errors.is_empty()
            && self.backlog.octets.is_empty()
            && let Timing::Stamped { time, uncertainty } = chunk.timing
            && let Ok((telegram, length)) = fdl::parse(chunk.octets)
            && length == chunk.octets.len()
        {
            let time = self.outlet.timebase.of_packet(time, uncertainty, length, *packet);
            let (outlet, octets, time) = (&mut self.outlet, chunk.octets, Some(time));
            // Each arm gets its own copy of what follows, without the other kinds' branches.
            match telegram {
                Telegram::Request(..) => outlet.emit(octets, Ok(telegram), &[], time, 0, sink),
                Telegram::Response(..) => outlet.emit(octets, Ok(telegram), &[], time, 0, sink),
                _ => outlet.emit(octets, Ok(telegram), &[], time, 0, sink),
            }
        } else {
            self.push_any(chunk, sink);
        }
    }

    /// Call this when live input falls silent. It hands on the frames that were held back only
    /// to see what follows them.
    pub fn idle(&mut self, sink: &mut impl FrameSink) {
        self.drain(Ending::Idle, sink);
        self.outlet.settle_doubt(None, sink);
    }

    /// The line was idle until `time`. A frame that stopped long before was broken off by its
    /// sender, and not cut by the end of the capture.
    pub fn idle_until(&mut self, time: Nanos, sink: &mut impl FrameSink) {
        let last = self.backlog.last_start().zip(self.settings().coding);
        if last.is_some_and(|(last, coding)| time - last > coding.rate.time_of(LONGEST_PAUSE_BITS))
        {
            self.drain(Ending::Sealed, sink);
        }
    }

    /// Ends the stream, at a hole or for good.
    pub fn interrupt(&mut self, sink: &mut impl FrameSink) {
        self.drain(Ending::Closed, sink);
        self.outlet.interrupt(sink);
    }

    /// [`Self::push`] without its short cut for a timed packet that is one intact frame.
    #[inline(never)]
    fn push_any(&mut self, chunk: &Chunk<'_>, sink: &mut impl FrameSink) {
        if let Some(packet) = chunk.packet
            && let Some(content) = packet_content(chunk, packet)
            && !matches!(chunk.timing, Timing::PerOctet { .. })
        {
            self.drain(Ending::Sealed, sink);
            self.outlet.emit_packet(chunk, packet, content, sink);
        } else if chunk.packet.is_some_and(|packet| packet.missing > 0) {
            self.outlet.cut_octets += chunk.octets.len() as u64;
            self.outlet.snapped_away += 1;
            self.interrupt(sink);
        } else if !chunk.octets.is_empty() {
            // A packet starts where a frame does.
            self.outlet.context.is_leading &= chunk.packet.is_none();
            self.backlog.push(chunk);
            self.drain(Ending::Open, sink);
        }
    }

    #[inline(never)]
    fn drain(&mut self, ending: Ending, sink: &mut impl FrameSink) {
        let Self { backlog, errors, reads, outlet } = self;
        let boundary_spacing = outlet.timebase.boundary_spacing();
        let mut at = 0;
        while at < backlog.octets.len() {
            let scan = Scan { backlog, ending, context: outlet.context, boundary_spacing };
            let (mut telegram, length) = match scan.next(at) {
                Ok(Found::Frame(telegram, length)) => (Some(telegram), length),
                Ok(Found::Rejected(length))
                    if !outlet.is_leading_rest(&backlog.octets[at..at + length]) =>
                {
                    (None, length)
                }
                Ok(Found::Rejected(length) | Found::Unfinished(length)) => {
                    outlet.cut_octets += length as u64;
                    outlet.leading_octets += length;
                    at += length;
                    outlet.context.is_leading &=
                        backlog.is_boundary(at, boundary_spacing) != Some(true);
                    continue;
                }
                Err(scan::Wait) => break,
            };
            let octets = &backlog.octets[at..at + length];
            errors.clear();
            let marks = backlog.errors_in(at, length);
            if !marks.is_empty() {
                let end = at + length;
                if ending == Ending::Open
                    && end == backlog.octets.len()
                    && backlog.is_marked(end - 1)
                {
                    // The marks may go on in the next chunk.
                    break;
                }
                // A run of marks gives one damaged frame: the one that is seen to be wrong, or else,
                // as when only a parity bit was hit, the last.
                let goes_on = backlog.marks_cross(end);
                let is_explained = outlet.are_marks_explained && backlog.marks_cross(at);
                telegram = telegram.filter(|_| goes_on || is_explained);
                outlet.are_marks_explained = goes_on && (is_explained || telegram.is_none());
                let own =
                    |error: &CharacterError| CharacterError { offset: error.offset - at, ..*error };
                errors.extend(marks.iter().filter(|_| telegram.is_none()).map(own));
            }
            let content = telegram.ok_or_else(|| Damage::of(octets, errors));
            // The reads that come next belong to this frame.
            outlet.settle_doubt(content.as_ref().ok(), sink);
            let time = backlog.time_of(at, length, content.is_ok(), &mut outlet.timebase);
            if time.is_some() {
                reads.clear();
                reads.extend(backlog.reads_in(at, length));
                outlet.has_split_frames |= reads.last().is_some_and(|read| read.offset > 0);
                if outlet.has_split_frames && !reads.is_empty() {
                    sink.reads(reads);
                }
            }
            outlet.emit(octets, content, errors, time, 0, sink);
            at += length;
        }
        backlog.consume(at);
    }
}

/// What a packet holds, if it is exactly one frame.
fn packet_content<'a>(chunk: &Chunk<'a>, packet: Packet) -> Option<Result<Telegram<'a>, Damage>> {
    if packet.damaged {
        return Some(Err(Damage::of(chunk.octets, chunk.errors)));
    }
    if packet.missing > 0 {
        let length = chunk.octets.len().checked_add(packet.missing.try_into().ok()?)?;
        return fdl::parse_partial(chunk.octets, length).map(Ok);
    }
    let (telegram, length) = fdl::parse(chunk.octets).ok()?;
    (length == chunk.octets.len() && chunk.errors.is_empty()).then_some(Ok(telegram))
}
