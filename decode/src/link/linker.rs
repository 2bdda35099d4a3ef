//! Matches replies to requests, and recognises retries.

use profilens_units::{Address, AddressMap, AddressSet, BitRate, Nanos};

use super::ring::Ring;
use super::step::{Arrival, Delay, Inference, Link, RequestHeader};
use crate::fdl::{Pdu, RequestControl, RequestFunction, Telegram, layout};
use crate::framing::{Frame, FrameNumber, FrameTime};

/// A reply is matched to a request that the master gave up this many frames ago at most.
const LATE_WINDOW: u64 = 32;
/// No station answers within 11 bits; this leaves room for the clocks to differ.
const CLEARLY_TOO_SOON_BITS: u32 = 8;
/// When a master waits exactly one slot time this often in a row, the station is really silent:
/// the tap has not merely missed its replies.
const CONVINCING_TIMEOUTS: u8 = 3;
/// The first octets of an S7 message, which is how PPI differs from Data_Exchange.
const S7_JOB: [u8; 4] = [0x32, 0x01, 0x00, 0x00];

/// Follows one tap's frames, and says what each one is.
#[derive(Default)]
pub struct Linker {
    ring: Ring,
    stations: AddressMap<Exchange>,
    /// The station whose reply the master is waiting for.
    awaited: Option<Address>,
    /// The station that was asked last, if no master has spoken since.
    current: Option<Address>,
    /// The last station that left a request unanswered.
    overdue: Option<Address>,
    /// Stations whose master has given up, but whose reply may still come.
    may_reply_late: AddressSet,
    /// Masters that do not toggle the FCB, so that an unchanged one means nothing.
    fixed_count_bit: AddressSet,
    least_turnaround: Nanos,
    /// The slot time, where it is known for certain.
    slot: Option<Nanos>,
    /// The frames of this tap so far.
    position: u64,
    /// The position of the last damaged frame.
    last_damage: u64,
    /// Damage or a hole hides what came just before.
    may_have_missed: bool,
    delay: Option<Delay>,
    inferences: Vec<Inference>,
}

/// The latest request to a station, and what became of it.
#[derive(Debug, Clone, Copy, Default)]
struct Exchange {
    latest: Option<Attempt>,
    /// The attempt before `latest`, if that one had no reply either.
    unanswered_before: Option<Attempt>,
    outcome: Outcome,
    /// The master has stopped retrying, and now asks only from time to time.
    is_given_up: bool,
    /// The position of the first frame in which its master turned to something else.
    left_at: u64,
    /// How many attempts in a row were followed by exactly one slot time of silence.
    timeouts: u8,
}

#[derive(Debug, Clone, Copy)]
struct Attempt {
    call: RequestHeader,
    position: u64,
    checksum: u8,
    /// The request's end, and how uncertain that is.
    end: Option<(Nanos, Nanos)>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Outcome {
    #[default]
    Silence,
    /// Damage or a late reply stood where the reply was due.
    Garbled,
    Reply {
        frame: FrameNumber,
        start: Nanos,
        is_short: bool,
    },
}

impl Attempt {
    #[inline(always)]
    fn delay_until(&self, time: Option<FrameTime>) -> Option<Delay> {
        let ((end, uncertainty), time) = self.end.zip(time)?;
        Some(Delay { time: time.start - end, uncertainty: uncertainty.max(time.uncertainty) })
    }
}

impl Linker {
    /// Names masters that are known not to toggle the FCB.
    pub fn set_fixed_count_bit(&mut self, masters: AddressSet) {
        self.fixed_count_bit = masters;
    }

    /// Sets the rate, from which follows how soon a reply can come at all.
    pub fn set_bit_rate(&mut self, rate: BitRate) {
        self.least_turnaround = rate.time_of(CLEARLY_TOO_SOON_BITS);
    }

    /// Allows for a network in which a lawful reply can come as soon as `earliest`. Call it after
    /// [`Self::set_bit_rate`].
    pub fn expect_replies_from(&mut self, earliest: Nanos) {
        self.least_turnaround = self.least_turnaround.min(earliest * 3 / 4);
    }

    /// Sets the masters' slot time, where it is known for certain.
    pub fn set_slot(&mut self, slot: Option<Nanos>) {
        self.slot = slot;
    }

    /// The token ring as heard so far.
    pub fn ring(&self) -> &Ring {
        &self.ring
    }

    /// What the last frame showed about earlier ones.
    #[inline]
    pub fn inferences(&self) -> &[Inference] {
        &self.inferences
    }

    /// The name that [`Self::inferences`] had in version 0.1.
    #[doc(hidden)]
    pub fn insights(&self) -> &[Inference] {
        self.inferences()
    }

