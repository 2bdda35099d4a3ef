//! A run of the simulator: it steps the rings, and hands out what the taps hear.

use std::sync::Arc;

use profilens_units::Nanos;

use super::error::{PlantError, SimulationError};
use super::heard::{Heard, QueueLoad};
use super::master::Master;
use super::ring::Ring;
use super::settings::Settings;
use super::setup;
use super::wires::Wires;
use super::world::World;
use crate::network::DomainId;
use crate::plan::Plan;
use crate::simulator::bridged::limits::longest_wait;
use crate::simulator::bridged::state::Bridges;
use crate::simulator::fault::kind::Fault;
use crate::simulator::fault::schedule::Schedule;
use crate::simulator::plant::kind::PlantFault;
use crate::simulator::plant::state::{Onset, Plant};
use crate::tap::TapView;
use crate::time::Time;

/// The frames that the taps hear, in order of time. The same settings give the same frames.
#[derive(Debug, Clone)]
pub struct Simulation {
    world: World,
    /// One, or in a bridged network one for each domain.
    rings: Vec<Ring>,
    bridges: Option<Bridges>,
    taps: Vec<DomainId>,
    end: Option<Time>,
}

impl Simulation {
    /// Fails if the first tap cannot show one of the faults.
    pub fn new(plan: Arc<Plan>, settings: &Settings) -> Result<Self, SimulationError> {
        let (world, masters) = Self::set_up(&plan, settings, &[])?;
        Self::check_faults(&plan, settings, world.view.domain_id())?;
        Ok(Self::start(world, masters, settings))
    }

    /// Like [`Self::new`], for a plant that also has these faults. They set in one after the other
    /// and stay, and the run goes on until each has shown often enough to be diagnosed.
    pub fn of_faulty_plant(
        plan: Arc<Plan>,
        settings: &Settings,
        faults: &[PlantFault],
    ) -> Result<Self, PlantError> {
        let mut settings = settings.clone();
        settings.faults.extend(faults.iter().filter_map(|fault| fault.as_fault()));
        let own: Vec<_> = faults.iter().copied().filter(|it| it.as_fault().is_none()).collect();
        let (mut world, mut masters) = Self::set_up(&plan, &settings, &own)?;
        Self::check_faults(&plan, &settings, world.view.domain_id())?;
        world.place(&own, &mut masters, settings.duration).map_err(PlantError::Fault)?;
        Ok(Self::start(world, masters, &settings))
    }

    fn check_faults(
        plan: &Arc<Plan>,
        settings: &Settings,
        tap: DomainId,
    ) -> Result<(), SimulationError> {
        let Some(fault) = Self::rehearse(plan, settings.seed, &settings.faults, tap)? else {
            return Ok(());
        };
        let network = plan.network();
        let can_show =
            |&tap: &DomainId| Self::rehearse(plan, settings.seed, &[fault], tap) == Ok(None);
        let mut others = network
            .domain_ids()
            .filter(|&other| other != tap && (fault.depends_on_tap() || network.has_bridges()));
        Err(SimulationError::Fault {
            fault,
            tap: network.domain(tap).name.clone(),
            elsewhere: others.find(can_show).map(|other| network.domain(other).name.clone()),
        })
    }

    /// Runs the faults one after the other, and returns the first that finds no occasion.
    fn rehearse(
        plan: &Arc<Plan>,
        seed: u64,
        faults: &[Fault],
        tap: DomainId,
    ) -> Result<Option<Fault>, SimulationError> {
        let settings = Settings {
            seed,
            duration: Some(Nanos::ZERO),
            taps: vec![tap],
            faults: faults.to_vec(),
            fault_interval: None,
        };
        let (world, masters) = Self::set_up(plan, &settings, &[])?;
        let mut rehearsal = Self::start(world, masters, &settings);
        while rehearsal.missed().is_none() && rehearsal.next().is_some() {}
        Ok(rehearsal.missed())
    }

    fn set_up(
        stated: &Arc<Plan>,
        settings: &Settings,
        plant: &[PlantFault],
    ) -> Result<(World, Vec<Master>), SimulationError> {
        let plan = setup::populated(stated)?;
        let first = settings.taps.first().copied().unwrap_or(plan.network().default_tap());
        let taps = if settings.taps.is_empty() { vec![first] } else { settings.taps.clone() };
        let pauses = settings.faults.iter().map(|fault| fault.pause(&plan));
        let pause = pauses.chain(plant.iter().map(|fault| fault.pause(&plan))).max();
        let is_about_dp = |fault: &Fault| {
            matches!(fault, Fault::ParameterFault | Fault::ConfigurationFault | Fault::Watchdog)
        };
        let (mut masters, devices) = setup::stations(
            &plan,
            pause.unwrap_or_default() + longest_wait(&plan) * 3,
            !plant.is_empty() || settings.faults.iter().any(is_about_dp),
        );
        let mut world = World {
            view: TapView::at(Arc::clone(stated), first),
            wires: Wires::new(Arc::clone(&plan), &taps),
            devices,
            retries: plan.network().retries(),
            random: fastrand::Rng::with_seed(settings.seed),
            schedule: schedule(&plan, settings, &masters),
            stall: None,
            plant: Plant::default(),
            plan,
        };
        world.build_in(&settings.faults, &mut masters);
        Ok((world, masters))
    }

