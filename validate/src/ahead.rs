//! Reads and frames a file on a second thread, while the first one analyses.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;

use profilens_capture::{CaptureError, CharacterError, Event, Flow, Note, Source};
use profilens_decode::fdl::{Pdu, Telegram};
use profilens_decode::framing::{Frame, FrameNumber, FrameSink, Framer};

use crate::survey::Sample;

/// Few enough to stay in the cache, and enough that handing them over costs next to nothing.
const BATCH_FRAMES: usize = 1024;
const BATCHES_IN_FLIGHT: usize = 8;
/// A stretch ends after this many reads, so that the caller can show progress or stop.
const STRETCH_READS: usize = 128;

/// How a stretch ended.
pub(crate) struct Stretch {
    pub flow: Result<Flow, CaptureError>,
    /// The first event that was not octets for a framer, and all that came after it.
    pub rest: Sample,
    pub notes: Vec<Note>,
}

/// Hands `each` the frames of the source's next stretch. `framers` is indexed by tap.
pub(crate) fn read(
    source: &mut dyn Source,
    framers: &mut [Option<&mut Framer>],
    last: &mut FrameNumber,
    mut each: impl FnMut(&Frame<'_>),
) -> Stretch {
    let (full_sender, full) = mpsc::sync_channel(BATCHES_IN_FLIGHT);
    let (empty_sender, empty) = mpsc::channel();
    let mut packer = Packer { batch: Batch::default(), last: *last, full: full_sender, empty };
    thread::scope(|scope| {
        let reader = scope.spawn(move || {
            let stretch = frame_stretch(source, framers, &mut packer);
            packer.hand_over();
            (stretch, packer.last)
        });
        for mut batch in full {
            batch.unpack(&mut each);
            // The reader may have finished, and then needs no more batches.
            let _ = empty_sender.send(batch);
        }
        let (stretch, reached) =
            reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        *last = reached;
        stretch
    })
}

fn frame_stretch(
    source: &mut dyn Source,
    framers: &mut [Option<&mut Framer>],
    packer: &mut Packer,
) -> Stretch {
    let mut stretch = Stretch { flow: Ok(Flow::More), rest: Sample::default(), notes: Vec::new() };
    for _ in 0..STRETCH_READS {
        stretch.flow = source.read(&mut |event| {
            if let Event::Octets(chunk) = &event
                && stretch.rest.is_empty()
                && let Some(Some(framer)) = framers.get_mut(chunk.tap.index())
            {
                framer.push(chunk, packer);
            } else if let Event::Note(note) = event {
                stretch.notes.push(note.clone());
            } else {
                stretch.rest.keep(event);
            }
        });
        if !stretch.rest.is_empty() || !matches!(stretch.flow, Ok(Flow::More)) {
            break;
        }
    }
    stretch
}

struct Packer {
    batch: Batch,
    last: FrameNumber,
    full: SyncSender<Batch>,
    empty: Receiver<Batch>,
}

impl Packer {
    #[cold]
    fn hand_over(&mut self) {
        let next = self.empty.try_recv().unwrap_or_default();
        // The analysis only stops listening by a panic, which ends the process.
        let _ = self.full.send(std::mem::replace(&mut self.batch, next));
    }
}

impl FrameSink for Packer {
    #[inline]
    fn next_number(&mut self) -> FrameNumber {
        self.last.advance()
    }

    #[inline(always)]
    fn frame(&mut self, frame: &Frame<'_>) {
        self.batch.pack(frame);
        if self.batch.frames.len() == BATCH_FRAMES {
            self.hand_over();
        }
    }
}

/// Frames that own what they otherwise borrow.
#[derive(Default)]
struct Batch {
    frames: Vec<Packed>,
    octets: Vec<u8>,
    errors: Vec<CharacterError>,
}

/// A frame whose slices are empty, and their lengths.
struct Packed {
    frame: Frame<'static>,
    octets: u32,
    errors: u32,
    data: u8,
}

impl Batch {
    #[inline(always)]
    fn pack(&mut self, frame: &Frame<'_>) {
        self.octets.extend_from_slice(frame.octets);
        if !frame.errors.is_empty() {
            self.errors.extend_from_slice(frame.errors);
        }
        let data =
            frame.content.as_ref().ok().and_then(Telegram::pdu).map_or(0, |pdu| pdu.data.len());
        let content = frame.content.map(without_data);
        self.frames.push(Packed {
            frame: Frame { octets: &[], errors: &[], content, ..*frame },
            octets: frame.octets.len() as u32,
            errors: frame.errors.len() as u32,
            data: data as u8,
        });
    }

    /// Leaves the batch empty.
    #[inline]
    fn unpack(&mut self, each: &mut impl FnMut(&Frame<'_>)) {
        let (mut octets, mut errors) = (self.octets.as_slice(), self.errors.as_slice());
        for packed in &self.frames {
            let mut frame: Frame<'_> = packed.frame;
            (frame.octets, octets) = octets.split_at(packed.octets as usize);
            (frame.errors, errors) = errors.split_at(packed.errors as usize);
            if let Ok(Telegram::Request(_, pdu) | Telegram::Response(_, pdu)) = &mut frame.content {
                pdu.data = &frame.octets[pdu.data_offset.into()..][..packed.data.into()];
            }
            each(&frame);
        }
        self.frames.clear();
        self.octets.clear();
        self.errors.clear();
    }
}

#[inline(always)]
fn without_data(telegram: Telegram<'_>) -> Telegram<'static> {
    match telegram {
        Telegram::Request(control, pdu) => Telegram::Request(control, Pdu { data: &[], ..pdu }),
        Telegram::Response(control, pdu) => Telegram::Response(control, Pdu { data: &[], ..pdu }),
        Telegram::ShortAck => Telegram::ShortAck,
        Telegram::Token(token) => Telegram::Token(token),
    }
}
