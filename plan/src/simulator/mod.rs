//! The bus simulator: a network's traffic, frame by frame, as taps hear it.
//!
//! [`wires`] carries frames through the repeaters' queues, a [`ring`] of masters decides what is
//! sent when, and each [`device`] answers. They share the planner's topology and the settings that
//! it gives each master, but none of its queuing formulas, so that each checks the other.

mod bridged;
mod device;
mod dp;
mod fault;
mod frame;
mod master;
mod ring;
mod setup;
mod task;
mod turn;
mod wires;

use std::sync::Arc;

use profilens_units::{Address, Nanos};

pub use fault::Fault;

use crate::network::DomainId;
use crate::planner::Plan;
use crate::tap::TapView;
use crate::time::Time;
use bridged::Bridges;
use fault::{Schedule, Stall};
use frame::Frame;
use ring::Ring;
use setup::Devices;
use wires::Wires;

/// The text of a small hybrid plant's network file.
pub const DEMO_NETWORK: &str = include_str!("demo.toml");

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Settings {
    pub seed: u64,
    /// `None` never ends. A run goes on beyond this until its faults have played out.
    pub duration: Option<Nanos>,
    /// Where to listen. Faults are made to show at the first. None means the default tap.
    pub taps: Vec<DomainId>,
    /// Each is injected once, in this order, evenly spread over the duration.
    pub faults: Vec<Fault>,
    /// Injects the faults over and over instead, this far apart. Lost stations then come back.
    pub fault_interval: Option<Nanos>,
}

impl Settings {
    /// An endless run of [`DEMO_NETWORK`], with a fault now and then.
    pub fn demo() -> Self {
        use Fault::*;
        Self {
            faults: vec![
                TurnaroundMax,
                SlotTime,
                IdleTime1,
                DamagedFrame,
                StationLost,
                Retry,
                MobilityPeriod,
            ],
            fault_interval: Some(Nanos::from_millis(1_500)),
            ..Self::default()
        }
    }

    /// Long enough for the slaves to start, for many rotations and for a few beacon triggers or handoffs.
    pub fn default_duration(plan: &Arc<Plan>) -> Nanos {
        let round = setup::populated(plan).map_or(Time::ZERO, |plan| setup::round(&plan));
        let interval = plan
            .network()
            .mobility()
            .and_then(|mobility| mobility.interval)
            .or(plan.network().handoff().and_then(|handoff| handoff.interval));
        let triggers = (interval.unwrap_or_default() * 3).min(Nanos::from_secs(60));
        (round.nanos() * 30).max(triggers).clamp(Nanos::from_secs(1), Nanos::from_secs(600))
    }
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum SimulationError {
    #[error("the network has no master to simulate; give a station `role = \"master\"`")]
    NoMaster,
    #[error("this network cannot show `{fault}` at {tap}: that needs {}{}", .fault.needs(), .elsewhere.as_ref().map_or_else(String::new, |name| format!(". A tap in {name} can show it")))]
    Fault { fault: Fault, tap: String, elsewhere: Option<String> },
}

/// A fault, on the frame that shows it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Injected {
    pub fault: Fault,
    pub station: Address,
}

/// A frame at a tap. In a cell with a base station, the tap hears what the base station sends.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Heard {
    /// An index into [`Simulation::taps`].
    pub tap: usize,
    pub domain: DomainId,
    /// Counted from 1 at each tap.
    pub number: u64,
    /// Since the start of the run.
    pub start: Nanos,
    /// Only ever set at the first tap.
    pub injected: Option<Injected>,
    frame: Frame,
}

impl Heard {
    /// The frame in its RS-485 form.
    pub fn octets(&self) -> &[u8] {
        self.frame.octets()
    }
}

/// All that masters act on.
#[derive(Debug, Clone)]
struct World {
    /// With made-up stations, where the file lists none.
    plan: Arc<Plan>,
    /// The file's own plan at the first tap.
    view: TapView,
    wires: Wires,
    devices: Devices,
    retries: u8,
    random: fastrand::Rng,
    schedule: Schedule,
    stall: Option<Stall>,
}

