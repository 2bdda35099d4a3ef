//! What the simulator sends. Its timing is checked against the planner in the validator's tests.

use std::collections::BTreeSet;
use std::sync::Arc;

use profilens_plan::{DEMO_NETWORK, Fault, Heard, Settings, Simulation, SimulationError};
use profilens_units::Nanos;

use crate::{edited, fixture, plan_of};

fn simulation(text: &str, settings: &Settings) -> Result<Simulation, SimulationError> {
    Simulation::new(Arc::new(plan_of(text)), settings)
}

fn frames(text: &str, count: usize) -> Vec<Heard> {
    simulation(text, &Settings::default()).unwrap().take(count).collect()
}

fn with_fault(fault: Fault) -> Settings {
    Settings { duration: Some(Nanos::from_millis(10)), faults: vec![fault], ..Settings::default() }
}

/// The FC and DSAP of the requests with data or SAPs to a station.
fn requests_to(station: u8, frames: &[Heard]) -> Vec<(u8, Option<u8>)> {
    let request = |heard: &Heard| match *heard.octets() {
        [0x68, _, _, _, to, _, control, first, ..] if to & 0x7F == station => {
            Some((control, (to > 0x7F).then_some(first)))
        }
        _ => None,
    };
    frames.iter().filter_map(request).collect()
}

#[test]
fn the_seed_decides_the_capture() {
    let run = |seed| {
        simulation(DEMO_NETWORK, &Settings { seed, ..Settings::demo() })
            .unwrap()
            .take(500)
            .collect::<Vec<_>>()
    };
    assert!(run(7) == run(7) && run(7) != run(8));
}

#[test]
fn a_slave_is_started_up_and_then_polled_with_a_toggling_count_bit() {
    let requests = requests_to(20, &frames(&fixture("segment.toml"), 200));
    let start_up = [(0x6D, Some(60)), (0x5D, Some(61)), (0x7D, Some(62)), (0x5D, Some(60))];
    assert_eq!(requests[..4], start_up);
    assert_eq!(requests[4..7], [(0x7D, None), (0x5D, None), (0x7D, None)]);
}

#[test]
fn a_slave_with_a_wrong_configuration_is_asked_for_its_own() {
    let run: Vec<_> = simulation(&fixture("segment.toml"), &with_fault(Fault::ConfigurationFault))
        .unwrap()
        .collect();
    let victim = run.iter().find_map(|heard| heard.injected).unwrap().station;
    let saps: Vec<_> = requests_to(victim.number(), &run).into_iter().map(|(_, sap)| sap).collect();
    assert_eq!(saps[..6], [60, 61, 62, 60, 59, 60].map(Some));
    assert!(!saps.contains(&None));
}

#[test]
fn each_master_polls_the_addresses_up_to_its_successor() {
    let polls: BTreeSet<_> =
        frames(&edited("segment.toml", "retries = 1", "highest_address = 5"), 500)
            .iter()
            .filter_map(|heard| match *heard.octets() {
                [0x10, to, from, 0x49, ..] => Some((from, to)),
                _ => None,
            })
            .collect();
    assert_eq!(polls, [(3, 0), (3, 1), (3, 4), (3, 5)].into());
}

#[test]
fn a_late_token_allows_one_message() {
    let run = frames(&edited("segment.toml", "retries = 1", "target_rotation = '100bit'"), 300);
    assert!(
        run.iter()
            .enumerate()
            .all(|(index, heard)| (heard.octets()[0] == 0xDC) == (index % 3 == 0))
    );
}

#[test]
fn frames_keep_to_the_length_limits() {
    let lengths: BTreeSet<_> =
        frames(&fixture("dp-pa-93k.toml").replace("min = 6", "min = 10"), 500)
            .iter()
            .map(|heard| heard.octets().len())
            .collect();
    assert_eq!(lengths, [3, 10, 59, 109, 255].into());
}

#[test]
fn a_roaming_slave_is_heard_from_near_and_far() {
    let run = frames(&edited("hybrid-mobile.toml", "\"1s\"", "\"100ms\""), 4_000);
    let is_from_es3 = |heard: &Heard| heard.octets().len() == 255 && heard.octets()[5] & 0x7F == 13;
    let delays = run
        .windows(2)
        .filter(|pair| is_from_es3(&pair[1]))
        .map(|pair| pair[1].start - pair[0].start);
    // From D2 the reply starts within 44 + 306 µs of its request, and from D4 or D5 after 1 ms.
    assert!(delays.clone().min().unwrap() <= Nanos::from_micros(350));
    assert!(delays.max().unwrap() > Nanos::from_millis(1));
}

#[test]
fn every_tap_hears_the_same_frames() {
    let plan = Arc::new(plan_of(&fixture("hybrid-mobile.toml")));
    let settings = Settings {
        duration: Some(Nanos::from_millis(200)),
        taps: ["D1", "D5"].map(|name| plan.network().tap_domain(Some(name)).unwrap()).to_vec(),
        ..Settings::default()
    };
    let (near, far): (Vec<_>, Vec<_>) =
        Simulation::new(plan, &settings).unwrap().partition(|heard| heard.tap == 0);
    assert!(near.len() > 100 && near.iter().map(Heard::octets).eq(far.iter().map(Heard::octets)));
}

#[test]
fn a_file_with_only_a_bit_rate_gets_a_small_bus() {
    assert!(!requests_to(8, &frames("bit_rate = '1.5M'", 50)).is_empty());
    let without_master = fixture("dp-pa-93k.toml").replace(", role = \"master\"", "");
    let tables = &without_master[without_master.find("[bus]").unwrap()..];
    assert_eq!(simulation(tables, &Settings::default()).unwrap_err(), SimulationError::NoMaster);
}

#[test]
fn a_fault_that_cannot_show_is_refused_with_what_it_needs() {
    let refusal = |text: &str, fault| simulation(text, &with_fault(fault)).unwrap_err().to_string();
    assert!(refusal(&fixture("segment.toml"), Fault::MobilityPeriod).contains("needs [mobility]"));
    assert!(refusal("bit_rate = '1.5M'", Fault::TokenRetry).contains("two masters"));
    let no_local_slave = edited("dp-pa-93k.toml", "11, domain = \"DP\"", "11, domain = \"PA\"")
        .replace("min = \"10us\", max = \"50us\"", "min = \"11bit\", max = \"60bit\"");
    assert!(refusal(&no_local_slave, Fault::TurnaroundMin).contains("A tap in PA can show it"));
}
