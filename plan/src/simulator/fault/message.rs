//! Faults within one message cycle: a frame too soon, too late, lost, damaged or doubled.
//!
//! The tap's bounds size each fault, so that it breaks its own rule clearly and no earlier one.

use profilens_units::Nanos;

use super::kind::Fault;
use crate::gap::{Gap, GapBounds};
use crate::simulator::device::{Answer, Service};
use crate::simulator::frame::{Frame, control};
use crate::simulator::layout::Position;
use crate::simulator::turn::{Request, Turn};
use crate::standard::{EMPTY_LENGTH, MIN_TURNAROUND_BITS, TOKEN_LENGTH};
use crate::time::Time;

/// How far a fault goes beyond its bound, where there is room.
const EXCESS_BITS: u64 = 15;
/// Too soon after a retry to be the answer to it.
const TOO_SOON_BITS: u64 = 4;

/// The bounds on one gap, widened by what a validator allows for the clocks.
struct Window {
    bounds: GapBounds,
    bit: Time,
    frame_before: Time,
}

impl Window {
    fn allowance(&self, bound: Nanos) -> Time {
        self.bit + (Time::from(bound) + self.frame_before).share(3, 1_000)
    }

    fn below(&self, bound: Nanos) -> Time {
        Time::from(bound) - self.allowance(bound)
    }

    fn above(&self, bound: Nanos) -> Time {
        Time::from(bound) + self.allowance(bound)
    }

    /// How far to go into the range from `low` to `high`, if it is wide enough to aim at.
    fn depth(&self, low: Time, high: Time) -> Option<Time> {
        (high - low >= self.bit).then(|| (high - low).share(1, 2).min(self.bit * EXCESS_BITS))
    }

    fn short_of_sync(&self) -> Option<Time> {
        let high = self.below(self.bounds.sync?);
        Some(high - self.depth(self.bit, high)?)
    }

    fn short_of_least(&self) -> Option<Time> {
        let high = self.below(self.bounds.least?.time);
        let low = self.bounds.sync.map_or(self.bit, |sync| self.below(sync));
        Some(high - self.depth(low, high)?)
    }

    fn slot_end(&self) -> Option<Time> {
        Some(self.above(self.bounds.slot?.time) - self.bounds.first_character.into())
    }

    fn beyond_most(&self) -> Option<Time> {
        let low = self.above(self.bounds.most?.time);
        Some(low + self.depth(low, self.slot_end()?)?)
    }

    fn beyond_slot(&self) -> Option<Time> {
        Some(self.slot_end()? + self.bit * EXCESS_BITS)
    }
}

