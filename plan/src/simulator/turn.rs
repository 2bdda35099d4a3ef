//! The message cycles of the master that holds the token.

use profilens_units::Address;

use super::device::{Answer, Service};
use super::dp::{self, sap};
use super::frame::{Frame, Header, control};
use super::layout::Position;
use super::master::Timers;
use super::world::World;
use crate::gap::Gap;
use crate::network::{DomainId, Trigger};
use crate::standard::EMPTY_LENGTH;
use crate::time::Time;

/// Where a ring stands between two frames.
#[derive(Debug, Clone, Copy)]
pub(super) struct Clock {
    /// When the holder of the token starts its next frame.
    pub now: Time,
    /// The end of the last frame that a master sent, in its own domain.
    pub sent: Time,
    /// The gap since the last frame. Its `next` is 0, because the next frame is not known yet.
    pub gap: Option<Gap>,
}

/// A request that has to be answered.
pub(super) struct Request<'a> {
    pub header: Header,
    pub service: Service<'a>,
    pub frame: Frame,
}

impl<'a> Request<'a> {
    /// `step` makes the output data change over time.
    pub fn new(from: Address, to: Address, control: u8, service: Service<'a>, step: u32) -> Self {
        let dp = |dsap| Some((dsap, sap::MASTER));
        let saps = match service {
            Service::Status | Service::DataExchange(..) | Service::Other(_, EMPTY_LENGTH, _) => {
                None
            }
            Service::Diagnosis => dp(sap::SLAVE_DIAG),
            Service::SetParameters(_) => dp(sap::SET_PRM),
            Service::CheckConfiguration(_) => dp(sap::CHK_CFG),
            Service::GetConfiguration => dp(sap::GET_CFG),
            Service::Other(sap, ..) => Some((sap, sap)),
        };
        let header = Header { to, from, control, saps };
        let frame = match service {
            Service::Status => Frame::sized(header, EMPTY_LENGTH, |_| {}),
            Service::Diagnosis | Service::GetConfiguration => Frame::carrying(header, &[]),
            Service::SetParameters(parameters) => Frame::carrying(header, &parameters.octets()),
            Service::CheckConfiguration(identifiers) => Frame::carrying(header, identifiers),
            Service::DataExchange(length, _) | Service::Other(_, length, _) => {
                Frame::sized(header, length, |outputs| dp::fill_words(outputs, step))
            }
        };
        Self { header, service, frame }
    }

    /// NR: the responder, or a bridge in its name, has nothing yet.
    pub fn answered_without_data(&self) -> Frame {
        Frame::sized(self.header.answered_with(control::NO_DATA), EMPTY_LENGTH, |_| {})
    }

    pub fn may_be_repeated(&self) -> bool {
        self.header.control & control::COUNT_VALID != 0
    }
}

pub(super) struct Turn<'a> {
    pub world: &'a mut World,
    pub clock: &'a mut Clock,
    pub master: Address,
    pub domain: DomainId,
    pub timers: Timers,
}

