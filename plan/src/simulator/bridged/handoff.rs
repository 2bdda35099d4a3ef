//! The handoff, message by message.

use std::sync::Arc;

use profilens_units::{Address, AddressMap, Nanos};

use super::{Bridges, Content, Parcel, longest_wait};
use crate::bridged::{Message, Tree};
use crate::network::DomainId;
use crate::planner::Plan;
use crate::simulator::World;
use crate::simulator::device::Service;
use crate::simulator::fault::{Fault, well_beyond};
use crate::simulator::frame::{Frame, Header, control};
use crate::simulator::ring::Ring;
use crate::simulator::turn::{Call, Turn};
use crate::standard::SHORT_ACKNOWLEDGE_LENGTH;
use crate::time::Time;

const DEFAULT_INTERVAL: Nanos = Nanos::from_secs(1);
/// A tap needs a whole rotation after a handoff before it can judge the next.
const SETTLING_ROTATIONS: u64 = 3;

#[derive(Debug, Clone)]
pub(super) struct Procedure {
    stage: Stage,
    /// When the next handoff is due.
    next: Time,
    /// The latest event of the present or last handoff.
    latest: Time,
    /// The rotation of the tap's ring from which faults may strike again.
    calm_from: u64,
    parts: Vec<Part>,
    gates: AddressMap<Gate>,
}

/// Where the manager stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    Idle,
    /// With the number of answers that are still missing.
    AwaitsBridges(usize),
    AwaitsDomains(usize),
    /// Until all route updates have arrived and all masters are in a ring.
    Concluding,
}

/// Where a domain manager stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Part {
    Running,
    /// It keeps the next token that it gets after this time.
    Stopping(Time),
    /// With the number of inquiries so far.
    Stopped(usize),
    /// With the number of roaming stations that it has asked for.
    Discovering(usize),
}

/// Whether a bridge master takes on new transactions.
#[derive(Debug, Clone, Copy, Default)]
struct Gate {
    closes: Option<Time>,
    is_ready: bool,
    missing_updates: usize,
    opens: Time,
}

impl Procedure {
    pub fn new(plan: &Plan) -> Self {
        Self {
            stage: Stage::Idle,
            // Early enough for a short capture to have one.
            next: interval(plan).share(1, 8),
            latest: Time::ZERO,
            calm_from: 0,
            parts: vec![Part::Running; plan.network().domains().len()],
            gates: AddressMap::default(),
        }
    }

    pub fn is_open(&self, bridge_master: Address, now: Time) -> bool {
        let gate = self.gates[bridge_master];
        gate.closes.is_none_or(|closes| now < closes)
            || (gate.missing_updates == 0 && now >= gate.opens)
    }

    pub fn is_calm(&self, tapped: &Ring) -> bool {
        self.stage == Stage::Idle && tapped.rotations >= self.calm_from
    }

    pub fn note(&mut self, time: Time) {
        self.latest = self.latest.max(time);
    }
}

/// The stated interval, lengthened where it would let a stream starve.
fn interval(plan: &Plan) -> Time {
    let stated = plan.network().handoff().and_then(|handoff| handoff.interval);
    let mut times = plan.bridged().into_iter().flat_map(|bridged| bridged.response_times());
    match stated.filter(|_| times.all(|worst| worst.with_handoff.is_some())) {
        Some(interval) => interval.into(),
        None => longest_wait(plan).max(stated.unwrap_or(DEFAULT_INTERVAL).into()),
    }
}

fn bridge_masters(plan: &Plan) -> impl Iterator<Item = Address> {
    plan.network().bridges().iter().flat_map(|bridge| bridge.masters)
}

