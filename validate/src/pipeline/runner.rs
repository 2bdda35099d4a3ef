//! The one loop that reads a source into a session, for the UI and every headless command.

use std::convert::Infallible;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use profilens_capture::{Flow, Source};

use crate::summary::result::Summary;

use super::observer::{Observer, TryObserver, UntilFailure};
use super::session::Session;
use super::settings::{SessionError, Settings};
use super::threads::Threads;

/// Reads a source into a [`Session`].
///
/// ```
/// use std::ops::ControlFlow;
///
/// use profilens_validate::{Ending, Runner, Settings};
///
/// let text = "10 08 02 49 53 16\n10 02 08 00 0a 16\n";
/// let mut source = profilens_capture::open_reader("paste", text.as_bytes(), &Default::default())?;
/// let mut runner = Runner::new(source.as_mut(), Settings::default())?;
/// let ending = runner.run(&mut (), |_, _| ControlFlow::Continue(()))?;
/// assert_eq!(ending, Ending::SourceEnded);
/// assert_eq!(runner.session().summary().counts.transactions, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Runner<'a> {
    source: &'a mut dyn Source,
    session: Session,
    duration: Option<Duration>,
    is_prompt: bool,
    threads: Threads,
}

/// Why a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// The source has no more.
    SourceEnded,
    /// A live source has been read for as long as was asked.
    TimeUp,
    /// The caller said so.
    Stopped,
}

/// Why a run broke off.
#[derive(Debug, thiserror::Error)]
pub enum RunError<E> {
    /// The source failed, or contradicts the settings.
    #[error(transparent)]
    Session(#[from] SessionError),
    /// The observer failed.
    #[error(transparent)]
    Observer(E),
}

impl RunError<Infallible> {
    /// The error of a run whose observer cannot fail.
    pub fn into_session(self) -> SessionError {
        let Self::Session(error) = self;
        error
    }
}

impl<'a> Runner<'a> {
    /// Fails if the settings contradict each other.
    pub fn new(source: &'a mut dyn Source, settings: Settings) -> Result<Self, SessionError> {
        Ok(Self::with_session(source, Session::new(settings)?))
    }

    /// For a session that the caller has made already.
    pub fn with_session(source: &'a mut dyn Source, session: Session) -> Self {
        let threads = Threads::for_source(source);
        Self { source, session, duration: None, is_prompt: false, threads }
    }

    /// Ends a live source after this long. One that ends sooner leaves a hole, and cannot pass.
    /// A file is always read to its end.
    pub fn duration(self, duration: Option<Duration>) -> Self {
        Self { duration, ..self }
    }

    /// Hands live frames on after [`Session::LIVE_SURVEY`], and not after the fullest survey.
    pub fn prompt(self, is_prompt: bool) -> Self {
        Self { is_prompt, ..self }
    }

    /// Whether a file is read on a second thread, which by default it is where that proves quicker.
    /// Without one, the steps between two calls of `between` are shorter.
    pub fn read_ahead(self, reads_ahead: bool) -> Self {
        Self { threads: if reads_ahead { Threads::Two } else { Threads::One }, ..self }
    }

    /// The source that is being read.
    pub fn source(&self) -> &dyn Source {
        self.source
    }

    /// The analysis so far.
    pub fn session(&self) -> &Session {
        &self.session
    }

    /// For [`Session::reset`].
    pub fn session_mut(&mut self) -> &mut Session {
        &mut self.session
    }

    /// Reads to the end, and calls `between` after each read: at least ten times a second on a live
    /// source. However it ends, the session is finished with all that was read.
    pub fn run<O: TryObserver + ?Sized>(
        &mut self,
        observer: &mut O,
        between: impl FnMut(&mut Self, &mut O) -> ControlFlow<()>,
    ) -> Result<Ending, RunError<O::Error>> {
        let mut guard = UntilFailure::new(observer);
        let read = self.read(&mut guard, between);
        let finished = self.session.finish(self.source, &mut guard);
        guard.attempt(O::flush);
        match guard.failure {
            Some(error) => Err(RunError::Observer(error)),
            None => Ok(read.and_then(|ending| finished.map(|()| ending))?),
        }
    }

    fn read_once(&mut self, observer: &mut dyn Observer) -> Result<Flow, SessionError> {
        let Self { source, session, threads, .. } = self;
        // The survey's work is done once, and says nothing of the pace.
        if session.is_holding_back() {
            return session.read(*source, observer);
        }
        let read = if threads.are_two() { Session::read_ahead } else { Session::read };
        threads.time(*source, |source| read(session, source, observer))
    }

    fn read<O: TryObserver + ?Sized>(
        &mut self,
        guard: &mut UntilFailure<'_, O>,
        mut between: impl FnMut(&mut Self, &mut O) -> ControlFlow<()>,
    ) -> Result<Ending, SessionError> {
        let (started, is_live) = (Instant::now(), self.source.info().is_live);
        let (mut held_since, mut was_silent) = (None, false);
        loop {
            let flow = self.read_once(guard)?;
            let now = Instant::now();
            if flow == Flow::End {
                if let Some(wanted) =
                    self.duration.filter(|&limit| is_live && now - started < limit)
                {
                    self.session.end_early((now - started).into(), wanted.into(), guard)?;
                }
                return Ok(Ending::SourceEnded);
            }
            if is_live && self.duration.is_some_and(|limit| now - started >= limit) {
                return Ok(Ending::TimeUp);
            }
            if is_live
                && self.is_prompt
                && self.session.is_holding_back()
                && now - *held_since.get_or_insert(now) >= Session::LIVE_SURVEY
            {
                self.session.start(guard)?;
            }
            let silence = self.session.silence().filter(|_| is_live);
            if !std::mem::replace(&mut was_silent, silence.is_some()) {
                silence.into_iter().for_each(|length| guard.silence(length));
            }
            guard.attempt(O::flush);
            if guard.failure.is_some() || between(self, guard.observer).is_break() {
                return Ok(Ending::Stopped);
            }
        }
    }
}

impl Session {
    /// Reads a source to its end.
    pub fn run(
        settings: Settings,
        source: &mut dyn Source,
        observer: &mut dyn Observer,
    ) -> Result<Summary, SessionError> {
        let mut runner = Runner::new(source, settings)?;
        runner.run(observer, |_, _| ControlFlow::Continue(())).map_err(RunError::into_session)?;
        Ok(runner.session().summary())
    }
}
