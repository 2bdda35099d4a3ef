//! Keeps the tap's own cuts in the stream of octets from looking like damage on the bus.
//!
//! A port that has just been tuned starts in mid-character, so nothing is passed on before the
//! first frame. And when the port's queue has run full, many drivers lose octets without a sign.
//! Behind such a backlog, frames that do not join up become a hole.

use std::collections::VecDeque;

use profilens_units::Nanos;

use super::message::{Burst, Message};
use crate::event::HoleCause;
use crate::frames;
use crate::notice::Notice;
use crate::notice::port::PortNote;

/// A loss shows within this many octets after a backlog. They wait in the driver's and the
/// adapter's buffers, and may be handed over at any pace.
const SUSPECT_OCTETS: usize = 32 * 1024;
/// A line that gives no frame in this many octets, or in this time, is passed on as it is.
const MOST_SOUGHT: usize = 4096;
const LONGEST_SEEK: Nanos = Nanos::from_secs(2);
/// Tokens and short acknowledges have no FCS. One counts once this many more have followed it.
const WITNESSES: usize = 2;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Position {
    /// At the start or after a hole. What lies before the next frame is dropped.
    #[default]
    Seeking,
    /// In the stream, but it is not known where frames begin from this offset on.
    Unknown(usize),
    /// The held octets are sound up to this offset, where a frame begins.
    Sound(usize),
}

#[derive(Default)]
pub(super) struct Continuity {
    position: Position,
    held: VecDeque<Burst>,
    /// The octets of `held` in one piece, and for each whether the port marked it as bad.
    octets: Vec<u8>,
    marks: Vec<bool>,
    /// How many more octets may lie behind a loss.
    suspect: usize,
    follows_backlog: bool,
    has_found_frames: bool,
    has_stalled: bool,
    has_lost_octets: bool,
    exchange: Exchange,
}

/// The last counted request behind a backlog, and whether its reply is still due.
#[derive(Default)]
struct Exchange {
    request: Option<[u8; 3]>,
    is_open: bool,
}

impl Exchange {
    /// Takes in a frame, and tells whether it follows on as it would on a sound bus.
    fn goes_on_with(&mut self, frame: &[u8]) -> bool {
        let request = frames::counted_request(frame);
        let is_repeat = request.is_some() && request == self.request;
        let lacks_reply = self.is_open && !frames::is_reply(frame);
        (self.request, self.is_open) = (request.or(self.request), request.is_some());
        !is_repeat && !lacks_reply
    }
}

impl Continuity {
    pub fn push(&mut self, burst: Burst, out: &mut Vec<Message>) {
        if burst.is_backlog {
            self.suspect = burst.octets.len() + SUSPECT_OCTETS;
        }
        self.has_stalled |= burst.follows_stall;
        let is_suspect = self.suspect > 0;
        if !is_suspect && self.position != Position::Seeking {
            self.release_all(out);
            return out.push(Message::Octets(burst));
        }
        self.suspect = self.suspect.saturating_sub(burst.octets.len());
        let may_end_backlog = std::mem::replace(&mut self.follows_backlog, burst.is_backlog);
        // A loss from one frame boundary to another leaves no trace. A port that has lost octets
        // before is therefore not trusted where a backlog ends.
        let is_cut = self.has_lost_octets && (may_end_backlog || burst.is_backlog);
        let now = burst.time;
        self.hold(burst);
        while self.find_frames() && is_suspect && self.check(out) {}
        match self.position {
            Position::Sound(_) if !is_suspect => self.release_all(out),
            Position::Sound(sound) if is_cut => self.cut(sound, self.octets.len(), out),
            Position::Sound(sound) => self.release_reads(sound, out),
            _ if self.octets.len() > MOST_SOUGHT => self.release_all(out),
            _ => self.give_up_late(now, out),
        }
    }

    /// The port has been silent for a while, so the frames that wait for others are passed on.
    pub fn idle(&mut self, now: Nanos, out: &mut Vec<Message>) {
        match self.position {
            Position::Seeking => self.give_up_late(now, out),
            Position::Unknown(_) => self.release_all(out),
            // Whether an unfinished frame goes on shows only in the next read.
            Position::Sound(mut end) => {
                while let Some(length) = frames::length(&self.octets[end..]) {
                    end += length;
                }
                out.extend(self.take(end).into_iter().map(Message::Octets));
                self.position = Position::Sound(0);
            }
        }
    }

    /// The stream ends here. What follows, if anything, starts at any place.
    pub fn restart(&mut self, out: &mut Vec<Message>) {
        // Without any frame, the octets are all that can tell what is wrong.
        if self.position != Position::Seeking || !self.has_found_frames {
            self.release_all(out);
        }
        self.take(self.octets.len());
        (self.position, self.suspect) = (Position::Seeking, 0);
    }

