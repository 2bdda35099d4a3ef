//! Faults that take a slave out: missing, lost, wrongly set up, or left to its watchdog.

use profilens_units::Address;

use super::kind::Fault;
use crate::simulator::device::{Answer, Device, State};
use crate::simulator::dp;
use crate::simulator::heard::Injected;
use crate::simulator::master::Master;
use crate::simulator::ring::Ring;
use crate::simulator::task::{Task, Work};
use crate::simulator::world::World;
use crate::standard::EMPTY_LENGTH;
use crate::time::Time;

impl World {
    /// Sets up the faults that are there from the start, each with a slave of its own.
    pub fn build_in(&mut self, faults: &[Fault], masters: &mut [Master]) {
        let mut faults: Vec<_> = faults.iter().copied().filter(|f| f.is_built_in()).collect();
        // Any slave can be missing, but only some can refuse a start-up.
        faults.sort_by_key(|&fault| fault == Fault::MissingStation);
        for fault in faults {
            let mut tasks = masters.iter_mut().flat_map(|master| &mut master.tasks).rev();
            match tasks.find_map(|task| self.build_into(fault, task)) {
                Some(victim) => self.schedule.built_in.push((fault, victim)),
                None => self.schedule.missed = self.schedule.missed.or(Some(fault)),
            }
        }
    }

    fn build_into(&mut self, fault: Fault, task: &mut Task) -> Option<Address> {
        let is_taken = self.schedule.built_in.iter().any(|&(_, victim)| victim == task.to);
        if is_taken || !self.asks_a_slave(task) {
            return None;
        }
        match fault {
            Fault::ParameterFault => task.start_up_mut()?.parameters.ident ^= 1,
            Fault::ConfigurationFault => {
                let start_up = task.start_up_mut()?;
                start_up.configuration = dp::wrong_configuration(&start_up.configuration);
            }
            _ => {
                self.view.plan().network().station(task.to)?;
                self.devices[task.to].as_mut()?.is_silent = true;
            }
        }
        Some(task.to)
    }

    fn asks_a_slave(&self, task: &Task) -> bool {
        let network = self.plan.network();
        // Behind a bridge, a tap does not hear the slave itself.
        let is_heard = !network.has_bridges() || network.places(task.to) == [self.view.domain_id()];
        task.service().is_some() && self.plan.master(task.to).is_none() && is_heard
    }

    /// Takes out the slave that a bridge master is about to ask, if that is the armed fault.
    pub fn lose(&mut self, task: &Task, now: Time) {
        let is_due = self.asks_a_slave(task) && !task.is_starting() && !self.schedule.recurs;
        if let Some((armed, device)) =
            self.schedule.armed.as_mut().zip(self.devices[task.to].as_mut())
            && is_due
            && armed.fault == Fault::StationLost
            && armed.running.is_none()
        {
            (armed.running, device.is_silent) = (Some((task.to, now)), true);
        }
    }

    /// Whether the masters leave a slave alone so that its watchdog runs out.
    pub fn is_neglected(&self, slave: Address) -> bool {
        self.schedule.victim_of(Fault::Watchdog, slave).is_some()
    }

    /// Whether a task is passed over because of its slave's state.
    pub fn holds_back(&self, task: &Task, now: Time) -> bool {
        match self.schedule.victim_of(Fault::Watchdog, task.to) {
            Some(until) => now < until || task.start_up().is_none(),
            // A request with no room for a SAP is Data_Exchange, which a starting slave refuses.
            None => {
                let is_starting = |device: &Device| device.state != State::ExchangesData;
                matches!(task.work, Work::Other { .. })
                    && task.request == EMPTY_LENGTH
                    && self.devices[task.to].as_ref().is_some_and(is_starting)
            }
        }
    }

    /// Marks the frame at which a slave's fault shows, given how its last request ended.
    pub fn note_outcome(&mut self, slave: Address, answer: Option<Answer>) {
        let built_in = match answer {
            Some(Answer::Diagnosis(State::RefusedParameters)) => Fault::ParameterFault,
            Some(Answer::Diagnosis(State::RefusedConfiguration)) => Fault::ConfigurationFault,
            Some(Answer::NotEnabled) if self.is_neglected(slave) => {
                // It shows in the late request, not in the refusal that follows.
                self.schedule.armed = None;
                return self.wires.mark(1, Injected { fault: Fault::Watchdog, station: slave });
            }
            Some(_) => return,
            None if self.schedule.victim_of(Fault::StationLost, slave).is_some() => {
                return self.shown(slave);
            }
            None => Fault::MissingStation,
        };
        let pending = &mut self.schedule.built_in;
        if let Some(index) = pending.iter().position(|&known| known == (built_in, slave)) {
            pending.remove(index);
            self.wires.mark(0, Injected { fault: built_in, station: slave });
        }
    }

    /// Switches a lost slave on again, once its time has come.
    pub fn revive(&mut self, ring: &Ring) {
        let returning = self.schedule.returning.take_if(|(_, time)| ring.clock.now >= *time);
        if let Some((slave, _)) = returning
            && let Some(device) = &mut self.devices[slave]
        {
            device.is_silent = false;
            let mut tasks = ring.masters.iter().flat_map(|master| &master.tasks);
            if tasks.any(|task| task.to == slave && task.start_up().is_some()) {
                device.restart();
            }
        }
    }
}

impl Ring {
    /// Starts a fault that hits one of the holder's running slaves. It sends nothing.
    pub(super) fn fail_slave(&self, fault: Fault, world: &mut World) -> Option<()> {
        world.schedule.armed.filter(|armed| armed.running.is_none())?;
        let (master, now) = (&self.masters[self.holder], self.clock.now);
        let is_running = |task: &&Task| {
            let is_well = world.devices[task.to]
                .as_ref()
                .is_some_and(|d| d.state == State::ExchangesData && !d.is_silent);
            is_well
                && world.asks_a_slave(task)
                && !task.is_starting()
                && master.count_bits.is_operational(task.to)
        };
        let mut running = master.tasks.iter().filter(is_running);
        let (victim, until) = if fault == Fault::Watchdog {
            let (victim, watchdog) =
                running.find_map(|task| Some((task.to, task.start_up()?.parameters.watchdog?)))?;

            (victim, now + watchdog.time().share(5, 4))
        } else {
            let victim = running.next_back().filter(|_| world.schedule.returning.is_none())?.to;
            world.devices[victim].as_mut()?.is_silent = true;
            world.schedule.returning =
                world.schedule.recurs.then_some((victim, now + world.schedule.spacing));
            (victim, now)
        };
        world.schedule.armed.as_mut()?.running = Some((victim, until));
        Some(())
    }
}
