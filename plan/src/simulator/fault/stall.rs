//! A stream that gets "no data" until its response time is over.

use profilens_units::Address;

use super::{Fault, well_beyond};
use crate::bridged::{ResponseBound, Signature};
use crate::simulator::device::Service;
use crate::simulator::frame::FRAMING;
use crate::simulator::turn::{Call, Turn};
use crate::time::Time;

/// The requests that look the same as the one which was picked.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stall(Signature, Option<(u8, u8)>);

impl Stall {
    fn of(call: &Call) -> Option<Self> {
        let header = call.header;
        let signature = Signature::new(header.from, header.to, call.frame.length(), true);
        matches!(call.service, Service::DataExchange(..) | Service::Other(..))
            .then_some(Self(signature, header.saps))
    }
}

impl Turn<'_> {
    /// Lets `answerer` say "no data" to a call, if the armed fault asks for that.
    pub fn stall(&mut self, call: &Call, answerer: Address) -> bool {
        let is_armed = self.world.schedule.armed_fault() == Some(Fault::ResponseTime);
        let until = if is_armed { self.stalled_until(call, answerer) } else { None };
        let is_stalled = until.is_some_and(|until| self.clock.now < until);
        if is_stalled {
            self.send(&call.frame);
            self.answer_from(answerer, call, &call.answered_without_data());
        }
        is_stalled
    }

    /// A call has just got its real reply.
    pub fn end_stall(&mut self, call: &Call) {
        let is_running =
            self.world.schedule.victim_of(Fault::ResponseTime, call.header.to).is_some();
        if is_running && self.world.stall == Stall::of(call) {
            self.world.shown(call.header.to);
        }
    }

    fn stalled_until(&mut self, call: &Call, answerer: Address) -> Option<Time> {
        let stall = Stall::of(call)?;
        if self.world.schedule.armed?.running.is_none() {
            let bounds = self.world.view.response_bounds();
            let bound = bounds.iter().find(|bound| bound.signature == stall.0)?;
            // From the responder itself, "no data" only leaves a stream waiting that expects some.
            let is_unfinished = answerer != call.header.to || bound.shortest_reply > Some(FRAMING);
            let time = self.limit(bound).filter(|_| bound.is_observable && is_unfinished)?;
            self.world.schedule.armed.as_mut()?.running =
                Some((call.header.to, self.clock.now + well_beyond(time)));
            self.world.stall = Some(stall);
        }
        let until = self.world.schedule.victim_of(Fault::ResponseTime, call.header.to);
        until.filter(|_| self.world.stall == Some(stall))
    }

    /// The time beyond which a tap need not ask whether a handoff was to blame.
    fn limit(&self, bound: &ResponseBound) -> Option<Time> {
        let planned = bound.planned.and_then(|worst| match self.world.plan.network().handoff() {
            Some(_) => worst.with_handoff,
            None => Some(worst.plain),
        });
        planned.into_iter().chain(bound.deadline).min().map(Time::from)
    }
}
