//! Writes the frames of a session to pcapng, so that reading them back gives the same findings.

mod blocks;
mod files;
mod options;
mod status;
mod window;

use std::time::{Duration, Instant};

use profilens_capture::{HoleCause, Packet, PortRead, Record, TapId, TapInfo};
use profilens_decode::framing::{Break, Frame};
use profilens_units::{LineCoding, Nanos};

use self::files::{Entry, Files};
pub use self::options::{FileSize, Options, Rotation, Selection, Trigger, TriggerError};
pub use self::status::{RecordError, Status};
use self::window::Window;
use crate::diagnosis::Cause;
use crate::findings::finding::Finding;
use crate::pipeline::facts::TapFacts;
use crate::pipeline::observation::Observation;
use crate::pipeline::observer::{Observer, TryObserver, Update};

/// With the time that a session holds its first frames back, this stays under a second.
const FLUSH_INTERVAL: Duration = Duration::from_millis(200);

#[derive(Debug, Clone, Default)]
struct TapState {
    coding: Option<LineCoding>,
    has_left_out: bool,
    /// As they stood at the last diagnosis.
    causes: Vec<Cause>,
}

/// Records what it observes. Used as an [`Observer`] and not as a [`TryObserver`], it needs
/// [`Self::tick`] several times a second.
///
/// After a failure it writes no more, and the file ends with its last whole frame.
pub struct Recorder {
    files: Files,
    selection: Option<Selection>,
    triggers: Vec<Trigger>,
    /// Present if there are triggers.
    window: Option<Window>,
    taps: [TapState; TapId::LIMIT],
    fires_on_silence: bool,
    /// The current silence has fired already.
    is_silent: bool,
    /// Those that began in the next frame.
    reads: Vec<PortRead>,
    triggered: u64,
    flushed: Instant,
}

impl Recorder {
    /// Opens the file, and writes its header.
    pub fn create(options: Options) -> Result<Self, RecordError> {
        let window = Window::new(options.frames_before, options.frames_after);
        Ok(Self {
            files: Files::create(options.path, options.force, options.rotation)?,
            selection: options.selection,
            window: (!options.triggers.is_empty()).then_some(window),
            fires_on_silence: options.triggers.iter().any(Trigger::fires_on_silence),
            is_silent: false,
            triggers: options.triggers,
            taps: Default::default(),
            reads: Vec::new(),
            triggered: 0,
            flushed: Instant::now(),
        })
    }

    /// Like [`Self::create`], with one more trigger: the bus falls silent.
    pub fn with_silence_trigger(options: Options) -> Result<Self, RecordError> {
        let window = Some(Window::new(options.frames_before, options.frames_after));
        Ok(Self { window, fires_on_silence: true, ..Self::create(options)? })
    }

    /// Flushes when that is due, and reports a failure, once.
    pub fn tick(&mut self) -> Result<(), RecordError> {
        if self.flushed.elapsed() >= FLUSH_INTERVAL {
            self.flushed = Instant::now();
            self.files.flush();
        }
        self.files.take_failure()
    }

    /// How the recording stands now.
    pub fn status(&self) -> Status {
        Status { triggered: self.triggered, ..self.files.status() }
    }

    /// Completes the file.
    pub fn finish(mut self) -> Result<Status, RecordError> {
        if self.window.as_ref().is_some_and(Window::has_left_out) {
            self.files.pause();
        }
        self.files.close();
        self.files.take_failure().map(|()| self.status())
    }

    /// Ends a recording whose source failed, and leaves no file behind that holds no frame.
    pub fn abandon(mut self) {
        self.files.close();
        self.files.remove_if_empty();
    }

    fn enter(&mut self, entry: Entry<'_>) {
        match &mut self.window {
            Some(window) => window.enter(entry, &mut self.files),
            None => self.files.write(entry),
        }
    }

    fn fire_on_silence(&mut self) {
        if self.fires_on_silence && !std::mem::replace(&mut self.is_silent, true) {
            self.fire();
        }
    }

