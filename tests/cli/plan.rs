use crate::{Scratch, fixture, run};

const HYBRID: &str = "networks/hybrid-mobile.toml";

#[test]
fn json_has_the_published_figures() {
    let plan = run(&["plan", HYBRID, "--json"]).json();
    assert_eq!(plan["slot1_us"], 2669.83);
    assert_eq!(plan["slot_us"], 3626.17);
    assert_eq!(plan["masters"]["ES1"]["idle2_bits"], 3863);
    assert_eq!(plan["masters"]["ES1"]["slot_to_enter_bits"], 5440 + 11 + 4);
    assert_eq!(plan["streams"]["S1"]["duration_us"], 2214.0);
    assert_eq!(plan["mobility"]["beacons"]["IS1"], 14);
}

#[test]
fn text_is_plain_in_a_pipe() {
    let plan = run(&["plan", HYBRID]);
    assert_eq!((plan.code, plan.stderr.as_str()), (0, ""));
    assert!(plan.stdout.contains("5455") && !plan.stdout.contains('\x1b'));
}

#[test]
fn a_stream_is_explained_or_the_nearest_one_named() {
    assert!(run(&["plan", HYBRID, "--explain", "S18"]).stdout.contains("2669.83"));
    let unknown = run(&["plan", HYBRID, "--explain", "S188"]);
    assert_eq!(unknown.code, 2);
    assert!(unknown.stderr.contains("`S18`"), "{}", unknown.stderr);
}

#[test]
fn a_bare_sweep_compares_all_that_the_network_has() {
    let count =
        |file| run(&["plan", file, "--sweep", "--json"]).json()["sweeps"].as_array().unwrap().len();
    assert_eq!((count(HYBRID), count("networks/segment.toml")), (4, 2));
    assert!(run(&["plan", HYBRID, "--sweep", "mobility-master"]).stdout.contains("Best: D3"));
}

#[test]
fn a_wrong_file_gets_its_name_line_cause_and_fix() {
    let scratch = Scratch::new();
    let path = scratch.write("line.toml", "bit_rate = \"1.5M\"\n[bus]\nslottime = \"300bit\"\n");
    let plan = run(&["plan", &path]);
    assert_eq!((plan.code, plan.stdout.as_str()), (2, ""));
    let expected =
        format!("error: {path}: line 3: unknown key `slottime`; did you mean `slot_time`?\n");
    assert_eq!(plan.stderr, expected);
}

#[test]
fn a_file_saved_as_utf16_gives_the_same_plan() {
    let text = format!("\u{FEFF}{}", std::fs::read_to_string(fixture(HYBRID)).unwrap());
    let scratch = Scratch::new();
    let path = scratch
        .write("wide.toml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(run(&["plan", &path, "--json"]).json(), run(&["plan", HYBRID, "--json"]).json());
}

#[test]
fn a_capture_is_held_to_what_is_set_and_a_shortfall_is_named_apart() {
    let scratch = Scratch::new();
    let ring = "bit_rate = '1.5M'\nbus = { profile = 'dp', slot_time = '800bit' }\n\
                line = { fibre = '20km', link_modules = 20, ring = true }";
    let (network, capture) = (scratch.write("ring.toml", ring), scratch.path("ring.pcapng"));
    run(&["simulate", &network, "--duration", "200ms", "-o", &capture]);
    let check = run(&["check", &capture, "--network", &network, "--json"]).json();
    assert_eq!(check["verdict"], "pass");
    assert_eq!(
        (&check["shortfalls"][0]["set_bits"], &check["shortfalls"][0]["advised_bits"]),
        (&800.into(), &1431.into())
    );
    assert!(run(&["check", &capture, "--network", &network]).stdout.contains("1431"));
    let report = scratch.path("ring.html");
    run(&["report", &capture, "--network", &network, "-o", &report]);
    assert!(std::fs::read_to_string(report).unwrap().contains("Enter 1431."));
}

#[test]
fn simulate_shows_a_queue_that_grows() {
    let scratch = Scratch::new();
    let text = std::fs::read_to_string(fixture("networks/dp-pa-93k.toml")).unwrap();
    let network =
        scratch.write("short.toml", text.replace("[bus]", "[bus]\nidle_time_1 = '100bit'"));
    let simulate = run(&["simulate", &network, "-o", &scratch.path("short.pcapng")]);
    assert!(
        simulate.stderr.contains("longest wait in the queue of coupler into PA"),
        "{}",
        simulate.stderr
    );
}
