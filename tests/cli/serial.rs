//! The serial tap, with a pseudo-terminal in place of the adapter.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::symlink;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, InputModes, LocalModes};

use crate::formats::{NETWORK, check, path};
use crate::{Run, Scratch, findings, fixture, run};

#[track_caller]
fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(60));
        sleep(Duration::from_millis(10));
    }
}

/// The bus's side of a pseudo-terminal, whose other side is reached through a link.
struct Adapter {
    bus: File,
    link: String,
}

impl Adapter {
    fn plug_in(scratch: &Scratch) -> Self {
        let bus =
            pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
        pty::grantpt(&bus).unwrap();
        pty::unlockpt(&bus).unwrap();
        let link = scratch.path("ttyUSB0");
        symlink(pty::ptsname(&bus, []).unwrap().to_str().unwrap(), &link).unwrap();
        Self { bus: bus.into(), link }
    }

    fn wait_for_the_tap(&self) {
        wait_until(|| {
            let settings = termios::tcgetattr(&self.bus).unwrap();
            settings.input_modes.contains(InputModes::PARMRK)
                && !settings.local_modes.contains(LocalModes::ECHO)
        });
    }

    /// Sends in odd chunks, and gives the tap time to take the last.
    fn send(&mut self, mut octets: &[u8]) {
        self.wait_for_the_tap();
        let mut random = fastrand::Rng::with_seed(7);
        while let Some(chunk) = octets.split_off(..random.usize(1..40).min(octets.len().max(1))) {
            self.bus.write_all(chunk).unwrap();
            // A real pause would be a real gap, and on a busy computer it has no bound.
            std::thread::yield_now();
        }
        sleep(Duration::from_millis(500));
    }

    fn has_received_nothing(&mut self) -> bool {
        rustix::fs::fcntl_setfl(&self.bus, OFlags::NONBLOCK).unwrap();
        self.bus.read(&mut [0]).is_err()
    }
}

impl Drop for Adapter {
    /// The link goes first, since the terminal's name may pass to another test.
    fn drop(&mut self) {
        fs::remove_file(&self.link).unwrap();
    }
}

/// The running binary.
struct Tap {
    child: Child,
    stderr: BufReader<ChildStderr>,
    told: String,
}

impl Tap {
    fn start(arguments: &[&str]) -> Self {
        let mut child = Command::new(env!("CARGO_BIN_EXE_profilens"))
            .current_dir(fixture(""))
            .args(arguments)
            .args(["--duration", "60s"])
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let stderr = BufReader::new(child.stderr.take().unwrap());
        Self { child, stderr, told: String::new() }
    }

    #[track_caller]
    fn wait_to_be_told(&mut self, text: &str) {
        while !self.told.contains(text) {
            assert_ne!(self.stderr.read_line(&mut self.told).unwrap(), 0, "{}", self.told);
        }
    }

    fn end(mut self, signal: Signal) -> Run {
        // This note comes once signals are being watched.
        self.wait_to_be_told("this port lacks");
        kill_process(Pid::from_child(&self.child), signal).unwrap();
        let output = self.child.wait_with_output().unwrap();
        self.stderr.read_to_string(&mut self.told).unwrap();
        Run {
            code: output.status.code().unwrap_or(-1),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: self.told,
        }
    }
}

fn traffic() -> Vec<u8> {
    fs::read(fixture(&path("bus.bin"))).unwrap()
}

#[test]
fn every_frame_arrives_nothing_is_sent_and_bit_timing_is_inconclusive() {
    for options in [&NETWORK[..], &["--baud", "45.45k"], &[]] {
        let scratch = Scratch::new();
        let mut adapter = Adapter::plug_in(&scratch);
        let tap = Tap::start(&[&["check", "--json", &adapter.link], options].concat());
        adapter.send(&traffic());
        assert!(adapter.has_received_nothing());
        let checked = tap.end(Signal::INT);
        let json = checked.json();
        assert_eq!((&json["frames"], &json["damaged"]), (&51.into(), &0.into()));
        assert_eq!((checked.code, findings(&json["findings"])), (3, vec![]));
        assert!(json["rules"]["turnaround-min"]["inconclusive"].as_u64().unwrap() > 0);
    }
}

#[test]
fn an_unplugged_adapter_is_reopened_and_the_hole_raises_no_finding() {
    let scratch = Scratch::new();
    let output = scratch.path("out.pcapng");
    let mut adapter = Adapter::plug_in(&scratch);
    let mut tap = Tap::start(&["record", &adapter.link, "-o", &output]);
    // The plug is pulled inside the reply to the first request of the second round.
    adapter.send(&[&traffic()[..], &traffic()[..30]].concat());
    drop(adapter);
    tap.wait_to_be_told("unplugged");
    let mut adapter = Adapter::plug_in(&scratch);
    adapter.send(&traffic()[40..]);
    let recorded = tap.end(Signal::TERM);
    assert!(recorded.code == 0 && recorded.stderr.contains("reopened"), "{}", recorded.stderr);

    let json = check(&output, &[]).json();
    assert_eq!((&json["frames"], &json["damaged"]), (&(52 + 49).into(), &0.into()));
    assert_eq!(findings(&json["findings"]), []);
    let written = fs::read(&output).unwrap();
    assert!(String::from_utf8_lossy(&written).contains("hole=unplugged"));
}

