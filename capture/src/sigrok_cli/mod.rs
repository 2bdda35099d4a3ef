//! A live logic analyser, read through sigrok-cli.

mod device;

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use crate::error::{CaptureError, Refusal};
use crate::event::{Event, HoleCause, TapId};
use crate::input::Input;
use crate::logic::RawSamples;
use crate::notice::port::PortNote;
use crate::options::Options;
use crate::parser::{Parser, Window};
use crate::sink::{Sink, Warnings, warn};
use crate::source::{Flow, Source, SourceInfo};
use device::Layout;
pub(crate) use device::PREFIX;
pub use device::{AnalyserInfo, list_analysers};

/// `--continuous` would stop at a key press, or at once without a keyboard.
const ONE_YEAR: &str = "31536000s";
const MOST_WAITING_LINES: usize = 20;
const LONGEST_LINE: u64 = 500;
/// How long sigrok-cli's last message may come after its last sample.
const LAST_MESSAGE: Duration = Duration::from_secs(2);

pub(crate) struct LiveAnalyser {
    info: SourceInfo,
    process: Process,
    input: Input,
    samples: RawSamples,
    /// What sigrok-cli writes to its standard error.
    messages: Receiver<String>,
    warnings: Warnings,
    is_finished: bool,
}

/// sigrok-cli, which ends when this is dropped.
struct Process(Child);

impl Process {
    fn end(&mut self) {
        // Both fail only if it has ended already.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.end();
    }
}

impl LiveAnalyser {
    /// `driver` may carry options, as in `fx2lafw:conn=1.7`.
    pub fn start(driver: &str, name: &str, options: &Options) -> Result<Self, Refusal> {
        if driver.is_empty() {
            return Err(Refusal::new(format_args!("name a driver, as in {PREFIX}fx2lafw")));
        }
        let layout = Layout::of(driver, options)?;
        let mut command = device::command(driver);
        command.args(layout.arguments()).args(["--time", ONE_YEAR]);
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        // Ctrl-C is for us. If it ended sigrok-cli first, that would look like a failure.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let samples =
            RawSamples::of_channels(layout.channels, layout.unit, layout.sample_rate, options)?;
        let mut process = Process(command.spawn().map_err(device::cannot_start)?);
        let pipes = process.0.stdout.take().zip(process.0.stderr.take());
        let (stdout, stderr) = pipes.ok_or_else(|| Refusal::new("sigrok-cli has no output"))?;
        Ok(Self {
            info: SourceInfo {
                name: name.to_owned(),
                format: "logic analyser".into(),
                is_live: true,
            },
            process,
            input: Input::plain_pipe(stdout).map_err(device::cannot_start)?,
            samples,
            messages: lines_of(stderr).map_err(device::cannot_start)?,
            warnings: Warnings::default(),
            is_finished: false,
        })
    }

    fn decode(&mut self, flow: Flow, sink: Sink<'_>) -> Result<(), Refusal> {
        let window = Window { data: self.input.data(), offset: self.input.offset(), flow };
        let used = self.samples.parse(window, sink)?;
        self.input.consume(used);
        Ok(())
    }

    fn step(&mut self, sink: Sink<'_>) -> Result<Flow, Refusal> {
        let flow = self.input.fill().unwrap_or(Flow::End);
        let has_samples = self.input.offset() > 0 || !self.input.data().is_empty();
        self.is_finished = flow == Flow::End;
        let mut messages = Vec::new();
        if self.is_finished {
            let rest = std::iter::from_fn(|| self.messages.recv_timeout(LAST_MESSAGE).ok());
            messages.extend(rest.take(MOST_WAITING_LINES));
            self.process.end();
        } else if has_samples {
            messages.extend(self.messages.try_iter());
        }
        if !has_samples {
            let lines = messages.iter().map(String::as_str);
            return if self.is_finished { Err(device::failure(lines)) } else { Ok(flow) };
        }
        self.decode(flow, sink)?;
        for text in messages {
            self.warnings.give(sink, PortNote::SigrokSays { text });
        }
        if self.is_finished {
            warn(sink, PortNote::AnalyserStopped);
            sink.event(Event::Hole(TapId(0), HoleCause::Overrun));
        }
        Ok(flow)
    }
}

/// Reads lines on a thread, and drops those that find the queue full, so that the writer never waits.
fn lines_of(pipe: impl Read + Send + 'static) -> std::io::Result<Receiver<String>> {
    let (sender, lines) = mpsc::sync_channel(MOST_WAITING_LINES);
    thread::Builder::new().name("sigrok-cli".into()).spawn(move || {
        let (mut pipe, mut line) = (BufReader::new(pipe), Vec::new());
        while let Ok(1..) = pipe.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line) {
            if !line.trim_ascii().is_empty() {
                let _ = sender.try_send(String::from_utf8_lossy(line.trim_ascii()).into_owned());
            }
            line.clear();
        }
    })?;
    Ok(lines)
}

impl Source for LiveAnalyser {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self, mut sink: &mut dyn FnMut(Event<'_>)) -> Result<Flow, CaptureError> {
        self.read_into(&mut sink)
    }

    fn read_into(&mut self, sink: Sink<'_>) -> Result<Flow, CaptureError> {
        if self.is_finished {
            return Ok(Flow::End);
        }
        self.step(sink).map_err(|refusal| refusal.of(&self.info.name))
    }

    fn stop(&mut self, mut sink: &mut dyn FnMut(Event<'_>)) {
        self.stop_into(&mut sink);
    }

    fn stop_into(&mut self, sink: Sink<'_>) {
        self.process.end();
        if !std::mem::replace(&mut self.is_finished, true) {
            for text in self.messages.try_iter() {
                self.warnings.give(sink, PortNote::SigrokSays { text });
            }
            // The caller is leaving, and has no use for an error about the rest.
            let _ = self.decode(Flow::End, sink);
        }
    }
}
