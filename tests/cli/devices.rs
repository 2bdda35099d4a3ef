//! `gsd`, and what `check` says about DP slaves.

use serde_json::{Value, json};

use crate::{Scratch, corpus, fixture, run};

fn demo_gsd() -> String {
    std::fs::read_to_string(fixture("gsd/demo4711.gsd")).unwrap()
}

fn gsd_lines(path: &str) -> Vec<Value> {
    let listing = run(&["gsd", "--json", path]);
    listing.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn station(capture: &str, options: &[&str], address: u8) -> Value {
    let document = run(&[&["check", "--json", capture], options].concat()).json();
    let mut stations = document["stations"].as_array().unwrap().iter();
    stations.find(|station| station["address"] == address).unwrap().clone()
}

#[test]
fn a_folder_gives_one_json_line_for_each_gsd_file_good_or_bad() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("vendor")).unwrap();
    scratch.write("vendor/A.GSE", demo_gsd());
    scratch.write("binary.gsm", [0x4D, 0x5A, 0x90, 0, 3]);
    scratch.write("picture.bmp", "BM");
    let lines = gsd_lines(&scratch.path(""));
    assert_eq!(lines.len(), 2);
    assert!(lines[0]["error"].as_str().unwrap().contains("binary.gsm: not a GSD file"));
    assert_eq!(
        ["ident", "vendor", "model"].map(|key| &lines[1][key]),
        [&json!(0x4711), &json!("Profilens"), &json!("Demo I/O")]
    );
    assert_eq!(run(&["gsd", &scratch.path("")]).code, 0);
    assert_eq!(run(&["gsd", &scratch.path("binary.gsm")]).code, 2);
}

#[test]
fn a_gsd_file_reads_alike_in_every_encoding() {
    let text = demo_gsd().replace("Demo I/O", "Kühler");
    let utf16 = "\u{FEFF}".encode_utf16().chain(text.encode_utf16());
    let encodings = [
        text.chars().map(|c| c as u8).collect(),
        utf16.flat_map(u16::to_le_bytes).collect(),
        text.into_bytes(),
    ];
    let scratch = Scratch::new();
    for octets in encodings {
        assert_eq!(gsd_lines(&scratch.write("a.gsd", octets))[0]["model"], "Kühler");
    }
}

#[test]
fn a_bad_or_missing_gsd_file_is_a_warning_and_the_analysis_goes_on() {
    let scratch = Scratch::new();
    let bad = scratch.write("bad.gsd", "#Profibus_DP\nIdent_Number = none\n");
    let check = run(&[
        "check",
        "captures/segment-clean.pcapng",
        "--network",
        "networks/segment.toml",
        "--gsd",
        &bad,
        "--gsd",
        "absent",
    ]);
    assert_eq!(check.code, 0);
    assert!(check.stderr.contains("bad.gsd: line 2"), "{}", check.stderr);
    assert_eq!(check.stderr.matches("warning: ").count(), 2);
}

#[test]
fn simulated_faults_each_end_in_the_right_sentence() {
    let expectations = [
        (
            "parameter-fault",
            ["refuses Set_Prm: master 2 sends ident number 0x", ", but the slave reports 0x"],
        ),
        ("configuration-fault", ["refuses Chk_Cfg: master 2 sends ", ", but the slave has "]),
        ("watchdog", ["was not polled for ", "; its watchdog is set to "]),
    ];
    let scratch = Scratch::new();
    for (rule, phrases) in expectations {
        let (network, capture) = ("networks/segment.toml", scratch.path(&format!("{rule}.pcapng")));
        assert_eq!(run(&["simulate", network, "-o", &capture, "--fault", rule]).code, 0);
        let check = run(&["check", "--json", &capture, "--network", network]);
        let document = check.json();
        let errors = document["findings"].as_array().unwrap().iter();
        let errors: Vec<_> = errors.filter(|finding| finding["severity"] == "error").collect();
        assert_eq!((check.code, errors.len(), &errors[0]["rule"]), (1, 1, &json!(rule)));
        let sentence = errors[0]["message"].as_str().unwrap();
        assert!(phrases.iter().all(|phrase| sentence.contains(phrase)), "{sentence}");
        let slave = station(&capture, &[], errors[0]["station"].as_u64().unwrap() as u8);
        assert_eq!(slave["state"], if rule == "watchdog" { "data-exchange" } else { rule });
    }
}

