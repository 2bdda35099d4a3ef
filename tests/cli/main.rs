//! Tests that run the real binary.
#![allow(clippy::unwrap_used, clippy::expect_used)]

mod baseline;
mod check;
mod corpus;
mod devices;
mod dump;
#[cfg(feature = "export")]
mod export;
#[cfg(unix)]
mod extcap;
mod formats;
mod import;
mod learn;
mod manual;
mod plan;
mod record;
mod report;
#[cfg(target_os = "linux")]
mod serial;
#[cfg(target_os = "linux")]
mod sigrok;
mod simulate;
mod taps;
mod view;
mod wireshark;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use serde_json::Value;

/// The binary, with `fixtures/` as its working directory.
fn profilens<S: AsRef<OsStr>>(args: impl IntoIterator<Item = S>) -> assert_cmd::Command {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_profilens"));
    command.current_dir(fixture("")).args(args);
    command.timeout(std::time::Duration::from_secs(120));
    command
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(name)
}

/// A file of other people's. Tests that read one are ignored, and have `corpus` in their path.
fn corpus(name: &str) -> String {
    let folder = std::env::var("PROFILENS_CORPUS").expect("PROFILENS_CORPUS names the corpus");
    format!("{folder}/{name}")
}

/// What a finished run left behind.
struct Run {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Run {
    fn of(command: &mut assert_cmd::Command) -> Self {
        let output = command.output().unwrap();
        Self {
            code: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).expect(&self.stderr)
    }
}

fn run(args: &[&str]) -> Run {
    Run::of(&mut profilens(args))
}

/// The rule and frame of each entry in a list of findings.
fn findings(list: &Value) -> Vec<(String, u64)> {
    let entry = |finding: &Value| {
        (finding["rule"].as_str().unwrap().to_owned(), finding["frame"].as_u64().unwrap())
    };
    // A rate is no finding at one frame, and the fixtures state only those.
    list.as_array().unwrap().iter().map(entry).filter(|(rule, _)| rule != "retry-rate").collect()
}

/// The findings that a fixture is stated to have.
fn stated_findings(name: &str) -> Vec<(String, u64)> {
    findings(&serde_json::from_slice(&std::fs::read(fixture(name)).unwrap()).unwrap())
}

/// A folder that is deleted with this value.
struct Scratch(tempfile::TempDir);

impl Scratch {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }
}
