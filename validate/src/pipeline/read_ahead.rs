//! Reads and frames a file on a second thread, while the first one analyses.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;

use profilens_capture::{
    CaptureError, CharacterError, Event, EventSink, Flow, Notice, Source, TapId,
};
use profilens_decode::fdl::{
    self, Damage, Pdu, RequestControl, ResponseControl, Sap, Telegram, Token,
};
use profilens_decode::framing::{Break, Frame, FrameNumber, FrameSink, FrameTime, Framer};
use profilens_units::{Address, Nanos};

use super::survey::sample::Sample;

/// Few enough to stay in the cache, and enough that handing them over costs next to nothing.
const BATCH_FRAMES: usize = 4096;
const BATCHES_IN_FLIGHT: usize = 4;
/// A stretch ends after this many reads, so that the caller can show progress or stop.
const STRETCH_READS: usize = 512;

/// How a stretch ended.
pub(crate) struct Stretch {
    pub flow: Result<Flow, CaptureError>,
    /// The first event that was not octets for a framer, and all that came after it.
    pub rest: Sample,
    pub notices: Vec<Notice>,
    pub listened_until: Option<Nanos>,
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
    let stretch = Stretch {
        flow: Ok(Flow::More),
        rest: Sample::default(),
        notices: Vec::new(),
        listened_until: None,
    };
    let mut inlet = Inlet { stretch, framers, packer };
    for _ in 0..STRETCH_READS {
        inlet.stretch.flow = source.read_into(&mut inlet);
        if !inlet.stretch.rest.is_empty() || !matches!(inlet.stretch.flow, Ok(Flow::More)) {
            break;
        }
    }
    inlet.stretch
}

/// Passes octets to their framers, and keeps all else for the session's thread.
struct Inlet<'a, 'b> {
    stretch: Stretch,
    framers: &'a mut [Option<&'b mut Framer>],
    packer: &'a mut Packer,
}

impl EventSink for Inlet<'_, '_> {
    #[inline]
    fn event(&mut self, event: Event<'_>) {
        if let Event::Octets(chunk) = &event
            && self.stretch.rest.is_empty()
            && let Some(Some(framer)) = self.framers.get_mut(chunk.tap.index())
        {
            framer.push(chunk, self.packer);
        } else if let Event::Note(note) = event {
            self.notice(&note.into());
        } else if let Event::Listened(time) = event {
            self.stretch.listened_until = Some(time);
        } else {
            self.stretch.rest.keep(event);
        }
    }

    fn notice(&mut self, notice: &Notice) {
        self.stretch.notices.push(notice.clone());
    }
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

/// Frames on their way to the other core, where every cache line counts.
#[derive(Default)]
struct Batch {
    frames: Vec<Packed>,
    octets: Vec<u8>,
    /// One for each [`Head::Odd`].
    oddities: Vec<Oddity>,
}

/// All that there is to say of a frame that is intact, whole and follows the last.
struct Packed {
    number: FrameNumber,
    start: Nanos,
    end: Nanos,
    uncertainty: Nanos,
    length: u32,
    tap: TapId,
    is_timed: bool,
    gap_unknown: bool,
    head: Head,
}

/// A [`Telegram`] without its data.
#[derive(Clone, Copy)]
enum Head {
    Request(RequestControl, Addressing),
    Response(ResponseControl, Addressing),
    ShortAck,
    Token(Token),
    Odd,
}

#[derive(Clone, Copy)]
struct Addressing {
    destination: Address,
    source: Address,
    destination_sap: Option<Sap>,
    source_sap: Option<Sap>,
    data_offset: u8,
}

struct Oddity {
    damage: Option<Damage>,
    errors: Vec<CharacterError>,
    pause: Nanos,
    missing: u8,
    follows: Option<Break>,
}

impl Addressing {
    #[inline(always)]
    fn of(
        Pdu { destination, source, destination_sap, source_sap, data_offset, .. }: Pdu<'_>,
    ) -> Self {
        Self { destination, source, destination_sap, source_sap, data_offset }
    }

