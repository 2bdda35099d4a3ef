//! Plans a network, simulates it, and shows how close the traffic came to each planned duration.
//!
//! `cargo run --example plan_and_simulate -- fixtures/networks/hybrid.toml`

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;
use profilens::SimulatedBus;
use profilens::plan::{self, Network, Plan, Simulation};
use profilens::validate::{Session, Settings};

fn main() -> anyhow::Result<()> {
    let path = PathBuf::from(std::env::args_os().nth(1).context("name a network file")?);
    let network = Network::parse(&profilens::capture::read_text(&path)?)?;
    let plan = Arc::new(Plan::new(network, Default::default()));

    let duration = Some(plan::Settings::default_duration(&plan));
    let simulation =
        Simulation::new(Arc::clone(&plan), &plan::Settings { duration, ..Default::default() })?;
    let settings = Settings { plan: Some(plan), ..Default::default() };
    let summary = Session::run(settings, &mut SimulatedBus::new(simulation), &mut ())?;

    println!("{}: {}", summary.verdict, summary.headline());
    for stream in summary.taps.iter().flat_map(|tap| &tap.streams) {
        if let Some(worst) = stream.worst_duration {
            println!(
                "{}: planned {}, at worst {worst}",
                stream.stream.name, stream.planned.duration
            );
        }
    }
    Ok(())
}
