//! The runner gives one result, however it reads, and ends when its observer fails.

use std::ops::ControlFlow;

use profilens_validate::listing::FrameJson;
use profilens_validate::{RunError, Runner, Settings, TryObserver, Update};

use crate::script::Script;

/// Keeps each frame with its findings as a line, and fails when it has `room` of them.
struct Lines {
    lines: Vec<String>,
    room: usize,
}

impl TryObserver for Lines {
    type Error = &'static str;

    fn observe(&mut self, update: Update<'_>) -> Result<(), &'static str> {
        if let Update::Frame(observation) = update {
            self.lines.push(serde_json::to_string(&FrameJson(observation)).unwrap());
        }
        if self.lines.len() < self.room { Ok(()) } else { Err("full") }
    }
}

/// Far longer than the survey and than one batch, with retries, damage and a step of the clock.
fn capture() -> (tempfile::NamedTempFile, usize) {
    let mut script = Script::default();
    for _ in 0..300 {
        script.rounds(10).ask(60, 8).repeat(300).answer(400, 8).send(60, "dc 02 82");
    }
    let step = 100_000_000_000 + script.frames[15_000].0 as i64 * 2000 / 3;
    let file = tempfile::NamedTempFile::new().unwrap();
    let stamp = |start, _| if start < step { start } else { start - 5_000_000_000 };
    std::fs::write(&file, script.pcap(stamp)).unwrap();
    (file, script.frames.len())
}

fn run(
    file: &tempfile::NamedTempFile,
    reads_ahead: bool,
    lines: &mut Lines,
) -> Result<String, RunError<&'static str>> {
    let mut source = profilens_capture::open(file.path(), &Default::default()).unwrap();
    let mut runner = Runner::new(source.as_mut(), Settings::default())?.read_ahead(reads_ahead);
    runner.run(lines, |_, _| ControlFlow::Continue(()))?;
    Ok(serde_json::to_string(&runner.session().summary()).unwrap())
}

/// The second thread is forced, so this holds on a machine with one core too.
#[test]
fn two_threads_give_the_frames_and_findings_of_one() {
    let (file, frames) = capture();
    let [one, two] = [false, true].map(|reads_ahead| {
        let mut lines = Lines { lines: Vec::new(), room: usize::MAX };
        (run(&file, reads_ahead, &mut lines).unwrap(), lines.lines)
    });
    assert_eq!(one.1.len(), frames);
    assert!(one.0.contains(r#""damaged":300,"#) && one.0.contains(r#""clock_steps":1,"#));
    assert!(one == two);
}

#[test]
fn an_observer_that_fails_ends_the_run_and_is_told_no_more() {
    let (file, _) = capture();
    for reads_ahead in [false, true] {
        let mut lines = Lines { lines: Vec::new(), room: 9_000 };
        assert!(matches!(run(&file, reads_ahead, &mut lines), Err(RunError::Observer("full"))));
        assert_eq!(lines.lines.len(), 9_000);
    }
}
