//! Faults of the master that holds the token: what it sends besides its streams, and how it
//! passes the token on.

use profilens_units::Address;

use super::kind::Fault;
use super::schedule::well_beyond;
use crate::gap::Gap;
use crate::network::Lengths;
use crate::plan::Plan;
use crate::simulator::device::Service;
use crate::simulator::dp::GLOBAL_CONTROL_LENGTH;
use crate::simulator::frame::{FRAMING, Frame, control};
use crate::simulator::ring::Ring;
use crate::simulator::setup::{other_sap, real_lengths, unacknowledged};
use crate::simulator::task::Work;
use crate::simulator::turn::Request;
use crate::simulator::world::World;
use crate::standard::{EMPTY_LENGTH, LONGEST_LENGTH, TOKEN_LENGTH};
use crate::time::Time;

/// T_TO: the silence after which the lowest master claims the token.
pub(crate) fn claim_timeout(plan: &Plan, lowest: Address) -> Time {
    plan.master(lowest).map_or(Time::ZERO, |master| {
        Time::from(master.slot_in_force.time) * (6 + 2 * u64::from(master.address.number()))
    })
}

impl Fault {
    /// The longest that this fault keeps the masters from their other work.
    pub(crate) fn pause(self, plan: &Plan) -> Time {
        match self {
            Self::TokenLost => {
                // Each ring of a bridged network has its own lowest master.
                let claimants = if plan.network().has_bridges() { usize::MAX } else { 1 };
                let masters = plan.masters().iter().take(claimants);
                masters.map(|m| claim_timeout(plan, m.address)).max().unwrap_or_default() * 2
            }
            Self::ResponseTime => {
                let deadlines = plan.network().streams().iter().filter_map(|s| s.deadline);
                Time::from(deadlines.max().unwrap_or_default()) * 2
            }
            Self::TokenRotation => plan.cycle.rotation * 4,
            _ => Time::ZERO,
        }
    }
}

impl Ring {
    /// Lets the holder act on the armed fault. Returns whether that took a message cycle.
    pub fn inject_in_turn(&mut self, world: &mut World) -> bool {
        let Some(fault) = world.schedule.armed_fault() else {
            return false;
        };
        let acted = match fault {
            Fault::StationLost | Fault::Watchdog => {
                self.fail_slave(fault, world);
                None
            }
            Fault::MobilityInterval => self.skip_trigger(world),
            _ if self.visit.has_spoken => None,
            Fault::MobilityPeriod => {
                self.masters[self.holder].beacons.map(|_| self.send_trigger(world))
            }
            Fault::IdleTime2 => self.broadcast(world),
            Fault::UnplannedStation => self.find_unlisted_station(world),
            Fault::UnplannedTraffic => self.exceed_limits(world),
            _ => None,
        };
        acted.is_some()
    }

    /// Lets the armed fault take the place of a token pass. Returns whether it did.
    pub fn inject_in_token_pass(&mut self, world: &mut World) -> bool {
        let acted = match world.schedule.armed_fault() {
            Some(Fault::TokenRetry) => self.repeat_token(world),
            Some(Fault::TokenLost) => self.drop_token(world),
            Some(Fault::TokenRotation) => self.overstay(world),
            _ => None,
        };
        acted.is_some()
    }

    fn skip_trigger(&mut self, world: &mut World) -> Option<()> {
        let interval = world.plan.network().mobility()?.interval?;
        let master = &mut self.masters[self.holder];
        let beacons = master.beacons.as_mut()?;
        let armed = world.schedule.armed.as_mut()?;
        let Some((_, until)) = armed.running else {
            let last = beacons.due - beacons.interval;
            // The last trigger may have been slow on its way to the tap, and this one be quick.
            let jitter = Time::from(world.view.trigger_jitter());
            beacons.due = last + well_beyond(Time::from(interval) + jitter * 2);
            armed.running = Some((master.address, beacons.due));
            return None;
        };
        let address = master.address;
        (self.clock.now >= until).then(|| {
            self.send_trigger(world);
            world.shown(address);
        })
    }

    /// Sends an unacknowledged request, so that there is a T_ID2 to cut short.
    fn broadcast(&mut self, world: &mut World) -> Option<()> {
        let master = self.masters[self.holder].address;
        let limits = world.plan.master(master)?.limits.request;
        let [length, _] = real_lengths(limits.nearest(GLOBAL_CONTROL_LENGTH), limits);
        world
            .view
            .bounds(Gap::AfterUnacknowledged { master, request: length, next: TOKEN_LENGTH })
            .least?;
        let Work::Unacknowledged { sap, filler } =
            unacknowledged(&world.plan, Address::BROADCAST, length)
        else {
            return None;
        };
        self.turn(world).0.send_unacknowledged(Address::BROADCAST, length, sap, filler);
        Some(())
    }

