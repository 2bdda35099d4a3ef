//! Finding frames in a stream by their content, and finding them again after damage.
//!
//! SD1, SD2 and SD3 frames prove themselves by their FCS. The token and the short acknowledge are
//! *bare*: any 0xDC or 0xE5 looks like one, so after damage they count only where the octets
//! around them agree.

use profilens_units::{Address, AddressSet, Nanos};

use super::backlog::Backlog;
use crate::fdl::layout::{self, END_DELIMITER, REQUEST_BIT, SD2, SD4, SHORT_ACK};
use crate::fdl::{Format, Rejection, Telegram, Token, parse};

/// Endless noise is handed on in runs of this many octets.
const LONGEST_RUN: usize = 512;
/// Up to this many rejected octets are a disturbance between two frames, not the rest of one.
const STRAY_OCTETS: usize = 4;
/// On a bus that only passes the token, this many in a row stand in for a protected frame.
const CONVINCING_TOKENS: usize = 3;

/// What follows the last octet of the backlog.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    /// More octets, soon.
    Open,
    /// Silence for now. Everything is decided, except that an incomplete frame waits for its rest.
    Idle,
    /// The start of another frame.
    Sealed,
    /// A hole, or the end of the capture.
    Closed,
}

/// What the frames so far lead one to expect.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Context {
    pub awaits_reply: bool,
    pub masters: AddressSet,
    /// No frame has been found since the capture began or resumed.
    pub is_leading: bool,
}

pub(super) enum Found<'a> {
    Frame(Telegram<'a>, usize),
    Rejected(usize),
    /// The start of a frame whose rest the capture did not get.
    Unfinished(usize),
}

/// The answer depends on octets that have not arrived.
pub(super) struct Wait;

enum Probe<'a> {
    Protected(Telegram<'a>, usize),
    Bare(Telegram<'a>, usize),
    Incomplete,
    Bad,
}

pub(super) struct Scan<'a> {
    pub backlog: &'a Backlog,
    pub ending: Ending,
    pub context: Context,
    pub boundary_spacing: Option<Nanos>,
}