    fn start(mut world: World, masters: Vec<Master>, settings: &Settings) -> Self {
        let taps = world.wires.tapped_domains();
        let (bridges, rings) = if world.plan.network().has_bridges() {
            let (bridges, rings) = Bridges::new(masters, &mut world);
            (Some(bridges), rings)
        } else {
            (None, vec![Ring::new(masters, &mut world)])
        };
        Self { rings, bridges, world, taps, end: settings.duration.map(Time::from) }
    }

    /// The domain of each tap. There is at least one.
    pub fn taps(&self) -> &[DomainId] {
        &self.taps
    }

    /// The plan that is simulated. It has made-up stations where the file lists no master.
    pub fn plan(&self) -> &Plan {
        &self.world.plan
    }

    /// The queues in which a frame has had to wait so far.
    pub fn queues(&self) -> Vec<QueueLoad> {
        let network = self.world.plan.network();
        let domains = network.domain_ids().zip(&self.world.wires.longest_waits);
        let loads = domains.flat_map(|(into, waits)| {
            let used = network.repeaters.iter().zip(waits).filter(|(_, wait)| **wait > Time::ZERO);
            used.map(move |(repeater, wait)| QueueLoad {
                repeater: repeater.name.clone(),
                into,
                longest_wait: wait.nanos(),
            })
        });
        loads.collect()
    }

    /// A fault that has found no occasion so far, although it did in a trial run.
    pub fn missed(&self) -> Option<Fault> {
        self.world.schedule.missed
    }

    /// The faults of the plant that have set in so far. Those that are another name for a
    /// [`Fault`] are marked in [`Heard::injected`] instead.
    pub fn onsets(&self) -> &[Onset] {
        &self.world.plant.onsets
    }

    /// Whether the run has ended because the bus fell silent, while the taps went on listening.
    pub fn fell_silent(&self) -> bool {
        self.world.plant.is_silent
    }

    /// The index of the ring that the first tap hears.
    fn tapped(&self) -> usize {
        self.bridges.as_ref().map_or(0, |_| self.world.view.domain_id().0)
    }

    fn is_over(&self) -> bool {
        let ring = &self.rings[self.tapped()];
        let has_played_out = self.end.is_some_and(|end| ring.clock.now >= end)
            && self.world.schedule.is_complete(ring.rotations)
            && self.world.plant.is_complete(ring.clock.now);
        has_played_out || self.world.plant.is_silent
    }
}

fn schedule(plan: &Plan, settings: &Settings, masters: &[Master]) -> Schedule {
    /// Enough for a start-up and a few requests after it.
    const TIMEOUT_IN_POLLS: u64 = 12;
    /// Enough for a start-up across bridges, or for a handoff and the calm before it.
    const WAITS_ACROSS_BRIDGES: u64 = 6;
    let spread =
        || settings.duration.unwrap_or(Nanos::from_secs(1)) / (settings.faults.len() as i64 + 1);
    let longest_poll = |master: &Master| {
        let period = master.tasks.iter().filter_map(|task| task.period).max();
        setup::poll_interval(plan, master.tasks.len(), period)
    };
    Schedule::new(
        &settings.faults,
        settings.fault_interval.unwrap_or_else(spread).into(),
        settings.fault_interval.is_some(),
        masters.iter().map(longest_poll).max().unwrap_or_default() * TIMEOUT_IN_POLLS
            + longest_wait(plan) * WAITS_ACROSS_BRIDGES,
    )
}

impl Iterator for Simulation {
    type Item = Heard;

    fn next(&mut self) -> Option<Heard> {
        loop {
            let is_over = self.is_over();
            // A fault can bring the next frame forward, but not before the last one has ended.
            let sent = self.rings.iter().map(|ring| ring.clock.sent).min();
            let mut heard = self.world.wires.pop(sent.filter(|_| !is_over));
            if heard.is_some() || is_over {
                heard.iter_mut().for_each(|heard| self.world.mishear(heard));
                return heard;
            }
            let tapped = self.tapped();
            let ring = &mut self.rings[tapped];
            self.world.schedule.advance(ring.clock.now, ring.rotations);
            self.world.revive(ring);
            match &mut self.bridges {
                Some(bridges) => bridges.step(&mut self.rings, &mut self.world),
                None => ring.step(&mut self.world),
            }
        }
    }
}
