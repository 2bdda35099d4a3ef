//! Streams across bridges. Frames keep their addresses all the way.
//!
//! The first bridge answers "no data" in the responder's name, carries the request on, and keeps
//! the reply until the initiator asks again.

use profilens_units::Address;

use super::{Bridges, Content, Parcel};
use crate::bridged::Crossing;
use crate::network::DomainId;
use crate::simulator::World;
use crate::simulator::device::Answer;
use crate::simulator::frame::{Frame, control};
use crate::simulator::master::Master;
use crate::simulator::ring::Ring;
use crate::simulator::task::{Task, Work};
use crate::simulator::turn::{Call, Turn};
use crate::standard::EMPTY_LENGTH;
use crate::time::Time;

#[derive(Debug, Clone)]
pub(super) struct Flow {
    pub from: Address,
    pub task: Task,
    /// The transaction that a bridge has taken on.
    open: Option<Open>,
}

#[derive(Debug, Clone)]
struct Open {
    bridge_master: Address,
    /// The initiator's.
    domain: DomainId,
    /// What moved the outputs of the request along.
    step: u32,
    /// With the time when the bridge has it.
    reply: Option<(Time, Frame, Answer)>,
}

#[derive(Debug, Clone)]
pub(super) enum Freight {
    Unacknowledged(Frame),
    Request(Frame),
    /// With addresses, and as the responder sent it.
    Reply(Frame, Box<Frame>, Answer),
}

impl Flow {
    pub fn new(from: Address, task: Task) -> Self {
        Self { from, task, open: None }
    }

    pub fn is_open_at(&self, bridge_master: Address) -> bool {
        self.open.as_ref().is_some_and(|open| open.bridge_master == bridge_master)
    }

    /// Requests are queued on a fixed grid. One that finds the last still waiting merges with it.
    fn next_due(&self, now: Time) -> Time {
        self.task.period.map_or(now, |period| {
            self.task.due + period * (now - self.task.due).count_of(period).max(1)
        })
    }
}

impl Bridges {
    /// The initiator's turn.
    pub(super) fn initiate(&mut self, index: usize, ring: &mut Ring, world: &mut World) {
        let (now, step) = (ring.clock.now, (ring.rotations / 4) as u32);
        let (mut turn, master) = ring.turn(world);
        let flow = &self.flows[index];
        let due = flow.next_due(now);
        if let Work::Unacknowledged { sap, filler } = flow.task.work {
            let frame = turn.unacknowledged(flow.task.to, flow.task.request, sap, filler);
            self.send_unacknowledged(index, frame, &mut turn);
        } else if let Some(outcome) = self.ask(index, step, &mut turn, master) {
            self.flows[index].task.advance(outcome, now);
        }
        self.flows[index].task.due = due;
    }

    /// How the transaction ended, if it did.
    fn ask(
        &mut self,
        index: usize,
        step: u32,
        turn: &mut Turn,
        master: &mut Master,
    ) -> Option<Option<Answer>> {
        let task = self.flows[index].task.clone();
        let call = Call::new(
            master.address,
            task.to,
            master.count_bits.control(task.to),
            task.service()?,
            step,
        );
        let crossing = self.toward(turn, task.to);
        let answerer = crossing.map_or(task.to, |crossing| crossing.near);
        if turn.stall(&call, answerer) {
            master.count_bits.note(task.to, true);
            return None;
        }
        let outcome = match crossing {
            Some(crossing) => self.ask_bridge(index, &call, crossing, step, turn).map(Some),
            None => {
                // A tap cannot tell a roaming station's silence from that of a bridge.
                let hidden = turn.world.schedule.armed.take();
                let answer = turn.call(&call);
                turn.world.schedule.armed = hidden;
                turn.world.note_outcome(task.to, answer);
                Some(answer)
            }
        };
        master.count_bits.note(task.to, outcome != Some(None));
        if outcome.is_some() {
            turn.end_stall(&call);
        }
        outcome
    }

    fn ask_bridge(
        &mut self,
        index: usize,
        call: &Call,
        crossing: Crossing,
        step: u32,
        turn: &mut Turn,
    ) -> Option<Answer> {
        let (now, open) = (turn.clock.now, &mut self.flows[index].open);
        turn.send(&call.frame);
        let is_there =
            |open: &mut Open| open.reply.as_ref().is_some_and(|(ready, ..)| *ready <= now);
        if let Some((_, reply, answer)) = open.take_if(is_there).and_then(|open| open.reply) {
            turn.answer_from(crossing.near, call, &reply);
            return Some(answer);
        }
        if open.is_none() && self.procedure.is_open(crossing.near, now) {
            *open =
                Some(Open { bridge_master: crossing.near, domain: turn.domain, step, reply: None });
            self.pass(crossing, turn.clock.sent, index, Freight::Request(call.frame.clone()));
        }
        turn.answer_from(crossing.near, call, &call.answered_without_data());
        None
    }

