//! Gives each fault of the plant its stations and its time.

use profilens_units::{Address, AddressSet, Nanos};

use super::kind::PlantFault;
use super::noise::foreign_rate;
use super::state::{Onset, Placed};
use crate::plan::Plan;
use crate::simulator::device::Defect;
use crate::simulator::dp::{CHANNEL_DIAGNOSIS_LENGTH, Watchdog};
use crate::simulator::fault::token::claim_timeout;
use crate::simulator::frame::{FRAMING, SAP_FRAMING};
use crate::simulator::master::{self, Master};
use crate::simulator::setup;
use crate::simulator::task::{Task, Work};
use crate::simulator::world::World;
use crate::time::Time;

/// Lets the slaves start, and the validator learn the usual cycle, before a fault sets in.
const CALM_CYCLES: u64 = 20;
/// Enough for a sweep of the whole GAP, and for shares of the polls to mean something.
const LASTING_CYCLES: u64 = 150;
const LASTING_BURSTS: u64 = 40;
const LASTING_WATCHDOGS: u64 = 30;
const RESPITE_CYCLES: u64 = 40;
/// The watchdog that a slow master outlasts, in cycles of a quick one.
const WATCHDOG_CYCLES: u64 = 6;
/// A run without an end is paced for somebody who watches it.
const WATCHED_DURATION: Nanos = Nanos::from_secs(12);
/// A slave that is polled less often would make the run too long.
const LONGEST_PERIOD: Nanos = Nanos::from_secs(1);

/// A DP slave that a fault can be given to.
#[derive(Debug, Clone, Copy)]
struct Candidate {
    master: Address,
    slave: Address,
    reply: u8,
}

impl PlantFault {
    /// The longest that this fault keeps the other masters from their work.
    pub(crate) fn pause(self, plan: &Plan) -> Time {
        let timeouts = plan.masters().iter().map(|master| claim_timeout(plan, master.address) * 2);
        timeouts.max().filter(|_| self == Self::MasterFailed).unwrap_or_default()
    }

    fn is_built_in(self) -> bool {
        use PlantFault::*;
        matches!(
            self,
            HsaTooLow | TtrTooLow | WrongAddress | WrongParameters | SlaveLocked | SlaveNotReady
        )
    }
}

fn is_dp(task: &Task) -> bool {
    task.start_up().is_some() && task.period.is_none_or(|period| period <= LONGEST_PERIOD.into())
}

impl World {
    /// Fails with the first fault that the network cannot show.
    pub fn place(
        &mut self,
        faults: &[PlantFault],
        masters: &mut Vec<Master>,
        duration: Option<Nanos>,
    ) -> Result<(), PlantFault> {
        let tasks = masters.iter().flat_map(|master| &master.tasks).filter(|task| is_dp(task));
        let period = tasks.filter_map(|task| task.period).max().unwrap_or_default();
        let (cycle, duration) =
            (setup::round(&self.plan) + period, Time::from(duration.unwrap_or(WATCHED_DURATION)));
        self.plant.cycle = cycle;
        self.plant.respite = (cycle * RESPITE_CYCLES).max(duration.share(1, 4));
        let spacing = (cycle * CALM_CYCLES).max(duration.share(1, 2 * faults.len() as u32 + 2));

        let mut faults = faults.to_vec();
        // A master that is kept out can have no other fault, and one that has died shows no more.
        faults.sort_by_key(|fault| match fault {
            PlantFault::HsaTooLow => 0,
            PlantFault::MasterFailed => 2,
            PlantFault::BusSilent => 3,
            _ => 1,
        });
        for (turn, fault) in (1..).zip(faults) {
            let is_possible = !self.plan.network().has_bridges();
            let (master, stations) =
                is_possible.then(|| self.choose(fault, masters)).flatten().ok_or(fault)?;
            let plant = &mut self.plant;
            let (start, lasting) = match fault {
                PlantFault::BusSilent => (plant.end.max(spacing * turn), Time::ZERO),
                PlantFault::MasterFailed => (plant.end.max(spacing * turn), cycle * LASTING_CYCLES),
                PlantFault::PeriodicInterference => {
                    (spacing * turn, plant.burst_period() * LASTING_BURSTS)
                }
                _ => (spacing * turn, cycle * LASTING_CYCLES),
            };
            plant.end = plant.end.max(start + lasting);
            let has_set_in = fault.is_built_in();
            plant.onsets.extend(has_set_in.then_some(Onset { fault, stations, number: 1 }));
            let next = (!has_set_in).then_some(start);
            plant.faults.push(Placed { fault, stations, master, next, has_set_in, burst: start });
        }
        Ok(())
    }

