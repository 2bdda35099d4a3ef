//! The analysis thread. It reads at the source's pace and never waits for the screen.

use std::convert::Infallible;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use profilens_capture::{Note, Progress, Source, SourceInfo};
use profilens_units::Printable;
use profilens_validate::recorder::{RecordError, Recorder};
use profilens_validate::{Ending, Runner, Session, Summary, TryObserver, Update};

use crate::history::{Budget, History, Writer};
use crate::job::{Job, ViewError};

const SNAPSHOT_INTERVAL: Duration = Duration::from_millis(200);
/// Until there are frames to show.
const FIRST_INTERVAL: Duration = Duration::from_millis(30);
/// On a live bus with more than [`BUSY_FRAMES`] between two snapshots. Nobody can follow those,
/// and the analysis needs the processor.
const BUSY_INTERVAL: Duration = Duration::from_millis(500);
const BUSY_FRAMES: u64 = 4_000;

/// All that the analysis knew at one moment.
#[derive(Debug, Clone, Default)]
pub(crate) struct Snapshot {
    pub source: Option<SourceInfo>,
    pub summary: Summary,
    pub history: History,
    pub stage: Stage,
    /// The latest thing that the source said, and how many things it has said.
    pub news: Option<(u64, Note)>,
    /// What has gone wrong with the source, the recording or the temporary file.
    pub troubles: Vec<String>,
    pub is_recording: bool,
    pub was_reset: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Stage {
    #[default]
    Opening,
    Loading(Option<Progress>),
    Live,
    Ended,
    /// The source broke off.
    Failed,
}

impl Snapshot {
    pub fn is_live(&self) -> bool {
        self.source.as_ref().is_some_and(|source| source.is_live)
    }

    pub fn is_complete(&self) -> bool {
        matches!(self.stage, Stage::Ended | Stage::Failed)
    }
}

/// What the two threads share.
#[derive(Default)]
pub(crate) struct Mailbox {
    /// The newest snapshot replaces one that the screen has not taken.
    latest: Mutex<Option<Snapshot>>,
    pub wants_reset: AtomicBool,
    pub wants_stop: AtomicBool,
}

impl Mailbox {
    pub fn exchange(&self, snapshot: Option<Snapshot>) -> Option<Snapshot> {
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        std::mem::replace(&mut latest, snapshot)
    }
}

pub(crate) struct Engine {
    source: Box<dyn Source>,
    session: Session,
    duration: Option<Duration>,
    listener: Listener,
}

/// Files what the analysis tells, and makes snapshots of it.
struct Listener {
    writer: Writer,
    recording: Option<Recorder>,
    news: Option<(u64, Note)>,
    stage: Stage,
    was_reset: bool,
    failure: Option<ViewError>,
    /// Something has happened since the last snapshot.
    has_changed: bool,
    silent_seconds: Option<u64>,
}

/// When the next snapshot is due.
struct Pace {
    started: Instant,
    due: Instant,
    /// The newest frame of the last snapshot.
    published: u64,
}

impl Engine {
    pub fn new(job: Job) -> Result<Self, ViewError> {
        let info = job.source.info();
        let (budget, stage) = match info.is_live {
            true => (Budget::LIVE, Stage::Live),
            false => (Budget::FILE, Stage::Loading(job.source.progress())),
        };
        Ok(Self {
            session: Session::new(job.settings).map_err(|error| ViewError::of(error, info))?,
            duration: job.duration,
            source: job.source,
            listener: Listener {
                writer: Writer::new(budget),
                recording: job.recorder,
                news: None,
                stage,
                was_reset: false,
                failure: None,
                has_changed: false,
                silent_seconds: None,
            },
        })
    }

    pub fn snapshot(&self) -> Snapshot {
        self.listener.snapshot(self.source.info(), &self.session)
    }

    /// Reads to the end or until it is told to stop, and calls `wake` after each snapshot.
    pub fn run(self, mailbox: &Mailbox, wake: impl Fn()) -> Result<(), ViewError> {
        let Self { mut source, session, duration, mut listener } = self;
        let publish = |snapshot| {
            mailbox.exchange(Some(snapshot));
            wake();
        };
        // Reading ahead takes megabytes at a time, which would delay the first screen.
        let mut runner = Runner::with_session(source.as_mut(), session)
            .duration(duration)
            .prompt(true)
            .read_ahead(false);
        let mut pace = Pace::new();
        let ending = runner.run(&mut listener, |runner, listener| {
            if mailbox.wants_stop.load(Ordering::Relaxed) {
                return ControlFlow::Break(());
            }
            if mailbox.wants_reset.swap(false, Ordering::Relaxed) {
                runner.session_mut().reset();
                (listener.was_reset, listener.has_changed) = (true, true);
            }
            listener.follow(runner);
            if Instant::now() >= pace.due && std::mem::take(&mut listener.has_changed) {
                let snapshot = listener.snapshot(runner.source().info(), runner.session());
                pace.follow(&snapshot);
                publish(snapshot);
            }
            ControlFlow::Continue(())
        });
        let info = runner.source().info();
        listener.end(ending.map_err(|error| ViewError::of(error.into_session(), info)));
        publish(listener.snapshot(info, runner.session()));
        listener.failure.map_or(Ok(()), Err)
    }
}

impl Pace {
    fn new() -> Self {
        let started = Instant::now();
        Self { started, due: started + FIRST_INTERVAL, published: 0 }
    }

