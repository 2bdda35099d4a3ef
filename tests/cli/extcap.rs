//! The binary as one of Wireshark's capture interfaces.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use rustix::pty::{self, OpenptFlags};

use crate::{Run, Scratch, fixture, profilens, run};

const ELSEWHERE: [&str; 2] = ["XDG_CONFIG_HOME", "WIRESHARK_CONFIG_DIR"];

fn install(home: &Scratch, options: &[&str]) {
    let mut command = profilens([&["wireshark"], options].concat());
    command.env("HOME", home.path("")).env_remove(ELSEWHERE[0]).env_remove(ELSEWHERE[1]);
    let done = Run::of(&mut command);
    assert_eq!(done.code, 0, "{}", done.stderr);
}

/// Prints the destination of each frame, as the installed dissector reads it.
fn capture(home: &Scratch, source: &str) -> Command {
    install(home, &[]);
    let mut tshark = Command::new("tshark");
    tshark.env("HOME", home.path("")).env_remove(ELSEWHERE[0]).env_remove(ELSEWHERE[1]);
    tshark.args(["-i", "profilens", "-o", &format!("extcap.profilens.source:{source}")]);
    tshark.args(["-a", "duration:100", "-T", "fields", "-e", "profibus.da"]);
    tshark
}

#[test]
fn installing_keeps_an_old_settings_folder_in_use_and_can_be_undone() {
    let home = Scratch::new();
    fs::create_dir(home.path(".wireshark")).unwrap();
    let files = [".wireshark/extcap/profilens", ".local/lib/wireshark/plugins/profibus.lua"];
    let exist = || files.map(|file| Path::new(&home.path(file)).exists());
    install(&home, &[]);
    install(&home, &[]);
    assert_eq!(exist(), [true; 2]);
    assert!(!Path::new(&home.path(".config")).exists());
    install(&home, &["--remove"]);
    assert_eq!(exist(), [false; 2]);
}

#[test]
fn only_a_wrong_capture_filter_gets_an_answer() {
    let answer = |filter| {
        run(&["--extcap-interface", "profilens", "--extcap-capture-filter", filter]).stdout
    };
    assert_eq!(answer("addr == 8"), "");
    assert!(answer("adr == 8").contains("adr"));
}

#[test]
#[ignore = "needs tshark"]
fn tshark_captures_the_frames_that_its_filter_asks_for() {
    let (home, source) = (Scratch::new(), fixture("captures/segment-faults.pcapng"));
    let output = capture(&home, source.to_str().unwrap()).args(["-f", "token"]).output().unwrap();
    let tokens = String::from_utf8(output.stdout).unwrap();
    assert_eq!(tokens.lines().count(), 101, "{}", String::from_utf8_lossy(&output.stderr));
    assert!(tokens.lines().all(|master| ["2", "3"].contains(&master)));
}

#[test]
#[ignore = "needs tshark"]
fn tshark_captures_from_a_serial_port_until_it_has_enough() {
    let bus = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    rustix::io::fcntl_setfd(&bus, rustix::io::FdFlags::CLOEXEC).unwrap();
    pty::grantpt(&bus).and_then(|()| pty::unlockpt(&bus)).unwrap();
    let (home, port) = (Scratch::new(), pty::ptsname(&bus, []).unwrap());
    let mut tshark = capture(&home, port.to_str().unwrap());
    tshark.args(["-o", "extcap.profilens.baud:1500000", "-c", "20"]);
    let mut tshark = tshark.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    rustix::fs::fcntl_setfl(&bus, rustix::fs::OFlags::NONBLOCK).unwrap();
    let mut bus = File::from(bus);
    while tshark.try_wait().unwrap().is_none() {
        // The line carries traffic whether or not anyone listens yet.
        let _ = bus.write(&[0x10, 0x08, 0x02, 0x49, 0x53, 0x16]);
        std::thread::sleep(Duration::from_millis(10));
    }
    let output = tshark.wait_with_output().unwrap();
    let (stations, told) = (String::from_utf8(output.stdout).unwrap(), output.stderr);
    assert!(stations.ends_with(&"8\n".repeat(15)), "{stations}{}", String::from_utf8_lossy(&told));
}