impl<'a> Scan<'a> {
    /// What the octets from `at` on are.
    #[inline]
    pub fn next(&self, at: usize) -> Result<Found<'a>, Wait> {
        match self.probe(at) {
            Probe::Protected(telegram, length) => Ok(Found::Frame(telegram, length)),
            Probe::Bare(telegram, length) if self.fits_in_step(at, telegram, length)? => {
                Ok(Found::Frame(telegram, length))
            }
            Probe::Incomplete if matches!(self.ending, Ending::Open | Ending::Idle) => Err(Wait),
            probe => {
                let end = self.end_of_damage(at)?;
                let is_unfinished = matches!(probe, Probe::Incomplete)
                    && self.ending == Ending::Closed
                    && end == self.octets().len();
                Ok(if is_unfinished {
                    Found::Unfinished(end - at)
                } else {
                    Found::Rejected(end - at)
                })
            }
        }
    }

    fn octets(&self) -> &'a [u8] {
        &self.backlog.octets
    }

    #[inline]
    fn probe(&self, at: usize) -> Probe<'a> {
        match parse(&self.octets()[at..]) {
            Ok((telegram, length))
                if !self.backlog.errors_in(at, length).is_empty()
                    && !self.may_be_marked_for_another(at, telegram, length) =>
            {
                Probe::Bad
            }
            Ok((telegram, length)) if telegram.pdu().is_some() => {
                Probe::Protected(telegram, length)
            }
            Ok((telegram, length)) => Probe::Bare(telegram, length),
            Err(Rejection::Incomplete) => Probe::Incomplete,
            Err(Rejection::Damaged(_)) => Probe::Bad,
        }
    }

    /// Whether a frame that reads well may owe its marks to an error elsewhere in its USB packet.
    #[cold]
    fn may_be_marked_for_another(&self, at: usize, telegram: Telegram<'_>, length: usize) -> bool {
        // A token has no FCS. One with a strange address would invent a master.
        let is_credible = match telegram {
            Telegram::Token(Token { from, to }) => {
                self.context.masters.contains(from) && self.context.masters.contains(to)
            }
            _ => true,
        };
        is_credible && (self.backlog.marks_cross(at) || self.backlog.marks_cross(at + length))
    }

    /// `answer`, unless more octets are on their way.
    fn at_end<T>(&self, answer: T) -> Result<T, Wait> {
        if self.ending == Ending::Open { Err(Wait) } else { Ok(answer) }
    }

    /// Whether a bare frame is real, where the frame before it has just ended.
    fn fits_in_step(&self, at: usize, telegram: Telegram<'_>, length: usize) -> Result<bool, Wait> {
        if self.hides_a_frame(at, length)? {
            return Ok(false);
        }
        if self.context.is_leading && self.is_boundary(at) != Some(true) {
            return self.leads_to_a_frame(at + length, at);
        }
        let is_expected = match telegram {
            Telegram::Token(token) => self.context.masters.contains(token.from),
            _ => self.context.awaits_reply,
        };
        match self.octets().get(at + length) {
            _ if is_expected => Ok(true),
            Some(&next) => {
                Ok(Format::of(next).is_some() || self.is_boundary(at + length) == Some(true))
            }
            None => self.at_end(true),
        }
    }

    /// Whether an intact frame starts inside this token, whose 0xDC is then a stray octet.
    fn hides_a_frame(&self, at: usize, length: usize) -> Result<bool, Wait> {
        for inner in at + 1..at + length {
            match self.probe(inner) {
                Probe::Protected(..) => return Ok(true),
                Probe::Incomplete => self.at_end(())?,
                Probe::Bare(..) | Probe::Bad => {}
            }
        }
        Ok(false)
    }

    /// Where the run of rejected octets that starts at `start` ends.
    fn end_of_damage(&self, start: usize) -> Result<usize, Wait> {
        let octets = self.octets();
        let is_protected = Format::of(octets[start]).is_some_and(Format::is_protected);
        let announced = layout::announced_length(&octets[start..]).filter(|_| is_protected);
        let damage = Run { start, announced_end: start + announced.unwrap_or(0) };
        for at in start + 1..start + LONGEST_RUN {
            let follows_delimiter = octets[at - 1] == END_DELIMITER;
            if at == damage.announced_end && follows_delimiter {
                return Ok(at);
            }
            if at == octets.len() {
                return self.at_end(at);
            }
            let boundary = self.is_boundary(at);
            let starts_a_frame = boundary == Some(true)
                || match self.probe(at) {
                    Probe::Protected(..) => true,
                    Probe::Bare(telegram, length) => {
                        boundary.is_none()
                            && self.fits_after_damage(damage, at, telegram, length)?
                    }
                    Probe::Incomplete if matches!(self.ending, Ending::Open | Ending::Idle) => {
                        self.at_end(true)?
                    }
                    // A second damaged frame gets a finding of its own.
                    Probe::Incomplete | Probe::Bad => {
                        octets[at] == SD2
                            && layout::announced_length(&octets[at..]).is_some()
                            && (follows_delimiter || at >= damage.announced_end)
                    }
                };
            if starts_a_frame {
                return Ok(at);
            }
        }
        Ok(start + LONGEST_RUN)
    }

    fn fits_after_damage(
        &self,
        damage: Run,
        at: usize,
        telegram: Telegram<'_>,
        length: usize,
    ) -> Result<bool, Wait> {
        let end = at + length;
        if self.hides_a_frame(at, length)? || !self.leads_to_a_frame(end, damage.announced_end)? {
            return Ok(false);
        }
        if self.may_be_cut(damage) && !self.outlasts_a_cut(at) {
            return Ok(false);
        }
        let next = match self.probe(end) {
            Probe::Protected(next, _) | Probe::Bare(next, _) => Some(next),
            Probe::Incomplete | Probe::Bad => None,
        };
        Ok(match telegram {
            Telegram::Token(token) => self.is_likely_token(damage, at, token, next),
            _ => self.is_likely_acknowledge(damage, at, next),
        })
    }

    /// Whether the run may be an intact frame whose end the capture did not get.
    fn may_be_cut(&self, damage: Run) -> bool {
        self.ending == Ending::Closed && damage.announced_end > self.octets().len()
    }

    /// Whether the bare frames from `at` on lead to one that the data of a cut frame would not hold.
    fn outlasts_a_cut(&self, mut at: usize) -> bool {
        let is_master = |address| self.context.masters.contains(address);
        loop {
            match self.probe(at) {
                Probe::Protected(..) => return true,
                Probe::Bare(Telegram::Token(Token { from, to }), _)
                    if is_master(from) && is_master(to) =>
                {
                    return true;
                }
                Probe::Bare(_, length) => at += length,
                Probe::Incomplete | Probe::Bad => return false,
            }
        }
    }

    fn is_likely_token(
        &self,
        damage: Run,
        at: usize,
        token: Token,
        next: Option<Telegram<'_>>,
    ) -> bool {
        let is_known = self.context.masters.contains(token.from);
        // The last data octet 0xDC, the FCS and the end delimiter also make three octets.
        if token.from == Address::from_octet(END_DELIMITER) && !is_known {
            return false;
        }
        is_known
            || at >= damage.announced_end
            || self.octets()[at - 1] == END_DELIMITER
            || next.is_some_and(|next| next.source() == Some(token.to))
    }

    fn is_likely_acknowledge(&self, damage: Run, at: usize, next: Option<Telegram<'_>>) -> bool {
        let rejected = &self.octets()[damage.start..at];
        let control = Format::of(rejected[0])
            .filter(|_| damage.announced_end > damage.start)
            .and_then(|format| rejected.get(format.address_offset() + 2));
        let is_response = control.is_some_and(|control| control & REQUEST_BIT == 0);
        match *rejected {
            // A frame that lost an octet or two may have lost its FC, so the FC is not consulted.
            [.., END_DELIMITER] if at + 2 >= damage.announced_end => true,
            _ if is_response || matches!(next, Some(Telegram::Response(..))) => false,
            [.., END_DELIMITER] => true,
            [_, .., SHORT_ACK | SD4] => false,
            _ if at == damage.announced_end => true,
            _ if rejected.len() <= STRAY_OCTETS && self.context.awaits_reply => true,
            // A request that was cut short is answered far more often than its data ends in 0xE5.
            _ => Format::of(rejected[0]).is_some_and(Format::is_protected) && next.is_some(),
        }
    }

    /// Whether nothing but tokens lies between `at` and a frame that can be trusted.
    fn leads_to_a_frame(&self, mut at: usize, announced_end: usize) -> Result<bool, Wait> {
        for tokens in 1.. {
            match self.probe(at) {
                Probe::Protected(..) => return Ok(true),
                Probe::Bare(Telegram::Token(_), length) => at += length,
                Probe::Bare(..) | Probe::Bad => break,
                Probe::Incomplete => {
                    let is_last = at == self.octets().len();
                    return self.at_end(is_last || at > announced_end);
                }
            }
            if tokens >= CONVINCING_TOKENS && at > announced_end {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn is_boundary(&self, at: usize) -> Option<bool> {
        self.backlog.is_boundary(at, self.boundary_spacing)
    }
}

/// A run of rejected octets.
#[derive(Clone, Copy)]
struct Run {
    start: usize,
    /// Where its first octets say that it ends; `start` if they say nothing.
    announced_end: usize,
}