    #[inline(always)]
    fn within(self, octets: &[u8]) -> Pdu<'_> {
        let Self { destination, source, destination_sap, source_sap, data_offset } = self;
        let data = &octets[data_offset.into()..octets.len() - fdl::layout::TRAILER_LENGTH];
        Pdu { destination, source, destination_sap, source_sap, data_offset, data }
    }
}

impl Batch {
    #[inline(always)]
    fn pack(&mut self, frame: &Frame<'_>) {
        let Frame { number, tap, octets, content, errors, time, missing, follows } = *frame;
        let FrameTime { start, end, uncertainty, pause, gap_unknown } = time.unwrap_or_default();
        let is_plain = pause == Nanos::ZERO && missing == 0 && follows.is_none();
        let head = match content.ok().filter(|_| is_plain) {
            Some(Telegram::Request(control, pdu)) => Head::Request(control, Addressing::of(pdu)),
            Some(Telegram::Response(control, pdu)) => Head::Response(control, Addressing::of(pdu)),
            Some(Telegram::ShortAck) => Head::ShortAck,
            Some(Telegram::Token(token)) => Head::Token(token),
            None => {
                self.oddities.push(Oddity {
                    damage: content.err(),
                    errors: errors.to_vec(),
                    pause,
                    missing,
                    follows,
                });
                Head::Odd
            }
        };
        let (length, is_timed) = (octets.len() as u32, time.is_some());
        self.frames.push(Packed {
            number,
            start,
            end,
            uncertainty,
            length,
            tap,
            is_timed,
            gap_unknown,
            head,
        });
        self.octets.extend_from_slice(octets);
    }

    /// Leaves the batch empty.
    #[inline]
    fn unpack(&mut self, each: &mut impl FnMut(&Frame<'_>)) {
        let (mut rest, mut oddities) = (self.octets.as_slice(), self.oddities.iter());
        for packed in &self.frames {
            let octets;
            (octets, rest) = rest.split_at(packed.length as usize);
            let telegram = match packed.head {
                Head::Request(control, addressing) => {
                    Telegram::Request(control, addressing.within(octets))
                }
                Head::Response(control, addressing) => {
                    Telegram::Response(control, addressing.within(octets))
                }
                Head::ShortAck => Telegram::ShortAck,
                Head::Token(token) => Telegram::Token(token),
                Head::Odd => {
                    oddities
                        .next()
                        .into_iter()
                        .for_each(|oddity| each(&oddity.restore(packed, octets)));
                    continue;
                }
            };
            each(&packed.frame(octets, Ok(telegram), Nanos::ZERO));
        }
        self.frames.clear();
        self.octets.clear();
        self.oddities.clear();
    }
}

impl Packed {
    #[inline(always)]
    fn frame<'a>(
        &self,
        octets: &'a [u8],
        content: Result<Telegram<'a>, Damage>,
        pause: Nanos,
    ) -> Frame<'a> {
        let Self { number, start, end, uncertainty, tap, is_timed, gap_unknown, .. } = *self;
        let time = is_timed.then_some(FrameTime { start, end, uncertainty, pause, gap_unknown });
        Frame { number, tap, octets, content, errors: &[], time, missing: 0, follows: None }
    }
}

impl Oddity {
    #[cold]
    fn restore<'a>(&'a self, packed: &Packed, octets: &'a [u8]) -> Frame<'a> {
        let Self { damage, ref errors, pause, missing, follows } = *self;
        let intact = || match missing {
            0 => fdl::parse(octets).ok().map(|(telegram, _)| telegram),
            _ => fdl::parse_partial(octets, octets.len() + usize::from(missing)),
        };
        let content =
            damage.map_or_else(|| intact().ok_or_else(|| Damage::of(octets, errors)), Err);
        Frame { errors, missing, follows, ..packed.frame(octets, content, pause) }
    }
}