impl Bridges {
    /// All that happens without a frame, before `domain` takes its step.
    pub(super) fn manage_handoff(
        &mut self,
        domain: DomainId,
        rings: &mut [Ring],
        world: &mut World,
    ) {
        let (plan, now) = (Arc::clone(&self.plan), rings[domain.0].clock.now);
        let Some(tree) = Tree::of(plan.network()) else {
            return;
        };
        let (root, latest) = (tree.home(tree.handoff.manager), self.procedure.latest);
        match self.procedure.stage {
            Stage::Idle if domain == root && self.is_due(now, world) => self.begin(tree, now),
            Stage::Idle | Stage::AwaitsDomains(1..) => {}
            Stage::AwaitsBridges(1..) => self.report_ready(tree, domain, now),
            Stage::AwaitsBridges(0) => {
                self.procedure.stage = Stage::AwaitsDomains(rings.len());
                self.post_down(tree, Message::Prepare, root, latest);
            }
            Stage::AwaitsDomains(0) => {
                self.procedure.stage = Stage::Concluding;
                self.roam(rings, world);
                self.post_down(
                    tree,
                    Message::StartBeacons,
                    root,
                    latest + hold_up(world).unwrap_or_default(),
                );
            }
            Stage::Concluding => {
                let is_informed = |master| self.procedure.gates[master].missing_updates == 0;
                let is_running = self.procedure.parts.iter().all(|&part| part == Part::Running);
                if is_running && self.entries.are_done() && bridge_masters(&plan).all(is_informed) {
                    self.procedure.stage = Stage::Idle;
                    self.procedure.calm_from =
                        rings[world.view.domain_id().0].rotations + SETTLING_ROTATIONS;
                }
            }
        }
    }

    /// A fault brings the next handoff forward if it needs one, or needs roaming stations in the
    /// tap's cell. Otherwise the handoff waits for it.
    fn is_due(&self, now: Time, world: &World) -> bool {
        let Procedure { next, latest, .. } = self.procedure;
        let Some(armed) = world.schedule.armed else {
            return now >= next.max(latest);
        };
        let tap = world.view.domain_id();
        let mut visitors = self.plan.network().visitors(tap);
        let is_needed = armed.fault.needs_handoff()
            || visitors.any(|s| world.wires.domain_of(s.address) != Some(tap));
        is_needed
            && armed.running.is_none()
            && now >= next.min(latest + longest_wait(&self.plan)).max(latest)
    }

    fn begin(&mut self, tree: Tree, now: Time) {
        let network = tree.network;
        for master in bridge_masters(&self.plan) {
            self.procedure.gates[master] = Gate {
                missing_updates: network.domain_ids().filter(|&d| network.is_cell(d)).count(),
                ..Gate::default()
            };
        }
        self.procedure.stage = Stage::AwaitsBridges(2 * network.bridges().len());
        self.procedure.next = now + interval(&self.plan);
        self.post_down(tree, Message::Start, tree.home(tree.handoff.manager), now);
    }

    /// A bridge master is ready once it has passed "start" on, and has no open transaction.
    fn report_ready(&mut self, tree: Tree, domain: DomainId, now: Time) {
        for master in tree.network.bridging.leaving(domain).map(|crossing| crossing.near) {
            let is_start =
                |parcel: &Parcel| matches!(parcel.content, Content::Message(Message::Start, _));
            let gate = &mut self.procedure.gates[master];
            if !gate.is_ready
                && gate.closes.is_some_and(|closes| closes <= now)
                && !self.queues[master].iter().any(is_start)
                && !self.flows.iter().any(|flow| flow.is_open_at(master))
            {
                gate.is_ready = true;
                self.post_up(tree, Message::Ready, master, master, now);
            }
        }
    }

    fn queue(&mut self, master: Address, message: Message, origin: Address, ready: Time) {
        let content = Content::Message(message, origin);
        self.queues[master].push(Parcel { ready, content });
    }

    /// A message from the manager reaches the door of a domain.
    fn post_down(&mut self, tree: Tree, message: Message, domain: DomainId, time: Time) {
        let door = tree.door(domain);
        self.queue(door, message, tree.handoff.manager, time);
        match message {
            Message::Start => self.procedure.gates[door].closes = Some(time),
            Message::Prepare if door == tree.handoff.domain_manager(domain) => {
                self.procedure.parts[domain.0] = Part::Stopping(time);
            }
            _ => {}
        }
    }

    /// An answer to the manager reaches `master`.
    fn post_up(
        &mut self,
        tree: Tree,
        message: Message,
        origin: Address,
        master: Address,
        time: Time,
    ) {
        let domain = tree.home(master);
        match tree.up(domain) {
            _ if master != tree.door(domain) => self.queue(master, message, origin, time),
            Some(up) => self.post_up(tree, message, origin, up.far, time + up.delay.into()),
            None => {
                self.procedure.note(time);
                if let Stage::AwaitsBridges(missing) | Stage::AwaitsDomains(missing) =
                    &mut self.procedure.stage
                {
                    *missing -= 1;
                }
            }
        }
    }

