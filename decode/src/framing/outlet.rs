//! Hands on the frames that a framer has found, and keeps what they lead it to expect.

use profilens_capture::{CharacterError, Chunk, Packet, TapId, Timing};

use super::frame::{Break, Frame, FrameTime};
use super::scan::Context;
use super::sink::FrameSink;
use super::timebase::{TimeSettings, Timebase};
use super::token_check::{Doubt, TokenCheck};
use crate::fdl::layout::{LONGEST_FRAME, SD4};
use crate::fdl::{Damage, Telegram};

/// The part of the framer that changes while the backlog is borrowed.
pub(super) struct Outlet {
    tap: TapId,
    pub timebase: Timebase,
    pub context: Context,
    pending_break: Option<Break>,
    /// A master spoke while a reply was still due, so that reply may yet run into other frames.
    reply_is_overdue: bool,
    /// A damaged frame has already accounted for the current run of a serial port's marks.
    pub are_marks_explained: bool,
    pub has_split_frames: bool,
    pub leading_octets: usize,
    pub cut_octets: u64,
    pub snapped_away: u64,
    tokens: TokenCheck,
    /// A token that waits for the next frame to show whether it was misheard.
    doubted: Option<(Doubt, Option<FrameTime>)>,
}

impl Outlet {
    pub fn new(tap: TapId, settings: TimeSettings) -> Self {
        Self {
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
            tokens: TokenCheck::default(),
            doubted: None,
        }
    }

    /// What follows may begin in the middle of a frame.
    pub fn interrupt(&mut self, sink: &mut impl FrameSink) {
        self.settle_doubt(None, sink);
        self.tokens.follow(None);
        (self.pending_break, self.context.is_leading, self.leading_octets) =
            (Some(Break::Hole), true, 0);
    }

    /// Whether rejected octets are the rest of a frame that began before the capture did.
    pub fn is_leading_rest(&self, octets: &[u8]) -> bool {
        self.context.is_leading
            && self.leading_octets + octets.len() < LONGEST_FRAME
            && !Damage::has_outline(octets)
    }

    pub fn emit_packet(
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
    pub fn emit(
        &mut self,
        octets: &[u8],
        content: Result<Telegram<'_>, Damage>,
        errors: &[CharacterError],
        time: Option<FrameTime>,
        missing: u8,
        sink: &mut impl FrameSink,
    ) {
        self.settle_doubt(content.as_ref().ok(), sink);
        let doubt = match content {
            Ok(Telegram::Token(token)) => self.tokens.doubt(token, &self.context.masters),
            _ => None,
        };
        let may_collide = self.follow(content.as_ref().ok());
        let (time, step) = match time {
            Some(time) => {
                let (time, step) = self.timebase.settle(time, may_collide);
                (Some(time), step)
            }
            None => (None, None),
        };
        let follows = self.pending_break.take().or(step);
        if let (Some(doubt), None) = (doubt, follows) {
            self.doubted = Some((doubt, time));
            return;
        }
        self.tokens.follow(content.as_ref().ok());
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

    /// Hands on the token in doubt, if there is one. `next` is the intact frame after it.
    #[inline(always)]
    pub fn settle_doubt(&mut self, next: Option<&Telegram<'_>>, sink: &mut impl FrameSink) {
        if let Some((doubt, time)) = self.doubted {
            self.emit_doubted(doubt, time, next.copied(), sink);
        }
    }

    #[cold]
    #[inline(never)]
    fn emit_doubted(
        &mut self,
        doubt: Doubt,
        time: Option<FrameTime>,
        next: Option<Telegram<'_>>,
        sink: &mut impl FrameSink,
    ) {
        self.doubted = None;
        let octets = &[SD4, doubt.heard.to.number(), doubt.heard.from.number()];
        let (believed, content) = match next.is_some_and(|next| doubt.is_confirmed_by(&next)) {
            true => (doubt.due, Err(Damage::of(octets, &[]))),
            false => (doubt.heard, Ok(Telegram::Token(doubt.heard))),
        };
        self.tokens.follow(Some(&Telegram::Token(believed)));
        let (number, tap) = (sink.next_number(), self.tap);
        sink.frame(&Frame {
            number,
            tap,
            octets,
            content,
            errors: &[],
            time,
            missing: 0,
            follows: None,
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
