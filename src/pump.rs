//! The loop behind every headless command: read, show progress, and stop when asked.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::bail;
use indicatif::{ProgressBar, ProgressStyle};
use profilens_capture::{Flow, HoleCause, Note, Source, TapId};
use profilens_validate::{
    Finding, Observation, Observer, Session, SessionError, Summary, TapFacts,
};
use signal_hook::consts::TERM_SIGNALS;

use crate::input::Input;
use crate::output;

/// A run that is over sooner shows no progress.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(500);

/// A command's side of the loop.
pub trait Consumer: Observer {
    /// Whether live frames are wanted at once, rather than after the fullest survey of the clock.
    const IS_PROMPT: bool = false;
    /// Whether progress may be drawn. Not where results go to the terminal as they come.
    fn shows_progress(&self) -> bool {
        true
    }

    /// Called after each read, at least ten times a second: the place to flush and to fail.
    fn tick(&mut self) -> anyhow::Result<()> {
        Ok(())
    }
}

impl Consumer for () {}

/// Reads the input to its end, or a live one until `--duration` or Ctrl-C.
pub fn run<C: Consumer>(input: &mut Input, consumer: &mut C) -> anyhow::Result<Summary> {
    let source = input.source.as_mut();
    let mut session = Session::new(input.settings.clone())?;
    let is_live = source.info().is_live;
    let interrupted = watch_signals()?;
    let started = Instant::now();
    let deadline = input
        .duration
        .filter(|_| is_live)
        .and_then(|duration| started.checked_add(duration.to_duration()));
    let mut listener = Listener { consumer, bar: None, drawn: started };
    let mut held_since = None;
    loop {
        let flow =
            session.read_much(source, &mut listener).map_err(|error| named(error, source))?;
        let now = Instant::now();
        if C::IS_PROMPT
            && is_live
            && session.is_holding_back()
            && now - *held_since.get_or_insert(now) >= Session::LIVE_SURVEY
        {
            session.start(&mut listener).map_err(|error| named(error, source))?;
        }
        listener.consumer.tick()?;
        let is_interrupted = interrupted.load(Ordering::Relaxed);
        if flow == Flow::End
            || (is_live && is_interrupted)
            || deadline.is_some_and(|deadline| now >= deadline)
        {
            break;
        }
        if is_interrupted {
            bail!("{}: interrupted before its end", source.info().name);
        }
        listener.draw(now, source, &session);
    }
    session.finish(source, &mut listener).map_err(|error| named(error, source))?;
    listener.consumer.tick()?;
    Ok(session.summary())
}

/// The first signal asks to stop, and a second one ends the process.
pub fn watch_signals() -> std::io::Result<Arc<AtomicBool>> {
    let interrupted = Arc::new(AtomicBool::new(false));
    for &signal in TERM_SIGNALS {
        signal_hook::flag::register_conditional_default(signal, Arc::clone(&interrupted))?;
        signal_hook::flag::register(signal, Arc::clone(&interrupted))?;
    }
    Ok(interrupted)
}

fn named(error: SessionError, source: &dyn Source) -> anyhow::Error {
    match error {
        SessionError::Capture(error) => error.into(),
        other => anyhow::Error::from(other).context(source.info().name.clone()),
    }
}

/// Passes everything on, and tells the user about notes and progress.
struct Listener<'a, C> {
    consumer: &'a mut C,
    bar: Option<ProgressBar>,
    drawn: Instant,
}

impl<C: Consumer> Listener<'_, C> {
    fn draw(&mut self, now: Instant, source: &dyn Source, session: &Session) {
        if now - self.drawn < PROGRESS_INTERVAL || !self.consumer.shows_progress() {
            return;
        }
        self.drawn = now;
        let progress = source.progress();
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
        bar.set_message(session.progress().to_string());
    }
}

impl<C> Drop for Listener<'_, C> {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}

impl<C: Consumer> Observer for Listener<'_, C> {
    fn tap(&mut self, facts: &TapFacts) {
        self.consumer.tap(facts);
    }

    fn wants_frames(&self) -> bool {
        self.consumer.wants_frames()
    }

    fn frame(&mut self, observation: &Observation<'_>) {
        self.consumer.frame(observation);
    }

    fn hole(&mut self, tap: TapId, cause: HoleCause) {
        self.consumer.hole(tap, cause);
    }

    fn note(&mut self, note: &Note) {
        let tell = || match note {
            Note::Info(text) => output::tell(format_args!("note: {text}")),
            Note::Warning(text) => output::tell(format_args!("warning: {text}")),
        };
        self.bar.as_ref().map_or_else(tell, |bar| bar.suspend(tell));
        self.consumer.note(note);
    }

    fn closing_findings(&mut self, findings: &[Finding]) {
        self.consumer.closing_findings(findings);
    }
}
