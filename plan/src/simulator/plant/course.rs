//! What the faults of a plant do to its stations, when their time has come.

use profilens_units::Address;

use super::kind::PlantFault;
use super::state::{Onset, Placed};
use crate::simulator::device::Defect;
use crate::simulator::master;
use crate::simulator::ring::Ring;
use crate::simulator::task::Task;
use crate::simulator::world::World;
use crate::time::Time;

/// How long a station takes to start anew.
const RESTART_CYCLES: u64 = 8;
/// How often the holder of a second token is heard.
const INTRUSION_CYCLES: u64 = 10;

fn watchdog(task: &Task) -> Option<Time> {
    Some(task.start_up()?.parameters.watchdog?.time())
}

impl Ring {
    /// Lets each fault that is due act, before the holder's next message cycle.
    pub fn act_on_plant(&mut self, world: &mut World) {
        for index in 0..world.plant.faults.len() {
            let placed = world.plant.faults[index];
            if placed.next.is_none_or(|next| self.clock.now < next)
                || !self.is_occasion(placed, world)
            {
                continue;
            }
            let Placed { fault, stations, has_set_in, .. } = placed;
            let onset = Onset { fault, stations, number: world.wires.heard_so_far() + 1 };
            world.plant.onsets.extend((!has_set_in).then_some(onset));
            let next = self.strike(placed, world).map(|wait| self.clock.now + wait);
            world.plant.faults[index] = Placed { next, has_set_in: true, ..placed };
        }
    }

    fn is_occasion(&self, placed: Placed, world: &World) -> bool {
        let is_there = self.masters.iter().any(|master| master.address == placed.master);
        let is_holding =
            self.masters[self.holder].address == placed.master && self.visit.has_spoken;
        match placed.fault {
            PlantFault::SecondToken | PlantFault::MasterFailed => is_holding || !is_there,
            PlantFault::BusSilent => world.schedule.is_complete(self.rotations),
            _ => true,
        }
    }

    /// Returns how long it takes until the fault acts again, if it does.
    fn strike(&mut self, placed: Placed, world: &mut World) -> Option<Time> {
        use PlantFault::*;
        let (station, cycle) = (placed.stations.iter().next()?, world.plant.cycle);
        let defect = match placed.fault {
            SlaveRefuses => Defect::RefusesPolls,
            DataLength => Defect::ShortInputs,
            DeviceDiagnosis => Defect::LooseWire { is_open: false, polls: 0 },
            StationProtocol => Defect::StatusOnly,
            StationRestarts => {
                let device = world.devices[station].as_mut()?;
                device.restart();
                device.is_silent = !device.is_silent;
                let is_out = device.is_silent;
                return Some(if is_out { cycle * RESTART_CYCLES } else { world.plant.respite });
            }
            CableBreak => {
                for station in placed.stations.iter() {
                    world.devices[station].as_mut()?.is_silent = true;
                }
                return None;
            }
            MasterStalled => {
                return Some(self.stop_polling(placed.master)? + world.plant.respite * 4);
            }
            WatchdogTooShort => {
                // The master's cycle grows from three quarters of the watchdog to five.
                let master = self.masters.iter_mut().find(|it| it.address == placed.master)?;
                for task in &mut master.tasks {
                    task.period = task.period.map(|period| period.share(5, 3));
                }
                return None;
            }
            SecondToken => {
                self.intrude(station, world);
                return Some(cycle * INTRUSION_CYCLES);
            }
            MasterFailed => {
                self.fail_holder(world);
                return None;
            }
            BusSilent => {
                world.plant.is_silent = true;
                return None;
            }
            _ => return None,
        };
        world.devices[station].as_mut()?.defect = Some(defect);
        None
    }

    /// The master passes its tokens on, and does no more until all watchdogs have run out.
    fn stop_polling(&mut self, master: Address) -> Option<Time> {
        let tasks = &mut self.masters.iter_mut().find(|it| it.address == master)?.tasks;
        let pause = tasks.iter().filter_map(watchdog).max()? * 2;
        tasks.iter_mut().for_each(|task| task.due = self.clock.now + pause);
        if self.masters[self.holder].address == master {
            self.visit.agenda.clear();
        }
        Some(pause)
    }

    /// A master that takes itself to be alone passes itself a token, in the middle of the holder's turn.
    fn intrude(&mut self, intruder: Address, world: &mut World) {
        let (mut turn, master) = self.turn(world);
        turn.master = intruder;
        turn.pass_token(intruder, master.timers.idle1);
        self.clock.gap = None;
    }

    /// The holder dies with the token, and another master claims it. A lone master restarts.
    fn fail_holder(&mut self, world: &mut World) {
        if self.masters.len() > 1 {
            let failed = self.masters[self.holder].address;
            world.devices[failed].iter_mut().for_each(|device| device.is_silent = true);
            master::remove(
                &mut self.masters,
                self.holder,
                world.plan.network().bus.highest_address(),
            );
        }
        self.await_claim(world);
        self.pass_token_to(0, world);
        self.pass_token_to(0, world);
    }
}
