use std::fs;

use crate::{Run, Scratch, findings, profilens, run};

const HYBRID: &str = "networks/hybrid-mobile.toml";
const SEGMENT: &str = "networks/segment.toml";

fn simulate(network: &str, capture: &str, options: &[&str]) -> Run {
    Run::of(profilens(["simulate", network, "-o", capture]).args(options))
}

fn listed(scratch: &Scratch) -> Vec<(String, u64)> {
    findings(&serde_json::from_slice(&fs::read(scratch.path("run.faults.json")).unwrap()).unwrap())
}

#[test]
fn a_clean_capture_passes_from_the_domain_that_it_states() {
    let scratch = Scratch::new();
    let capture = scratch.path("run.pcapng");
    for (tap, rate) in [("D1", 1_500_000), ("D4", 2_000_000)] {
        assert_eq!(simulate(HYBRID, &capture, &["--tap", tap]).code, 0);
        let result = run(&["check", &capture, "--network", HYBRID, "--json"]).json();
        assert_eq!((&result["verdict"], &result["bit_rate"]), (&"pass".into(), &rate.into()));
        assert_eq!(findings(&result["findings"]), []);
    }
}

#[test]
fn the_listed_faults_are_the_findings() {
    let scratch = Scratch::new();
    let capture = scratch.path("run.pcapng");
    let faults = "turnaround-max,turnaround-min,sync-time,idle-time-1,idle-time-2,retry,token-retry,token-lost";
    assert_eq!(
        simulate(SEGMENT, &capture, &["--fault", faults, "--fault", "parameter-fault"]).code,
        0
    );
    let result = run(&["check", &capture, "--network", SEGMENT, "--json"]).json();
    assert_eq!(listed(&scratch).len(), 9);
    assert_eq!(findings(&result["findings"]), listed(&scratch));

    simulate(SEGMENT, &capture, &["--duration", "10ms"]);
    assert_eq!(listed(&scratch), []);
}

#[test]
fn a_fault_of_the_plant_is_listed_with_its_stations_and_is_the_first_cause() {
    let scratch = Scratch::new();
    let capture = scratch.path("run.pcapng");
    for cause in ["cable-break", "bus-silent"] {
        let options = ["--fault", cause, "--duration", "100ms"];
        assert_eq!(simulate(SEGMENT, &capture, &options).code, 0);
        let list = fs::read(scratch.path("run.faults.json")).unwrap();
        let list: serde_json::Value = serde_json::from_slice(&list).unwrap();
        let result = run(&["check", &capture, "--network", SEGMENT, "--json"]).json();
        let (truth, found) = (&list[0], &result["causes"][0]);
        assert_eq!((&truth["cause"], &found["cause"]), (&cause.into(), &cause.into()));
        assert_eq!(truth["stations"], found["stations"]);
        assert!(truth["frame"].as_u64() <= found["first_frame"].as_u64());
    }
}

#[test]
fn each_tap_is_an_interface_and_frames_count_through_the_file() {
    let scratch = Scratch::new();
    let capture = scratch.path("run.pcapng");
    let taps = ["--tap", "D1", "--tap", "D3"];
    simulate(HYBRID, &capture, &[&taps[..], &["--fault", "mobility-period"]].concat());
    let result =
        Run::of(profilens(["check", &capture, "--network", HYBRID, "--json"]).args(taps)).json();
    assert_eq!(findings(&result["findings"]), listed(&scratch));
}

#[test]
fn the_same_seed_gives_the_same_file_also_on_standard_output() {
    let scratch = Scratch::new();
    let capture = scratch.path("run.pcapng");
    let piped =
        |seed| profilens(["simulate", SEGMENT, "-o", "-", "--seed", seed]).output().unwrap().stdout;
    simulate(SEGMENT, &capture, &["--seed", "3"]);
    assert!(fs::read(&capture).unwrap() == piped("3") && piped("3") != piped("4"));
}

#[test]
fn what_cannot_be_simulated_leaves_no_file() {
    let scratch = Scratch::new();
    let capture = scratch.path("run.pcapng");
    for (options, word) in [
        (["--fault", "mobility-period"], "[mobility]"),
        (["--fault", "hsa-too-low"], "a free address"),
        (["--fault", "slot"], "slot-time"),
        (["--tap", "Lime"], "`Line`"),
    ] {
        let refused = simulate(SEGMENT, &capture, &options);
        assert!(refused.code == 2 && refused.stderr.contains(word), "{}", refused.stderr);
        assert!(!fs::exists(&capture).unwrap());
    }
}

#[test]
fn the_network_file_is_never_overwritten() {
    let scratch = Scratch::new();
    let network = scratch.write("line.toml", "bit_rate = '1.5M'");
    assert_eq!(simulate(&network, &network, &[]).code, 2);
    assert_eq!(fs::read_to_string(&network).unwrap(), "bit_rate = '1.5M'");
}

#[test]
fn a_simulation_replaces_an_earlier_one_but_no_real_capture() {
    let scratch = Scratch::new();
    let path = scratch.write(
        "bus.pcapng",
        std::fs::read(crate::fixture("captures/segment-clean.pcapng")).unwrap(),
    );
    let simulate = |extra: &[&str]| {
        run(&[&["simulate", "networks/segment.toml", "-o", &path], extra].concat()).code
    };
    assert_eq!([simulate(&[]), simulate(&["--force"]), simulate(&[])], [2, 0, 0]);
}
