use crate::{Scratch, run};

const CLEAN: &str = "captures/segment-clean.pcapng";
const NETWORK: [&str; 2] = ["--network", "networks/segment.toml"];

fn changes(capture: &str, baseline: &str) -> Vec<String> {
    let scratch = Scratch::new();
    let earlier = scratch.write("earlier.json", baseline);
    let document =
        run(&[&["check", "--json", capture, "--baseline", &earlier], &NETWORK[..]].concat()).json();
    let changes = document["changes"].as_array().unwrap().iter();
    changes.map(|change| change["message"].as_str().unwrap().to_owned()).collect()
}

fn commissioning() -> String {
    run(&[&["check", "--json", CLEAN], &NETWORK[..]].concat()).stdout
}

#[test]
fn a_capture_has_not_changed_since_itself() {
    assert_eq!(changes(CLEAN, &commissioning()), [""; 0]);
}

#[test]
fn retry_rates_and_margins_that_got_worse_are_named() {
    let changes = changes("captures/segment-faults.pcapng", &commissioning());
    assert!(changes[0].starts_with("slot-time-too-short is new: "), "{changes:?}");
    assert!(changes.contains(&"the verdict went from PASS to FAIL".to_owned()));
    // 300 - 11 - 150 bits before, and 300 - 11 - 330 now.
    assert!(
        changes.contains(
            &"the margin of station 8 to the slot time went from 139 to -41 bit".to_owned()
        )
    );
    assert!(
        changes
            .iter()
            .any(|change| change.starts_with("the retry rate of station 9 went from 0.00 %"))
    );
}

#[test]
fn stations_that_came_and_went_are_named() {
    let earlier = commissioning().replace("\"address\": 20", "\"address\": 21");
    assert_eq!(changes(CLEAN, &earlier), ["station 21 is no longer heard", "station 20 is new"]);
}

#[test]
fn another_file_is_refused_as_a_baseline() {
    let check = run(&["check", CLEAN, "--baseline", "networks/published.json"]);
    assert_eq!(check.code, 2);
    assert!(check.stderr.contains("published.json: not the output of"), "{}", check.stderr);
}