#[test]
fn a_killed_recording_holds_every_frame_that_came_before() {
    let scratch = Scratch::new();
    let output = scratch.path("out.pcapng");
    let mut adapter = Adapter::plug_in(&scratch);
    let tap = Tap::start(&["record", &adapter.link, "-o", &output]);
    adapter.send(&traffic());
    wait_until(|| check(&output, &[]).json()["frames"] == 51);
    assert_eq!(tap.end(Signal::KILL).code, -1);
    let checked = check(&output, &[]);
    assert_eq!((checked.code, &*checked.stderr), (3, ""));
    assert_eq!(checked.json()["bit_rate"], 1_500_000);
}

#[test]
fn what_a_new_port_has_echoed_is_reported_and_not_judged() {
    let scratch = Scratch::new();
    let mut adapter = Adapter::plug_in(&scratch);
    // Held open, the terminal echoes as a port does between its opening and its set-up.
    let _port = rustix::fs::open(
        &adapter.link,
        OFlags::RDONLY | OFlags::NOCTTY | OFlags::CLOEXEC,
        Mode::empty(),
    );
    adapter.bus.write_all(b"hello").unwrap();
    adapter.bus.read_exact(&mut [0; 5]).unwrap();
    let tap = Tap::start(&["check", "--json", &adapter.link]);
    adapter.send(&traffic());
    assert!(adapter.has_received_nothing());
    let checked = tap.end(Signal::INT);
    assert!(
        checked.stderr.contains("echo") && checked.stderr.contains("5 octets"),
        "{}",
        checked.stderr
    );
    assert_eq!((&checked.json()["frames"], &checked.json()["cut_octets"]), (&51.into(), &0.into()));
}

#[test]
fn a_backlog_gives_no_finding_and_no_negative_time_and_passes_protocol_only() {
    let scratch = Scratch::new();
    let output = scratch.path("bus.pcapng");
    assert_eq!(
        run(&["simulate", "networks/segment.toml", "--duration", "1s", "-o", &output]).code,
        0
    );
    let dumped = run(&["dump", "--json", &output]).stdout;
    let octets = dumped.lines().flat_map(|line| {
        let frame: serde_json::Value = serde_json::from_str(line).unwrap();
        let hex = frame["bytes"].as_str().unwrap().to_owned();
        (0..hex.len()).step_by(2).map(move |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
    });
    let mut adapter = Adapter::plug_in(&scratch);
    let tap = Tap::start(&["check", "--protocol-only", "--baud", "19.2k", &adapter.link]);
    adapter.wait_for_the_tap();
    adapter.bus.write_all(&octets.collect::<Vec<_>>()).unwrap();
    sleep(Duration::from_millis(500));
    let checked = tap.end(Signal::INT);
    let line = checked.stdout.lines().next().unwrap();
    let frames = profilens_units::Counted(dumped.lines().count() as u64, "frame");
    assert!(
        checked.code == 0 && line.contains(&format!("no finding in {frames}; protocol only")),
        "{line}"
    );
    let is_negative = |word: &str| word.parse::<f64>().is_ok_and(|number| number < 0.0);
    // The last column is the margin to the watchdog, which is no time.
    let mut words = checked.stdout.lines().flat_map(|line| line.split_whitespace().rev().skip(2));
    assert!(!words.any(is_negative), "{}", checked.stdout);
}

#[test]
fn a_trigger_saves_the_last_frames_of_a_bus_that_dies_while_it_is_still_dead() {
    for trigger in ["silence", "error"] {
        let scratch = Scratch::new();
        let output = scratch.path("out.pcapng");
        let mut adapter = Adapter::plug_in(&scratch);
        let tap = Tap::start(&[
            "record",
            &adapter.link,
            "-o",
            &output,
            "--trigger",
            trigger,
            "--before",
            "20",
        ]);
        adapter.send(&traffic());
        wait_until(|| run(&["dump", &output]).stdout.lines().count() >= 20);
        let recorded = tap.end(Signal::INT);
        assert!(recorded.stderr.contains(" trigger") && !recorded.stderr.contains("no trigger"));
    }
}

#[test]
fn silence_and_swapped_wires_are_named() {
    let swapped = [0xE7, 0xA7, 0xDA, 0x96, 0xD3, 0x0D].repeat(50);
    for (octets, reason) in [(&[][..], "silent"), (&swapped, "swapped")] {
        let scratch = Scratch::new();
        let mut adapter = Adapter::plug_in(&scratch);
        let tap = Tap::start(&["check", &adapter.link]);
        adapter.send(octets);
        let checked = tap.end(Signal::INT);
        assert!(checked.code == 3 && checked.stderr.contains(reason), "{}", checked.stderr);
    }
}

#[test]
fn a_port_serves_one_tap_and_takes_no_recording() {
    let scratch = Scratch::new();
    let mut adapter = Adapter::plug_in(&scratch);
    let refused = run(&["record", &path("bus.pcap"), "--force", "-o", &adapter.link]);
    assert!(refused.code == 2 && refused.stderr.contains("serial port"));
    assert!(adapter.has_received_nothing());

    let tap = Tap::start(&["check", &adapter.link]);
    adapter.wait_for_the_tap();
    let second = run(&["check", &adapter.link, "--duration", "1s"]);
    assert!(second.code == 2 && second.stderr.contains("in use"), "{}", second.stderr);
    tap.end(Signal::INT);
}

#[test]
fn ports_lists_adapters_or_says_that_there_is_none() {
    let listed = run(&["ports"]);
    assert_eq!(listed.code, 0, "{}", listed.stderr);
    assert!(listed.stdout.contains("/dev/") || listed.stderr.contains("no USB serial adapter"));
}