    fn find_unlisted_station(&mut self, world: &mut World) -> Option<()> {
        world.view.plan().network().stations().first()?;
        let unlisted = Address::stations().rev().skip(1).find(|&a| world.devices[a].is_none())?;
        let (mut turn, master) = self.turn(world);
        let request = Request::new(master.address, unlisted, control::STATUS, Service::Status, 0);
        turn.send(&request.frame);
        turn.answer_in_time(
            &request,
            &Frame::sized(request.header.answered_with(control::OK), EMPTY_LENGTH, |_| {}),
        );
        world.shown(unlisted);
        Some(())
    }

    fn exceed_limits(&mut self, world: &mut World) -> Option<()> {
        let (limits, sap) = (world.plan.network().bus.limits(), other_sap(&world.plan));
        let beyond = |lengths: Lengths| {
            (lengths.max < LONGEST_LENGTH).then(|| (lengths.max + 1).max(FRAMING + 1))
        };
        let (mut turn, master) = self.turn(world);
        let mut running =
            master.tasks.iter().filter(|task| master.count_bits.is_operational(task.to));
        let (to, length, reply) = running.find_map(|task| match task.service()? {
            Service::DataExchange(length, reply) | Service::Other(_, length, reply) => {
                Some((task.to, length, reply))
            }
            _ => None,
        })?;
        let (service, culprit) = match (beyond(limits.request), beyond(limits.response)) {
            (_, Some(reply)) => (Service::Other(sap, length, reply), to),
            (Some(length), None) => (Service::Other(sap, length, reply), master.address),
            (None, None) => return None,
        };
        let request = Request::new(master.address, to, master.count_bits.control(to), service, 0);
        let (reply, _) =
            turn.world.devices[to].as_mut()?.answer(request.header, service, turn.clock.now);
        turn.send(&request.frame);
        if culprit == to {
            turn.answer_in_time(&request, &reply);
            turn.world.shown(culprit);
        } else {
            turn.world.shown(culprit);
            turn.answer_in_time(&request, &reply);
        }
        master.count_bits.note(to, true);
        Some(())
    }

    fn repeat_token(&mut self, world: &mut World) -> Option<()> {
        let successor =
            self.masters.get(self.successor()).filter(|_| self.masters.len() > 1)?.address;
        let (mut turn, master) = self.turn(world);
        turn.send(&Frame::token(master.address, successor));
        turn.time_out(TOKEN_LENGTH);
        self.pass_token(world);
        world.shown(successor);
        Some(())
    }

    /// The holder falls silent. After the timeout the lowest master sends itself two tokens.
    fn drop_token(&mut self, world: &mut World) -> Option<()> {
        let others_are_idle = self.masters.iter().skip(1).all(|master| master.tasks.is_empty());
        if !self.visit.has_spoken || (self.holder == 0 && !others_are_idle) {
            return None;
        }
        self.await_claim(world);
        self.pass_token_to(0, world);
        world.shown(self.masters[0].address);
        self.pass_token_to(0, world);
        Some(())
    }

    /// The line stays silent until the lowest master's timeout is up.
    pub fn await_claim(&mut self, world: &mut World) {
        self.holder = 0;
        let timeout = claim_timeout(&world.plan, self.masters[0].address);
        let (turn, _) = self.turn(world);
        // A tap beyond a repeater must hear the whole silence too.
        let quiet =
            [turn.domain, turn.world.view.domain_id()].map(|d| turn.world.wires.quiet_from(d));
        turn.clock.now = quiet.into_iter().fold(turn.clock.now, Time::max) + timeout;
    }

    /// The holder ignores its holding time, and goes on with its streams.
    fn overstay(&mut self, world: &mut World) -> Option<()> {
        let bound = Time::from(world.view.rotation()?.time);
        let master = &self.masters[self.holder];
        let task = world.random.choice(0..master.tasks.len())?;
        let running = &mut world.schedule.armed.as_mut()?.running;
        let (_, until) =
            *running.get_or_insert((master.address, self.clock.now + well_beyond(bound)));
        if self.clock.now < until {
            self.serve_task(task, world);
        } else {
            self.pass_token(world);
            world.shown(self.masters[self.holder].address);
        }
        Some(())
    }
}
