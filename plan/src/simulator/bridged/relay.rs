//! Streams across bridges. Frames keep their addresses all the way.
//!
//! The first bridge answers "no data" in the responder's name, carries the request on, and keeps
//! the reply until the initiator asks again.

use profilens_units::Address;

use super::state::{Bridges, Content, Queued};
use super::stream::{BridgedStream, Open, Relayed};
use crate::network::BridgeCrossing;
use crate::simulator::device::Answer;
use crate::simulator::frame::{Frame, control};
use crate::simulator::master::Master;
use crate::simulator::ring::Ring;
use crate::simulator::task::Work;
use crate::simulator::turn::{Request, Turn};
use crate::simulator::world::World;
use crate::standard::EMPTY_LENGTH;
use crate::time::Time;

impl Bridges {
    /// The initiator's turn.
    pub(super) fn initiate(&mut self, index: usize, ring: &mut Ring, world: &mut World) {
        let (now, step) = (ring.clock.now, (ring.rotations / 4) as u32);
        let (mut turn, master) = ring.turn(world);
        let stream = &self.streams[index];
        let due = stream.next_due(now);
        if let Work::Unacknowledged { sap, filler } = stream.task.work {
            let frame = turn.unacknowledged(stream.task.to, stream.task.request, sap, filler);
            self.send_unacknowledged(index, frame, &mut turn);
        } else if let Some(outcome) = self.ask(index, step, &mut turn, master) {
            self.streams[index].task.advance(outcome, now);
        }
        self.streams[index].task.due = due;
    }

    /// How the transaction ended, if it did.
    fn ask(
        &mut self,
        index: usize,
        step: u32,
        turn: &mut Turn,
        master: &mut Master,
    ) -> Option<Option<Answer>> {
        let task = self.streams[index].task.clone();
        let request = Request::new(
            master.address,
            task.to,
            master.count_bits.control(task.to),
            task.service()?,
            step,
        );
        let crossing = self.toward(turn, task.to);
        let answerer = crossing.map_or(task.to, |crossing| crossing.near);
        if turn.stall(&request, answerer) {
            master.count_bits.note(task.to, true);
            return None;
        }
        let outcome = match crossing {
            Some(crossing) => self.ask_bridge(index, &request, crossing, step, turn).map(Some),
            None => {
                // A tap cannot tell a roaming station's silence from that of a bridge.
                let hidden = turn.world.schedule.armed.take();
                let answer = turn.transact(&request);
                turn.world.schedule.armed = hidden;
                turn.world.note_outcome(task.to, answer);
                Some(answer)
            }
        };
        master.count_bits.note(task.to, outcome != Some(None));
        if outcome.is_some() {
            turn.end_stall(&request);
        }
        outcome
    }

    fn ask_bridge(
        &mut self,
        index: usize,
        request: &Request,
        crossing: BridgeCrossing,
        step: u32,
        turn: &mut Turn,
    ) -> Option<Answer> {
        let (now, open) = (turn.clock.now, &mut self.streams[index].open);
        turn.send(&request.frame);
        let is_there =
            |open: &mut Open| open.reply.as_ref().is_some_and(|(ready, ..)| *ready <= now);
        if let Some((_, reply, answer)) = open.take_if(is_there).and_then(|open| open.reply) {
            turn.answer_from(crossing.near, request, &reply);
            return Some(answer);
        }
        if open.is_none() && self.procedure.is_open(crossing.near, now) {
            *open =
                Some(Open { bridge_master: crossing.near, domain: turn.domain, step, reply: None });
            self.pass(crossing, turn.clock.sent, index, Relayed::Request(request.frame.clone()));
        }
        turn.answer_from(crossing.near, request, &request.answered_without_data());
        None
    }

