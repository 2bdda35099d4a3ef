//! Decoded frames on their way to the other core.

use bumpalo::Bump;
use profilens_decode::fdl::{Pdu, Telegram};
use profilens_decode::framing::Frame;

use super::decoder::{Decoded, Decoder};

/// All that its frames borrow lies in an arena, which outlives both threads.
#[derive(Default)]
pub(super) struct Batch<'a> {
    frames: Vec<Frame<'a>>,
    decoded: Vec<Decoded<'a>>,
}

impl<'a> Batch<'a> {
    pub fn with_capacity(frames: usize) -> Self {
        Self { frames: Vec::with_capacity(frames), decoded: Vec::with_capacity(frames) }
    }

    /// An empty batch in the same memory, for another arena.
    pub fn recycle(self) -> Batch<'static> {
        // Collecting a vector's own iterator keeps its allocation.
        Batch {
            frames: self.frames.into_iter().filter_map(|_| None).collect(),
            decoded: self.decoded.into_iter().filter_map(|_| None).collect(),
        }
    }

    pub fn len(&self) -> usize {
        self.frames.len()
    }

    #[inline(always)]
    pub fn push(&mut self, frame: &Frame<'_>, decoder: &mut Decoder, arena: &'a Bump) {
        let octets = &*arena.alloc_slice_copy(frame.octets);
        let content = frame.content.map(
            #[inline(always)]
            |telegram| within(octets, telegram),
        );
        let frame = Frame { octets, content, errors: keep(frame.errors, arena), ..*frame };
        decode(self.frames.push_mut(frame), decoder, arena, &mut self.decoded);
    }

    /// Leaves the batch empty.
    #[inline(always)]
    pub fn drain(&mut self, each: &mut impl FnMut(&Frame<'_>, &Decoded<'_>)) {
        for (frame, decoded) in self.frames.iter().zip(&self.decoded) {
            each(frame, decoded);
        }
        self.frames.clear();
        self.decoded.clear();
    }
}

#[inline(never)]
fn decode<'a>(
    frame: &Frame<'_>,
    decoder: &mut Decoder,
    arena: &'a Bump,
    all: &mut Vec<Decoded<'a>>,
) {
    decoder.push(
        frame,
        #[inline(always)]
        |decoded| {
            let inferences = keep(decoded.inferences, arena);
            let bridging = decoded.bridging.map(|bridging| &*arena.alloc(*bridging));
            all.push(Decoded { inferences, bridging, ..decoded });
        },
    );
}

/// The same telegram, as a view into a copy of its octets.
#[inline(always)]
fn within<'a>(octets: &'a [u8], telegram: Telegram<'_>) -> Telegram<'a> {
    match telegram {
        Telegram::Request(control, pdu) => Telegram::Request(control, pdu_within(octets, pdu)),
        Telegram::Response(control, pdu) => Telegram::Response(control, pdu_within(octets, pdu)),
        Telegram::ShortAck => Telegram::ShortAck,
        Telegram::Token(token) => Telegram::Token(token),
    }
}

#[inline(always)]
fn pdu_within<'a>(octets: &'a [u8], pdu: Pdu<'_>) -> Pdu<'a> {
    Pdu { data: &octets[pdu.data_offset.into()..][..pdu.data.len()], ..pdu }
}

#[inline(always)]
fn keep<'a, T: Copy>(items: &[T], arena: &'a Bump) -> &'a [T] {
    if items.is_empty() { &[] } else { arena.alloc_slice_copy(items) }
}
