//! Captures with several taps.

use serde_json::Value;

use crate::{Scratch, findings, fixture, run};

const HYBRID: &str = "networks/hybrid.toml";

fn tap_options<'a>(domains: &[&'a str]) -> Vec<&'a str> {
    domains.iter().flat_map(|domain| ["--tap", domain]).collect()
}

fn simulate(scratch: &Scratch, network: &str, domains: &[&str]) -> String {
    let path = scratch.path("taps.pcapng");
    let made =
        run(&[&["simulate", network, "-o", &path, "--duration", "1s"], &tap_options(domains)[..]]
            .concat());
    assert_eq!(made.code, 0, "{}", made.stderr);
    path
}

fn hops(capture: &str, network: &str, domains: &[&str]) -> Vec<Value> {
    let check =
        run(&[&["check", "--json", capture, "--network", network], &tap_options(domains)[..]]
            .concat());
    check.json()["hops"].as_array().unwrap().clone()
}

fn micros(hop: &Value, field: &str) -> f64 {
    hop[field].as_f64().unwrap_or(0.0)
}

#[test]
fn each_repeaters_delay_is_measured_and_its_queuing_stays_within_the_plan() {
    let (scratch, domains) = (Scratch::new(), ["D1", "D2", "D3", "D4", "D5"]);
    let hops = hops(&simulate(&scratch, HYBRID, &domains), HYBRID, &domains);
    // Four repeaters, each in both directions.
    assert_eq!(hops.len(), 8);
    for hop in &hops {
        assert!((micros(hop, "measured_delay_us") - 25.0).abs() < 0.01, "{hop}");
        assert!(
            micros(hop, "measured_queuing_us") <= micros(hop, "planned_queuing_us") + 0.01,
            "{hop}"
        );
    }
    assert!(hops.iter().any(|hop| micros(hop, "measured_queuing_us") > 10.0));
}

#[test]
fn a_repeater_that_is_slower_than_planned_shows_its_real_delay() {
    let (scratch, domains) = (Scratch::new(), ["D1", "D3"]);
    let real = std::fs::read_to_string(fixture(HYBRID)).unwrap().replace("25us", "40us");
    let capture = simulate(&scratch, &scratch.write("real.toml", real), &domains);
    let hop = &hops(&capture, HYBRID, &domains)[0];
    assert_eq!((&hop["through"], micros(hop, "planned_delay_us")), (&"IS1 + IS2".into(), 50.0));
    assert!((micros(hop, "measured_delay_us") - 80.0).abs() < 0.01, "{hop}");
    assert!(run(&["check", &capture, "--network", HYBRID]).stdout.contains("slower than planned"));
}

/// The capture without the packets of its second interface, from this share of the file on.
fn unplugged(capture: &str, share: f64) -> Vec<u8> {
    let file = std::fs::read(capture).unwrap();
    let word = |at: usize| u32::from_le_bytes(file[at..at + 4].try_into().unwrap()) as usize;
    let (mut kept, mut at) = (Vec::new(), 0);
    while at < file.len() {
        let is_lost = (word(at), word(at + 8)) == (6, 1) && at as f64 >= share * file.len() as f64;
        let end = at + word(at + 4);
        kept.extend(if is_lost { &[] } else { &file[at..end] });
        at = end;
    }
    kept
}

#[test]
fn a_tap_that_hears_nothing_or_falls_silent_prevents_a_pass() {
    let scratch = Scratch::new();
    let capture = simulate(&scratch, HYBRID, &["D1", "D3"]);
    for (share, code, words) in [
        (0.0, 3, "at tap 1 D3 no frame was heard"),
        (0.5, 3, "at tap 1 D3 the line fell silent"),
        (1.0, 0, "PASS"),
    ] {
        let cut = scratch.write("cut.pcapng", unplugged(&capture, share));
        let check = run(&["check", &cut, "--network", HYBRID]);
        assert!(check.code == code && check.stdout.contains(words), "{}", check.stdout);
    }
}

#[test]
fn handoffs_that_never_come_prevent_a_pass() {
    const BRIDGED: &str = "networks/bridged.toml";
    let (scratch, planned) = (Scratch::new(), std::fs::read_to_string(fixture(BRIDGED)).unwrap());
    let real = scratch.write("real.toml", planned.replace("interval = \"1s", "interval = \"60s"));
    let capture = scratch.path("calm.pcapng");
    assert_eq!(run(&["simulate", &real, "--duration", "3s", "-o", &capture]).code, 0);
    let check = run(&["check", &capture, "--network", BRIDGED]);
    assert!(check.code == 3 && check.stdout.contains("no handoff was heard"), "{}", check.stdout);
}

#[test]
fn a_frame_is_followed_from_domain_to_domain() {
    let scratch = Scratch::new();
    let capture = simulate(&scratch, HYBRID, &["D1", "D2"]);
    let dump = run(&["dump", "--json", &capture, "--network", HYBRID]).stdout;
    let frames: Vec<Value> = dump.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let copies: Vec<_> = frames
        .iter()
        .filter_map(|copy| Some((copy, &frames[copy["relayed_frame"].as_u64()? as usize - 1])))
        .collect();
    assert!(copies.len() + 2 >= frames.len() / 2);
    assert!(copies.iter().all(
        |(copy, original)| copy["bytes"] == original["bytes"] && copy["tap"] != original["tap"]
    ));
}

#[test]
fn interfaces_are_never_merged_into_one_bus() {
    let scratch = Scratch::new();
    let capture = simulate(&scratch, HYBRID, &["D1", "D3"]);
    let document = run(&["check", "--json", &capture]).json();
    // Merged, every request would be heard twice, and look like a retry.
    assert_eq!(document["taps"].as_array().unwrap().len(), 2);
    assert!(findings(&document["findings"]).iter().all(|(rule, _)| rule != "retry"));
    let check = run(&["check", &capture, "--network", HYBRID, "--tap", "D1"]);
    assert_eq!(check.code, 2);
    assert!(
        check.stderr.contains("2 taps, but the settings name 1 domain; give --tap"),
        "{}",
        check.stderr
    );
}

#[test]
fn each_bridges_wait_is_measured_and_stays_within_the_plan() {
    let (scratch, domains) = (Scratch::new(), ["Radio1", "Wired1", "Radio2", "Wired2"]);
    let network = "networks/bridged.toml";
    let hops = hops(&simulate(&scratch, network, &domains), network, &domains);
    let ways: Vec<_> = hops
        .iter()
        .map(|hop| format!("{} {}", hop["through"], hop["from"]).replace('"', ""))
        .collect();
    for way in ["B1 Radio1", "B1 Wired1", "B2 Wired1", "B2 Radio2", "B3 Radio2"] {
        assert!(ways.iter().any(|known| known == way), "{way} in {ways:?}");
    }
    for hop in &hops {
        let spent = micros(hop, "measured_delay_us")
            + micros(hop, "measured_queuing_us").max(micros(hop, "reply_queuing_us"));
        assert!(micros(hop, "measured_delay_us") >= 30.0, "{hop}");
        assert!(spent <= 30.0 + micros(hop, "planned_queuing_us"), "{hop}");
    }
}

#[test]
fn a_tap_on_mbp_is_not_held_to_the_shortest_gaps_of_rs485() {
    let scratch = Scratch::new();
    let check = run(&["check", "--json", &simulate(&scratch, "networks/dp-pa-93k.toml", &["PA"])]);
    assert_eq!((check.code, &check.json()["rules"]["sync-time"]["checked"]), (0, &0.into()));
}