    /// The master that notices a fault, and the stations that have it. Sets up what it needs.
    fn choose(
        &mut self,
        fault: PlantFault,
        masters: &mut Vec<Master>,
    ) -> Option<(Address, AddressSet)> {
        use PlantFault::*;
        let only = |station| AddressSet::from_iter([station]);
        let asks = |master: &&Master| master.tasks.iter().any(|task| task.service().is_some());
        let mut asking = masters.iter().filter(asks);
        match fault {
            Tap | PeriodicInterference | LineQuality => {
                Some((asking.next()?.address, AddressSet::default()))
            }
            BusSilent => {
                Some((asking.next()?.address, masters.iter().map(|m| m.address).collect()))
            }
            TtrTooLow => self.starve(masters),
            ForeignBitRate if foreign_rate(self.view.coding().rate).is_none() => None,
            TerminationUnpowered | SecondToken | ForeignBitRate => {
                let is_on_line = |domain| self.view.shares_line_with(domain);
                let master = asking
                    .find(|master| self.wires.domain_of(master.address).is_some_and(is_on_line))?;
                let intruder = self.free_address().filter(|_| fault == SecondToken);
                (intruder.is_some() || fault != SecondToken)
                    .then(|| (master.address, intruder.into_iter().collect()))
            }
            MasterFailed => {
                let may_fail = |master: &&Master| {
                    (master.beacons.is_none() || masters.len() == 1)
                        && self.plant.faults.iter().all(|placed| placed.fault != MasterFailed)
                };
                asking.rfind(may_fail).map(|master| (master.address, only(master.address)))
            }
            HsaTooLow => {
                let [.., below, highest] = masters.as_slice() else { return None };
                let hsa =
                    below.gap.addresses().last().copied().filter(|_| highest.beacons.is_none());
                let (chosen, last) = ((below.address, only(highest.address)), masters.len() - 1);
                master::remove(masters, last, hsa?);
                Some(chosen)
            }
            CableBreak => {
                let candidates = self.candidates(masters);
                // Stations sit along the cable in order of address.
                let before = (candidates.len() / 2).min(candidates.len().checked_sub(2)?);
                let beyond = &candidates[before..];
                Some((beyond[0].master, beyond.iter().map(|it| it.slave).collect()))
            }
            _ => {
                let mut candidates = self.candidates(masters);
                self.random.shuffle(&mut candidates);
                let mut afflict =
                    |it: Candidate| Some((it.master, self.afflict(fault, it, masters)?));
                candidates.into_iter().find_map(&mut afflict)
            }
        }
    }

    /// A busy master keeps each token beyond the target rotation time of the one with the most
    /// slaves. That one polls a slave for each token, and its cycle outlasts their watchdog by half.
    fn starve(&mut self, masters: &mut [Master]) -> Option<(Address, AddressSet)> {
        let candidates = self.candidates(masters);
        let slaves =
            |at: usize| candidates.iter().filter(|it| it.master == masters[at].address).count();
        let victim =
            (0..masters.len()).filter(|&at| slaves(at) > 1).max_by_key(|&at| slaves(at))?;
        let busy = (0..masters.len()).find(|&at| at != victim && !masters[at].tasks.is_empty())?;
        let count = slaves(victim) as u32;
        let start_ups = masters.iter().flat_map(|it| &it.tasks).filter_map(Task::start_up);
        let watchdog =
            start_ups.filter_map(|it| it.parameters.watchdog).max_by_key(|it| it.time())?;
        for master in masters.iter_mut() {
            master.timers.target_rotation = None;
            let start_ups = master.tasks.iter_mut().filter_map(Task::start_up_mut);
            start_ups.for_each(|it| it.parameters.watchdog = Some(watchdog));
        }
        masters[busy].holds_for = Some(watchdog.time().share(3, 2 * count));
        (masters[victim].timers.target_rotation, masters[victim].shuffles) =
            (Some(Time::ZERO), false);
        self.plant.end = self.plant.end.max(watchdog.time() * LASTING_WATCHDOGS);
        Some((masters[victim].address, AddressSet::from_iter([masters[victim].address])))
    }

