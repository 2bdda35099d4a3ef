//! Several rings side by side, and the bridges between them.
//!
//! The ring whose clock is furthest behind takes the next step, so what it finds in a bridge's
//! queue is all that can have arrived by then. [`relay`] carries the streams, [`handoff`] runs the
//! four phases, and [`entry`] takes roaming masters back into a ring.

mod entry;
mod handoff;
mod relay;

use std::sync::Arc;

use profilens_units::{Address, AddressMap};

use super::World;
use super::fault::Fault;
use super::frame::FRAMING;
use super::master::Master;
use super::ring::Ring;
use super::task::Work;
use crate::bridged::{BridgedPlan, Hop, Message, hops};
use crate::network::{DomainId, Network, Stream};
use crate::planner::Plan;
use crate::time::Time;
use entry::Entries;
use handoff::Procedure;
use relay::{Flow, Freight};

/// Something that waits in a master for the token.
#[derive(Debug, Clone)]
struct Parcel {
    /// When it is queued. That may still be to come for the master's own ring.
    ready: Time,
    content: Content,
}

#[derive(Debug, Clone)]
enum Content {
    /// A frame of the flow with that index.
    Stream(usize, Box<Freight>),
    /// A handoff message, and the master that it comes from.
    Message(Message, Address),
}

/// What a master can send next.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Job {
    Parcel(usize),
    Task(usize),
    Flow(usize),
}

#[derive(Debug, Clone)]
pub(super) struct Bridges {
    plan: Arc<Plan>,
    /// The streams that may leave their ring. The others stay with their masters as tasks.
    flows: Vec<Flow>,
    queues: AddressMap<Vec<Parcel>>,
    procedure: Procedure,
    entries: Entries,
}

impl Bridges {
    /// Also gives the rings, in the order of the domains.
    pub fn new(mut masters: Vec<Master>, world: &mut World) -> (Self, Vec<Ring>) {
        let plan = Arc::clone(&world.plan);
        let network = plan.network();
        let mut flows = Vec::new();
        for master in &mut masters {
            tell_apart(master, network);
            let places = network.places(master.address);
            let may_leave = |to| places.len() > 1 || network.places(to) != places;
            let tasks = master.tasks.extract_if(.., |task| may_leave(task.to));
            flows.extend(tasks.map(|task| Flow::new(master.address, task)));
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
            flows,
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
            || ring.misbehave(world)
            || self.search(domain, ring, world)
            || self.serve(ring, world)
            || self.poll_gap(domain, ring, world);
        if has_spoken {
            ring.visit.has_spoken = true;
            self.admit(domain, ring, world);
        } else if !ring.mishandle_token(world) {
            ring.pass_token(world);
        }
    }

    /// Everything that the holder of the token has waiting, with the time when it was queued.
    fn waiting<'a>(&'a self, master: &'a Master, now: Time) -> impl Iterator<Item = (Time, Job)> {
        let parcels = self.queues[master.address].iter().enumerate();
        let parcels = parcels.filter(|(_, parcel)| !self.is_kept_back(master.address, parcel));
        let tasks = master.tasks.iter().enumerate();
        let flows = self.flows.iter().enumerate().filter(|(_, flow)| flow.from == master.address);
        (parcels.map(|(index, parcel)| (parcel.ready, Job::Parcel(index))))
            .chain(tasks.map(|(index, task)| (task.due, Job::Task(index))))
            .chain(flows.map(|(index, flow)| (flow.task.due, Job::Flow(index))))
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
            Job::Flow(index) => self.initiate(index, ring, world),
            Job::Parcel(index) => match self.queues[master.address].remove(index).content {
                Content::Stream(flow, freight) => self.send_on(flow, *freight, ring, world),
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

/// Whether the token cycles on the way allow for a transaction that is not a stream.
pub(super) fn allows(plan: &Plan, from: Address, to: Address, request: u8, reply: u8) -> bool {
    let (network, limits) = (plan.network(), plan.network().bus.limits());
    let stream = Stream {
        name: String::new(),
        from,
        to,
        request,
        response: Some(reply),
        period: None,
        deadline: None,
    };
    let fits = |hop: Hop| {
        let longest = |plan: &BridgedPlan| plan.rings[hop.domain.0].longest_transaction;
        plan.bridged().map(longest) >= Some(plan.durations().hop(&stream, hop))
    };
    let mut placements = network.placements(&stream).into_iter();
    request <= limits.request.max
        && reply <= limits.response.max
        && placements.all(|placement| hops(network, &stream, placement).all(fits))
}

/// Whether a slave can go through a start-up. Another stream without room for a SAP would be taken
/// for Data_Exchange, and could not wait for it within its response time.
pub(super) fn may_start_up(network: &Network, stream: &Stream) -> bool {
    let mut others =
        network.streams().iter().filter(|other| other.to == stream.to && *other != stream);
    !network.has_bridges()
        || others.all(|other| other.request > FRAMING || other.response.is_none())
}

/// More than any stream waits for its turn and its reply, also when a fault holds up a handoff.
pub(super) fn longest_wait(plan: &Plan) -> Time {
    plan.bridged().map_or(Time::ZERO, |bridged| {
        let handoff = bridged.handoff().map_or(Time::ZERO, |handoff| handoff.exact_duration());
        let times = bridged.response_times().iter();
        let longest = times.map(|worst| worst.with_handoff.unwrap_or(worst.plain)).max();
        Time::from(longest.unwrap_or_default()) + handoff * 3
    })
}

impl Fault {
    fn needs_handoff(self) -> bool {
        matches!(self, Self::HandoffDuration | Self::RingEntry)
    }
}