    fn follow(&mut self, snapshot: &Snapshot) {
        let (now, last) = (Instant::now(), snapshot.history.last().0);
        self.due = now
            + match last - std::mem::replace(&mut self.published, last) {
                _ if last == 0 && now - self.started < SNAPSHOT_INTERVAL => FIRST_INTERVAL,
                BUSY_FRAMES.. if snapshot.stage == Stage::Live => BUSY_INTERVAL,
                _ => SNAPSHOT_INTERVAL,
            };
    }
}

impl Listener {
    /// Notes what changes without a frame: the silence, and how far a file has been read.
    fn follow(&mut self, runner: &Runner<'_>) {
        let seconds = runner.session().silence().map(|time| time.to_duration().as_secs());
        self.has_changed |= std::mem::replace(&mut self.silent_seconds, seconds) != seconds;
        if let Stage::Loading(progress) = &mut self.stage {
            *progress = runner.source().progress();
            self.has_changed = true;
        }
    }

    fn end(&mut self, ending: Result<Ending, ViewError>) {
        let is_unfinished =
            matches!((&ending, self.stage), (Ok(Ending::Stopped), Stage::Loading(_)));
        self.stage = if ending.is_ok() { Stage::Ended } else { Stage::Failed };
        let failure = match (ending, self.recording.take()) {
            (Err(error), recorder) => {
                recorder.into_iter().for_each(Recorder::abandon);
                Some(error)
            }
            (Ok(_), Some(recorder)) => match recorder.finish() {
                Ok(status) => is_unfinished.then_some(ViewError::Unfinished(status.file)),
                Err(error) => Some(error.into()),
            },
            (Ok(_), None) => None,
        };
        self.failure = failure.or(self.failure.take());
    }

    /// A recording that fails ends, and the analysis goes on.
    #[inline]
    fn record(&mut self, step: impl FnOnce(&mut Recorder) -> Result<(), RecordError>) {
        if let Some(Err(error)) = self.recording.as_mut().map(step) {
            (self.failure, self.recording, self.has_changed) = (Some(error.into()), None, true);
        }
    }

    fn snapshot(&self, source: &SourceInfo, session: &Session) -> Snapshot {
        let spool = self.writer.spool_failure.iter().map(|cause| {
            format!(
                "the temporary file in {} cannot be written ({cause}), so the oldest frames may be \
                 dropped; the totals stay exact",
                Printable(std::env::temp_dir().display())
            )
        });
        Snapshot {
            source: Some(source.clone()),
            summary: session.summary(),
            history: self.writer.history(),
            stage: self.stage,
            news: self.news.clone(),
            troubles: self.failure.iter().map(ToString::to_string).chain(spool).collect(),
            is_recording: self.recording.is_some(),
            was_reset: self.was_reset,
        }
    }
}

impl TryObserver for Listener {
    type Error = Infallible;

    #[inline]
    fn observe(&mut self, update: Update<'_>) -> Result<(), Infallible> {
        if let Update::Note(note) = update {
            let count = self.news.as_ref().map_or(0, |&(count, _)| count);
            self.news = Some((count + 1, note.clone()));
        }
        self.has_changed = true;
        update.tell(&mut self.writer);
        self.record(|recorder| recorder.observe(update));
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        self.record(Recorder::flush);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use profilens_validate::recorder::Options;

    use super::*;

    #[test]
    fn quitting_while_a_file_loads_says_that_its_recording_is_incomplete() {
        let folder = tempfile::tempdir().unwrap();
        let (input, output) = (folder.path().join("long.bin"), folder.path().join("out.pcapng"));
        std::fs::write(&input, [0x10, 0x08, 0x02, 0x49, 0x53, 0x16].repeat(200_000)).unwrap();
        let job = Job {
            source: profilens_capture::open(&input, &Default::default()).unwrap(),
            settings: Default::default(),
            duration: None,
            recorder: Some(Recorder::create(Options::new(output)).unwrap()),
        };
        let mailbox = Mailbox { wants_stop: true.into(), ..Mailbox::default() };
        let error = Engine::new(job).unwrap().run(&mailbox, || {}).unwrap_err();
        assert!(error.to_string().contains("out.pcapng is incomplete"), "{error}");
    }
}
