//! From chunks of octets to numbered, timed frames.

mod backlog;
mod frame;
mod scan;
#[cfg(test)]
mod tests;
mod timebase;

use profilens_capture::{CharacterError, Chunk, Packet, PortRead, TapId, Timing};
use profilens_units::Nanos;

use self::backlog::Backlog;
pub use self::frame::{Break, Frame, FrameKind, FrameNumber, FrameTime};
use self::scan::{Context, Ending, Found, Scan};
/// The name that [`TimeSettings`] had in version 0.1.
#[doc(hidden)]
pub use self::timebase::TimeSettings as Reading;
pub use self::timebase::TimeSettings;
use self::timebase::Timebase;
use crate::fdl::layout::LONGEST_FRAME;
use crate::fdl::{self, Damage, Telegram};

/// The longest pause inside a frame, even from a sender that feeds its UART by software.
const LONGEST_PAUSE_BITS: u32 = 2000;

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

/// Cuts one tap's octets into frames. Where the chunks of a stream begin makes no difference.
pub struct Framer {
    backlog: Backlog,
    /// The errors of the damaged frame being handed on, counted from its start.
    errors: Vec<CharacterError>,
    /// The reads that begin in the frame being handed on.
    reads: Vec<PortRead>,
    outlet: Outlet,
}

/// The part of the framer that changes while the backlog is borrowed.
struct Outlet {
    tap: TapId,
    timebase: Timebase,
    context: Context,
    pending_break: Option<Break>,
    /// A master spoke while a reply was still due, so that reply may yet run into other frames.
    reply_is_overdue: bool,
    /// A damaged frame has already accounted for the current run of a serial port's marks.
    are_marks_explained: bool,
    has_split_frames: bool,
    leading_octets: usize,
    cut_octets: u64,
    snapped_away: u64,
}

impl Framer {
    /// A framer for a stream that may begin in the middle of a frame.
    pub fn new(tap: TapId, settings: TimeSettings) -> Self {
        let outlet = Outlet {
            tap,
            timebase: Timebase::new(settings),
            context: Context { is_leading: true, ..Context::default() },
            pending_break: None,
            reply_is_overdue: false,
            are_marks_explained: false,
            has_split_frames: false,
            leading_octets: 0,
            cut_octets: 0,
            snapped_away: 0,
        };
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
        self.outlet.pending_break = Some(Break::Hole);
        self.outlet.context.is_leading = true;
        self.outlet.leading_octets = 0;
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

impl Outlet {
    /// Whether rejected octets are the rest of a frame that began before the capture did.
    fn is_leading_rest(&self, octets: &[u8]) -> bool {
        self.context.is_leading
            && self.leading_octets + octets.len() < LONGEST_FRAME
            && !Damage::has_outline(octets)
    }

    fn emit_packet(
        &mut self,
        chunk: &Chunk<'_>,
        packet: Packet,
        content: Result<Telegram<'_>, Damage>,
        sink: &mut impl FrameSink,
    ) {
        let missing = u8::try_from(packet.missing).unwrap_or(u8::MAX);
        let length = chunk.octets.len() + usize::from(missing);
        let time = match chunk.timing {
            Timing::Stamped { time, uncertainty } => {
                Some(self.timebase.of_packet(time, uncertainty, length, packet))
            }
            _ => None,
        };
        self.emit(chunk.octets, content, chunk.errors, time, missing, sink);
    }

    #[inline(always)]
    fn emit(
        &mut self,
        octets: &[u8],
        content: Result<Telegram<'_>, Damage>,
        errors: &[CharacterError],
        time: Option<FrameTime>,
        missing: u8,
        sink: &mut impl FrameSink,
    ) {
        let may_collide = self.follow(content.as_ref().ok());
        let (time, step) = match time {
            Some(time) => {
                let (time, step) = self.timebase.settle(time, may_collide);
                (Some(time), step)
            }
            None => (None, None),
        };
        let follows = self.pending_break.take().or(step);
        let number = sink.next_number();
        sink.frame(&Frame {
            number,
            tap: self.tap,
            octets,
            content,
            errors,
            time,
            missing,
            follows,
        });
    }

    /// Updates what to expect next, and tells whether this frame can really have overlapped another.
    #[inline(always)]
    fn follow(&mut self, telegram: Option<&Telegram<'_>>) -> bool {
        let context = &mut self.context;
        context.is_leading = false;
        let was_overdue = self.reply_is_overdue;
        match telegram {
            Some(Telegram::Response(..) | Telegram::ShortAck) => context.awaits_reply = false,
            Some(telegram @ (Telegram::Request(..) | Telegram::Token(_))) => {
                self.reply_is_overdue = context.awaits_reply;
                context.awaits_reply = telegram.expects_reply();
                if let Some(master) = telegram.source() {
                    context.masters.insert(master);
                }
                if let Telegram::Token(token) = telegram {
                    context.masters.insert(token.to);
                }
            }
            // Damage has no reliable length, and may have been a request.
            None => (self.reply_is_overdue, context.awaits_reply) = (true, true),
        }
        was_overdue || telegram.is_none()
    }
}
