//! The handoff, message by message.

use std::sync::Arc;

use profilens_units::Address;

use super::limits::longest_wait;
use super::procedure::{BridgeMaster, DomainStage, Procedure, Stage, interval};
use super::state::{Bridges, Content, Queued};
use crate::bridged::Tree;
use crate::network::{DomainId, Message};
use crate::plan::Plan;
use crate::simulator::device::Service;
use crate::simulator::fault::kind::Fault;
use crate::simulator::fault::schedule::well_beyond;
use crate::simulator::frame::{Frame, Header, control};
use crate::simulator::ring::Ring;
use crate::simulator::turn::{Request, Turn};
use crate::simulator::world::World;
use crate::standard::SHORT_ACKNOWLEDGE_LENGTH;
use crate::time::Time;

/// A tap needs a whole rotation after a handoff before it can judge the next.
const SETTLING_ROTATIONS: u64 = 3;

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
                let is_informed =
                    |master| self.procedure.bridge_masters[master].missing_updates == 0;
                let is_running =
                    self.procedure.domains.iter().all(|&part| part == DomainStage::Running);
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
            self.procedure.bridge_masters[master] = BridgeMaster {
                missing_updates: network.domain_ids().filter(|&d| network.is_cell(d)).count(),
                ..BridgeMaster::default()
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
                |queued: &Queued| matches!(queued.content, Content::Message(Message::Start, _));
            let state = &mut self.procedure.bridge_masters[master];
            if !state.is_ready
                && state.closes.is_some_and(|closes| closes <= now)
                && !self.queues[master].iter().any(is_start)
                && !self.streams.iter().any(|stream| stream.is_open_at(master))
            {
                state.is_ready = true;
                self.post_up(tree, Message::Ready, master, master, now);
            }
        }
    }

    fn queue(&mut self, master: Address, message: Message, origin: Address, ready: Time) {
        let content = Content::Message(message, origin);
        self.queues[master].push(Queued { ready, content });
    }

    /// A message from the manager reaches the gateway of a domain.
    fn post_down(&mut self, tree: Tree, message: Message, domain: DomainId, time: Time) {
        let gateway = tree.gateway(domain);
        self.queue(gateway, message, tree.handoff.manager, time);
        match message {
            Message::Start => self.procedure.bridge_masters[gateway].closes = Some(time),
            Message::Prepare if gateway == tree.handoff.domain_manager(domain) => {
                self.procedure.domains[domain.0] = DomainStage::Stopping(time);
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
            _ if master != tree.gateway(domain) => self.queue(master, message, origin, time),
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
    pub(super) fn is_kept_back(&self, master: Address, queued: &Queued) -> bool {
        let manages = |tree: Tree| tree.handoff.domain_manager(tree.home(master)) == master;
        matches!(queued.content, Content::Message(Message::Prepare, _))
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
                return self.post_up(tree, message, origin, tree.gateway(domain), end);
            }
            Message::Prepare if manager == tree.gateway(domain) => {
                self.post_up(tree, Message::ReadyForBeacons, manager, manager, end);
            }
            Message::Prepare => self.procedure.domains[domain.0] = DomainStage::Stopping(end),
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
                self.procedure.bridge_masters[crossing.near].closes.get_or_insert(end);
                self.post_down(tree, message, crossing.to, arrival);
            }
        }
    }

    fn update_route(&mut self, bridge_master: Address, time: Time) {
        let state = &mut self.procedure.bridge_masters[bridge_master];
        (state.missing_updates, state.opens) = (state.missing_updates - 1, state.opens.max(time));
        self.procedure.note(time);
    }

    /// Beacons are no PROFIBUS frames, so a tap hears silence.
    fn send_beacons(&mut self, tree: Tree, turn: &mut Turn) {
        let (network, handoff, domain) = (tree.network, tree.handoff, turn.domain);
        let is_late = turn.world.schedule.victim_of(Fault::HandoffDuration, handoff.manager);
        if is_late.is_some() && domain == turn.world.view.domain_id() {
            turn.world.shown(handoff.manager);
        }
        self.procedure.domains[domain.0] = if network.is_cell(domain) {
            turn.clock.now +=
                handoff.beacon.at(network.medium(domain).rate()) * handoff.beacons.into();
            DomainStage::Discovering(0)
        } else {
            DomainStage::Running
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
        match self.procedure.domains[domain.0] {
            DomainStage::Stopping(since) if has_new_token && now >= since => {
                self.procedure.domains[domain.0] = DomainStage::Stopped(0);
                if manager != tree.gateway(domain) {
                    self.queue(manager, Message::ReadyForBeacons, manager, now);
                }
            }
            DomainStage::Running | DomainStage::Stopping(_) => return false,
            DomainStage::Stopped(count) => self.inquire(tree, count, &mut ring.turn(world).0),
            DomainStage::Discovering(count) => match tree.network.visitors(domain).nth(count) {
                Some(station) => {
                    self.procedure.domains[domain.0] = DomainStage::Discovering(count + 1);
                    discover(tree, station.address, &mut ring.turn(world).0);
                }
                None => {
                    self.procedure.domains[domain.0] = DomainStage::Running;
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
        self.procedure.domains[turn.domain.0] =
            DomainStage::Stopped((count + 1) % tree.polled(turn.domain).len());
        let (request, waiting) = (
            message_request(tree, Message::Inquiry, turn.master, master),
            self.take_message(master, now),
        );
        turn.send(&request.frame);
        match waiting {
            Some((message, origin)) => {
                let header =
                    request.header.answered_with(control::DATA | control::FROM_MASTER_IN_RING);
                turn.answer_in_time(&request, &frame(tree, message, header));
                self.hear(tree, message, origin, turn);
            }
            None => turn.answer_in_time(&request, &acknowledge(&request)),
        }
    }

    fn take_message(&mut self, master: Address, now: Time) -> Option<(Message, Address)> {
        let queue = self.queues[master].iter().enumerate();
        let messages = queue.filter_map(|(index, queued)| match queued.content {
            Content::Message(message, origin) if queued.ready <= now => {
                Some((queued.ready, index, message, origin))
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
    let request = message_request(tree, Message::Discovery, turn.master, station);
    turn.send(&request.frame);
    if turn.world.wires.domain_of(station) == Some(turn.domain) {
        turn.answer_in_time(&request, &acknowledge(&request));
    } else {
        turn.time_out(request.frame.length());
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
fn message_request(tree: Tree, message: Message, from: Address, to: Address) -> Request<'static> {
    let header = header(from, to, control::SEND_AND_REQUEST);
    Request { header, service: Service::Status, frame: frame(tree, message, header) }
}

fn acknowledge(request: &Request) -> Frame {
    Frame::sized(request.header, SHORT_ACKNOWLEDGE_LENGTH, |_| {})
}