    /// The master that took the token from its predecessor, if the last frame was its first.
    pub fn token_taker(&self) -> Option<Address> {
        self.ring.taker
    }

    /// If the last frame was a reply: how long after its own request it came.
    #[inline]
    pub fn delay(&self) -> Option<Delay> {
        self.delay
    }

    /// Takes the tap's next frame, and tells its part in the traffic.
    #[inline(always)]
    pub fn push(&mut self, frame: &Frame<'_>) -> Link {
        self.inferences.clear();
        (self.delay, self.ring.taker) = (None, None);
        if frame.follows.is_some() {
            self.forget();
        }
        self.position += 1;
        if !self.may_reply_late.is_empty() {
            self.abandon(LATE_WINDOW);
        }
        if let Some(station) = self.awaited
            && matches!(frame.content, Ok(Telegram::Request(..) | Telegram::Token(_)))
        {
            self.note_wait(station, frame);
        }
        let link = match &frame.content {
            Ok(telegram @ Telegram::Request(control, pdu)) => {
                self.request(frame, *control, pdu, telegram.expects_reply())
            }
            Ok(Telegram::Response(_, pdu)) => self.response(frame, pdu),
            Ok(Telegram::ShortAck) => self.short_acknowledge(frame),
            Ok(Telegram::Token(token)) => {
                self.move_on(None);
                Link::Token(self.ring.pass(*token, frame.number, &mut self.inferences))
            }
            Err(_) => self.damage(),
        };
        self.may_have_missed = frame.content.is_err();
        link
    }

    /// Forgets the last request, where the caller knows that no reply was due.
    pub fn excuse_silence(&mut self) {
        if let Some(station) = self.awaited.take() {
            self.stations[station] = Exchange::default();
        }
    }

    /// Drops the inferences that the caller knows to be harmless.
    pub fn retain_inferences(&mut self, keep: impl FnMut(&Inference) -> bool) {
        self.inferences.retain(keep);
    }

    /// The name that [`Self::retain_inferences`] had in version 0.1.
    #[doc(hidden)]
    pub fn retain_insights(&mut self, keep: impl FnMut(&Inference) -> bool) {
        self.retain_inferences(keep);
    }

    /// Ends the capture: no late reply will come any more.
    pub fn finish(&mut self) {
        self.inferences.clear();
        self.abandon(0);
    }

    #[inline(always)]
    fn request(
        &mut self,
        frame: &Frame<'_>,
        control: RequestControl,
        pdu: &Pdu<'_>,
        is_acknowledged: bool,
    ) -> Link {
        let mut call = RequestHeader {
            frame: frame.number,
            initiator: pdu.source,
            responder: pdu.destination,
            control,
            responder_sap: pdu.destination_sap,
            initiator_sap: pdu.source_sap,
            length: frame.length() as u8,
            retries: 0,
        };
        self.ring.speak(call.initiator, &mut self.inferences);
        if !is_acknowledged {
            self.move_on(None);
            return Link::Unacknowledged(call);
        }
        if pdu.destination_sap.is_none() && pdu.data.starts_with(&S7_JOB) {
            self.fixed_count_bit.insert(call.initiator);
        }
        let checksum = frame.octets[frame.octets.len() - layout::TRAILER_LENGTH];
        let repeated = self.repeated_attempt(&call, checksum);
        call.retries = repeated.map_or(0, |attempt| attempt.call.retries.saturating_add(1));
        self.move_on(repeated.map(|_| call.responder));
        if !self.may_reply_late.is_empty()
            && self.may_reply_late.remove(call.responder)
            && repeated.is_none()
        {
            self.give_up(call.responder);
        }

        let exchange = &mut self.stations[call.responder];
        let end = frame.time.map(|time| (time.end, time.uncertainty));
        exchange.unanswered_before = repeated.filter(|_| exchange.outcome == Outcome::Silence);
        exchange.latest = Some(Attempt { call, position: self.position, checksum, end });
        exchange.outcome = Outcome::Silence;
        (self.awaited, self.current) = (Some(call.responder), Some(call.responder));
        Link::Request(call)
    }