    /// A domain manager sends "prepare" only once it keeps the token.
    pub(super) fn is_kept_back(&self, master: Address, parcel: &Parcel) -> bool {
        let manages = |tree: Tree| tree.handoff.domain_manager(tree.home(master)) == master;
        matches!(parcel.content, Content::Message(Message::Prepare, _))
            && Tree::of(self.plan.network()).is_some_and(manages)
    }

    pub(super) fn send_message(&mut self, message: Message, origin: Address, turn: &mut Turn) {
        let plan = Arc::clone(&self.plan);
        let Some(tree) = Tree::of(plan.network()) else {
            return;
        };
        let is_answer = matches!(message, Message::Ready | Message::ReadyForBeacons);
        let to = if is_answer { tree.handoff.manager } else { Address::BROADCAST };
        turn.send_unanswered(&frame(tree, message, header(origin, to, control::SEND)));
        self.hear(tree, message, origin, turn);
    }

    /// The masters of a domain act on a message that has just ended there.
    fn hear(&mut self, tree: Tree, message: Message, origin: Address, turn: &mut Turn) {
        let (domain, end) = (turn.domain, turn.world.wires.quiet_from(turn.domain));
        let manager = tree.handoff.domain_manager(domain);
        // No message goes back through the bridge that it came from.
        let back = tree.network.bridging.first(domain, tree.home(origin));
        let onward = tree.network.bridging.leaving(domain).filter(|&c| Some(c) != back);
        self.procedure.note(end);
        match message {
            Message::Ready | Message::ReadyForBeacons => {
                return self.post_up(tree, message, origin, tree.door(domain), end);
            }
            Message::Prepare if manager == tree.door(domain) => {
                self.post_up(tree, Message::ReadyForBeacons, manager, manager, end);
            }
            Message::Prepare => self.procedure.parts[domain.0] = Part::Stopping(end),
            Message::StartBeacons => self.send_beacons(tree, turn),
            _ => {}
        }
        for crossing in onward {
            let arrival = end + crossing.delay.into();
            if message == Message::RouteUpdate {
                self.update_route(crossing.near, end);
                self.update_route(crossing.far, arrival);
                if !tree.network.bridging.is_dead_end(crossing.to) {
                    self.queue(crossing.far, message, origin, arrival);
                }
            } else {
                self.procedure.gates[crossing.near].closes.get_or_insert(end);
                self.post_down(tree, message, crossing.to, arrival);
            }
        }
    }

    fn update_route(&mut self, bridge_master: Address, time: Time) {
        let gate = &mut self.procedure.gates[bridge_master];
        (gate.missing_updates, gate.opens) = (gate.missing_updates - 1, gate.opens.max(time));
        self.procedure.note(time);
    }

    /// Beacons are no PROFIBUS frames, so a tap hears silence.
    fn send_beacons(&mut self, tree: Tree, turn: &mut Turn) {
        let (network, handoff, domain) = (tree.network, tree.handoff, turn.domain);
        let is_late = turn.world.schedule.victim_of(Fault::HandoffDuration, handoff.manager);
        if is_late.is_some() && domain == turn.world.view.domain_id() {
            turn.world.shown(handoff.manager);
        }
        self.procedure.parts[domain.0] = if network.is_cell(domain) {
            turn.clock.now +=
                handoff.beacon.at(network.medium(domain).rate()) * handoff.beacons.into();
            Part::Discovering(0)
        } else {
            Part::Running
        };
    }

