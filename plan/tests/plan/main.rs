//! Tests of the crate's public interface.
#![allow(clippy::unwrap_used, reason = "the helpers of tests may panic")]

mod bridged;
mod damage;
mod file;
mod planner;
mod published;
mod report;
mod simulator;
mod tap;

use profilens_plan::{Network, Options, Plan};
use profilens_units::{Address, BitRate, Nanos};

fn fixture(name: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/networks");
    std::fs::read_to_string(format!("{folder}/{name}")).unwrap()
}

fn plan_of(text: &str) -> Plan {
    Plan::new(Network::parse(text).unwrap(), Options::default())
}

/// A fixture with one piece of its text replaced.
fn edited(name: &str, old: &str, new: &str) -> String {
    let text = fixture(name);
    assert!(text.contains(old), "{name} has no {old}");
    text.replacen(old, new, 1)
}

fn address(number: u8) -> Address {
    Address::new(number).unwrap()
}

/// At 1.5 Mbit/s.
fn bits(count: u32) -> Nanos {
    BitRate::of(1_500_000).time_of(count)
}
