use crate::{Scratch, findings, run};

fn learn(args: &[&str]) -> String {
    let learnt = run(&[&["learn"], args].concat());
    assert_eq!(learnt.code, 0, "{}", learnt.stderr);
    learnt.stdout
}

#[test]
fn a_clean_capture_passes_against_what_was_learnt_from_it() {
    let scratch = Scratch::new();
    for name in ["segment", "hybrid-mobile"] {
        let (capture, network) =
            (format!("captures/{name}-clean.pcapng"), format!("networks/{name}.toml"));
        for args in [&[capture.as_str()][..], &[&capture, "--network", &network]] {
            let learnt = scratch.write("learnt.toml", learn(args));
            let check = run(&["check", "--json", &capture, "--network", &learnt]);
            assert_eq!((check.code, findings(&check.json()["findings"])), (0, vec![]), "{args:?}");
        }
    }
}

#[test]
fn the_learnt_file_has_the_stations_streams_and_settings_of_the_bus() {
    let learnt = learn(&["captures/segment-clean.pcapng"]);
    for expected in [
        "bit_rate = \"1.5M\"",
        "min_idle = \"60bit\"",
        "M3 = { address = 3, role = \"master\" }",
        "from = \"M2\", to = \"S20\", request = 21, response = 29",
    ] {
        assert!(learnt.contains(expected), "{expected} in\n{learnt}");
    }
}

#[test]
fn faults_are_found_against_a_file_learnt_from_a_healthy_bus() {
    let scratch = Scratch::new();
    let learnt = scratch.write("learnt.toml", learn(&["captures/segment-clean.pcapng"]));
    let check = run(&["check", "--json", "captures/segment-faults.pcapng", "--network", &learnt]);
    assert_eq!(
        findings(&check.json()["findings"]),
        crate::stated_findings("captures/segment-faults.json")
    );
}

#[test]
fn calibration_keeps_the_file_and_adds_what_was_measured() {
    let scratch = Scratch::new();
    let plan = std::fs::read_to_string(crate::fixture("networks/segment.toml")).unwrap();
    let plan =
        scratch.write("plan.toml", plan.replace("60bit", "40bit").replace("150bit", "75bit"));
    let learnt = learn(&["captures/segment-clean.pcapng", "--network", &plan]);
    assert!(learnt.contains("# One RS-485 line with two masters"));
    let line = |name: &str| learnt.lines().find(|line| line.starts_with(name)).unwrap();
    assert!(line("PLC").contains("idle_overhead = \"20bit\""), "{learnt}");
    assert!(line("IO1").contains("turnaround = { min = \"11bit\", max = \"150bit\" }"), "{learnt}");
}

#[test]
fn a_capture_without_times_still_gives_a_file_that_loads() {
    let scratch = Scratch::new();
    let learnt = scratch.write("learnt.toml", learn(&["captures/formats/bus.bin"]));
    assert_eq!(run(&["check", "captures/formats/bus.bin", "--network", &learnt]).code, 3);
}

#[test]
fn absurd_gaps_still_give_a_file_that_loads() {
    let scratch = Scratch::new();
    let log = scratch.write("slow.log", "0.0 10 05 02 49 50 16\n900.0 10 02 05 00 07 16\n1800.0 10 06 02 49 51 16\n1800.000044 dc 02 02\n");
    assert!(learn(&[&log, "--baud", "1.5M", "--accuracy", "1ns"]).contains("slot_time"));
}

#[test]
fn a_silence_that_repeaters_shortened_is_not_learnt_as_the_slot_time() {
    let (scratch, network) = (Scratch::new(), "networks/hybrid-mobile-central.toml");
    let capture = scratch.path("far.pcapng");
    assert_eq!(
        run(&["simulate", network, "--tap", "D4", "--duration", "3s", "-o", &capture]).code,
        0
    );
    let learnt = scratch.write("learnt.toml", learn(&[&capture]));
    assert_eq!(run(&["check", &capture, "--network", &learnt]).code, 0);
}
