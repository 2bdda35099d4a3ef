//! One capture in every format.

use std::fs;
use std::process::Command;

use crate::{Run, Scratch, findings, fixture, profilens, run, stated_findings};

pub const NETWORK: [&str; 2] = ["--network", "networks/segment.toml"];

/// The files whose times are exact, with the options that they need.
pub const EXACT: &[(&str, &[&str])] = &[
    ("bus.pcap", &[]),
    ("bus.pcapng", &[]),
    ("bus.sr", &[]),
    ("bus-inverted.sr", &[]),
    ("bus.vcd", &[]),
    ("bus-saleae-digital.csv", &[]),
    ("bus-saleae-serial.csv", &[]),
    ("bus-saleae-table.csv", &[]),
    ("bus.log", &["--accuracy", "1ns"]),
];

pub fn path(name: &str) -> String {
    format!("captures/formats/{name}")
}

pub fn check(source: &str, options: &[&str]) -> Run {
    run(&[&["check", "--json", source], &NETWORK[..], options].concat())
}

#[track_caller]
fn assert_stated(checked: &Run, name: &str) {
    let json = checked.json();
    assert_eq!((&json["frames"], &json["damaged"]), (&51.into(), &0.into()), "{name}");
    assert_eq!(findings(&json["findings"]), stated_findings(&path("bus.json")), "{name}");
    assert_eq!(checked.code, 1);
}

#[test]
fn every_format_with_exact_times_gives_the_stated_findings() {
    for (name, options) in EXACT {
        assert_stated(&check(&path(name), options), name);
    }
}

#[test]
fn without_exact_times_the_same_frames_are_inconclusive() {
    for name in ["bus.bin", "bus.log"] {
        let checked = check(&path(name), &[]);
        assert_eq!((checked.code, &checked.json()["frames"]), (3, &51.into()), "{name}");
        assert_eq!(findings(&checked.json()["findings"]), []);
    }
}

#[test]
fn every_format_can_come_through_a_pipe() {
    for (name, options) in EXACT {
        let mut command = profilens([&["check", "--json", "-"], &NETWORK[..], options].concat());
        command.write_stdin(fs::read(fixture(&path(name))).unwrap());
        assert_stated(&Run::of(&mut command), name);
    }
}

#[test]
fn an_unusable_source_gives_one_message_and_status_2() {
    let scratch = Scratch::new();
    for (source, cause) in [
        (scratch.write("empty.pcap", ""), "is empty"),
        (scratch.write("photo.sr", b"\x89PNG\r\n\x1a\n"), "PNG"),
        (scratch.path("absent"), "absent"),
        ("networks/segment.toml".into(), "network file"),
    ] {
        let refused = run(&["check", &source]);
        assert_eq!((refused.code, &*refused.stdout), (2, ""));
        assert_eq!(refused.stderr.lines().count(), 1, "{}", refused.stderr);
        assert!(refused.stderr.contains(&source) && refused.stderr.contains(cause));
    }
}

#[test]
fn a_file_cut_short_gives_its_whole_frames_a_warning_and_no_damage() {
    let scratch = Scratch::new();
    for (name, options) in EXACT {
        let whole = fs::read(fixture(&path(name))).unwrap();
        let cut = scratch.write(name, &whole[..whole.len() * 2 / 3]);
        let checked = check(&cut, options);
        let json = checked.json();
        assert!((25..45).contains(&json["frames"].as_u64().unwrap()), "{name}");
        assert_eq!(findings(&json["findings"]), stated_findings(&path("bus.json"))[..3], "{name}");
        // Text that is cut between two words shows no sign of it.
        let is_binary = name.contains(".pcap") || name.ends_with(".sr");
        assert!(!is_binary || checked.stderr.contains("cut short"), "{name}");
    }
}

#[test]
#[ignore = "needs sigrok-cli"]
fn what_sigrok_cli_writes_gives_the_stated_findings() {
    let uart = "uart:rx=D2:baudrate=1500000:parity=even";
    let scratch = Scratch::new();
    for (arguments, options) in [
        (&["-O", "binary"][..], &["--sample-rate", "24M"][..]),
        (&["-O", "vcd"], &[]),
        (&["-O", "csv"], &[]),
        (&["-P", uart, "--protocol-decoder-samplenum"], &["--sample-rate", "24M"]),
    ] {
        let mut sigrok = Command::new("sigrok-cli");
        sigrok.arg("-i").arg(fixture(&path("bus.sr"))).args(arguments);
        let converted = scratch.write("converted", sigrok.output().unwrap().stdout);
        assert_stated(&check(&converted, options), arguments[1]);
    }
}

#[test]
fn advice_about_a_source_names_the_flag_to_type() {
    let scratch = Scratch::new();
    let (noise, log) = (scratch.path("noise"), scratch.path("log"));
    fs::write(&noise, [1, 0, 0, 1, 1].repeat(99)).unwrap();
    let exchange = |round| format!("{round}0.000 10 08 02 49 53 16\n{round}4.125 e5\n");
    fs::write(&log, (1..9).map(exchange).collect::<String>()).unwrap();
    for (arguments, advice) in [
        (&["check", &noise][..], "give --sample-rate"),
        (&["check", &log], "name the unit with --time-unit"),
        (&["check", &path("bus.sr"), "--baud", "500k"], "not at the 500 kbit/s of --baud"),
        (&["check", "networks/segment.toml"], "goes after --network or `plan`"),
        (&["check", "gsd/demo4711.gsd"], "goes after --gsd"),
    ] {
        let told = run(arguments).stderr;
        assert!(told.contains(advice), "{told}");
    }
}

#[test]
fn a_text_that_is_not_understood_is_no_verdict_on_the_bus() {
    let scratch = Scratch::new();
    let paste = scratch.path("paste");
    fs::write(&paste, "My log\nTX 16 08 02 73 83 23\n").unwrap();
    let checked = run(&["check", &paste]);
    assert_eq!((checked.code, &*checked.stdout), (2, ""));
    assert!(checked.stderr.contains("Line 2 is `TX 16 08 02 73 83 23`"), "{}", checked.stderr);
}

#[test]
fn the_headline_gives_the_reason_for_no_frames_once() {
    let scratch = Scratch::new();
    let samples = scratch.path("clock");
    fs::write(&samples, [[1; 4], [0; 4]].concat().repeat(500)).unwrap();
    let checked = run(&["check", &samples, "--sample-rate", "8M"]);
    let headline = "INCONCLUSIVE: no frame was heard: channel D0 carries a clock of 1 MHz";
    assert!(checked.stdout.starts_with(headline), "{}", checked.stdout);
}
