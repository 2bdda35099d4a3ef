//! Roaming masters leave their ring in each handoff, and come back through the GAP.

use profilens_units::Address;

use super::newcomers::Search;
use super::state::{Bridges, Content, Job};
use crate::bridged::gap_update_time;
use crate::network::{DomainId, Network};
use crate::simulator::device::Service;
use crate::simulator::fault::kind::Fault;
use crate::simulator::fault::schedule::well_beyond;
use crate::simulator::frame::{Frame, control};
use crate::simulator::master::{GapList, Master};
use crate::simulator::ring::Ring;
use crate::simulator::turn::Request;
use crate::simulator::world::World;
use crate::standard::EMPTY_LENGTH;
use crate::time::Time;

/// The addresses from a master up to its successor.
fn gap(ring: &Ring, index: usize, network: &Network) -> Vec<Address> {
    let successor = ring.masters[(index + 1) % ring.masters.len()].address;
    let in_use = Address::stations().filter(|&address| address <= network.bus.highest_address());
    let onward = in_use.cycle().skip(usize::from(ring.masters[index].address.number()) + 1);
    onward.take_while(|&address| address != successor).collect()
}

pub(super) fn restart_gap(
    ring: &mut Ring,
    index: usize,
    domain: DomainId,
    network: &Network,
    begins: Time,
) {
    let list = GapList::new(gap(ring, index, network), gap_update_time(network, domain));
    ring.masters[index].gap = list.starting_at(begins);
}

impl Bridges {
    /// Every roaming station picks a cell. While a fault waits, that is the tap's if it can be.
    pub(super) fn roam(&mut self, rings: &mut [Ring], world: &mut World) {
        let network = self.plan.network();
        let wanted = world.schedule.armed.map(|_| world.view.domain_id());
        for station in network.stations().iter().filter(|s| !s.roams.is_empty()) {
            let any = station.roams[world.random.usize(..station.roams.len())];
            let cell = wanted.filter(|cell| station.roams.contains(cell)).unwrap_or(any);
            world.wires.place(station.address, cell);
        }
        for ring in rings {
            let holder = ring.masters[ring.holder].address;
            let roams = |master: &mut Master| network.places(master.address).len() > 1;
            self.entries.outside.extend(ring.masters.extract_if(.., roams));
            ring.holder = ring.masters.partition_point(|master| master.address < holder);
        }
    }

    /// Discovery is over, and each master of the cell starts its GAP anew.
    pub(super) fn regroup(&mut self, cell: DomainId, ring: &mut Ring, world: &mut World) {
        for index in 0..ring.masters.len() {
            self.begin_search(index, cell, ring, world);
        }
    }

    fn begin_search(&mut self, index: usize, cell: DomainId, ring: &mut Ring, world: &mut World) {
        let (network, now) = (self.plan.network(), ring.clock.now);
        let awaited =
            gap(ring, index, network).into_iter().find(|&a| self.is_waiting(a, cell, world));
        let pause = gap_update_time(network, cell).share(world.random.u32(..=2), 2);
        let fault = awaited.and_then(|master| hold_up(master, cell, world));
        let begins = now + pause + fault.unwrap_or_default();
        restart_gap(ring, index, cell, network, begins);

        let master = &ring.masters[index];
        let is_message = |job| matches!(job, Job::Queued(index) if matches!(self.queues[master.address][index].content, Content::Message(..)));
        let grace = self.waiting(master, now).filter(|&(_, job)| !is_message(job)).count();
        self.entries.searches[master.address] = awaited.map(|_| Search { begins, grace });
    }

    fn is_waiting(&self, master: Address, cell: DomainId, world: &World) -> bool {
        let mut outside = self.entries.outside.iter();
        outside.any(|m| m.address == master) && world.wires.domain_of(master) == Some(cell)
    }

    /// Lets a GAP poll be the one message that even a late token allows.
    pub(super) fn search(&mut self, cell: DomainId, ring: &mut Ring, world: &mut World) -> bool {
        let search = self.entries.searches[ring.masters[ring.holder].address].as_mut();
        let Some(search) = search.filter(|s| !ring.visit.has_spoken && ring.clock.now >= s.begins)
        else {
            return false;
        };
        if search.grace > 0 {
            search.grace -= 1;
            return false;
        }
        ring.visit.has_polled = true;
        self.poll(cell, ring, world)
    }

    pub(super) fn poll_gap(
        &mut self,
        domain: DomainId,
        ring: &mut Ring,
        world: &mut World,
    ) -> bool {
        !std::mem::replace(&mut ring.visit.has_polled, true)
            && ring.has_time_left()
            && self.poll(domain, ring, world)
    }

    fn poll(&mut self, domain: DomainId, ring: &mut Ring, world: &mut World) -> bool {
        let (mut turn, master) = ring.turn(world);
        let Some(address) =
            master.gap.poll(turn.clock.now).filter(|&a| !turn.world.is_neglected(a))
        else {
            return false;
        };
        if self.is_waiting(address, domain, turn.world) {
            let request =
                Request::new(master.address, address, control::STATUS, Service::Status, 0);
            let header = request.header.answered_with(control::FROM_MASTER_READY);
            turn.send(&request.frame);
            turn.answer_in_time(&request, &Frame::sized(header, EMPTY_LENGTH, |_| {}));
            self.entries.found = Some(address);
        } else {
            turn.poll(address);
        }
        // A frame that is queued meanwhile needs holding time like any other.
        ring.visit.has_served = true;
        true
    }

    /// Passes the token to a master that has just been found.
    pub(super) fn admit(&mut self, cell: DomainId, ring: &mut Ring, world: &mut World) {
        let Some(address) = self.entries.found.take() else {
            return;
        };
        let finder = ring.masters[ring.holder].address;
        for mut master in self.entries.outside.extract_if(.., |m| m.address == address) {
            master.last_token = None;
            ring.masters.push(master);
        }
        ring.masters.sort_by_key(|master| master.address);
        ring.holder = ring.masters.partition_point(|master| master.address < finder);
        self.begin_search(ring.holder, cell, ring, world);
        ring.pass_token(world);
        if world.schedule.victim_of(Fault::RingEntry, address).is_some() {
            world.shown(address);
        }
        self.procedure.note(ring.clock.now);
        self.begin_search(ring.holder, cell, ring, world);
    }
}

/// How long the search for `master` is put off, if that is the armed fault.
fn hold_up(master: Address, cell: DomainId, world: &mut World) -> Option<Time> {
    let entries = &world.plan.bridged()?.handoff()?.domain(cell).ring_entries;
    let &(_, bound) = entries.iter().find(|&&(address, _)| address == master)?;
    let armed = world.schedule.armed.as_mut()?;
    let is_due = armed.fault == Fault::RingEntry && armed.running.is_none();
    (is_due && cell == world.view.domain_id()).then(|| {
        let time = well_beyond(bound.into());
        armed.running = Some((master, time));
        time
    })
}
