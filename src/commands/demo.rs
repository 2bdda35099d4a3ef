use std::sync::Arc;

use profilens::SimulatedBus;
use profilens_plan::{DEMO_NETWORK, Network, Options, Plan, Settings, Simulation};
use profilens_units::Nanos;

use super::{check, view};
use crate::input::Input;
use crate::pump;

/// Long enough for each kind of fault to occur once.
const PRINTED_STRETCH: Nanos = Nanos::from_secs(12);

pub fn run() -> anyhow::Result<()> {
    let plan = Arc::new(Plan::new(Network::parse(DEMO_NETWORK)?, Options::default()));
    let bus = SimulatedBus::new(Simulation::new(Arc::clone(&plan), &Settings::demo())?)
        .named("demo network", "simulated, with faults");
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
