//! Cables, repeaters that only delay, and optical lines and rings, against the vendors' figures.

use std::sync::Arc;

use profilens_plan::{Gap, Settings, SetupWarning, Simulation, TapView};
use profilens_units::Nanos;
use serde_json::json;

use crate::{address, assert_refused, bits, edited, figures, fixture, plan_of};

fn with_line(rate: &str, line: &str) -> String {
    format!(
        "bit_rate = '{rate}'\nstations.PLC = {{ address = 2, role = 'master' }}\n\
         stations.IO = {{ address = 8 }}\n[line]\n{line}\n"
    )
}

fn slot_needed(text: &str) -> u64 {
    figures(text)["masters"]["PLC"]["slot_needed_bits"].as_u64().unwrap()
}

const TWO_REPEATERS: &str = "
    bit_rate = '1.5M'
    domains = { A = {}, B = {}, C = {} }
    [bus]
    profile = 'dp'
    relaying = 'bit'
    [stations]
    PLC = { address = 2, domain = 'A', role = 'master' }
    Near = { address = 8, domain = 'A' }
    Far = { address = 9, domain = 'C' }
    [repeaters]
    AB = { links = ['A', 'B'] }
    BC = { links = ['B', 'C'] }";

#[test]
fn a_line_adds_its_delay_both_ways_to_the_slot_time() {
    assert_eq!(slot_needed(&with_line("1.5M", "copper = '200m'")), 168);
    assert_eq!(slot_needed(&with_line("1.5M", "repeaters = 2")), 171);
    assert_eq!(slot_needed(&with_line("1.5M", "fibre = '20km'\nlink_modules = 20")), 705);
    assert_eq!(slot_needed(TWO_REPEATERS), 171);
    assert_eq!(slot_needed(&TWO_REPEATERS.replace("B = {}", "B = { length = '0,2 km' }")), 174);
}

#[test]
fn a_redundant_ring_needs_the_slot_time_of_siemenss_table() {
    let ring = |rate, km, modules| {
        slot_needed(&with_line(
            rate,
            &format!("fibre = '{km}km'\nlink_modules = {modules}\nring = true"),
        ))
    };
    assert_eq!(ring("1.5M", 20, 20), 1431);
    let table = [
        ("9.6k", 171.0, 0.192, 24.0),
        ("19.2k", 171.0, 0.384, 24.0),
        ("45.45k", 851.0, 0.909, 24.0),
        ("93.75k", 171.0, 1.875, 24.0),
        ("187.5k", 171.0, 3.75, 24.0),
        ("500k", 251.0, 10.0, 24.0),
        ("1.5M", 351.0, 30.0, 24.0),
        ("3M", 551.0, 60.0, 24.0),
        ("6M", 951.0, 120.0, 24.0),
        ("12M", 1651.0, 240.0, 28.0),
    ];
    for (rate, a, b, c) in table {
        for (km, modules) in [(1, 2), (7, 5), (43, 30)] {
            let published: f64 = a + b * f64::from(km) + c * f64::from(modules);
            assert_eq!(ring(rate, km, modules), published.ceil() as u64, "{rate}, {km} km");
        }
    }
}

#[test]
fn a_ring_needs_three_retries() {
    let ring = with_line("1.5M", "fibre = '2km'\nlink_modules = 4\nring = true");
    assert_eq!(plan_of(&ring).network().retries(), 3);
    assert_eq!(plan_of(&ring).setup_warnings(), []);
    assert_eq!(figures(&(ring + "[bus]\nretries = 1"))["warnings"][0]["kind"], "ring-retries");
}

#[test]
fn repeaters_that_only_delay_need_no_extra_idle_time() {
    let plan = plan_of(TWO_REPEATERS);
    assert_eq!((plan.masters()[0].idle1_bits, plan.masters()[0].idle2_bits), (37, 150));
    assert_eq!(plan.warning_messages(), [""; 0]);
}

#[test]
fn a_reply_looks_later_by_twice_the_way_from_the_tap_to_the_slave() {
    let plan = Arc::new(plan_of(TWO_REPEATERS));
    let latest = |tap, responder| {
        let gap = Gap::Reply {
            initiator: address(2),
            responder: address(responder),
            request: 13,
            reply: 13,
        };
        let bounds = TapView::new(plan.clone(), Some(tap)).unwrap().bounds(gap);
        assert_eq!((bounds.least.unwrap().time, bounds.slot.unwrap().time), (bits(11), bits(300)));
        bounds.most.unwrap().time
    };
    assert_eq!(["A", "B", "C"].map(|tap| latest(tap, 9)), [156, 153, 150].map(bits));
    // The request and the reply of a slave beside the master take the same way to any tap.
    assert_eq!(latest("C", 8), bits(150));
}

