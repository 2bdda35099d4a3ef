use std::process::Command;
use std::time::{Duration, Instant};

use profilens_capture::{CaptureError, Event, Flow, Source, SourceInfo};

use crate::{Scratch, findings, fixture, run, stated_findings};

const BINARY: &str = env!("CARGO_BIN_EXE_profilens");
const FAULTS: &str = "captures/segment-faults.pcapng";
const NETWORK: &str = "networks/segment.toml";

#[test]
fn without_a_terminal_the_viewer_points_to_check() {
    for args in [&["view", FAULTS][..], &[FAULTS], &["-"], &["--network", NETWORK, FAULTS]] {
        let run = run(args);
        assert_eq!((run.code, &*run.stdout), (2, ""), "{args:?}");
        assert!(run.stderr.contains("needs a terminal; `profilens check"), "{}", run.stderr);
    }
}

#[test]
fn a_misspelt_command_is_not_taken_for_a_source() {
    let run = run(&["chekc", FAULTS]);
    assert_eq!(run.code, 2);
    assert!(run.stderr.contains("'check'"), "{}", run.stderr);
}

#[test]
fn without_a_terminal_the_demo_prints_what_each_fault_breaks_and_succeeds() {
    let demo = run(&["demo"]);
    assert_eq!((demo.code, &*demo.stderr), (0, ""));
    assert!(demo.stdout.starts_with("FAIL: "));
    for fault in profilens_plan::PlantFault::DEMO {
        assert!(demo.stdout.contains(fault.rule().unwrap()), "{fault}");
    }
}

/// A tmux server of its own, whose one pane runs a shell command in `fixtures/`.
struct Tmux {
    scratch: Scratch,
}

impl Tmux {
    /// Afterwards the pane shows the exit status, and whether the terminal's modes are as before.
    fn start(command: &str) -> Self {
        let tmux = Self { scratch: Scratch::new() };
        let script = format!(
            "before=$(stty -g); {command}; echo \"status $?\"; \
             [ \"$before\" = \"$(stty -g)\" ] && echo 'modes restored'; read _"
        );
        let folder = fixture("");
        tmux.call(&[
            "new-session",
            "-d",
            "-x",
            "80",
            "-y",
            "24",
            "-c",
            folder.to_str().unwrap(),
            "sh",
            "-c",
            &script,
        ]);
        tmux
    }

    fn call(&self, args: &[&str]) -> String {
        let mut tmux = Command::new("tmux");
        tmux.args(["-u", "-f", "/dev/null", "-S", &self.scratch.path("socket")]);
        let output = tmux.args(args).output().expect("tmux is installed");
        String::from_utf8(output.stdout).unwrap()
    }

    fn press(&self, keys: &[&str]) -> &Self {
        self.call(&[&["send-keys"], keys].concat());
        self
    }

    #[track_caller]
    fn wait_for(&self, what: &str, is_there: impl Fn(&str) -> bool) -> String {
        let deadline = Instant::now() + Duration::from_secs(60);
        loop {
            let screen = self.call(&["capture-pane", "-p"]);
            if is_there(&screen) {
                return screen;
            }
            assert!(Instant::now() < deadline, "no {what} in:\n{screen}");
            std::thread::sleep(Duration::from_millis(30));
        }
    }

    #[track_caller]
    fn shows(&self, text: &str) -> &Self {
        self.wait_for(text, |screen| screen.contains(text));
        self
    }

    #[track_caller]
    fn ends_cleanly(&self, status: i32) -> &Self {
        self.shows(&format!("status {status}")).shows("modes restored");
        let modes =
            self.call(&["display", "-p", "#{alternate_on} #{mouse_any_flag} #{cursor_flag}"]);
        assert_eq!(modes.trim(), "0 0 1");
        self
    }
}

impl Drop for Tmux {
    fn drop(&mut self) {
        self.call(&["kill-server"]);
    }
}

#[test]
#[ignore = "needs tmux"]
fn in_tmux_keys_work_while_the_capture_comes_on_standard_input_and_is_recorded() {
    let scratch = Scratch::new();
    let copy = scratch.path("copy.pcapng");
    let tmux =
        Tmux::start(&format!("cat {FAULTS} | '{BINARY}' - --network {NETWORK} --record '{copy}'"));
    tmux.shows("FAIL: ").shows("■ ended");
    tmux.press(&["6"]).shows("Remedy").press(&["Enter"]).shows("gap bit");
    tmux.call(&["resize-window", "-x", "40", "-y", "10"]);
    tmux.shows("too small").press(&["q"]).ends_cleanly(0);
    let recorded = run(&["check", &copy, "--network", NETWORK, "--json"]).json();
    assert_eq!(findings(&recorded["findings"]), stated_findings("captures/segment-faults.json"));
}

#[test]
#[ignore = "needs tmux"]
fn in_tmux_the_demo_freezes_resets_and_ends_on_a_signal() {
    let scratch = Scratch::new();
    let pid = scratch.path("pid");
    let tmux = Tmux::start(&format!("sh -c 'echo $$ >\"{pid}\"; exec \"{BINARY}\" demo'"));
    tmux.shows("FAIL: ").shows("▶ live").press(&["2", "Space"]);
    let body = |screen: &str| screen.lines().take(22).collect::<String>();
    let frozen = tmux.wait_for("freeze", |screen| screen.contains("FROZEN"));
    let later = tmux.wait_for("count of missed frames", |screen| screen != frozen);
    assert_eq!(body(&later), body(&frozen));
    tmux.press(&["Space"]).wait_for("new frame", |screen| body(screen) != body(&frozen));
    tmux.press(&["r"]).shows("since reset");

    let kill = format!("kill -TERM $(cat '{pid}')");
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    tmux.ends_cleanly(0);
}

#[test]
#[ignore = "needs tmux"]
fn in_tmux_an_empty_pipe_gives_its_error_on_the_command_line() {
    Tmux::start(&format!("true | '{BINARY}' -")).ends_cleanly(2).shows("error: standard input");
}

struct BrokenSource(SourceInfo);

impl Source for BrokenSource {
    fn info(&self) -> &SourceInfo {
        &self.0
    }

    fn read(&mut self, _: &mut dyn FnMut(Event<'_>)) -> Result<Flow, CaptureError> {
        panic!("the source broke")
    }
}

/// Runs itself in tmux, where it opens the viewer on a source that panics.
#[test]
#[ignore = "needs tmux"]
fn in_tmux_a_panic_restores_the_terminal() {
    if std::env::var_os("PROFILENS_TEST_PANIC").is_some() {
        let info = SourceInfo { name: "broken".into(), format: String::new(), is_live: true };
        let job = profilens_tui::Job {
            source: Box::new(BrokenSource(info)),
            settings: Default::default(),
            duration: None,
            recorder: None,
        };
        return profilens_tui::run(job, &Default::default()).unwrap();
    }
    let tests = std::env::current_exe().unwrap();
    let command = format!(
        "RUST_BACKTRACE=0 PROFILENS_TEST_PANIC=1 '{}' --ignored --nocapture a_panic_restores",
        tests.display()
    );
    Tmux::start(&command).ends_cleanly(101).shows("the source broke");
}