impl World {
    /// The frame that was sent last shows the armed fault.
    fn shown(&mut self, station: Address) {
        if let Some(armed) = self.schedule.armed.take() {
            self.wires.mark(0, Injected { fault: armed.fault, station });
        }
    }
}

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
        let simulation = Self::unchecked(&plan, settings)?;
        let tap = simulation.world.view.domain_id();
        let Some(fault) = Self::rehearse(&plan, settings.seed, &settings.faults, tap)? else {
            return Ok(simulation);
        };
        let network = plan.network();
        let can_show =
            |&tap: &DomainId| Self::rehearse(&plan, settings.seed, &[fault], tap) == Ok(None);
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
        let mut rehearsal = Self::unchecked(plan, &settings)?;
        while rehearsal.missed().is_none() && rehearsal.next().is_some() {}
        Ok(rehearsal.missed())
    }

    fn unchecked(stated: &Arc<Plan>, settings: &Settings) -> Result<Self, SimulationError> {
        let plan = setup::populated(stated)?;
        let first = settings.taps.first().copied().unwrap_or(plan.network().default_tap());
        let taps = if settings.taps.is_empty() { vec![first] } else { settings.taps.clone() };
        let pause = settings.faults.iter().map(|fault| fault.pause(&plan)).max();
        let (mut masters, devices) =
            setup::stations(&plan, pause.unwrap_or_default() + bridged::longest_wait(&plan) * 3);
        let mut world = World {
            view: TapView::at(Arc::clone(stated), first),
            wires: Wires::new(Arc::clone(&plan), &taps),
            devices,
            retries: plan.network().retries(),
            random: fastrand::Rng::with_seed(settings.seed),
            schedule: schedule(&plan, settings, &masters),
            stall: None,

            plan,
        };
        world.build_in(&settings.faults, &mut masters);
        let (bridges, rings) = if stated.network().has_bridges() {
            let (bridges, rings) = Bridges::new(masters, &mut world);
            (Some(bridges), rings)
        } else {
            (None, vec![Ring::new(masters, &mut world)])
        };
        Ok(Self { rings, bridges, world, taps, end: settings.duration.map(Time::from) })
    }

    pub fn taps(&self) -> &[DomainId] {
        &self.taps
    }

    /// The plan that is simulated. It has made-up stations where the file lists no master.
    pub fn plan(&self) -> &Plan {
        &self.world.plan
    }

    /// A fault that has found no occasion so far, although it did in a trial run.
    pub fn missed(&self) -> Option<Fault> {
        self.world.schedule.missed
    }

    /// The index of the ring that the first tap hears.
    fn tapped(&self) -> usize {
        self.bridges.as_ref().map_or(0, |_| self.world.view.domain_id().0)
    }

    fn is_over(&self) -> bool {
        let ring = &self.rings[self.tapped()];
        self.end.is_some_and(|end| ring.clock.now >= end)
            && self.world.schedule.is_played_out(ring.rotations)
    }
}

fn schedule(plan: &Plan, settings: &Settings, masters: &[master::Master]) -> Schedule {
    /// Enough for a start-up and a few requests after it.
    const PATIENCE_IN_POLLS: u64 = 12;
    /// Enough for a start-up across bridges, or for a handoff and the calm before it.
    const WAITS_ACROSS_BRIDGES: u64 = 6;
    let spread =
        || settings.duration.unwrap_or(Nanos::from_secs(1)) / (settings.faults.len() as i64 + 1);
    let longest_poll = |master: &master::Master| {
        let period = master.tasks.iter().filter_map(|task| task.period).max();
        setup::poll_interval(plan, master.tasks.len(), period)
    };
    Schedule::new(
        &settings.faults,
        settings.fault_interval.unwrap_or_else(spread).into(),
        settings.fault_interval.is_some(),
        masters.iter().map(longest_poll).max().unwrap_or_default() * PATIENCE_IN_POLLS
            + bridged::longest_wait(plan) * WAITS_ACROSS_BRIDGES,
    )
}

impl Iterator for Simulation {
    type Item = Heard;

    fn next(&mut self) -> Option<Heard> {
        loop {
            let is_over = self.is_over();
            // A fault can bring the next frame forward, but not before the last one has ended.
            let sent = self.rings.iter().map(|ring| ring.clock.sent).min();
            let heard = self.world.wires.pop(sent.filter(|_| !is_over));
            if heard.is_some() || is_over {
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