    /// Takes the step of a ring whose manager keeps the token, and returns whether it does.
    pub(super) fn stand_still(
        &mut self,
        domain: DomainId,
        ring: &mut Ring,
        world: &mut World,
    ) -> bool {
        let (plan, now) = (Arc::clone(&self.plan), ring.clock.now);
        let Some(tree) = Tree::of(plan.network()) else {
            return false;
        };
        let manager = tree.handoff.domain_manager(domain);
        let has_new_token = ring.masters[ring.holder].address == manager && !ring.visit.has_spoken;
        match self.procedure.parts[domain.0] {
            Part::Stopping(since) if has_new_token && now >= since => {
                self.procedure.parts[domain.0] = Part::Stopped(0);
                if manager != tree.door(domain) {
                    self.queue(manager, Message::ReadyForBeacons, manager, now);
                }
            }
            Part::Running | Part::Stopping(_) => return false,
            Part::Stopped(count) => self.inquire(tree, count, &mut ring.turn(world).0),
            Part::Discovering(count) => match tree.network.visitors(domain).nth(count) {
                Some(station) => {
                    self.procedure.parts[domain.0] = Part::Discovering(count + 1);
                    discover(tree, station.address, &mut ring.turn(world).0);
                }
                None => {
                    self.procedure.parts[domain.0] = Part::Running;
                    self.queue(manager, Message::RouteUpdate, manager, now);
                    self.regroup(domain, ring, world);
                }
            },
        }
        true
    }

    /// Sends a message of the manager's own, or else fetches one from the next master in turn.
    fn inquire(&mut self, tree: Tree, count: usize, turn: &mut Turn) {
        let now = turn.clock.now;
        if let Some((message, origin)) = self.take_message(turn.master, now) {
            return self.send_message(message, origin, turn);
        }
        let Some(&master) = tree.polled(turn.domain).iter().cycle().nth(count) else {
            turn.clock.now +=
                tree.network.medium(turn.domain).duration(tree.handoff.message_length);
            return;
        };
        self.procedure.parts[turn.domain.0] =
            Part::Stopped((count + 1) % tree.polled(turn.domain).len());
        let (call, waiting) =
            (call(tree, Message::Inquiry, turn.master, master), self.take_message(master, now));
        turn.send(&call.frame);
        match waiting {
            Some((message, origin)) => {
                let header =
                    call.header.answered_with(control::DATA | control::FROM_MASTER_IN_RING);
                turn.answer_in_time(&call, &frame(tree, message, header));
                self.hear(tree, message, origin, turn);
            }
            None => turn.answer_in_time(&call, &acknowledge(&call)),
        }
    }

    fn take_message(&mut self, master: Address, now: Time) -> Option<(Message, Address)> {
        let parcels = self.queues[master].iter().enumerate();
        let messages = parcels.filter_map(|(index, parcel)| match parcel.content {
            Content::Message(message, origin) if parcel.ready <= now => {
                Some((parcel.ready, index, message, origin))
            }
            _ => None,
        });
        let (_, index, message, origin) = messages.min_by_key(|&(ready, ..)| ready)?;
        self.queues[master].remove(index);
        Some((message, origin))
    }
}

/// How long the manager sits on "start beacons", if that is the armed fault.
fn hold_up(world: &mut World) -> Option<Time> {
    let (plan, tap) = (&world.plan, world.view.domain_id());
    let armed = world.schedule.armed.as_mut().filter(|a| a.fault == Fault::HandoffDuration)?;
    let time = well_beyond(plan.bridged()?.handoff()?.domain(tap).phases_heard[1]?.into());
    armed.running = Some((plan.network().handoff()?.manager, time));
    Some(time)
}

fn discover(tree: Tree, station: Address, turn: &mut Turn) {
    let call = call(tree, Message::Discovery, turn.master, station);
    turn.send(&call.frame);
    if turn.world.wires.domain_of(station) == Some(turn.domain) {
        turn.answer_in_time(&call, &acknowledge(&call));
    } else {
        turn.wait_in_vain(call.frame.length());
    }
}

fn header(from: Address, to: Address, control: u8) -> Header {
    Header { to, from, control, saps: None }
}

fn frame(tree: Tree, message: Message, header: Header) -> Frame {
    let handoff = tree.handoff;
    Frame::starting_with(
        header,
        Some(handoff.dsap),
        handoff.message_length,
        &[handoff.code(message)],
    )
}

/// Without a frame count bit, so that it is never repeated.
fn call(tree: Tree, message: Message, from: Address, to: Address) -> Call<'static> {
    let header = header(from, to, control::SEND_AND_REQUEST);
    Call { header, service: Service::Status, frame: frame(tree, message, header) }
}

fn acknowledge(call: &Call) -> Frame {
    Frame::sized(call.header, SHORT_ACKNOWLEDGE_LENGTH, |_| {})
}