    /// The attempt that `call` repeats, if it is a retry.
    #[inline(always)]
    fn repeated_attempt(&mut self, call: &RequestHeader, checksum: u8) -> Option<Attempt> {
        let exchange = &self.stations[call.responder];
        let before = exchange.latest.as_ref().filter(|_| call.control.frame_count_valid())?;
        if before.call.initiator != call.initiator {
            return None;
        }
        if before.call.control.frame_count_bit() != call.control.frame_count_bit() {
            // A master toggles the FCB only after a reply, so the tap has missed one. The exception
            // is a master that is seen to wait out the slot time.
            let was_silent = exchange.outcome == Outcome::Silence && !exchange.is_given_up;
            let timeouts = exchange.timeouts;
            if was_silent
                && before.call.retries == 0
                && before.call.control.frame_count_valid()
                && timeouts < CONVINCING_TIMEOUTS
            {
                self.may_reply_late.remove(call.responder);
                self.awaited = self.awaited.filter(|&station| station != call.responder);
                self.inferences.extend((timeouts == 0).then_some(Inference::FrameMissing));
            }
            return None;
        }
        let is_identical = before.call.control == call.control
            && (before.call.length, before.checksum) == (call.length, checksum);
        let is_immediate = self.current == Some(call.responder);
        let is_retry = match exchange.outcome {
            // The tap may have heard a reply that reached the master damaged.
            Outcome::Reply { .. } => {
                is_identical && is_immediate && !self.fixed_count_bit.contains(call.initiator)
            }
            Outcome::Silence | Outcome::Garbled => {
                // Damage since the master moved on may hide a request with the other FCB.
                let is_in_sequence = !exchange.is_given_up && self.last_damage < exchange.left_at;
                before.call.control.frame_count_valid() && (is_immediate || is_in_sequence)
            }
        };
        is_retry.then_some(*before)
    }

    #[cold]
    fn note_wait(&mut self, station: Address, frame: &Frame<'_>) {
        let exchange = &mut self.stations[station];
        let wait = exchange.latest.and_then(|attempt| attempt.delay_until(frame.time));
        let is_timeout = wait.zip(self.slot).is_some_and(|(wait, slot)| {
            wait.uncertainty < slot / 8 && (slot - slot / 16..=slot + slot / 3).contains(&wait.time)
        });
        exchange.timeouts = if is_timeout { exchange.timeouts.saturating_add(1) } else { 0 };
    }

    /// A master speaks, so it waits no longer. `retried` is the station that it asks once more.
    #[inline(always)]
    fn move_on(&mut self, retried: Option<Address>) {
        if let Some(station) = self.current.take() {
            self.stations[station].left_at = self.position;
        }
        if let Some(station) = self.awaited.take()
            && let Some(attempt) = self.stations[station].latest
        {
            self.inferences.push(Inference::Unanswered(attempt.call));
            if !attempt.call.is_gap_poll() {
                self.overdue = Some(station);
                if retried != Some(station) {
                    self.may_reply_late.insert(station);
                }
            }
        }
    }

    /// Stops waiting for the replies that are more than `patience` frames overdue.
    #[cold]
    fn abandon(&mut self, patience: u64) {
        for station in self.may_reply_late.iter() {
            if self.stations[station]
                .latest
                .is_none_or(|last| self.position - last.position > patience)
            {
                self.may_reply_late.remove(station);
                self.give_up(station);
            }
        }
    }

    fn give_up(&mut self, station: Address) {
        let exchange = &mut self.stations[station];
        if let Some(attempt) = exchange.latest {
            exchange.is_given_up |= attempt.call.retries > 0;
            self.inferences.push(Inference::Abandoned(attempt.call));
        }
    }

    #[inline(always)]
    fn response(&mut self, frame: &Frame<'_>, pdu: &Pdu<'_>) -> Link {
        let station = pdu.source;
        let is_addressed = |call: &RequestHeader| {
            // A publisher answers to all stations.
            call.initiator == pdu.destination
                || (pdu.destination.is_broadcast()
                    && call.control.function() == RequestFunction::Msrd)
        };
        match self.stations[station].latest {
            Some(attempt) if !is_addressed(&attempt.call) => self.unmatched(),
            Some(attempt) if self.awaited == Some(station) => self.awaited_reply(frame, attempt),
            Some(attempt) => self.unexpected_reply(frame, attempt),
            None => self.unmatched(),
        }
    }

    #[inline(always)]
    fn short_acknowledge(&mut self, frame: &Frame<'_>) -> Link {
        let latest = |station: Option<Address>| self.stations[station?].latest;
        let overdue = latest(self.overdue).filter(|attempt| self.position - attempt.position <= 4);
        match latest(self.awaited) {
            // FDL status is never answered with a short acknowledge.
            Some(attempt) if !attempt.call.is_gap_poll() || overdue.is_none() => {
                self.awaited_reply(frame, attempt)
            }
            _ if self.may_have_missed => self.unmatched(),
            _ => match overdue {
                Some(attempt) if self.owes_reply(attempt.call.responder) => {
                    self.unexpected_reply(frame, attempt)
                }
                _ => self.unmatched(),
            },
        }
    }

    fn owes_reply(&self, station: Address) -> bool {
        let exchange = &self.stations[station];
        exchange.outcome == Outcome::Silence || exchange.unanswered_before.is_some()
    }

