use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use profilens_capture::{
    CaptureError, Chunk, Event, Flow, Packet, Source, SourceInfo, TapId, TapInfo, Timing,
};
use profilens_plan::{DEMO_NETWORK, Network, Options, Plan, Settings, Simulation};
use profilens_units::Nanos;

use super::{check, simulate, view};
use crate::input::Input;
use crate::pump;

/// Long enough for each kind of fault to occur once.
const PRINTED_STRETCH: Nanos = Nanos::from_secs(12);
const BATCH: Duration = Duration::from_millis(20);

pub fn run() -> anyhow::Result<()> {
    let plan = Arc::new(Plan::new(Network::parse(DEMO_NETWORK)?, Options::default()));
    let simulation = Simulation::new(Arc::clone(&plan), &Settings::demo())?;
    let is_live = view::has_terminal();
    let mut input = Input {
        source: Box::new(SimulatedBus::new(simulation, is_live)),
        settings: profilens_validate::Settings { plan: Some(plan), ..Default::default() },
        duration: None,
    };
    if is_live {
        return view::show(input, None);
    }
    let summary = pump::run(&mut input, &mut ())?;
    check::print(&summary, input.source.info())
}

/// A simulation as a source: live and at the pace of a real bus, or else a fixed stretch at once.
struct SimulatedBus {
    info: SourceInfo,
    simulation: Simulation,
    /// Handed on before the first frame.
    undescribed: Option<TapInfo>,
    started: Instant,
    /// Added to the simulation's times.
    epoch: Nanos,
    /// The start of the last frame handed on.
    reached: Nanos,
}

impl SimulatedBus {
    fn new(simulation: Simulation, is_live: bool) -> Self {
        let network = simulation.plan().network();
        let mut tap =
            simulation.taps().first().map(|&domain| simulate::tap_info(network.domain(domain)));
        let now = SystemTime::now().duration_since(UNIX_EPOCH).ok().filter(|_| is_live);
        tap.iter_mut().for_each(|tap| tap.clock.is_wall_clock = now.is_some());
        Self {
            info: SourceInfo {
                name: "demo network".to_owned(),
                format: "simulated, with faults".to_owned(),
                is_live,
            },
            simulation,
            undescribed: tap,
            started: Instant::now(),
            epoch: now.unwrap_or_default().into(),
            reached: Nanos::ZERO,
        }
    }
}

impl Source for SimulatedBus {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self, sink: &mut dyn FnMut(Event<'_>)) -> Result<Flow, CaptureError> {
        if let Some(tap) = self.undescribed.take() {
            sink(Event::Tap(TapId(0), &tap));
        }
        let until = self.reached + BATCH.into();
        if self.info.is_live {
            thread::sleep(until.to_duration().saturating_sub(self.started.elapsed()));
        }
        while self.reached < until {
            let heard = self.simulation.next();
            let Some(heard) =
                heard.filter(|heard| self.info.is_live || heard.start < PRINTED_STRETCH)
            else {
                return Ok(Flow::End);
            };
            self.reached = heard.start;
            sink(Event::Octets(Chunk {
                tap: TapId(0),
                octets: heard.octets(),
                errors: &[],
                timing: Timing::Stamped {
                    time: self.epoch + heard.start,
                    uncertainty: simulate::RESOLUTION,
                },
                packet: Some(Packet::default()),
            }));
        }
        Ok(Flow::More)
    }
}
