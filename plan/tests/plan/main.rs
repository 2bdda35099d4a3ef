//! Tests of the crate's public interface.
#![allow(clippy::unwrap_used, reason = "the helpers of tests may panic")]

mod published;

use profilens_plan::{Network, Options, Plan};

fn fixture(name: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/networks");
    std::fs::read_to_string(format!("{folder}/{name}")).unwrap()
}

fn plan_of(text: &str) -> Plan {
    Plan::new(Network::parse(text).unwrap(), Options::default())
}
