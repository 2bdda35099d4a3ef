use serde_json::{Value, json};

use crate::{Run, Scratch, profilens, run, stated_findings};

const FAULTS: [&str; 3] = ["captures/segment-faults.pcapng", "--network", "networks/segment.toml"];

/// Slave_Diag, its reply with a channel fault, Set_Prm, a short acknowledge and a bad checksum.
const TRAFFIC: &str = "68 05 05 68 88 82 6d 3c 3e f1 16
68 0e 0e 68 82 88 08 3e 3c 0a 05 00 ff 47 11 81 83 31 27 16
68 0c 0c 68 88 82 5d 3d 3e b8 01 63 0b 47 11 00 61 16
e5
10 05 02 49 51 16
dc 02 02
10 05 02 49 50 16
";

fn dump_traffic(options: &[&str]) -> Run {
    let args = [&["dump", "-", "--gsd", "gsd"], options].concat();
    Run::of(profilens(args).write_stdin(TRAFFIC))
}

fn objects(run: &Run) -> Vec<Value> {
    run.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn each_frame_is_one_line_in_the_vendors_words() {
    let dump = dump_traffic(&[]);
    let lines: Vec<_> = dump.stdout.lines().collect();
    assert_eq!((dump.code, lines.len()), (0, 7));
    assert_eq!(
        lines[1],
        "     2    8 > 2   response Slave_Diag: needs parameters, reports a fault; \
         slot 2, output 3: Load voltage missing; ident 0x4711 (Demo I/O)"
    );
    assert_eq!(lines[3], "     4    8 > 2   ack      Set_Prm: acknowledged");
}

#[test]
fn json_has_the_promised_fields_and_the_decoded_ones() {
    let frames = objects(&dump_traffic(&["--json"]));
    let kinds: Vec<_> = frames.iter().map(|frame| &frame["kind"]).collect();
    assert_eq!(kinds, ["request", "response", "request", "ack", "damaged", "token", "request"]);
    let first =
        ["frame", "bytes", "time_ns", "da", "sa"].map(|key| frames[0].get(key).unwrap().clone());
    assert_eq!(first, [json!(1), json!("6805056888826d3c3ef116"), json!(null), json!(8), json!(2)]);
    assert_eq!([&frames[2]["dp"]["ident"], &frames[2]["dp"]["watchdog_ns"]], [0x4711, 990_000_000]);
    assert_eq!((frames[3].get("da"), &frames[3]["request"]), (None, &json!(3)));
    assert_eq!(frames[4]["damage"]["offset"], 4);
}

#[test]
fn the_tree_gives_each_field_its_octets() {
    let dump = dump_traffic(&["--verbose", "--filter", "frame == 3"]);
    assert!(dump.stdout.contains("  10-11    Watchdog: 990 ms\n"), "{}", dump.stdout);
}

#[test]
fn times_count_from_the_first_frame_whatever_the_filter() {
    let all = objects(&run(&[&["dump", "--json"], &FAULTS[..]].concat()));
    let some = objects(&run(&[&["dump", "--json", "--filter", "sa == 20"], &FAULTS[..]].concat()));
    assert_eq!(all[0]["time_ns"], 0);
    assert!(some.len() > 10);
    assert!(all.iter().filter(|frame| frame["sa"] == 20).eq(&some));
}

#[test]
fn the_finding_filter_selects_the_stated_findings() {
    let dump = run(&[&["dump", "--json", "--filter", "finding"], &FAULTS[..]].concat());
    let frames: Vec<_> =
        objects(&dump).iter().map(|frame| frame["frame"].as_u64().unwrap()).collect();
    let stated = stated_findings("captures/segment-faults.json");
    assert_eq!(frames, stated.iter().map(|(_, frame)| *frame).collect::<Vec<_>>());
}

#[test]
fn a_wrong_filter_gets_a_caret_and_a_hint() {
    let dump = dump_traffic(&["--filter", "addr == 8 and servce == token"]);
    assert_eq!((dump.code, &*dump.stdout), (2, ""));
    let expected = "error: --filter: there is no field `servce`\n  addr == 8 and servce == token\n                ^^^^^^\nhint: did you mean `service`?\n";
    assert_eq!(dump.stderr, expected);
}

#[test]
fn pa_values_are_shown_for_the_slaves_asked_for() {
    let scratch = Scratch::new();
    let capture =
        scratch.write("pa.txt", "10 08 02 7d 87 16\n68 08 08 68 02 08 08 41 c8 00 00 80 9b 16\n");
    let inputs = |slaves| run(&["dump", &capture, "--pa", slaves]).stdout;
    assert!(inputs("7,8").ends_with("in 25 (good)\n"));
    assert!(inputs("7").ends_with("in 41 c8 00 00 80\n"));
    assert_eq!(run(&["dump", &capture, "--pa", "127"]).code, 2);
}

#[test]
fn the_network_file_names_beacon_triggers_and_handoff_messages() {
    let scratch = crate::Scratch::new();
    let capture = scratch.path("bus.pcapng");
    for (network, service, name) in [
        ("networks/hybrid-mobile.toml", "service == beacon_trigger", "Beacon trigger"),
        ("networks/bridged.toml", "service == handoff_start", "Start handoff"),
    ] {
        assert_eq!(run(&["simulate", network, "--duration", "2s", "-o", &capture]).code, 0);
        let dump = run(&["dump", &capture, "--network", network, "--filter", service]).stdout;
        assert!(!dump.is_empty() && dump.lines().all(|line| line.contains(name)), "{dump}");
    }
}
