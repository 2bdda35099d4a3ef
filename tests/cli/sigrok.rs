//! The source `sigrok:DRIVER`, with a script in place of sigrok-cli, and with its demo driver.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::{Run, Scratch, profilens, run};

/// 300 status polls with their replies at 1.5 Mbit/s and 12 MS/s, on one bit of wider samples.
fn samples(unit: usize, channel: usize) -> Vec<u8> {
    let character = |&octet: &u8| {
        let bits = u32::from(octet) << 1 | (octet.count_ones() & 1) << 9 | 1 << 10;
        (0..11).map(move |bit| bits >> bit & 1)
    };
    let frames = [&[0xDC, 2, 2][..], &[0x10, 8, 2, 0x49, 0x53, 0x16], &[0x10, 2, 8, 0, 0x0A, 0x16]];
    let levels =
        frames.iter().flat_map(|it| [1; 40].into_iter().chain(it.iter().flat_map(character)));
    let cycle = levels.flat_map(|level| (level << channel).to_le_bytes()[..unit].repeat(8));
    cycle.collect::<Vec<_>>().repeat(300)
}

/// Runs `arguments` with a sigrok-cli that notes its own, and then does `script`.
fn with_stand_in(scratch: &Scratch, script: &str, arguments: &[&str]) -> Run {
    let program = scratch.path("sigrok-cli");
    let text = format!(
        "#!/bin/sh\ncd \"$(dirname \"$0\")\"\necho \"$@\" >arguments\necho $$ >pid\n{script}\n"
    );
    // Written by a child: a file that one of our threads holds open for writing cannot be run.
    let write = ["-c", "printf %s \"$1\" >\"$0\"", &program, &text];
    assert!(std::process::Command::new("sh").args(write).status().unwrap().success());
    fs::set_permissions(&program, fs::Permissions::from_mode(0o755)).unwrap();
    Run::of(profilens(arguments).env("PATH", format!("{}:/usr/bin:/bin", scratch.path(""))))
}

#[test]
fn an_analyser_is_started_with_eight_channels_and_stopped_at_the_end() {
    let scratch = Scratch::new();
    fs::write(scratch.path("samples"), samples(1, 3)).unwrap();
    let arguments =
        ["check", "sigrok:fx2lafw", "--sample-rate", "12M", "--duration", "3s", "--json"];
    let checked = with_stand_in(&scratch, "cat samples; exec sleep 100", &arguments);
    assert_eq!((checked.code, &checked.json()["frames"]), (0, &900.into()), "{}", checked.stderr);
    let given = fs::read_to_string(scratch.path("arguments")).unwrap();
    assert!(given.starts_with(
        "-d fx2lafw -c samplerate=12000000 -C D0,D1,D2,D3,D4,D5,D6,D7 -O binary --time"
    ));
    let pid = fs::read_to_string(scratch.path("pid")).unwrap();
    assert!(!fs::exists(format!("/proc/{}", pid.trim())).unwrap());
}

#[test]
fn an_analyser_that_stops_by_itself_says_why_and_does_not_pass() {
    let scratch = Scratch::new();
    fs::write(scratch.path("samples"), samples(2, 9)).unwrap();
    let script = "cat samples; echo 'sr: fx2lafw: transfer failed' >&2";
    let checked =
        with_stand_in(&scratch, script, &["check", "sigrok:fx2lafw", "--channel", "D9", "--json"]);
    assert_eq!((checked.code, &checked.json()["frames"]), (3, &900.into()), "{}", checked.stderr);
    assert!(checked.stderr.contains("transfer failed") && checked.stderr.contains("has stopped"));
}

#[test]
fn the_errors_of_sigrok_cli_and_its_absence_are_passed_on() {
    let scratch = Scratch::new();
    let absent = Run::of(profilens(["check", "sigrok:fx2lafw"]).env("PATH", scratch.path("")));
    assert!(absent.code == 2 && absent.stderr.contains("not installed"), "{}", absent.stderr);
    for source in ["sigrok:fx2lafw", "sigrok:ols"] {
        let failed =
            with_stand_in(&scratch, "echo 'No devices found.' >&2; exit 1", &["check", source]);
        assert!(
            failed.code == 2 && failed.stderr.contains("No devices found."),
            "{}",
            failed.stderr
        );
    }
}

#[test]
fn without_a_source_the_only_tap_is_taken_and_several_are_listed() {
    // A test must not open an adapter that happens to be plugged in.
    if profilens_capture::list_ports().unwrap().iter().any(|port| port.is_usb) {
        return;
    }
    let scratch = Scratch::new();
    fs::write(scratch.path("samples"), samples(1, 0)).unwrap();
    let check = |devices: &str| {
        let script = format!(
            "case \"$*\" in *--scan) for n in {devices}; do \
             echo \"fx2lafw:conn=1.$n - Saleae Logic with 2 channels: D0 D1\"; done;; *) cat samples;; esac"
        );
        with_stand_in(&scratch, &script, &["check", "--sample-rate", "12M"])
    };
    let [none, one, two] = ["", "7", "7 8"].map(check);
    assert!(none.code == 2 && none.stderr.contains("no USB serial adapter or logic analyser"));
    assert!(one.stderr.contains("sigrok:fx2lafw:conn=1.7") && one.stdout.contains("900 frames"));
    assert!(two.code == 2 && ["conn=1.7", "conn=1.8"].iter().all(|it| two.stderr.contains(it)));
}

#[test]
fn a_live_source_that_ends_before_its_duration_does_not_pass() {
    let check = |options: &[&str]| {
        let arguments = [&["check", "-", "--sample-rate", "12M"], options].concat();
        Run::of(profilens(arguments).write_stdin(samples(1, 0)))
    };
    assert_eq!(check(&[]).code, 0);
    let early = check(&["--duration", "1h", "--protocol-only"]);
    assert!(early.code == 3 && early.stderr.contains("ended early"), "{}", early.stderr);
}

#[test]
#[ignore = "needs sigrok-cli"]
fn the_real_sigrok_cli_runs_until_the_duration_is_over() {
    for source in ["sigrok:demo", "sigrok:demo:logic_channels=16"] {
        let checked = run(&["check", source, "--sample-rate", "100k", "--duration", "1s"]);
        assert_eq!(checked.code, 3, "{}", checked.stderr);
        assert!(!checked.stderr.contains("has stopped") && !checked.stderr.contains("ended early"));
    }
}
