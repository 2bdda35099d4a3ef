//! Random networks, planned, simulated and validated.
//!
//! A few seeds run by default. `PROFILENS_SEEDS=0..5000` runs others, best in a release build.
#![allow(clippy::unwrap_used, reason = "the helpers of tests may panic")]

mod bounds;
mod bridged;
mod bridged_networks;
mod causes;
mod lines;
mod networks;
mod threads;
mod verdicts;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use profilens_plan::{DomainId, Network, Options, Plan};

fn for_each_seed(by_default: u64, test: impl FnMut(u64)) {
    for_each_seed_of(networks::random_network, by_default, test);
}

/// Tries every seed, and then names those that failed.
fn for_each_seed_of(network: fn(u64) -> String, by_default: u64, mut test: impl FnMut(u64)) {
    let seeds = std::env::var("PROFILENS_SEEDS").map_or(0..by_default, |range| {
        let (first, end) = range.split_once("..").unwrap();
        first.parse().unwrap()..end.parse().unwrap()
    });
    let failed: Vec<_> =
        seeds.filter(|&seed| catch_unwind(AssertUnwindSafe(|| test(seed))).is_err()).collect();
    if let Some(&first) = failed.first() {
        panic!("failed for seeds {failed:?}, the first with:\n{}", network(first));
    }
}

fn random_plan(seed: u64) -> Arc<Plan> {
    let network = Network::parse(&networks::random_network(seed)).unwrap();
    Arc::new(Plan::new(network, Options { own_streams: seed.is_multiple_of(5) }))
}

fn fixture(name: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/networks");
    std::fs::read_to_string(format!("{folder}/{name}.toml")).unwrap()
}

fn fixture_plan(name: &str) -> Arc<Plan> {
    plan_of(&fixture(name))
}

fn plan_of(text: &str) -> Arc<Plan> {
    Arc::new(Plan::new(Network::parse(text).unwrap(), Options::default()))
}

fn all_taps(network: &Network) -> Vec<DomainId> {
    let tap = |name| network.tap_domain(Some(name)).unwrap();
    network.domains().iter().map(|domain| tap(&domain.name)).collect()
}