    #[inline(always)]
    fn awaited_reply(&mut self, frame: &Frame<'_>, attempt: Attempt) -> Link {
        let station = attempt.call.responder;
        self.delay = attempt.delay_until(frame.time);
        // A reply that starts too soon after the retry must answer the attempt before.
        if let Some(first) = self.stations[station].unanswered_before
            && self
                .delay
                .is_some_and(|delay| delay.time + delay.uncertainty < self.least_turnaround)
        {
            self.stations[station].unanswered_before = None;
            // The station may or may not have heard the retry while it was sending.
            self.stations[station].outcome = Outcome::Garbled;
            self.awaited = None;
            self.delay = first.delay_until(frame.time);
            return Link::Reply(first.call, Arrival::Late);
        }
        self.awaited = None;
        self.note_reply(station, frame);
        Link::Reply(attempt.call, Arrival::Awaited)
    }

    #[cold]
    fn unexpected_reply(&mut self, frame: &Frame<'_>, attempt: Attempt) -> Link {
        let station = attempt.call.responder;
        let age = self.position - attempt.position;
        if age > LATE_WINDOW || (self.may_have_missed && self.current != Some(station)) {
            return self.unmatched();
        }
        self.delay = attempt.delay_until(frame.time);
        let has_moved_on = self.current != Some(station);
        let in_turn = if has_moved_on { Arrival::Late } else { Arrival::Awaited };
        let exchange = self.stations[station];
        let arrival = match exchange.outcome {
            Outcome::Silence => in_turn,
            Outcome::Garbled if !has_moved_on => Arrival::Awaited,
            Outcome::Garbled => return self.unmatched(),
            Outcome::Reply { frame: reply, start, is_short } => {
                match self.take_unanswered(station, is_short) {
                    Some(earlier) => {
                        let delay = earlier
                            .end
                            .map(|(end, uncertainty)| Delay { time: start - end, uncertainty });
                        self.inferences.push(Inference::WasLate {
                            call: earlier.call,
                            reply,
                            delay,
                        });
                        in_turn
                    }
                    // Damage since the first reply may have been another request.
                    None if has_moved_on || self.may_have_missed => return self.unmatched(),
                    None => Arrival::Duplicate,
                }
            }
        };
        self.may_reply_late.remove(station);
        self.note_reply(station, frame);
        Link::Reply(attempt.call, arrival)
    }

    /// The earlier request that a reply credited to `station` can really have answered.
    fn take_unanswered(&mut self, station: Address, was_short: bool) -> Option<Attempt> {
        if let Some(first) = self.stations[station].unanswered_before.take() {
            return Some(first);
        }
        // A short acknowledge has no addresses, and may have come from the station asked before.
        let asked_at = self.stations[station].latest?.position;
        let other =
            self.overdue.filter(|&other| was_short && self.may_reply_late.contains(other))?;
        let attempt =
            self.stations[other].latest.filter(|attempt| attempt.position + 1 == asked_at)?;
        self.may_reply_late.remove(other);
        self.stations[other].outcome = self.stations[station].outcome;
        Some(attempt)
    }

    #[inline(always)]
    fn note_reply(&mut self, station: Address, frame: &Frame<'_>) {
        let start = frame.time.map_or(Nanos::ZERO, |time| time.start);
        let exchange = &mut self.stations[station];
        exchange.outcome =
            Outcome::Reply { frame: frame.number, start, is_short: frame.octets.len() == 1 };
        (exchange.is_given_up, exchange.timeouts) = (false, 0);
    }

    #[cold]
    fn unmatched(&mut self) -> Link {
        if self.may_have_missed && self.awaited.is_none() {
            // It answers a request that was lost, so the one before that is not the master's latest.
            self.move_on(None);
        } else if !self.may_have_missed && self.position > 1 {
            self.inferences.push(Inference::FrameMissing);
        }
        Link::Unmatched
    }

    #[cold]
    fn damage(&mut self) -> Link {
        self.last_damage = self.position;
        // The octets may have been a token.
        self.ring.forget_holder();
        let awaited = self.awaited.take().map(|station| &mut self.stations[station]);
        Link::Damaged(awaited.and_then(|exchange| {
            exchange.outcome = Outcome::Garbled;
            exchange.latest.map(|attempt| attempt.call)
        }))
    }

    /// Nothing before a break says anything about what comes after it.
    #[cold]
    fn forget(&mut self) {
        self.stations.values_mut().for_each(|exchange| *exchange = Exchange::default());
        self.ring.forget_holder();
        (self.awaited, self.current, self.overdue) = (None, None, None);
        self.may_reply_late = AddressSet::default();
        self.may_have_missed = true;
    }
}
