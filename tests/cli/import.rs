use crate::{Scratch, fixture, run};

const EXPORT: &str = "projects/step7-station.cfg";

#[test]
fn the_network_file_goes_to_standard_output_and_what_was_skipped_to_standard_error() {
    let import = run(&["import", EXPORT]);
    assert_eq!(import.code, 0);
    assert!(import.stdout.contains("Füller") && !import.stdout.contains("MPI"));
    assert!(
        import.stderr.contains("step7-station.cfg: line 9: skipped the subnet `MPI(1)`"),
        "{}",
        import.stderr
    );
    let scratch = Scratch::new();
    let written = scratch.write("plant.toml", import.stdout);
    assert_eq!(run(&["plan", &written, "--json"]).json(), run(&["plan", EXPORT, "--json"]).json());
}

#[test]
fn a_project_stands_in_for_a_network_file_in_every_command() {
    let scratch = Scratch::new();
    let capture = scratch.path("bus.pcapng");
    for project in [EXPORT, "projects/pyprofibus.conf"] {
        assert_eq!(run(&["simulate", project, "-o", &capture]).code, 0);
        let check = run(&["check", &capture, "--network", project, "--json"]);
        assert_eq!((check.code, check.stderr.as_str()), (0, ""));
        assert_eq!(check.json()["findings"], serde_json::json!([]));
        assert!(run(&["learn", &capture, "--network", project]).stdout.contains("idle_overhead"));
    }
}

#[test]
fn a_gsd_file_is_found_by_its_name_in_the_folders_given() {
    let scratch = Scratch::new();
    let text = std::fs::read_to_string(fixture("projects/pyprofibus.conf")).unwrap();
    let project =
        scratch.write("bus.conf", text.replace("../gsd/demo4711.gsd", r"C:\gsd\DEMO4711.GSD"));
    assert!(run(&["import", &project]).stderr.contains("was not found"));
    assert!(run(&["import", &project, "--gsd", "gsd"]).stdout.contains("ident = 0x4711"));
}

#[test]
fn the_code_page_and_the_subnet_can_be_named() {
    assert!(run(&["import", EXPORT]).stderr.contains("names were read as windows-125"));
    assert!(run(&["import", EXPORT, "--code-page", "1251"]).stdout.contains("Fьller"));
    assert!(run(&["import", EXPORT, "--subnet", "MPI(1)"]).stdout.contains("187.5k"));
}

#[test]
fn a_wrong_project_gets_its_name_line_and_cause() {
    let scratch = Scratch::new();
    let path = scratch.write("cut.cfg", &std::fs::read(fixture(EXPORT)).unwrap()[..400]);
    let import = run(&["import", &path]);
    assert_eq!((import.code, import.stdout.as_str()), (2, ""));
    assert_eq!(
        import.stderr,
        format!("error: {path}: line 15: this record has no END; is the export cut short?\n")
    );
}

#[test]
fn the_pa_side_of_a_link_is_simulated_and_checked_as_a_bus_of_its_own() {
    let (scratch, network) = (Scratch::new(), "networks/dp-pa-link.toml");
    let capture = scratch.path("pa.pcapng");
    assert_eq!(run(&["simulate", network, "--subnet", "Link", "-o", &capture]).code, 0);
    let check =
        run(&["check", &capture, "--network", network, "--subnet", "Link", "--json"]).json();
    assert_eq!((&check["verdict"], &check["bit_rate"]), (&"pass".into(), &31_250.into()));
}

/// The verdict, rules and causes of a bus that follows the export, checked against an edited one.
fn against(old: &str, new: &str, skipped_frames: usize) -> (String, Vec<String>, String) {
    let scratch = Scratch::new();
    let (whole, capture) = (scratch.path("whole.pcapng"), scratch.path("bus.txt"));
    run(&["simulate", EXPORT, "--duration", "400ms", "-o", &whole]);
    let frames = run(&["dump", &whole, "--json"]).stdout;
    let octets = |line: &str| {
        serde_json::from_str::<serde_json::Value>(line).unwrap()["bytes"]
            .as_str()
            .unwrap()
            .to_owned()
            + "\n"
    };
    std::fs::write(&capture, frames.lines().skip(skipped_frames).map(octets).collect::<String>())
        .unwrap();

    let network = run(&["import", EXPORT]).stdout;
    assert!(network.contains(old));
    let network = scratch.write("edited.toml", network.replace(old, new));
    let check =
        run(&["check", &capture, "--network", &network, "--protocol-only", "--json"]).json();
    let texts = |list: &str, key: &str| -> Vec<String> {
        check[list]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it[key].as_str().unwrap().to_owned())
            .collect()
    };
    let mut rules = texts("findings", "rule");
    rules.dedup();
    (check["verdict"].as_str().unwrap().to_owned(), rules, texts("causes", "cause").join(" "))
}

#[test]
fn each_difference_from_the_project_is_named() {
    let fails =
        |rule: &str, cause: &str| ("fail".to_owned(), vec![rule.to_owned()], cause.to_owned());
    assert_eq!(against("0x7F08", "0x7F09", 0), fails("wrong-device", "wrong-device"));
    assert_eq!(against("13 23", "23 13", 0), fails("wrong-modules", "wrong-modules"));
    assert_eq!(
        against("Conveyor = {", "Spare = { address = 5 }\nConveyor = {", 0).1,
        ["missing-station"]
    );
    assert_eq!(against("Conveyor = { address = 20 }", "", 0).1, ["unplanned-station"]);
}

#[test]
fn without_the_start_up_only_the_lengths_of_the_modules_are_compared() {
    assert_eq!(against("13 23", "11 23", 50).1, ["wrong-modules"]);
    assert_eq!(against("13 23", "23 13", 50).0, "pass");
}

#[test]
fn empty_slots_after_the_last_module_are_no_difference() {
    assert_eq!(against("13 23", "13 23 00 00", 0).0, "pass");
}
