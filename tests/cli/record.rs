//! `profilens record` from files.

use std::fs;

use serde_json::Value;

use crate::formats::{EXACT, NETWORK, check, path};
use crate::{Run, Scratch, findings, fixture, run};

const CLEAN: &str = "captures/segment-clean.pcapng";
const FAULTS: &str = "captures/segment-faults.pcapng";

fn record(source: &str, output: &str, options: &[&str]) -> Run {
    run(&[&["record", source, "-o", output], options].concat())
}

fn frames(source: &str) -> u64 {
    let json = check(source, &[]).json();
    json["frames"].as_u64().unwrap() + json["damaged"].as_u64().unwrap()
}

/// The files in the folder, in order of name.
fn files(scratch: &Scratch) -> Vec<String> {
    let entries = fs::read_dir(scratch.path("")).unwrap();
    let mut paths: Vec<_> = entries.map(|e| e.unwrap().path().display().to_string()).collect();
    paths.sort();
    paths
}

fn result(json: &Value) -> [&Value; 6] {
    ["verdict", "frames", "damaged", "transactions", "rules", "findings"].map(|key| &json[key])
}

#[test]
fn a_recording_of_any_file_gives_the_same_result_as_that_file() {
    let scratch = Scratch::new();
    let log = fs::read_to_string(fixture(&path("bus.log"))).unwrap();
    let serial = fs::read_to_string(fixture(&path("bus-saleae-serial.csv"))).unwrap();
    let others = [
        path("bus.bin"),
        path("bus.log"),
        FAULTS.into(),
        scratch.write("lost-digit", log.replacen(" ef e2", " ef e", 1)),
        scratch.write("parity", serial.replacen("0xE2,,", "0xE2,Error,", 1)),
    ];
    let stepping_back = (scratch.write("steps-back", log.repeat(2)), &["--accuracy", "1ns"][..]);
    let exact = EXACT.iter().map(|&(name, options)| (path(name), options));
    let output = scratch.path("out.pcapng");
    for (source, options) in exact.chain(others.map(|path| (path, &[][..]))).chain([stepping_back])
    {
        let recorded = record(&source, &output, &[options, &["--force"]].concat());
        assert_eq!((recorded.code, &*recorded.stdout), (0, ""), "{}", recorded.stderr);
        let (original, copy) = (check(&source, options).json(), check(&output, &[]).json());
        assert_eq!(result(&copy), result(&original), "{source}");
    }
}

#[test]
fn nothing_is_overwritten_without_force_and_the_source_never() {
    let scratch = Scratch::new();
    let output = scratch.write("kept.pcapng", "precious");
    let refused = record(CLEAN, &output, &[]);
    assert!(refused.code == 2 && refused.stderr.contains("--force"));
    assert_eq!(record("absent", &output, &["--force"]).code, 2);
    assert_eq!(fs::read(&output).unwrap(), b"precious");

    assert_eq!(record(CLEAN, &output, &["--force"]).code, 0);
    assert_eq!(record(&output, &output, &["--force"]).code, 2);
    assert_eq!(frames(&output), frames(CLEAN));
}

#[test]
fn a_source_that_fails_leaves_no_file() {
    let scratch = Scratch::new();
    assert_eq!(record("-", &scratch.path("out.pcapng"), &[]).code, 2);
    assert_eq!(files(&scratch), [""; 0]);
}

#[test]
fn rotation_by_size_loses_no_frame_and_each_file_stands_alone() {
    let scratch = Scratch::new();
    record(CLEAN, &scratch.path("bus.pcapng"), &["--rotate-size", "8k"]);
    let parts = files(&scratch);
    assert_eq!(parts.len(), 4);
    assert!(parts[0].ends_with("bus-00001.pcapng"));
    assert_eq!(parts.iter().map(|part| frames(part)).sum::<u64>(), frames(CLEAN));
    for part in &parts {
        assert!(fs::metadata(part).unwrap().len() <= 8000);
        assert_eq!(check(part, &[]).code, 0);
    }
}

#[test]
fn the_cap_deletes_the_oldest_files_but_spares_an_earlier_recording() {
    let scratch = Scratch::new();
    // The capture lasts between 7 and 8 ms.
    let rotate = |options: &[&str]| {
        let options = [&["--rotate-time", "2ms", "--keep", "2"], options].concat();
        record(&path("bus.pcapng"), &scratch.path("bus"), &options);
        let number = |file: &String| file.rsplit('-').next().unwrap().parse().unwrap();
        files(&scratch).iter().map(number).collect::<Vec<u32>>()
    };
    assert_eq!(rotate(&[]), [3, 4]);
    assert_eq!(rotate(&[]), [3, 4, 7, 8]);
    assert_eq!(rotate(&["--force"]), [11, 12]);
}