#[test]
#[ignore = "needs PROFILENS_CORPUS"]
fn every_corpus_gsd_file_loads_with_all_its_modules() {
    let lines = gsd_lines(&corpus("gsd"));
    assert_eq!(lines.len(), std::fs::read_dir(corpus("gsd")).unwrap().count());
    for line in lines {
        let text = std::fs::read(line["path"].as_str().unwrap()).unwrap().to_ascii_lowercase();
        let statements = String::from_utf8_lossy(&text).replace([' ', '\t'], "");
        assert_eq!(
            line["modules"].as_array().map(Vec::len),
            Some(statements.matches("\nmodule=").count()),
            "{line}"
        );
        assert_eq!(line["skipped_lines"], json!([]), "{}", line["path"]);
    }
}

#[test]
#[ignore = "needs PROFILENS_CORPUS"]
fn the_corpus_start_ups_read_as_a_story() {
    let story = |slave: &Value| -> Vec<String> {
        let episodes = slave["dp"]["story"].as_array().unwrap().iter();
        episodes.map(|episode| episode["text"].as_str().unwrap().to_owned()).collect()
    };
    let et200s =
        station(&corpus("captures/others/et200s-startup.txt"), &["--gsd", &corpus("gsd")], 8);
    assert_eq!([&et200s["state"], &et200s["model"]], ["data-exchange", "ET 200S HighFeature (Cu)"]);
    assert_eq!(
        story(&et200s),
        [
            "Slave_Diag: needs parameters; ident 0x80E0 (ET 200S HighFeature (Cu))",
            "Get_Cfg: the slave has 3 slots, 2 octets in, 0 out (00 10 10)",
            "Set_Prm from master 1: ident 0x80E0, watchdog 1.95 s",
            "Chk_Cfg from master 1: 3 slots, 2 octets in, 0 out (00 10 10)",
            "Slave_Diag: has no valid data yet",
            "Slave_Diag: ready",
            "in data exchange with master 1",
        ]
    );
    let valves = station(&corpus("captures/others/valve-terminal-startup.log"), &[], 8);
    assert_eq!([&valves["state"], &valves["ident"]], [&json!("data-exchange"), &json!(0x0A35)]);
    assert_eq!(story(&valves)[1], "Set_Prm from master 2: ident 0x0A35, watchdog 300 ms");
    for name in ["profirust-two-masters.log", "pyprofibus-no-token.log"] {
        let slave = station(&corpus(&format!("captures/others/{name}")), &[], 8);
        assert_eq!(
            [&slave["state"], &slave["dp"]["restarts"]],
            [&json!("data-exchange"), &json!(0)]
        );
    }
}

#[test]
#[ignore = "needs PROFILENS_CORPUS"]
fn the_corpus_plant_shows_its_process_values_and_its_acyclic_connection() {
    let plant = corpus("captures/others/plant-17-slaves.bin");
    let text = run(&["check", &plant]).stdout;
    assert_eq!(text.matches("data-exchange").count(), 17);
    assert!(text.contains("slave 32: MS2 connection from station 0 on SAP 40, open"), "{text}");
    // The last inputs of slave 10 are 42 74 d3 48 80.
    let value = &station(&plant, &["--pa", "10"], 10)["dp"]["inputs"][0]["values"][0];
    assert!((value["value"].as_f64().unwrap() - 61.2063).abs() < 1e-4);
    assert_eq!(value["meaning"], "good");
    assert!(text.contains("61.20633 (good)"), "{text}");
}
