use std::sync::Arc;

use profilens::SimulatedBus;
use profilens_plan::{DEMO_NETWORK, Network, Options, Plan, PlantFault, Settings, Simulation};
use profilens_units::Nanos;

use super::{check, view};
use crate::input::Input;
use crate::pump;

/// Long enough for each fault to be diagnosed.
const PRINTED_STRETCH: Nanos = Nanos::from_secs(12);

pub fn run() -> anyhow::Result<()> {
    let plan = Arc::new(Plan::new(Network::parse(DEMO_NETWORK)?, Options::default()));
    let simulation =
        Simulation::of_faulty_plant(Arc::clone(&plan), &Settings::default(), PlantFault::DEMO)?;
    let bus = SimulatedBus::new(simulation).named("demo network", "simulated, with faults");
    let is_live = view::has_terminal();
    let mut input = Input {
        source: Box::new(if is_live { bus.live() } else { bus.until(PRINTED_STRETCH) }),
        settings: profilens_validate::Settings { plan: Some(plan), ..Default::default() },
        duration: None,
    };
    if is_live {
        return view::show(input, None);
    }
    let summary = pump::summarise(&mut input)?;
    check::print(&summary, input.source.info())
}
