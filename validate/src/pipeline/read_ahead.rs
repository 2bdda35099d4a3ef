//! Reads, frames and links a file on a second thread, while the first one judges.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread;

use bumpalo::Bump;
use profilens_capture::{CaptureError, Event, EventSink, Flow, Notice, Source};
use profilens_decode::framing::{Frame, FrameNumber, FrameSink, Framer};
use profilens_units::Nanos;

use super::batch::Batch;
use super::linking::{Linked, Linking};
use super::survey::sample::Sample;

/// Few enough to stay in the cache, and enough that handing them over costs next to nothing.
const BATCH_FRAMES: usize = 2048;
const BATCHES: usize = 8;
/// A stretch ends after this many reads, so that the caller can show progress or stop.
const STRETCH_READS: usize = 512;
/// It also ends when its frames have taken this much of the arena.
const STRETCH_OCTETS: usize = 4 << 20;
/// For the frames of a stretch's last read.
const RESERVE: usize = 1 << 20;

/// One tap's first stage.
pub(crate) type Stage<'a> = (&'a mut Framer, &'a mut Linking);

/// The memory that one stretch leaves to the next, since fresh pages cost a tenth of the time.
pub(crate) struct ReadAhead {
    /// Never locked. The mutex only keeps a session `Sync`.
    arena: Mutex<Bump>,
    batches: Vec<Batch<'static>>,
}

/// How a stretch ended.
pub(crate) struct Stretch {
    pub flow: Result<Flow, CaptureError>,
    /// The first event that was not octets for a framer, and all that came after it.
    pub rest: Sample,
    pub notices: Vec<Notice>,
    pub listened_until: Option<Nanos>,
    /// The number of its last frame.
    pub last: FrameNumber,
}

impl ReadAhead {
    pub fn new() -> Self {
        Self {
            arena: Mutex::new(Bump::with_capacity(STRETCH_OCTETS + RESERVE)),
            batches: (0..BATCHES).map(|_| Batch::with_capacity(BATCH_FRAMES)).collect(),
        }
    }

    /// Hands `each` the source's next stretch of frames, which follow `last`. `stages` is by tap.
    pub fn read(
        &mut self,
        source: &mut dyn Source,
        stages: &mut [Option<Stage<'_>>],
        last: FrameNumber,
        mut each: impl FnMut(&Frame<'_>, &Linked<'_>),
    ) -> Stretch {
        let arena = self.arena.get_mut().unwrap_or_else(PoisonError::into_inner);
        arena.reset();
        let (full_sender, full) = mpsc::channel::<Batch<'_>>();
        let (empty_sender, empty) = mpsc::channel();
        // Neither thread drops its end of a channel early, so no message is lost.
        self.batches.drain(..).for_each(|batch| drop(empty_sender.send(batch)));
        thread::scope(|scope| {
            let reader = scope.spawn(move || {
                let batch = empty.recv().unwrap_or_default();
                let mut packer = Packer { batch, arena, last, full: full_sender, empty };
                let stretch = packer.read(source, stages);

                drop(packer.full.send(packer.batch));
                (stretch, packer.empty)
            });

            for mut batch in full {
                batch.drain(&mut each);
                drop(empty_sender.send(batch));
            }
            let (stretch, empty) =
                reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            self.batches.extend(empty.try_iter().map(Batch::recycle));
            stretch
        })
    }
}

/// The second thread's end of the way.
struct Packer<'arena> {
    batch: Batch<'arena>,
    arena: &'arena Bump,
    last: FrameNumber,
    full: Sender<Batch<'arena>>,
    empty: Receiver<Batch<'arena>>,
}

impl Packer<'_> {
    fn read(&mut self, source: &mut dyn Source, stages: &mut [Option<Stage<'_>>]) -> Stretch {
        let stretch = Stretch {
            flow: Ok(Flow::More),
            rest: Sample::default(),
            notices: Vec::new(),
            listened_until: None,
            last: self.last,
        };
        let arena = self.arena;
        let mut inlet = Inlet { stretch, stages, packer: self };
        for _ in 0..STRETCH_READS {
            inlet.stretch.flow = source.read_into(&mut inlet);
            let Stretch { flow, rest, .. } = &inlet.stretch;
            let taken = arena.allocated_bytes() - arena.chunk_capacity();
            if taken > STRETCH_OCTETS || !rest.is_empty() || !matches!(flow, Ok(Flow::More)) {
                break;
            }
        }
        Stretch { last: inlet.packer.last, ..inlet.stretch }
    }

    #[cold]
    fn hand_over(&mut self) {
        drop(self.full.send(std::mem::take(&mut self.batch)));
        self.batch = self.empty.recv().unwrap_or_default();
    }
}

/// Passes octets to their framers, and keeps all else for the session's thread.
struct Inlet<'a, 'b, 'arena> {
    stretch: Stretch,
    stages: &'a mut [Option<Stage<'b>>],
    packer: &'a mut Packer<'arena>,
}

impl Inlet<'_, '_, '_> {
    #[cold]
    fn keep(&mut self, event: Event<'_>) {
        match event {
            Event::Note(note) => self.notice(&note.into()),
            Event::Listened(time) => self.stretch.listened_until = Some(time),
            _ => self.stretch.rest.keep(event),
        }
    }
}

impl EventSink for Inlet<'_, '_, '_> {
    #[inline]
    fn event(&mut self, event: Event<'_>) {
        if let Event::Octets(chunk) = &event
            && self.stretch.rest.is_empty()
            && let Some(Some((framer, linking))) = self.stages.get_mut(chunk.tap.index())
        {
            framer.push(chunk, &mut Outlet { linking, packer: self.packer });
        } else {
            self.keep(event);
        }
    }

    fn notice(&mut self, notice: &Notice) {
        self.stretch.notices.push(notice.clone());
    }
}

struct Outlet<'a, 'arena> {
    linking: &'a mut Linking,
    packer: &'a mut Packer<'arena>,
}

impl FrameSink for Outlet<'_, '_> {
    #[inline]
    fn next_number(&mut self) -> FrameNumber {
        self.packer.last.advance()
    }

    #[inline(always)]
    fn frame(&mut self, frame: &Frame<'_>) {
        self.packer.batch.push(frame, self.linking, self.packer.arena);
        if self.packer.batch.len() == BATCH_FRAMES {
            self.packer.hand_over();
        }
    }
}
