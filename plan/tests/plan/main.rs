//! Tests of the crate's public interface.
#![allow(clippy::unwrap_used, reason = "the helpers of tests may panic")]

mod bridged;
mod capacity;
mod damage;
mod file;
mod lines;
mod links;
mod planner;
mod published;
mod report;
mod settings;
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

fn figures(text: &str) -> serde_json::Value {
    serde_json::to_value(plan_of(text)).unwrap()
}

/// Asserts the line of the error, and that its message holds each of `words`.
#[track_caller]
fn assert_refused(text: &str, on_line_with: &str, words: &[&str]) {
    let error = Network::parse(text).unwrap_err();
    let line = text.lines().nth(error.line.unwrap() - 1).unwrap();
    assert!(line.contains(on_line_with), "{error}\non: {line}");
    assert!(words.iter().all(|word| error.to_string().contains(word)), "{error}");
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
