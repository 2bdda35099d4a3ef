//! Sets the rings up, and lets the one that is furthest behind take a step.

use std::sync::Arc;

use profilens_units::AddressMap;

use super::entry;
use super::newcomers::Entries;
use super::procedure::Procedure;
use super::state::{Bridges, Content, Job};
use super::stream::BridgedStream;
use crate::network::{DomainId, Network};
use crate::simulator::fault::kind::Fault;
use crate::simulator::master::Master;
use crate::simulator::ring::Ring;
use crate::simulator::task::Work;
use crate::simulator::world::World;
use crate::time::Time;

impl Bridges {
    /// Also gives the rings, in the order of the domains.
    pub fn new(mut masters: Vec<Master>, world: &mut World) -> (Self, Vec<Ring>) {
        let plan = Arc::clone(&world.plan);
        let network = plan.network();
        let mut streams = Vec::new();
        for master in &mut masters {
            tell_apart(master, network);
            let places = network.places(master.address);
            let may_leave = |to| places.len() > 1 || network.places(to) != places;
            let tasks = master.tasks.extract_if(.., |task| may_leave(task.to));
            streams.extend(tasks.map(|task| BridgedStream::new(master.address, task)));
        }
        let ring = |domain| {
            let is_here =
                |master: &mut Master| world.wires.domain_of(master.address) == Some(domain);
            let mut ring = Ring::new(masters.extract_if(.., is_here).collect(), world);
            for index in 0..ring.masters.len() {
                entry::restart_gap(&mut ring, index, domain, network, Time::ZERO);
            }
            ring
        };
        let rings = network.domain_ids().map(ring).collect();
        let bridges = Self {
            streams,
            queues: AddressMap::default(),
            procedure: Procedure::new(&plan),
            entries: Entries::default(),
            plan,
        };
        (bridges, rings)
    }

    /// Runs one message cycle or token pass in the ring that is furthest behind.
    pub fn step(&mut self, rings: &mut [Ring], world: &mut World) {
        let domains = self.plan.network().domain_ids();
        let Some(domain) = domains.min_by_key(|domain| rings[domain.0].clock.now) else {
            return;
        };
        self.manage_handoff(domain, rings, world);

        // The faults of a single ring only strike in the tap's, and between handoffs.
        let is_exposed =
            domain == world.view.domain_id() && self.procedure.is_calm(&rings[domain.0]);
        let hidden =
            world.schedule.armed.take_if(|armed| !is_exposed && !armed.fault.needs_handoff());
        self.step_ring(domain, &mut rings[domain.0], world);
        if hidden.is_some() {
            world.schedule.armed = hidden;
        }
    }

    fn step_ring(&mut self, domain: DomainId, ring: &mut Ring, world: &mut World) {
        let has_spoken = self.stand_still(domain, ring, world)
            || ring.inject_in_turn(world)
            || self.search(domain, ring, world)
            || self.serve(ring, world)
            || self.poll_gap(domain, ring, world);
        if has_spoken {
            ring.visit.has_spoken = true;
            self.admit(domain, ring, world);
        } else if !ring.inject_in_token_pass(world) {
            ring.pass_token(world);
        }
    }

    /// Everything that the holder of the token has waiting, with the time when it was queued.
    pub(super) fn waiting<'a>(
        &'a self,
        master: &'a Master,
        now: Time,
    ) -> impl Iterator<Item = (Time, Job)> {
        let queue = self.queues[master.address].iter().enumerate();
        let queue = queue.filter(|(_, queued)| !self.is_kept_back(master.address, queued));
        let tasks = master.tasks.iter().enumerate();
        let streams =
            self.streams.iter().enumerate().filter(|(_, stream)| stream.from == master.address);
        (queue.map(|(index, queued)| (queued.ready, Job::Queued(index))))
            .chain(tasks.map(|(index, task)| (task.due, Job::Task(index))))
            .chain(streams.map(|(index, stream)| (stream.task.due, Job::BridgedStream(index))))
            .filter(move |&(queued, _)| queued <= now)
    }

    /// First come, first served. Even a late token allows one message.
    fn serve(&mut self, ring: &mut Ring, world: &mut World) -> bool {
        if ring.visit.has_served && !ring.has_time_left() {
            return false;
        }
        let (master, now) = (&ring.masters[ring.holder], ring.clock.now);
        let is_held_back =
            |job| matches!(job, Job::Task(index) if world.holds_back(&master.tasks[index], now));
        let Some((_, job)) = self.waiting(master, now).filter(|&(_, job)| !is_held_back(job)).min()
        else {
            return false;
        };
        ring.visit.has_served = true;
        match job {
            Job::Task(index) => ring.serve_task(index, world),
            Job::BridgedStream(index) => self.initiate(index, ring, world),
            Job::Queued(index) => match self.queues[master.address].remove(index).content {
                Content::Stream(stream, relayed) => self.send_on(stream, *relayed, ring, world),
                Content::Message(message, origin) => {
                    self.send_message(message, origin, &mut ring.turn(world).0)
                }
            },
        }
        true
    }
}

/// Gives each stream that is not DP a SAP of its own, as far as they last, so that a bridge could
/// tell which one a repeat belongs to.
fn tell_apart(master: &mut Master, network: &Network) {
    let taken = network.handoff().map(|handoff| handoff.dsap);
    let mut saps = (20..48).filter(|&sap| Some(sap) != taken).cycle();
    for task in &mut master.tasks {
        match &mut task.work {
            Work::Other { sap, .. } => *sap = saps.next().unwrap_or(*sap),
            Work::Unacknowledged { sap, .. } if Some(*sap) == taken => {
                *sap = saps.next().unwrap_or(*sap)
            }
            _ => {}
        }
    }
}

impl Fault {
    pub(super) fn needs_handoff(self) -> bool {
        matches!(self, Self::HandoffDuration | Self::RingEntry)
    }
}
