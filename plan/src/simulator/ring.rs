//! One token ring: who holds the token, for how long, and what it does with it.

use super::device::Answer;
use super::master::Master;
use super::task::Work;
use super::turn::{Clock, Request, Turn};
use super::world::World;
use crate::network::DomainId;
use crate::time::Time;

/// Without a mobility master, stations change their cell this often.
const ROTATIONS_BETWEEN_MOVES: u64 = 16;

/// One stay of the token with a master.
#[derive(Debug, Clone, Default)]
pub(super) struct Visit {
    /// When the token holding time is up.
    pub deadline: Option<Time>,
    /// The tasks that are still to be served, the next one last.
    pub agenda: Vec<usize>,
    pub has_spoken: bool,
    pub has_served: bool,
    has_triggered: bool,
    pub has_polled: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Ring {
    /// In ascending order of address. Never empty.
    pub masters: Vec<Master>,
    pub holder: usize,
    pub visit: Visit,
    pub clock: Clock,
    pub rotations: u64,
    next_move: u64,
}

impl Ring {
    pub fn new(masters: Vec<Master>, world: &mut World) -> Self {
        let mut ring = Self {
            masters,
            holder: 0,
            visit: Visit::default(),
            clock: Clock { now: Time::ZERO, sent: Time::ZERO, gap: None },
            rotations: 0,
            next_move: ROTATIONS_BETWEEN_MOVES,
        };
        // The capture begins as the token reaches the first master.
        ring.holder = ring.masters.len().saturating_sub(1);
        ring.pass_token(world);
        ring
    }

    /// Runs one message cycle or token pass.
    pub fn step(&mut self, world: &mut World) {
        self.act_on_plant(world);
        if self.inject_in_turn(world)
            || self.trigger(world)
            || self.serve(world)
            || self.poll_gap(world)
            || self.keep_busy(world)
        {
            self.visit.has_spoken = true;
        } else if !self.inject_in_token_pass(world) {
            self.roam_unmanaged(world);
            self.pass_token(world);
        }
    }

    /// The holder of the token, and the means for it to send.
    pub fn turn<'a>(&'a mut self, world: &'a mut World) -> (Turn<'a>, &'a mut Master) {
        let master = &mut self.masters[self.holder];
        let turn = Turn {
            domain: world.wires.domain_of(master.address).unwrap_or(DomainId(0)),
            world,
            clock: &mut self.clock,
            master: master.address,
            timers: master.timers,
        };
        (turn, master)
    }

    pub fn has_time_left(&self) -> bool {
        self.visit.deadline.is_none_or(|deadline| self.clock.now < deadline)
    }

    fn trigger(&mut self, world: &mut World) -> bool {
        let (now, beacons) = (self.clock.now, self.masters[self.holder].beacons);
        let is_due = !self.visit.has_triggered && beacons.is_some_and(|beacons| now >= beacons.due);
        if is_due {
            self.send_trigger(world);
        }
        is_due
    }

    pub fn send_trigger(&mut self, world: &mut World) {
        self.visit.has_triggered = true;
        let plan = world.plan.clone();
        let (mut turn, master) = self.turn(world);
        if let Some((beacons, mobility)) = master.beacons.as_mut().zip(plan.network().mobility()) {
            beacons.due = turn.clock.now + beacons.interval;
            turn.send_trigger(&mobility.trigger);
            turn.world.wires.roam(master.address, turn.clock.now, &mut turn.world.random);
        }
    }

    /// Even a late token allows one message.
    fn serve(&mut self, world: &mut World) -> bool {
        while !self.visit.has_served || self.has_time_left() {
            let Some(index) = self.visit.agenda.pop() else {
                break;
            };
            if !world.holds_back(&self.masters[self.holder].tasks[index], self.clock.now) {
                self.visit.has_served = true;
                self.serve_task(index, world);
                return true;
            }
        }
        false
    }

    pub fn serve_task(&mut self, index: usize, world: &mut World) {
        let (now, step) = (self.clock.now, (self.rotations / 4) as u32);
        let (mut turn, master) = self.turn(world);
        let task = &mut master.tasks[index];
        let answer = task.service().and_then(|service| {
            let control = master.count_bits.control(task.to);
            let request = Request::new(master.address, task.to, control, service, step);
            let answer = if turn.stall(&request, task.to) {
                Some(Answer::Positive)
            } else {
                turn.transact(&request).inspect(|_| turn.end_stall(&request))
            };
            master.count_bits.note(task.to, answer.is_some());
            turn.world.note_outcome(task.to, answer);
            answer
        });
        if let Work::Unacknowledged { sap, filler } = task.work {
            turn.send_unacknowledged(task.to, task.request, sap, filler);
        }
        task.advance(answer, now);
    }

    fn poll_gap(&mut self, world: &mut World) -> bool {
        if std::mem::replace(&mut self.visit.has_polled, true) || !self.has_time_left() {
            return false;
        }
        let (mut turn, master) = self.turn(world);
        let address = master.gap.poll(turn.clock.now).filter(|&a| !turn.world.is_neglected(a));
        address.map(|address| turn.poll(address)).is_some()
    }

    fn keep_busy(&mut self, world: &mut World) -> bool {
        let master = &self.masters[self.holder];
        let until = master.last_token.zip(master.holds_for).map(|(since, time)| since + time);
        let is_due = until.is_some_and(|until| self.clock.now < until);
        if is_due {
            self.serve_task(world.random.usize(..master.tasks.len()), world);
        }
        is_due
    }

    fn roam_unmanaged(&mut self, world: &mut World) {
        let is_due = self.rotations >= self.next_move && self.visit.has_spoken;
        if is_due && world.plan.network().mobility().is_none() {
            self.next_move = self.rotations + ROTATIONS_BETWEEN_MOVES;
            world.wires.roam(self.masters[self.holder].address, self.clock.now, &mut world.random);
        }
    }

    pub fn successor(&self) -> usize {
        (self.holder + 1) % self.masters.len()
    }

    pub fn pass_token(&mut self, world: &mut World) {
        self.pass_token_to(self.successor(), world);
    }

    pub fn pass_token_to(&mut self, receiver: usize, world: &mut World) {
        let (address, idle) = (self.masters[receiver].address, self.masters[receiver].timers.idle1);
        self.turn(world).0.pass_token(address, idle);
        self.holder = receiver;
        self.rotations += u64::from(receiver == 0);
        self.begin_visit(self.clock.now - idle, &mut world.random);
    }

    fn begin_visit(&mut self, received: Time, random: &mut fastrand::Rng) {
        let master = &mut self.masters[self.holder];
        // T_TH = T_TR - T_RR. At its first token a master has no T_RR, and takes itself to be late.
        let previous = master.last_token.replace(received);
        let deadline =
            master.timers.target_rotation.map(|target| previous.map_or(received, |p| p + target));

        let mut agenda = std::mem::take(&mut self.visit.agenda);
        agenda.clear();
        agenda.extend(
            (0..master.tasks.len()).rev().filter(|&task| master.tasks[task].due <= self.clock.now),
        );
        if master.shuffles {
            random.shuffle(&mut agenda);
        } else if deadline.is_some() {
            agenda.sort_by_key(|&task| std::cmp::Reverse(master.tasks[task].due));
        }
        self.visit = Visit { deadline, agenda, ..Visit::default() };
    }
}
