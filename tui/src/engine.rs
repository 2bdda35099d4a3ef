//! The analysis thread. It reads at the source's pace and never waits for the screen.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use profilens_capture::{Flow, HoleCause, Note, Progress, Source, SourceInfo, TapId};
use profilens_units::Printable;
use profilens_validate::recorder::Recorder;
use profilens_validate::{
    Finding, Observation, Observer, Session, SessionError, Summary, TapFacts,
};

use crate::history::{Budget, History, Writer};
use crate::{Job, ViewError};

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
    stage: Stage,
    was_reset: bool,
    failure: Option<ViewError>,
}

struct Listener {
    writer: Writer,
    recording: Option<Recorder>,
    news: Option<(u64, Note)>,
    /// Something has happened since the last snapshot.
    has_changed: bool,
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
            duration: job.duration.filter(|_| info.is_live),
            source: job.source,
            listener: Listener {
                writer: Writer::new(budget),
                recording: job.recorder,
                news: None,
                has_changed: false,
            },
            stage,
            was_reset: false,
            failure: None,
        })
    }

    /// Reads to the end or until it is told to stop, and calls `wake` after each snapshot.
    pub fn run(mut self, mailbox: &Mailbox, wake: impl Fn()) -> Result<(), ViewError> {
        let publish = |snapshot| {
            mailbox.exchange(Some(snapshot));
            wake();
        };
        let read = self.read(mailbox, publish);
        // What came before a failure is still worth a look, and a place in the recording.
        let finished = self.session.finish(self.source.as_mut(), &mut self.listener);
        self.stage = Stage::Ended;
        if let Err(error) = read.and(finished) {
            self.stage = Stage::Failed;
            self.failure = Some(ViewError::of(error, self.source.info()));
        }
        match self.listener.recording.take() {
            Some(recorder) if self.stage == Stage::Failed => recorder.abandon(),
            Some(recorder) => {
                let failure = recorder.finish().err().map(ViewError::from);
                self.failure = failure.or(self.failure.take());
            }
            None => {}
        }
        publish(self.snapshot());
        self.failure.map_or(Ok(()), Err)
    }

    fn read(&mut self, mailbox: &Mailbox, publish: impl Fn(Snapshot)) -> Result<(), SessionError> {
        let started = Instant::now();
        let (mut due, mut held_since, mut published) = (started + FIRST_INTERVAL, None, 0);
        let mut silent_seconds = None;
        while self.session.read(self.source.as_mut(), &mut self.listener)? != Flow::End {
            let now = Instant::now();
            let is_over = self.duration.is_some_and(|limit| now - started >= limit);
            if is_over || mailbox.wants_stop.load(Ordering::Relaxed) {
                if let (Stage::Loading(_), Some(recorder)) = (self.stage, &self.listener.recording)
                {
                    self.failure = Some(ViewError::Unfinished(recorder.status().file));
                }
                break;
            }
            if self.stage == Stage::Live
                && self.session.is_holding_back()
                && now - *held_since.get_or_insert(now) >= Session::LIVE_SURVEY
            {
                self.session.start(&mut self.listener)?;
            }
            if mailbox.wants_reset.swap(false, Ordering::Relaxed) {
                self.session.reset();
                (self.was_reset, self.listener.has_changed) = (true, true);
            }
            let seconds = self.session.silence().map(|time| time.to_duration().as_secs());
            self.listener.has_changed |= std::mem::replace(&mut silent_seconds, seconds) != seconds;
            self.tend_recording();
            if let Stage::Loading(progress) = &mut self.stage {
                *progress = self.source.progress();
                self.listener.has_changed = true;
            }
            if now >= due && std::mem::take(&mut self.listener.has_changed) {
                let snapshot = self.snapshot();
                let last = snapshot.history.last().0;
                due = now
                    + match last - std::mem::replace(&mut published, last) {
                        _ if last == 0 && now - started < SNAPSHOT_INTERVAL => FIRST_INTERVAL,
                        BUSY_FRAMES.. if self.stage == Stage::Live => BUSY_INTERVAL,
                        _ => SNAPSHOT_INTERVAL,
                    };
                publish(snapshot);
            }
        }
        Ok(())
    }

    /// A recording that fails ends, and the analysis goes on.
    fn tend_recording(&mut self) {
        if let Some(Err(error)) = self.listener.recording.as_mut().map(Recorder::tick) {
            self.failure = Some(error.into());
            (self.listener.recording, self.listener.has_changed) = (None, true);
        }
    }

    pub fn snapshot(&self) -> Snapshot {
        let Listener { writer, recording, news, .. } = &self.listener;
        let spool = writer.spool_failure.iter().map(|cause| {
            format!(
                "the temporary file in {} cannot be written ({cause}), so the oldest frames may be \
                 dropped; the totals stay exact",
                Printable(std::env::temp_dir().display())
            )
        });
        Snapshot {
            source: Some(self.source.info().clone()),
            summary: self.session.summary(),
            history: writer.history(),
            stage: self.stage,
            news: news.clone(),
            troubles: self.failure.iter().map(ToString::to_string).chain(spool).collect(),
            is_recording: recording.is_some(),
            was_reset: self.was_reset,
        }
    }
}

impl Listener {
    #[inline]
    fn tell(&mut self, tell: impl Fn(&mut dyn Observer)) {
        self.has_changed = true;
        tell(&mut self.writer);
        if let Some(recording) = &mut self.recording {
            tell(recording);
        }
    }
}

impl Observer for Listener {
    fn tap(&mut self, facts: &TapFacts) {
        self.tell(|observer| observer.tap(facts));
    }

    fn frame(&mut self, observation: &Observation<'_>) {
        self.tell(|observer| observer.frame(observation));
    }

    fn hole(&mut self, tap: TapId, cause: HoleCause) {
        self.tell(|observer| observer.hole(tap, cause));
    }

    fn note(&mut self, note: &Note) {
        let count = self.news.as_ref().map_or(0, |&(count, _)| count);
        self.news = Some((count + 1, note.clone()));
        self.tell(|observer| observer.note(note));
    }

    fn closing_findings(&mut self, findings: &[Finding]) {
        self.tell(|observer| observer.closing_findings(findings));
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
