//! Runs the analysis for a headless command: shows notes and progress, and stops at Ctrl-C.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use anyhow::ensure;
use indicatif::{ProgressBar, ProgressStyle};
use profilens_capture::Note;
use profilens_units::Nanos;
use profilens_validate::{Ending, RunError, Runner, SessionError, Summary, TryObserver, Update};

use crate::input::Input;
use crate::output;

/// A run that is over sooner shows no progress.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(500);

/// How a command wants its frames.
#[derive(Debug, Clone, Copy)]
pub struct Manner {
    /// Live frames are wanted at once, rather than after the fullest survey of the clock.
    pub is_prompt: bool,
    /// Not where results go to the terminal as they come.
    pub shows_progress: bool,
}

/// For a command that only wants the result.
pub fn summarise(input: &mut Input) -> anyhow::Result<Summary> {
    run(input, &mut (), Manner::default())
}

impl Default for Manner {
    fn default() -> Self {
        Self { is_prompt: false, shows_progress: true }
    }
}

/// Reads the input to its end, or a live one until `--duration` or Ctrl-C.
pub fn run<O>(input: &mut Input, observer: &mut O, manner: Manner) -> anyhow::Result<Summary>
where
    O: TryObserver<Error: Into<anyhow::Error>> + ?Sized,
{
    run_with(input, observer, manner, true)
}

/// Tells only the warnings, each with the name of its source.
pub fn run_without_notes<O>(
    input: &mut Input,
    observer: &mut O,
    manner: Manner,
) -> anyhow::Result<Summary>
where
    O: TryObserver<Error: Into<anyhow::Error>> + ?Sized,
{
    run_with(input, observer, manner, false)
}

fn run_with<O>(
    input: &mut Input,
    observer: &mut O,
    manner: Manner,
    tells_notes: bool,
) -> anyhow::Result<Summary>
where
    O: TryObserver<Error: Into<anyhow::Error>> + ?Sized,
{
    let info = input.source.info().clone();
    let mut runner = Runner::new(input.source.as_mut(), input.settings.clone())?
        .duration(input.duration.map(Nanos::to_duration))
        .prompt(manner.is_prompt);
    let interrupted = watch_signals()?;
    let mut console =
        Console { observer, source: &info.name, tells_notes, bar: None, drawn: Instant::now() };
    let ending = runner.run(&mut console, |runner, console| {
        if manner.shows_progress {
            console.draw(runner);
        }
        match interrupted.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    });
    let ending = ending.map_err(|error| match error {
        RunError::Observer(error) => error.into(),
        RunError::Session(error) => named(error, &info.name),
    })?;
    ensure!(info.is_live || ending != Ending::Stopped, "{}: interrupted before its end", info.name);
    Ok(runner.session().summary())
}

/// The first signal asks to stop, and a second one ends the process.
pub fn watch_signals() -> std::io::Result<Arc<AtomicBool>> {
    static INTERRUPTED: OnceLock<Arc<AtomicBool>> = OnceLock::new();
    if let Some(interrupted) = INTERRUPTED.get() {
        return Ok(Arc::clone(interrupted));
    }
    let interrupted = INTERRUPTED.get_or_init(Arc::default);
    set_on_signal(Arc::clone(interrupted))?;
    Ok(Arc::clone(interrupted))
}

#[cfg(unix)]
fn set_on_signal(interrupted: Arc<AtomicBool>) -> std::io::Result<()> {
    for &signal in signal_hook::consts::TERM_SIGNALS {
        signal_hook::flag::register_conditional_default(signal, Arc::clone(&interrupted))?;
        signal_hook::flag::register(signal, Arc::clone(&interrupted))?;
    }
    Ok(())
}

/// The console's own events, Ctrl-Break among them. The C library's signals differ between runtimes.
#[cfg(windows)]
fn set_on_signal(interrupted: Arc<AtomicBool>) -> std::io::Result<()> {
    const STATUS_CONTROL_C_EXIT: u32 = 0xC000_013A;
    let handler = move || {
        if interrupted.swap(true, Ordering::Relaxed) {
            std::process::exit(STATUS_CONTROL_C_EXIT.cast_signed());
        }
    };
    ctrlc::set_handler(handler).map_err(std::io::Error::other)
}

/// A capture's own errors name it already.
pub fn named(error: SessionError, source: &str) -> anyhow::Error {
    match error {
        SessionError::Capture(error) => error.into(),
        other => anyhow::Error::from(other).context(source.to_owned()),
    }
}

/// Passes everything on, and tells the user about notes and progress.
struct Console<'a, O: ?Sized> {
    observer: &'a mut O,
    source: &'a str,
    tells_notes: bool,
    bar: Option<ProgressBar>,
    drawn: Instant,
}

impl<O: ?Sized> Console<'_, O> {
    fn draw(&mut self, runner: &Runner<'_>) {
        if self.drawn.elapsed() < PROGRESS_INTERVAL {
            return;
        }
        self.drawn = Instant::now();
        let progress = runner.source().progress();
        let bar = self.bar.get_or_insert_with(|| {
            let template = match progress {
                Some(_) => "{bar:30} {percent:>3} %, {eta} left  {wide_msg}",
                None => "{spinner} {elapsed_precise}, Ctrl-C ends  {wide_msg}",
            };
            let style =
                ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar());
            ProgressBar::new(progress.map_or(0, |progress| progress.total)).with_style(style)
        });
        bar.set_position(progress.map_or(0, |progress| progress.done));
        bar.set_message(runner.session().progress().to_string());
    }

    fn tell(&self, note: &Note) {
        let tell = || match note {
            Note::Info(_) if !self.tells_notes => {}
            Note::Warning(text) if !self.tells_notes => {
                output::tell(format_args!("warning: {}: {text}", self.source));
            }
            Note::Info(text) => output::tell(format_args!("note: {text}")),
            Note::Warning(text) => output::tell(format_args!("warning: {text}")),
        };
        self.bar.as_ref().map_or_else(tell, |bar| bar.suspend(tell));
    }
}

impl<O: ?Sized> Drop for Console<'_, O> {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}

impl<O: TryObserver + ?Sized> TryObserver for Console<'_, O> {
    type Error = O::Error;

    #[inline]
    fn observe(&mut self, update: Update<'_>) -> Result<(), O::Error> {
        if let Update::Note(note) = update {
            self.tell(note);
        }
        self.observer.observe(update)
    }

    fn flush(&mut self) -> Result<(), O::Error> {
        self.observer.flush()
    }

    fn needs_causes(&self) -> bool {
        self.observer.needs_causes()
    }

    fn skips_frames(&self) -> bool {
        self.observer.skips_frames()
    }
}