impl Turn<'_> {
    fn window(&self, gap: Gap, frame_before: u8) -> Window {
        let medium = &self.world.view.domain().medium;
        Window {
            bounds: self.world.view.bounds(gap),
            bit: medium.bit,
            frame_before: medium.duration(frame_before),
        }
    }

    /// When a frame must start at `sender` to leave `gap` at the tap, if it can.
    fn start_for(&self, gap: Time, sender: Position, length: u8) -> Option<Time> {
        let (wires, tap) = (&self.world.wires, self.world.view.domain_id());
        let latency = wires.latency(sender, tap, length)?;
        let start = wires.quiet_from(tap) + gap - latency;
        let is_unhindered = self.world.view.shares_line_with(sender.domain)
            || gap >= self.world.view.domain().medium.min_idle;
        (is_unhindered && start > wires.quiet_at(sender)).then_some(start)
    }

    /// When the master's next frame must start to show `fault` in the running gap.
    fn early_start(&self, fault: Fault, length: u8) -> Option<Time> {
        let mut gap = self.clock.gap?;
        let (frame_before, next) = match (fault, &mut gap) {
            (Fault::SyncTime | Fault::IdleTime1, Gap::AfterReply { reply, next, .. }) => {
                (*reply, next)
            }
            (Fault::SyncTime | Fault::IdleTime1, Gap::AfterToken { next, .. }) => {
                (TOKEN_LENGTH, next)
            }
            (Fault::IdleTime2, Gap::AfterUnacknowledged { request, next, .. })
            | (Fault::MobilityPeriod, Gap::AfterTrigger { trigger: request, next, .. })
            | (Fault::EarlyRetry, Gap::AfterSilence { request, next, .. }) => (*request, next),
            _ => return None,
        };
        *next = length;
        let window = self.window(gap, frame_before);
        // Where the slot time is only assumed, no retry can be called early.
        let is_assumed = window.bounds.least.is_some_and(|least| !least.origin.is_binding());
        if fault == Fault::EarlyRetry && is_assumed {
            return None;
        }
        let gap =
            if fault == Fault::SyncTime { window.short_of_sync() } else { window.short_of_least() };
        self.start_for(gap?, self.position(), length)
    }

    /// Brings the master's next frame forward, if the armed fault calls for that.
    pub fn send_early(&mut self, length: u8) -> bool {
        let fault = self.world.schedule.armed_fault().filter(|&fault| fault != Fault::EarlyRetry);
        let start = fault.and_then(|fault| self.early_start(fault, length));
        start.map(|start| self.clock.now = start).is_some()
    }

    /// Ends a transaction with the armed fault, if it can show there. The request has been sent.
    pub fn inject(&mut self, request: &Request, reply: &Frame, answer: Answer) -> bool {
        let Some(fault) = self.world.schedule.armed_fault() else {
            return false;
        };
        let is_routine = matches!(request.service, Service::DataExchange(..) | Service::Other(..));
        is_routine
            && request.may_be_repeated()
            && answer == Answer::Positive
            && self.try_to_inject(fault, request, reply).is_some()
    }

    fn try_to_inject(&mut self, fault: Fault, request: &Request, reply: &Frame) -> Option<()> {
        let (may_retry, has_addresses) = (self.world.retries > 0, reply.length() >= EMPTY_LENGTH);
        match fault {
            Fault::TurnaroundMin => self.answer_mistimed(request, reply, Window::short_of_least)?,
            Fault::TurnaroundMax => self.answer_mistimed(request, reply, Window::beyond_most)?,
            Fault::SlotTime if may_retry && has_addresses => {
                self.answer_after_retry(request, reply)
            }
            Fault::SlotTime => self.answer_mistimed(request, reply, Window::beyond_slot)?,
            Fault::Retry | Fault::EarlyRetry if may_retry => {
                self.lose_request(fault, request, reply)?
            }
            Fault::DamagedFrame if has_addresses => self.answer_damaged(request, reply),
            Fault::DuplicateAddress if has_addresses => self.answer_twice(request, reply),
            Fault::NegativeReply => {
                let device = self.world.devices[request.header.to].as_ref()?;
                // Outside DP, a lack of room is flow control. Within it, RS means a restart.
                let is_dp = matches!(request.service, Service::DataExchange(..));
                let status = if is_dp { control::NO_RESOURCES } else { control::NOT_ENABLED };
                let refusal = device.without_data(request.header, status, EMPTY_LENGTH);
                self.answer_in_time(request, &refusal);
                self.world.shown(request.header.to);
            }
            _ => return None,
        }
        Some(())
    }

    fn answer_mistimed(
        &mut self,
        request: &Request,
        reply: &Frame,
        aim: fn(&Window) -> Option<Time>,
    ) -> Option<()> {
        let (responder, length) = (request.header.to, request.frame.length());
        let gap = Gap::Reply {
            initiator: self.master,
            responder,
            request: length,
            reply: reply.length(),
        };
        let start = self.start_for(
            aim(&self.window(gap, length))?,
            self.position_of(responder),
            reply.length(),
        )?;
        self.answer_at(start, request, reply);
        self.world.shown(responder);
        Some(())
    }

    /// The earliest that the responder can follow the last frame, `bits` after it.
    fn soon_after(&self, request: &Request, bits: u64) -> Time {
        let position = self.position_of(request.header.to);
        self.world.wires.quiet_at(position)
            + self.world.plan.network().medium(position.domain).bit * bits
    }

    /// The reply comes only after the master has asked again. A station that has begun to send
    /// misses the retry, and so answers once. It answers twice if it is behind a repeater or cable, or if a
    /// single late reply could be mistaken for the answer to the retry.
    fn answer_after_retry(&mut self, request: &Request, reply: &Frame) {
        self.time_out(request.frame.length());
        self.send(&request.frame);
        self.answer_at(self.soon_after(request, TOO_SOON_BITS), request, reply);
        self.world.shown(request.header.to);
        let is_plainly_late = self.world.view.earliest_reply()
            >= self.world.view.coding().rate.time_of(MIN_TURNAROUND_BITS as u32);
        let network = self.world.plan.network();
        if network.has_queues() || network.states_line() || !is_plainly_late {
            self.answer_at(self.soon_after(request, MIN_TURNAROUND_BITS), request, reply);
        }
    }

    fn lose_request(&mut self, fault: Fault, request: &Request, reply: &Frame) -> Option<()> {
        self.time_out(request.frame.length());
        if fault == Fault::EarlyRetry {
            self.clock.now = self.early_start(fault, request.frame.length())?;
        }
        self.send(&request.frame);
        self.world.shown(if fault == Fault::EarlyRetry { self.master } else { request.header.to });
        self.answer_in_time(request, reply);
        Some(())
    }

    fn answer_damaged(&mut self, request: &Request, reply: &Frame) {
        self.answer_in_time(request, &reply.clone().damaged());
        self.world.shown(request.header.to);
        if self.world.retries > 0 {
            self.send(&request.frame);
            self.answer_in_time(request, reply);
        }
    }

    /// A second station with the same address, and other data, follows the first.
    fn answer_twice(&mut self, request: &Request, reply: &Frame) {
        self.answer_in_time(request, reply);
        let header = request.header.answered_with(control::DATA);
        let other = Frame::sized(header, reply.length(), |data| data.fill(0x55));
        self.answer_at(self.soon_after(request, MIN_TURNAROUND_BITS), request, &other);
        self.world.shown(request.header.to);
    }
}