#[test]
fn a_trigger_saves_the_frames_around_each_finding_and_makes_up_none() {
    let scratch = Scratch::new();
    let output = scratch.path("out.pcapng");
    let triggered = |trigger| {
        let window = ["--force", "--trigger", trigger, "--before", "3", "--after", "2"];
        let recorded = record(&path("bus.pcapng"), &output, &[&NETWORK[..], &window].concat());
        assert_eq!(recorded.code, 0, "{}", recorded.stderr);
        let found = findings(&check(&output, &[]).json()["findings"]);
        let found: Vec<_> = found.iter().map(|(rule, frame)| format!("{rule} {frame}")).collect();
        (frames(&output), found.join(", "))
    };
    // The findings are at the frames 9, 12, 17 and 47.
    assert_eq!(triggered("turnaround-min"), (6, "turnaround-min 4".into()));
    let all = "idle-time-2 4, slot-time 7, turnaround-min 12, turnaround-max 18";
    assert_eq!(triggered("error"), (14 + 6, all.into()));
    assert_eq!(triggered("frame == 1"), (3, String::new()));
    assert_eq!(triggered("token-lost"), (0, String::new()));
}

#[test]
fn a_cause_fires_a_trigger_only_if_it_is_diagnosed() {
    let scratch = Scratch::new();
    let output = scratch.path("out.pcapng");
    let saved = |capture, trigger| {
        let options = [&NETWORK[..], &["--force", "--trigger", trigger]].concat();
        assert_eq!(record(capture, &output, &options).code, 0);
        frames(&output)
    };
    let faulty = "captures/segment-faults.pcapng";
    assert_eq!((saved(CLEAN, "cause"), saved(faulty, "cable-break")), (0, 0));
    assert!(saved(faulty, "slot-time-too-short") > 0);
    assert!(check(&output, &[]).json()["rules"]["slot-time"]["errors"].as_u64() > Some(0));
}

#[test]
fn a_triggered_recording_never_passes_for_the_whole_bus() {
    let scratch = Scratch::new();
    let output = scratch.path("out.pcapng");
    for (trigger, after) in [("frame == 1", "50"), ("frame == 100", "100000")] {
        let options = ["--force", "--trigger", trigger, "--before", "20", "--after", after];
        assert_eq!(record(CLEAN, &output, &options).code, 0);
        let summary = check(&output, &[]).json()["summary"].to_string();
        assert!(summary.contains("but the recording is an excerpt"), "{summary}");
    }
}

#[test]
fn a_filtered_recording_neither_fails_nor_passes() {
    let scratch = Scratch::new();
    let output = scratch.path("out.pcapng");
    for filter in ["kind == request", "kind != request", "addr == 8"] {
        assert_eq!(record(CLEAN, &output, &["--force", "--filter", filter]).code, 0);
        let checked = check(&output, &[]);
        assert!((1..frames(CLEAN)).contains(&frames(&output)));
        assert_eq!(findings(&checked.json()["findings"]), [], "{filter}");
        assert_eq!(checked.code, 3, "{filter}");
    }
}

#[test]
fn bpf_selects_frames_or_says_how_to_get_it() {
    let scratch = Scratch::new();
    let output = scratch.path("out.pcapng");
    let recorded = record(&path("bus.pcapng"), &output, &["--bpf", "link[0] == 0xe5"]);
    if cfg!(feature = "libpcap") {
        let dumped = run(&["dump", &path("bus.pcapng"), "--json", "--bpf", "link[0] == 0xe5"]);
        assert_eq!(dumped.stdout.lines().count() as u64, frames(&output));
        let log = fs::read_to_string(fixture(&path("bus.log"))).unwrap();
        assert_eq!(frames(&output), log.lines().filter(|line| line.ends_with("e5")).count() as u64);
    } else {
        assert!(recorded.code == 2 && recorded.stderr.contains("--features libpcap"));
    }
}

#[test]
fn a_recording_can_go_to_standard_output() {
    let scratch = Scratch::new();
    let piped = crate::profilens(["record", CLEAN, "-o", "-"]).output().unwrap();
    assert_eq!(frames(&scratch.write("piped", piped.stdout)), frames(CLEAN));
}

#[test]
#[cfg(unix)]
fn after_a_full_disk_the_file_ends_with_a_whole_frame() {
    let scratch = Scratch::new();
    let output = scratch.path("out.pcapng");
    let mut limited = assert_cmd::Command::new("sh");
    limited.args(["-c", r#"trap "" XFSZ; ulimit -f 20; exec "$@""#, "sh"]);
    limited.args([env!("CARGO_BIN_EXE_profilens"), "record", "-o", &output]);
    let failed = Run::of(limited.arg(fixture(CLEAN)));
    assert!(failed.code == 2 && failed.stderr.contains("cannot write"), "{}", failed.stderr);
    let checked = check(&output, &[]);
    assert_eq!((checked.code, &*checked.stderr), (0, ""));
    assert!(frames(&output) > 100);
}

#[test]
fn rotated_files_join_without_a_hole_unless_one_is_left_out() {
    let scratch = Scratch::new();
    run(&[
        "record",
        "captures/segment-clean.pcapng",
        "-o",
        &scratch.path("bus.pcapng"),
        "--rotate-time",
        "30ms",
    ]);
    let part =
        |number: &u8| std::fs::read(scratch.path(&format!("bus-0000{number}.pcapng"))).unwrap();
    let check = |parts: &[u8]| {
        let joined =
            scratch.write("joined.pcapng", parts.iter().flat_map(part).collect::<Vec<_>>());
        run(&["check", &joined, "--network", "networks/segment.toml"]).code
    };
    assert_eq!([check(&[1, 2, 3]), check(&[1, 3])], [0, 3]);
}