    fn fire(&mut self) {
        if let Some(window) = &mut self.window {
            self.triggered += 1;
            window.open(&mut self.files);
        }
    }
}

impl TryObserver for Recorder {
    type Error = RecordError;

    fn observe(&mut self, update: Update<'_>) -> Result<(), RecordError> {
        update.tell(self);
        self.files.take_failure()
    }

    fn flush(&mut self) -> Result<(), RecordError> {
        self.tick()
    }

    fn needs_causes(&self) -> bool {
        self.wants_causes()
    }
}

impl Observer for Recorder {
    fn tap(&mut self, facts: &TapFacts) {
        self.taps[facts.id.index()].coding = facts.coding;
        let info = TapInfo {
            filtered: facts.is_filtered || self.selection.is_some(),
            ..facts.for_recording()
        };
        self.enter(Entry::Tap(facts.id, &info));
    }

    fn frame(&mut self, observation: &Observation<'_>) {
        let frame = observation.frame;
        self.is_silent = false;
        // The times were mended, but the gap at the step still means nothing.
        if frame.follows == Some(Break::ClockStep) {
            self.enter(Entry::Hole(frame.tap, HoleCause::Paused));
        }
        if self.triggers.iter().any(|trigger| trigger.fires_on(observation)) {
            self.fire();
        }
        let tap = &mut self.taps[frame.tap.index()];
        let is_wanted = self.selection.as_ref().is_none_or(|wants| wants(observation));
        let follows_omission = std::mem::replace(&mut tap.has_left_out, !is_wanted);
        let mut reads = std::mem::take(&mut self.reads);
        if is_wanted {
            let mut record = record_of(frame, tap.coding);
            record.packet.gap_unknown |= follows_omission;
            self.enter(Entry::Packet(record, &reads));
        }
        reads.clear();
        self.reads = reads;
    }

    fn reads(&mut self, reads: &[PortRead]) {
        reads.clone_into(&mut self.reads);
    }

    fn hole(&mut self, tap: TapId, cause: HoleCause) {
        if cause == HoleCause::Silence {
            self.fire_on_silence();
        }
        self.enter(Entry::Hole(tap, cause));
    }

    fn silence(&mut self, _: Nanos) {
        self.fire_on_silence();
    }

    fn wants_causes(&self) -> bool {
        self.triggers.iter().any(|trigger| matches!(trigger, Trigger::Cause(_)))
    }

    fn causes(&mut self, tap: TapId, causes: &[Cause]) {
        let before = std::mem::replace(&mut self.taps[tap.index()].causes, causes.to_vec());
        let is_news = |cause: &&Cause| {
            let known = before.iter().find(|known| known.is_same_fault(cause));
            known.is_none_or(|known| known.finding_count() < cause.finding_count())
        };
        let fires = |cause| self.triggers.iter().any(|trigger| trigger.fires_on_cause(cause));
        if causes.iter().filter(is_news).any(fires) {
            self.fire();
        }
    }

    fn closing_findings(&mut self, findings: &[Finding]) {
        if self.triggers.iter().any(|trigger| trigger.fires_on_any(findings)) {
            self.fire();
        }
    }
}

/// The packet that stands for `frame`, on a tap that [`TapFacts::for_recording`] describes.
pub fn record_of<'a>(frame: &Frame<'a>, coding: Option<LineCoding>) -> Record<'a> {
    let time = frame.time.unwrap_or_default();
    let nominal = coding.filter(|_| frame.time.is_some());
    let nominal = nominal.map_or(Nanos::ZERO, |coding| coding.frame_time(frame.length()));
    Record {
        tap: frame.tap,
        octets: frame.octets,
        errors: frame.errors,
        time: frame.time.map(|time| time.start),
        uncertainty: time.uncertainty,
        packet: Packet {
            missing: frame.missing.into(),
            damaged: frame.content.is_err(),
            gap_unknown: time.gap_unknown,
            stretch: time.end - time.start - nominal,
            pause: time.pause,
        },
    }
}
