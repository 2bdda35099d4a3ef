//! Faults that take a slave out: missing, lost, wrongly set up, or left to its watchdog.

use profilens_units::Address;

use super::Fault;
use crate::simulator::device::{Answer, State};
use crate::simulator::master::Master;
use crate::simulator::ring::Ring;
use crate::simulator::task::Task;
use crate::simulator::{Injected, World, dp};

impl World {
    /// Sets up the faults that are there from the start, each with a slave of its own.
    pub fn build_in(&mut self, faults: &[Fault], masters: &mut [Master]) {
        let mut faults: Vec<_> = faults.iter().copied().filter(|f| f.is_built_in()).collect();
        // Any slave can be missing, but only some can refuse a start-up.
        faults.sort_by_key(|&fault| fault == Fault::MissingStation);
        for fault in faults {
            let mut tasks = masters
                .iter_mut()
                .flat_map(|master| &mut master.tasks)
                .rev();
            match tasks.find_map(|task| self.spoil(fault, task)) {
                Some(victim) => self.schedule.built_in.push((fault, victim)),
                None => self.schedule.missed = self.schedule.missed.or(Some(fault)),
            }
        }
    }

    fn spoil(&mut self, fault: Fault, task: &mut Task) -> Option<Address> {
        let is_taken = self
            .schedule
            .built_in
            .iter()
            .any(|&(_, victim)| victim == task.to);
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
        task.service().is_some() && self.plan.master(task.to).is_none()
    }

    /// Whether the masters leave a slave alone so that its watchdog runs out.
    pub fn is_neglected(&self, slave: Address) -> bool {
        self.neglected == Some(slave)
    }

    /// Marks the frame at which a slave's fault shows, given how its last request ended.
    pub fn note_outcome(&mut self, slave: Address, answer: Option<Answer>) {
        let fault = match answer {
            Some(Answer::Positive) => return,
            Some(Answer::Diagnosis(State::RefusedParameters)) => Fault::ParameterFault,
            Some(Answer::Diagnosis(State::RefusedConfiguration)) => Fault::ConfigurationFault,
            Some(Answer::Diagnosis(_)) => return,
            Some(Answer::NotEnabled) => Fault::Watchdog,
            None => Fault::MissingStation,
        };
        if let Some(index) = self
            .schedule
            .built_in
            .iter()
            .position(|&known| known == (fault, slave))
        {
            self.schedule.built_in.remove(index);
            self.wires.mark(Injected {
                fault,
                station: slave,
            });
        } else if let Some(armed) = self.schedule.armed
            && armed.running.is_some_and(|(victim, _)| victim == slave)
        {
            self.shown(slave);
        }
    }

    /// Switches a lost slave on again, once its time has come.
    pub fn revive(&mut self, ring: &Ring) {
        let returning = self
            .schedule
            .returning
            .take_if(|(_, time)| ring.clock.now >= *time);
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
    /// Starts or ends a fault that hits one of the holder's running slaves. It sends nothing.
    pub(super) fn fail_slave(&self, fault: Fault, world: &mut World) {
        match world.schedule.armed.and_then(|armed| armed.running) {
            Some((_, until)) if self.clock.now >= until => world.neglected = None,
            Some(_) => {}
            None => self.pick_victim(fault, world).unwrap_or_default(),
        }
    }

    fn pick_victim(&self, fault: Fault, world: &mut World) -> Option<()> {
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
            world.neglected = Some(victim);
            (victim, now + watchdog.time().share(5, 4))
        } else {
            let victim = running
                .next_back()
                .filter(|_| world.schedule.returning.is_none())?
                .to;
            world.devices[victim].as_mut()?.is_silent = true;
            world.schedule.returning = world
                .schedule
                .recurs
                .then_some((victim, now + world.schedule.spacing));
            (victim, now)
        };
        world.schedule.armed.as_mut()?.running = Some((victim, until));
        Some(())
    }
}
