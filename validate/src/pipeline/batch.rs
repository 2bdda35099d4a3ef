//! Linked frames on their way to the other core.

use bumpalo::Bump;
use profilens_decode::fdl::{Pdu, Telegram};
use profilens_decode::framing::Frame;

use super::linking::{Linked, Linking};

/// So many frames fit into the first-level cache, beside the rules' own data.
const FETCHED_AT_ONCE: usize = 64;

/// All that its frames borrow lies in an arena, which outlives both threads.
#[derive(Default)]
pub(super) struct Batch<'a> {
    frames: Vec<Frame<'a>>,
    linked: Vec<Linked<'a>>,
}

impl<'a> Batch<'a> {
    pub fn with_capacity(frames: usize) -> Self {
        Self { frames: Vec::with_capacity(frames), linked: Vec::with_capacity(frames) }
    }

    /// An empty batch in the same memory, for another arena.
    pub fn recycle(self) -> Batch<'static> {
        // Collecting a vector's own iterator keeps its allocation.
        Batch {
            frames: self.frames.into_iter().map_while(|_| None).collect(),
            linked: self.linked.into_iter().map_while(|_| None).collect(),
        }
    }

    pub fn len(&self) -> usize {
        self.frames.len()
    }

    #[inline(always)]
    pub fn push(&mut self, frame: &Frame<'_>, linking: &mut Linking, arena: &'a Bump) {
        let octets = &*arena.alloc_slice_copy(frame.octets);
        let content = frame.content.map(
            #[inline(always)]
            |telegram| within(octets, telegram),
        );
        let frame = Frame { octets, content, errors: keep(frame.errors, arena), ..*frame };
        link(self.frames.push_mut(frame), linking, arena, &mut self.linked);
    }

    /// Leaves the batch empty.
    #[inline(always)]
    pub fn drain(&mut self, each: &mut impl FnMut(&Frame<'_>, &Linked<'_>)) {
        for (frames, links) in
            self.frames.chunks(FETCHED_AT_ONCE).zip(self.linked.chunks(FETCHED_AT_ONCE))
        {
            fetch(frames, links);
            for (frame, linked) in frames.iter().zip(links) {
                each(frame, linked);
            }
        }
        self.frames.clear();
        self.linked.clear();
    }
}

/// Reads a little of each frame in one quick loop. That way many are on their way from the other
/// core at once, where the rules would wait for each in turn.
#[inline(always)]
fn fetch(frames: &[Frame<'_>], links: &[Linked<'_>]) {
    let parts = frames.iter().zip(links).map(|(frame, linked)| {
        let flags = [frame.time.is_some(), frame.content.is_ok(), linked.bridging.is_some()];
        flags.map(u64::from).iter().fold(frame.number.0, |all, flag| all ^ flag)
            ^ frame.octets.first().map_or(0, |&octet| octet.into())
    });
    std::hint::black_box(parts.fold(0, |all, part| all ^ part));
}

#[inline(never)]
fn link<'a>(frame: &Frame<'_>, linking: &mut Linking, arena: &'a Bump, all: &mut Vec<Linked<'a>>) {
    let linked = linking.push(frame);
    let inferences = keep(linked.inferences, arena);
    let bridging = linked.bridging.map(|bridging| &*arena.alloc(*bridging));
    all.push(Linked { inferences, bridging, ..linked });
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