#[test]
fn a_line_within_a_hybrid_network_delays_only_the_streams_that_cross_it() {
    let with_fibre =
        edited("hybrid.toml", "D3 = { medium = \"wire\"", "D3 = { medium = 'wire', fibre = '10km'");
    let (before, after) = (plan_of(&fixture("hybrid.toml")), plan_of(&with_fibre));
    let added = |index: usize| after.streams()[index].duration - before.streams()[index].duration;
    // S4 ends in the cell before D3, and S10 in one behind it.
    assert_eq!((added(3), added(9)), (Nanos::ZERO, Nanos::from_micros(100)));
    assert_eq!(after.masters()[0].idle1_bits, before.masters()[0].idle1_bits);
}

#[test]
fn the_simulated_slave_sits_at_the_far_end() {
    let text = with_line(
        "1.5M",
        "fibre = '20km'\nlink_modules = 20\n[bus]\nturnaround = { min = '50bit', max = '50bit' }",
    );
    let frames: Vec<_> =
        Simulation::new(Arc::new(plan_of(&text)), &Settings::default()).unwrap().take(3).collect();
    let request = 11 * frames[1].octets().len() as u32;
    assert_eq!(frames[2].start - frames[1].start, bits(request + 50 + 2 * 270));
}

#[test]
fn a_segment_may_be_as_long_as_its_bit_rate_allows() {
    let limits = [
        ("93.75k", 1200),
        ("187.5k", 1000),
        ("500k", 400),
        ("1.5M", 200),
        ("3M", 100),
        ("12M", 100),
    ];
    for (rate, metres) in limits {
        let warnings = |line: String| plan_of(&with_line(rate, &line)).setup_warnings();
        assert_eq!(warnings(format!("copper = '{metres}m'")), []);
        assert_eq!(warnings(format!("copper = '{}m'\nrepeaters = 2", 3 * metres)), []);
        let too_long = warnings(format!("copper = '{}m'", metres + 1));
        assert!(
            matches!(too_long[..], [SetupWarning::SegmentTooLong { limit_m, .. }] if limit_m == metres)
        );
    }
}

#[test]
fn a_segment_takes_32_stations_and_a_repeater_counts_on_both_sides() {
    let warnings = |count: u8, line: &str| {
        let stations: String =
            (1..=count).map(|n| format!("N{n} = {{ address = {n} }}\n")).collect();
        figures(&format!("bit_rate = '1.5M'\n{line}\n[stations]\n{stations}"))["warnings"].clone()
    };
    assert_eq!(warnings(32, ""), json!([]));
    assert_eq!(warnings(33, "")[0]["kind"], "too-many-stations");
    assert_eq!(warnings(62, "line.repeaters = 1"), json!([]));
    assert_eq!(warnings(63, "line.repeaters = 1")[0]["stations"], 65);
}

#[test]
fn a_repeater_between_like_cables_still_buffers_by_default_but_gets_a_hint() {
    let unstated = TWO_REPEATERS.replace("profile = 'dp'", "").replace("relaying = 'bit'", "");
    let plan = plan_of(&unstated);
    assert!(plan.network().has_queues());
    assert!(
        plan.warning_messages()[0].contains("AB, BC")
            && plan.warning_messages()[0].contains("relaying = \"bit\"")
    );
    assert_eq!(
        plan_of(&unstated.replace("[bus]", "[bus]\nrelaying = 'cut-through'")).setup_warnings(),
        []
    );
    assert_eq!(plan_of(&fixture("dp-pa-93k.toml")).setup_warnings(), []);
}

#[test]
fn a_line_that_cannot_be_is_refused() {
    assert_refused(&with_line("1.5M", "copper = 200"), "copper", &["not a length", "200m"]);
    assert_refused(&with_line("1.5M", "ring = true"), "ring", &["`link_modules`"]);
    assert_refused(
        &format!("{TWO_REPEATERS}\nCA = {{ links = ['C', 'A'] }}"),
        "CA",
        &["loop", "ring = true"],
    );
    assert_refused(&format!("{TWO_REPEATERS}\n[line]\ncopper = '1m'"), "[line]", &["which domain"]);
    assert_refused(&edited("dp-pa-93k.toml", "cut-through", "bit"), "coupler", &["same medium"]);
    assert_refused(
        &edited("hybrid.toml", "D2 = {", "D2 = { length = '5m',"),
        "D2",
        &["radio cell"],
    );
}