    /// Gives a fault to one slave or to its master, if it suits them. Returns who is to blame.
    fn afflict(
        &mut self,
        fault: PlantFault,
        Candidate { master, slave, reply }: Candidate,
        masters: &mut [Master],
    ) -> Option<AddressSet> {
        use PlantFault::*;
        let is_in_gap = |address| masters.iter().any(|it| it.gap.addresses().contains(&address));
        let mut defect = None;
        match fault {
            MasterStalled => return Some(AddressSet::from_iter([master])),
            WrongAddress => {
                let beside = [slave.number() + 1, slave.number().wrapping_sub(1)];
                let mut beside = Address::stations().filter(|it| beside.contains(&it.number()));
                let found = beside.find(|&it| self.devices[it].is_none() && is_in_gap(it))?;
                self.devices[found] = self.devices[slave].clone();
                self.devices[slave].as_mut()?.is_silent = true;
                return Some(AddressSet::from_iter([slave, found]));
            }
            WatchdogTooShort => {
                let short = Watchdog::of_at_least(self.plant.cycle * WATCHDOG_CYCLES)?;
                let ample = Watchdog::of_at_least(short.time() * 4);
                for task in &mut masters.iter_mut().find(|it| it.address == master)?.tasks {
                    task.period = task.period.max(Some(short.time().share(3, 4)));
                    let watchdog = if task.to == slave { Some(short) } else { ample };
                    task.start_up_mut()
                        .into_iter()
                        .for_each(|it| it.parameters.watchdog = watchdog);
                }
            }
            StationProtocol if !is_in_gap(slave) => return None,
            DataLength if reply < FRAMING + 2 => return None,
            DeviceDiagnosis => {
                let has_room =
                    self.plan.allows(master, slave, SAP_FRAMING, CHANNEL_DIAGNOSIS_LENGTH);
                (has_room && reply > FRAMING).then_some(())?;
            }
            SlaveLocked => {
                let other = masters.iter().map(|it| it.address).find(|&other| other != master);
                defect = Some(Defect::LockedBy(other.or_else(|| self.free_address())?));
            }
            WrongParameters => defect = Some(Defect::RefusesParameters),
            SlaveNotReady => defect = Some(Defect::NeverReady),
            _ => {}
        }
        self.devices[slave].as_mut()?.defect = defect;
        Some(AddressSet::from_iter([slave]))
    }

    /// The slaves that no fault has yet, in order of address.
    fn candidates(&self, masters: &[Master]) -> Vec<Candidate> {
        let is_free = |slave| {
            self.schedule.built_in.iter().all(|&(_, victim)| victim != slave)
                && self.plant.faults.iter().all(|placed| !placed.stations.contains(slave))
        };
        let of = |master: &Master, task: &Task| match task.work {
            Work::DataExchange { reply, .. } if is_dp(task) && is_free(task.to) => {
                Some(Candidate { master: master.address, slave: task.to, reply })
            }
            _ => None,
        };
        let all = masters.iter().flat_map(|m| m.tasks.iter().filter_map(move |task| of(m, task)));
        let mut candidates: Vec<_> = all.collect();
        candidates.sort_by_key(|candidate| candidate.slave);
        candidates
    }

    /// The lowest but 0, which programming devices take.
    fn free_address(&self) -> Option<Address> {
        Address::stations().skip(1).find(|&address| self.devices[address].is_none())
    }
}