    /// A bridge master's turn.
    pub(super) fn send_on(
        &mut self,
        index: usize,
        freight: Freight,
        ring: &mut Ring,
        world: &mut World,
    ) {
        let (mut turn, master) = ring.turn(world);
        match (&freight, self.toward(&turn, self.flows[index].task.to)) {
            (Freight::Unacknowledged(frame), _) => {
                self.send_unacknowledged(index, frame.clone(), &mut turn)
            }
            (Freight::Request(frame), Some(crossing)) => {
                let end = turn.send_unanswered(frame);
                self.pass(crossing, end, index, freight);
            }
            (Freight::Request(_), None) => match self.ask_responder(index, &mut turn, master) {
                Some(reply) => self.send_back(index, reply, &turn),
                // The first bridge gives the transaction up, and takes the next repeat anew.
                None => self.flows[index].open = None,
            },
            (Freight::Reply(frame, ..), _) => {
                turn.send_unanswered(frame);
                self.send_back(index, freight, &turn);
            }
        }
    }

    fn ask_responder(&self, index: usize, turn: &mut Turn, master: &mut Master) -> Option<Freight> {
        let Flow { from, task, open } = &self.flows[index];
        if master.count_bits.is_operational(task.to) {
            turn.world.lose(task, turn.clock.now);
        }
        let control = master.count_bits.control(task.to);
        let call = Call::new(*from, task.to, control, task.service()?, open.as_ref()?.step);
        let outcome = turn.exchange(&call);
        master.count_bits.note(task.to, outcome.is_some());
        turn.world.note_outcome(task.to, outcome.as_ref().map(|&(_, answer)| answer));
        let (reply, answer) = outcome?;
        let addressed = match reply.length() {
            EMPTY_LENGTH.. => reply.clone(),
            _ => Frame::sized(call.header.answered_with(control::OK), EMPTY_LENGTH, |_| {}),
        };
        Some(Freight::Reply(addressed, Box::new(reply), answer))
    }

    /// Takes a reply that has just ended in this ring towards its initiator.
    fn send_back(&mut self, index: usize, freight: Freight, turn: &Turn) {
        let (bridging, end) =
            (&self.plan.network().bridging, turn.world.wires.quiet_from(turn.domain));
        let open = self.flows[index].open.as_mut();
        let Some((crossing, open)) =
            open.and_then(|open| Some((bridging.first(turn.domain, open.domain)?, open)))
        else {
            return;
        };
        match freight {
            Freight::Reply(_, reply, answer) if crossing.far == open.bridge_master => {
                open.reply = Some((end + crossing.delay.into(), *reply, answer));
            }
            _ => self.pass(crossing, end, index, freight),
        }
    }

    fn send_unacknowledged(&mut self, index: usize, frame: Frame, turn: &mut Turn) {
        let (end, to) = (turn.send_unanswered(&frame), self.flows[index].task.to);
        let plan = self.plan.clone();
        let onward = plan.network().bridging.leaving(turn.domain);
        for crossing in onward.filter(|crossing| crossing.near != turn.master) {
            if to.is_broadcast() || self.toward(turn, to) == Some(crossing) {
                self.pass(crossing, end, index, Freight::Unacknowledged(frame.clone()));
            }
        }
    }

    /// `None` if the station is in the sender's domain.
    fn toward(&self, turn: &Turn, station: Address) -> Option<Crossing> {
        let place = turn.world.wires.domain_of(station)?;
        self.plan.network().bridging.first(turn.domain, place)
    }

    /// Queues a frame that ended at `end`. It replaces one of its stream that is still waiting.
    fn pass(&mut self, crossing: Crossing, end: Time, index: usize, freight: Freight) {
        let (queue, content) =
            (&mut self.queues[crossing.far], Content::Stream(index, Box::new(freight)));
        let is_older = |parcel: &&mut Parcel| matches!(parcel.content, Content::Stream(flow, _) if flow == index);
        match queue.iter_mut().find(is_older) {
            Some(older) => older.content = content,
            None => queue.push(Parcel { ready: end + crossing.delay.into(), content }),
        }
    }
}