impl Turn<'_> {
    pub fn send(&mut self, frame: &Frame) {
        let is_early = self.send_early(frame.length());
        self.clock.sent = self.world.wires.carry(self.position(), self.clock.now, frame);
        if is_early {
            self.world.shown(self.master);
        }
    }

    /// A whole transaction with its retries. `None` if nobody answered.
    pub fn transact(&mut self, request: &Request) -> Option<Answer> {
        self.exchange(request).map(|(_, answer)| answer)
    }

    /// Like [`Self::transact`], with the reply's frame.
    pub fn exchange(&mut self, request: &Request) -> Option<(Frame, Answer)> {
        let retries = if request.may_be_repeated() { self.world.retries } else { 0 };
        for _ in 0..=retries {
            if self.loses_request(request) {
                continue;
            }
            self.send(&request.frame);
            let Some((reply, answer)) = self.reply_to(request) else {
                self.time_out(request.frame.length());
                continue;
            };
            if self.loses_reply(request, &reply) {
                continue;
            }
            if !self.inject(request, &reply, answer) {
                self.answer_in_time(request, &reply);
                if self.has_timed_out(&reply) {
                    continue;
                }
            }
            return Some((reply, answer));
        }
        None
    }

    /// Whether the reply that has just ended came too late for the slot time that is set. A real
    /// master's repeat would often collide with it. Here the repeat waits until the line is quiet.
    fn has_timed_out(&self, reply: &Frame) -> bool {
        self.timers.latest_answer.is_some_and(|latest| {
            let duration = self.world.plan.network().medium(self.domain).duration(reply.length());
            self.world.wires.quiet_at(self.position()) - duration - self.clock.sent > latest
        })
    }

    fn reply_to(&mut self, request: &Request) -> Option<(Frame, Answer)> {
        let place = self.world.wires.domain_of(request.header.to);
        if self.world.plan.network().has_bridges() && place != Some(self.domain) {
            return None;
        }
        let device = self.world.devices[request.header.to].as_mut()?;
        let answers = device.answers(request.service);
        answers.then(|| device.answer(request.header, request.service, self.clock.now))
    }

    /// The responder's domain. One that is not listed sits beside the master, and so does a
    /// bridge that answers in its name.
    pub fn domain_of(&self, station: Address) -> DomainId {
        let place = self.world.wires.domain_of(station);
        place.filter(|_| !self.world.plan.network().has_bridges()).unwrap_or(self.domain)
    }

    pub fn position(&self) -> Position {
        self.world.wires.layout.station(self.master, self.domain)
    }

    pub fn position_of(&self, station: Address) -> Position {
        self.world.wires.layout.station(station, self.domain_of(station))
    }

    pub fn answer_in_time(&mut self, request: &Request, reply: &Frame) {
        self.answer_from(request.header.to, request, reply);
    }

    /// With the turnaround of `responder`, which may be a bridge master.
    pub fn answer_from(&mut self, responder: Address, request: &Request, reply: &Frame) {
        let position = self.position_of(responder);
        let turnaround = match &self.world.devices[responder] {
            Some(device) => device.pick_turnaround(&mut self.world.random),
            None => self.world.plan.network().turnaround(None, position.domain).max,
        };
        self.send_reply(position, self.world.wires.quiet_at(position) + turnaround, request, reply);
    }

    /// The master waits for the reply, however late it is.
    pub fn answer_at(&mut self, start: Time, request: &Request, reply: &Frame) {
        self.send_reply(self.position_of(request.header.to), start, request, reply);
    }

    fn send_reply(&mut self, from: Position, start: Time, request: &Request, reply: &Frame) {
        let responder = request.header.to;
        self.world.wires.carry(from, start, reply);
        self.clock.now = self.world.wires.quiet_at(self.position()) + self.timers.idle1;
        self.clock.gap = Some(Gap::AfterReply {
            initiator: self.master,
            responder,
            request: request.frame.length(),
            reply: reply.length(),
            next: 0,
        });
    }

    pub fn time_out(&mut self, request: u8) {
        self.clock.now = self.clock.sent + self.timers.silence;
        self.clock.gap = Some(Gap::AfterSilence { master: self.master, request, next: 0 });
    }

    fn unacknowledged_header(&self, to: Address, saps: Option<(u8, u8)>) -> Header {
        Header { to, from: self.master, control: control::SEND, saps }
    }

    pub fn unacknowledged(&self, to: Address, request: u8, dsap: u8, filler: u8) -> Frame {
        let ssap = if dsap == sap::GLOBAL_CONTROL { sap::MASTER } else { dsap };
        let header = self.unacknowledged_header(to, Some((dsap, ssap)));
        Frame::sized(header, request, |data| data.fill(filler))
    }

    pub fn send_unacknowledged(&mut self, to: Address, request: u8, dsap: u8, filler: u8) {
        self.send_unanswered(&self.unacknowledged(to, request, dsap, filler));
    }

    /// Sends a frame that nobody answers here, and returns when it ends.
    pub fn send_unanswered(&mut self, frame: &Frame) -> Time {
        self.send(frame);
        self.clock.now = self.clock.sent + self.timers.idle2;
        self.clock.gap = Some(Gap::AfterUnacknowledged {
            master: self.master,
            request: frame.length(),
            next: 0,
        });
        self.clock.sent
    }

    pub fn send_trigger(&mut self, trigger: &Trigger) {
        let header = self.unacknowledged_header(Address::BROADCAST, None);
        self.send(&Frame::starting_with(header, trigger.dsap, trigger.length, &trigger.prefix));
        self.clock.now = self.clock.sent + self.timers.idle2;
        self.clock.gap =
            Some(Gap::AfterTrigger { master: self.master, trigger: trigger.length, next: 0 });
    }

    /// Leaves the clock at the first frame of `to`, which keeps `idle` after the token.
    pub fn pass_token(&mut self, to: Address, idle: Time) {
        self.send(&Frame::token(self.master, to));
        let received = if to == self.master {
            self.clock.sent
        } else {
            self.world.wires.quiet_at(self.position_of(to))
        };
        self.clock.now = received + idle;
        self.clock.gap = Some(Gap::AfterToken { from: self.master, to, next: 0 });
    }

    pub fn poll(&mut self, address: Address) {
        self.transact(&Request::new(self.master, address, control::STATUS, Service::Status, 0));
    }
}
