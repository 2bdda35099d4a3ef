//! Listening to a session.

use std::convert::Infallible;

use profilens_capture::{HoleCause, Note, PortRead, TapId};
use profilens_units::Nanos;

use super::facts::TapFacts;
use super::observation::Observation;
use crate::diagnosis::Cause;
use crate::findings::finding::Finding;

/// Listens to a [`Session`](crate::Session). For one that can fail, see [`TryObserver`].
pub trait Observer {
    /// Comes before a tap's first frame, and again when the facts change.
    fn tap(&mut self, _facts: &TapFacts) {}

    /// An observer that says no saves the session a tenth of its work.
    fn wants_frames(&self) -> bool {
        true
    }

    /// A frame, intact or damaged.
    fn frame(&mut self, _observation: &Observation<'_>) {}

    /// The reads of a serial port that began in the next frame.
    fn reads(&mut self, _reads: &[PortRead]) {}

    /// The source missed traffic before the next frame.
    fn hole(&mut self, _tap: TapId, _cause: HoleCause) {}

    /// The line has been silent for longer than a running bus is. A [`Runner`](crate::Runner) says
    /// so as soon as a live source shows it, and it is said again before the next frame.
    fn silence(&mut self, _length: Nanos) {}

    /// Something that the user should know about the source.
    fn note(&mut self, _note: &Note) {}

    /// Findings that only the end of the capture settles.
    fn closing_findings(&mut self, _findings: &[Finding]) {}

    /// Whether to call [`Self::causes`], which is costly.
    fn wants_causes(&self) -> bool {
        false
    }

    /// All causes at a tap as they stand: after every 200 of its frames, and at the end.
    fn causes(&mut self, _tap: TapId, _causes: &[Cause]) {}
}

/// For a caller that only wants the summary.
impl Observer for () {
    fn wants_frames(&self) -> bool {
        false
    }
}

/// One call of an [`Observer`], as a value.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Update<'a> {
    /// See [`Observer::tap`].
    Tap(&'a TapFacts),
    /// See [`Observer::frame`].
    Frame(&'a Observation<'a>),
    /// See [`Observer::reads`].
    Reads(&'a [PortRead]),
    /// See [`Observer::hole`].
    Hole(TapId, HoleCause),
    /// See [`Observer::silence`].
    Silence(Nanos),
    /// See [`Observer::note`].
    Note(&'a Note),
    /// See [`Observer::closing_findings`].
    ClosingFindings(&'a [Finding]),
    /// See [`Observer::causes`].
    Causes(TapId, &'a [Cause]),
}

impl Update<'_> {
    /// Makes the call.
    #[inline]
    pub fn tell<O: Observer + ?Sized>(self, observer: &mut O) {
        match self {
            Self::Tap(facts) => observer.tap(facts),
            Self::Frame(observation) => observer.frame(observation),
            Self::Reads(reads) => observer.reads(reads),
            Self::Hole(tap, cause) => observer.hole(tap, cause),
            Self::Silence(length) => observer.silence(length),
            Self::Note(note) => observer.note(note),
            Self::ClosingFindings(findings) => observer.closing_findings(findings),
            Self::Causes(tap, causes) => observer.causes(tap, causes),
        }
    }
}

/// Listens to a [`Runner`](crate::Runner), and can fail. Its first error ends the run.
pub trait TryObserver {
    /// Why it could not go on.
    type Error;

    /// Takes in the next thing that the session has to tell.
    fn observe(&mut self, update: Update<'_>) -> Result<(), Self::Error>;

    /// Comes after each read of the source, and at the end.
    fn flush(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }

    /// See [`Observer::wants_causes`].
    fn needs_causes(&self) -> bool {
        false
    }

    /// The opposite of [`Observer::wants_frames`].
    fn skips_frames(&self) -> bool {
        false
    }
}

impl TryObserver for dyn Observer + '_ {
    type Error = Infallible;

    #[inline]
    fn observe(&mut self, update: Update<'_>) -> Result<(), Infallible> {
        update.tell(self);
        Ok(())
    }

    fn needs_causes(&self) -> bool {
        self.wants_causes()
    }

    fn skips_frames(&self) -> bool {
        !self.wants_frames()
    }
}

/// For a caller that only wants the summary.
impl TryObserver for () {
    type Error = Infallible;

    fn observe(&mut self, _: Update<'_>) -> Result<(), Infallible> {
        Ok(())
    }

    fn skips_frames(&self) -> bool {
        true
    }
}

/// Passes everything on until the first failure, and keeps that.
pub(crate) struct UntilFailure<'a, O: TryObserver + ?Sized> {
    pub observer: &'a mut O,
    pub failure: Option<O::Error>,
}

impl<'a, O: TryObserver + ?Sized> UntilFailure<'a, O> {
    pub fn new(observer: &'a mut O) -> Self {
        Self { observer, failure: None }
    }

    #[inline]
    pub fn attempt(&mut self, step: impl FnOnce(&mut O) -> Result<(), O::Error>) {
        if self.failure.is_none()
            && let Err(error) = step(self.observer)
        {
            self.failure = Some(error);
        }
    }
}

impl<O: TryObserver + ?Sized> Observer for UntilFailure<'_, O> {
    fn tap(&mut self, facts: &TapFacts) {
        self.attempt(|observer| observer.observe(Update::Tap(facts)));
    }

    fn wants_frames(&self) -> bool {
        !self.observer.skips_frames()
    }

    fn frame(&mut self, observation: &Observation<'_>) {
        self.attempt(|observer| observer.observe(Update::Frame(observation)));
    }

    fn reads(&mut self, reads: &[PortRead]) {
        self.attempt(|observer| observer.observe(Update::Reads(reads)));
    }

    fn hole(&mut self, tap: TapId, cause: HoleCause) {
        self.attempt(|observer| observer.observe(Update::Hole(tap, cause)));
    }

    fn silence(&mut self, length: Nanos) {
        self.attempt(|observer| observer.observe(Update::Silence(length)));
    }

    fn note(&mut self, note: &Note) {
        self.attempt(|observer| observer.observe(Update::Note(note)));
    }

    fn closing_findings(&mut self, findings: &[Finding]) {
        self.attempt(|observer| observer.observe(Update::ClosingFindings(findings)));
    }

    fn wants_causes(&self) -> bool {
        self.observer.needs_causes()
    }

    fn causes(&mut self, tap: TapId, causes: &[Cause]) {
        self.attempt(|observer| observer.observe(Update::Causes(tap, causes)));
    }
}
