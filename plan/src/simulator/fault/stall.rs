//! A stream that gets "no data" until its response time is over.

use profilens_units::Address;

use super::kind::Fault;
use super::schedule::{Stall, well_beyond};
use crate::simulator::device::Service;
use crate::simulator::frame::FRAMING;
use crate::simulator::turn::{Request, Turn};
use crate::tap::{ResponseBound, Signature};
use crate::time::Time;

impl Stall {
    fn of(request: &Request) -> Option<Self> {
        let header = request.header;
        let signature = Signature::new(header.from, header.to, request.frame.length(), true);
        matches!(request.service, Service::DataExchange(..) | Service::Other(..))
            .then_some(Self(signature, header.saps))
    }
}

impl Turn<'_> {
    /// Lets `answerer` say "no data" to a request, if the armed fault asks for that.
    pub fn stall(&mut self, request: &Request, answerer: Address) -> bool {
        let is_armed = self.world.schedule.armed_fault() == Some(Fault::ResponseTime);
        let until = if is_armed { self.stalled_until(request, answerer) } else { None };
        let is_stalled = until.is_some_and(|until| self.clock.now < until);
        if is_stalled {
            self.send(&request.frame);
            self.answer_from(answerer, request, &request.answered_without_data());
        }
        is_stalled
    }

    /// A request has just got its real reply.
    pub fn end_stall(&mut self, request: &Request) {
        let is_running =
            self.world.schedule.victim_of(Fault::ResponseTime, request.header.to).is_some();
        if is_running && self.world.stall == Stall::of(request) {
            self.world.shown(request.header.to);
        }
    }

    fn stalled_until(&mut self, request: &Request, answerer: Address) -> Option<Time> {
        let stall = Stall::of(request)?;
        if self.world.schedule.armed?.running.is_none() {
            let bounds = self.world.view.response_bounds();
            let bound = bounds.iter().find(|bound| bound.signature == stall.0)?;
            // From the responder itself, "no data" only leaves a stream waiting that expects some.
            let is_unfinished =
                answerer != request.header.to || bound.shortest_reply > Some(FRAMING);
            let time = self.limit(bound).filter(|_| bound.is_observable && is_unfinished)?;
            self.world.schedule.armed.as_mut()?.running =
                Some((request.header.to, self.clock.now + well_beyond(time)));
            self.world.stall = Some(stall);
        }
        let until = self.world.schedule.victim_of(Fault::ResponseTime, request.header.to);
        until.filter(|_| self.world.stall == Some(stall))
    }

    /// The response time that is too long whether or not a handoff was going on.
    fn limit(&self, bound: &ResponseBound) -> Option<Time> {
        let planned = bound.planned.and_then(|worst| match self.world.plan.network().handoff() {
            Some(_) => worst.with_handoff,
            None => Some(worst.plain),
        });
        planned.into_iter().chain(bound.deadline).min().map(Time::from)
    }
}