    /// A bridge master's turn.
    pub(super) fn send_on(
        &mut self,
        index: usize,
        relayed: Relayed,
        ring: &mut Ring,
        world: &mut World,
    ) {
        let (mut turn, master) = ring.turn(world);
        match (&relayed, self.toward(&turn, self.streams[index].task.to)) {
            (Relayed::Unacknowledged(frame), _) => {
                self.send_unacknowledged(index, frame.clone(), &mut turn)
            }
            (Relayed::Request(frame), Some(crossing)) => {
                let end = turn.send_unanswered(frame);
                self.pass(crossing, end, index, relayed);
            }
            (Relayed::Request(_), None) => match self.ask_responder(index, &mut turn, master) {
                Some(reply) => self.send_back(index, reply, &turn),
                // The first bridge gives the transaction up, and takes the next repeat anew.
                None => self.streams[index].open = None,
            },
            (Relayed::Reply(frame, ..), _) => {
                turn.send_unanswered(frame);
                self.send_back(index, relayed, &turn);
            }
        }
    }

    fn ask_responder(&self, index: usize, turn: &mut Turn, master: &mut Master) -> Option<Relayed> {
        let BridgedStream { from, task, open } = &self.streams[index];
        if master.count_bits.is_operational(task.to) {
            turn.world.lose(task, turn.clock.now);
        }
        let control = master.count_bits.control(task.to);
        let request = Request::new(*from, task.to, control, task.service()?, open.as_ref()?.step);
        let outcome = turn.exchange(&request);
        master.count_bits.note(task.to, outcome.is_some());
        turn.world.note_outcome(task.to, outcome.as_ref().map(|&(_, answer)| answer));
        let (reply, answer) = outcome?;
        let addressed = match reply.length() {
            EMPTY_LENGTH.. => reply.clone(),
            _ => Frame::sized(request.header.answered_with(control::OK), EMPTY_LENGTH, |_| {}),
        };
        Some(Relayed::Reply(addressed, Box::new(reply), answer))
    }

    /// Takes a reply that has just ended in this ring towards its initiator.
    fn send_back(&mut self, index: usize, relayed: Relayed, turn: &Turn) {
        let (bridging, end) =
            (&self.plan.network().bridging, turn.world.wires.quiet_from(turn.domain));
        let open = self.streams[index].open.as_mut();
        let Some((crossing, open)) =
            open.and_then(|open| Some((bridging.first(turn.domain, open.domain)?, open)))
        else {
            return;
        };
        match relayed {
            Relayed::Reply(_, reply, answer) if crossing.far == open.bridge_master => {
                open.reply = Some((end + crossing.delay.into(), *reply, answer));
            }
            _ => self.pass(crossing, end, index, relayed),
        }
    }

    fn send_unacknowledged(&mut self, index: usize, frame: Frame, turn: &mut Turn) {
        let (end, to) = (turn.send_unanswered(&frame), self.streams[index].task.to);
        let plan = self.plan.clone();
        let onward = plan.network().bridging.leaving(turn.domain);
        for crossing in onward.filter(|crossing| crossing.near != turn.master) {
            if to.is_broadcast() || self.toward(turn, to) == Some(crossing) {
                self.pass(crossing, end, index, Relayed::Unacknowledged(frame.clone()));
            }
        }
    }

    /// `None` if the station is in the sender's domain.
    fn toward(&self, turn: &Turn, station: Address) -> Option<BridgeCrossing> {
        let place = turn.world.wires.domain_of(station)?;
        self.plan.network().bridging.first(turn.domain, place)
    }

    /// Queues a frame that ended at `end`. It replaces one of its stream that is still waiting.
    fn pass(&mut self, crossing: BridgeCrossing, end: Time, index: usize, relayed: Relayed) {
        let (queue, content) =
            (&mut self.queues[crossing.far], Content::Stream(index, Box::new(relayed)));
        let is_older = |queued: &&mut Queued| matches!(queued.content, Content::Stream(stream, _) if stream == index);
        match queue.iter_mut().find(is_older) {
            Some(older) => older.content = content,
            None => queue.push(Queued { ready: end + crossing.delay.into(), content }),
        }
    }
}