    fn give_up_late(&mut self, now: Nanos, out: &mut Vec<Message>) {
        if self.held.front().is_some_and(|first| now - first.time > LONGEST_SEEK) {
            self.release_all(out);
        }
    }

    /// Finds out where frames begin, and tells whether that is known.
    fn find_frames(&mut self) -> bool {
        let from = match self.position {
            Position::Sound(_) => return true,
            Position::Seeking => 0,
            Position::Unknown(from) => from,
        };
        let Some(start) = (from..self.octets.len()).find(|&at| self.starts_frames(at)) else {
            return false;
        };
        let dropped = if self.position == Position::Seeking { start } else { 0 };
        self.take(dropped);
        (self.position, self.has_found_frames) = (Position::Sound(start - dropped), true);
        true
    }

    /// Whether unmarked frames lead from `start` to one that noise would not form.
    fn starts_frames(&self, start: usize) -> bool {
        let mut at = start;
        for _ in 0..=WITNESSES {
            let Some(length) = frames::length(&self.octets[at..]) else {
                return false;
            };
            if self.marks[at..at + length].contains(&true) {
                return false;
            }
            if frames::checked_length(&self.octets[at..]).is_some() {
                return true;
            }
            at += length;
        }
        true
    }

    /// Follows the frames as far as they have arrived. Tells whether they broke off.
    fn check(&mut self, out: &mut Vec<Message>) -> bool {
        let Position::Sound(mut sound) = self.position else {
            return false;
        };
        let (mut at, mut unproven) = (sound, 0);
        while let Some(length) = frames::length(&self.octets[at..]) {
            // A loss of whole frames looks like a retry, and behind a stall it more likely is a loss.
            if !self.exchange.goes_on_with(&self.octets[at..at + length])
                && (self.has_stalled || self.has_lost_octets)
            {
                self.cut(sound, at + length, out);
                return true;
            }
            at += length;
            if length > frames::TOKEN_LENGTH {
                (sound, unproven) = (at, 0);
            } else if unproven == WITNESSES {
                sound += frames::length(&self.octets[sound..]).unwrap_or(0);
            } else {
                unproven += 1;
            }
        }
        self.position = Position::Sound(sound);
        if frames::is_unfinished(&self.octets[at..]) {
            return false;
        }
        // A loss marks no octet, so marks near by show that the line itself was disturbed.
        if self.marks[sound..].iter().take(frames::LONGEST).any(|&is_marked| is_marked) {
            self.position = Position::Unknown(at + 1);
        } else {
            self.cut(sound, at + 1, out);
        }
        true
    }

    /// Passes on the octets before `sound`, and puts a hole in place of those up to `end`.
    fn cut(&mut self, sound: usize, end: usize, out: &mut Vec<Message>) {
        out.extend(self.take(sound).into_iter().map(Message::Octets));
        self.take(end - sound);
        if !std::mem::replace(&mut self.has_lost_octets, true) {
            out.push(Message::Notice(Notice::warning(PortNote::QueueRanFull)));
        }
        out.push(Message::Hole(HoleCause::Overrun));
        (self.position, self.exchange) = Default::default();
    }

    /// Passes on the whole reads that end at or before `sound`.
    fn release_reads(&mut self, sound: usize, out: &mut Vec<Message>) {
        let ends = self.held.iter().scan(0, |end, burst| {
            *end += burst.octets.len();
            Some(*end)
        });
        let end = ends.take_while(|&end| end <= sound).last().unwrap_or(0);
        out.extend(self.take(end).into_iter().map(Message::Octets));
        self.position = Position::Sound(sound - end);
    }

    fn release_all(&mut self, out: &mut Vec<Message>) {
        out.extend(self.take(self.octets.len()).into_iter().map(Message::Octets));
        (self.position, self.exchange) = (Position::Unknown(0), Exchange::default());
    }

    fn hold(&mut self, burst: Burst) {
        let start = self.octets.len();
        self.octets.extend(&burst.octets);
        self.marks.resize(self.octets.len(), false);
        burst.errors.iter().for_each(|error| self.marks[start + error.offset] = true);
        self.held.push_back(burst);
    }

    /// Removes the first `count` octets, as the reads or parts of reads that they came in.
    fn take(&mut self, mut count: usize) -> Vec<Burst> {
        self.octets.drain(..count);
        self.marks.drain(..count);
        let mut taken = Vec::new();
        while count > 0
            && let Some(mut burst) = self.held.pop_front()
        {
            if burst.octets.len() > count {
                self.held.push_front(burst.split_off(count));
            }
            count -= burst.octets.len();
            taken.push(burst);
        }
        taken
    }
}
