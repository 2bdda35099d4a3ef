//! Up to 256 consecutive frames, with what is known of them without unpacking any.

use std::io;
use std::sync::Arc;

use profilens_capture::{HoleCause, TapId};
use profilens_decode::framing::FrameNumber;
use profilens_decode::link::Link;
use profilens_plan::Gap;
use profilens_units::{AddressSet, Nanos};
use profilens_validate::{Finding, Observation, Severity, TapFacts};

use super::entry::{self, Entry};
use super::mask::Mask;
use super::spool::Extent;

#[derive(Debug, Clone)]
pub(crate) struct Block {
    pub first: FrameNumber,
    pub len: usize,
    /// Rises with each frame and finding, so that a reader can tell when its copy is stale.
    pub revision: u32,
    /// Of every tap. A block ends where they change.
    pub facts: Arc<[TapFacts]>,
    digests: Vec<Digest>,
    /// The first timed frame's start: by the capture's clock, and since the capture began.
    base: Option<(Nanos, Nanos)>,
    /// The frames, then the findings that name them.
    pub(super) body: Body,
    /// Findings that came after the body was packed.
    afterthoughts: Vec<Finding>,
}

#[derive(Debug, Clone)]
pub(super) enum Body {
    Plain(Vec<u8>),
    Packed(Arc<[u8]>),
    Spooled(Extent),
}

/// What one tap heard within a block. The lists and the zoomed-out timeline need no more.
#[derive(Debug, Clone, Default)]
pub(crate) struct Digest {
    tap: TapId,
    pub frames: Mask,
    /// The frames that open a transaction or pass the token, or that belong to neither.
    pub heads: Mask,
    /// The frames that a finding names.
    pub flagged: Mask,
    /// From the first start to the last end, since the capture began.
    pub span: Option<(Nanos, Nanos)>,
    pub senders: AddressSet,
    pub warned: AddressSet,
    pub faulted: AddressSet,
    pub severity: Option<Severity>,
    pub has_mobility: bool,
}

impl Block {
    pub fn last(&self) -> FrameNumber {
        self.number(self.len.saturating_sub(1))
    }

    pub fn number(&self, offset: usize) -> FrameNumber {
        FrameNumber(self.first.0 + offset as u64)
    }

    pub fn offset(&self, number: FrameNumber) -> Option<usize> {
        let offset = usize::try_from(number.0.checked_sub(self.first.0)?).ok()?;
        (offset < self.len).then_some(offset)
    }

    pub fn digest(&self, tap: TapId) -> Option<&Digest> {
        self.digests.iter().find(|digest| digest.tap == tap)
    }

    pub fn unpack(&self) -> io::Result<Vec<Entry>> {
        let expand = |packed: &[u8]| lz4_flex::decompress_size_prepended(packed).ok();
        let entries = match &self.body {
            Body::Plain(octets) => self.decode(octets),
            Body::Packed(packed) => expand(packed).and_then(|octets| self.decode(&octets)),
            Body::Spooled(extent) => {
                expand(&extent.read()?).and_then(|octets| self.decode(&octets))
            }
        };
        entries.ok_or_else(|| io::Error::other("the temporary file is corrupt"))
    }

    /// The memory that it takes.
    pub(super) fn weight(&self) -> usize {
        let body = match &self.body {
            Body::Plain(octets) => octets.len(),
            Body::Packed(packed) => packed.len(),
            Body::Spooled(_) => 0,
        };
        size_of::<Self>() + self.digests.capacity() * size_of::<Digest>() + body
    }

    pub(super) fn afterthoughts(&self) -> usize {
        self.afterthoughts.len()
    }

    pub(super) fn add_afterthought(&mut self, finding: &Finding) {
        self.flag(finding);
        self.afterthoughts.push(finding.clone());
    }

    fn decode(&self, mut input: &[u8]) -> Option<Vec<Entry>> {
        let (base, base_elapsed) = self.base.unwrap_or_default();
        let (mut entries, mut previous) = (Vec::with_capacity(self.len), base);
        for offset in 0..self.len {
            let mut entry = Entry::take(&mut input, self.number(offset), previous)?;
            previous = entry.time.map_or(previous, |time| time.start);
            entry.elapsed = entry.time.map(|time| time.start - base + base_elapsed);
            let facts = self.facts.iter().find(|facts| facts.id == entry.tap);
            entry.rate = facts.and_then(TapFacts::certain_rate);
            entries.push(entry);
        }
        let findings = std::iter::from_fn(|| entry::take_finding(&mut input));
        for finding in findings.chain(self.afterthoughts.iter().cloned()) {
            entries.get_mut(self.offset(finding.frame)?)?.findings.push(finding);
        }
        Some(entries)
    }

    #[inline]
    fn digest_mut(&mut self, tap: TapId) -> &mut Digest {
        self.revision += 1;
        let known = self.digests.iter().position(|digest| digest.tap == tap);
        let index = known.unwrap_or_else(|| {
            self.digests.reserve_exact(1);
            self.digests.push(Digest { tap, ..Digest::default() });
            self.digests.len() - 1
        });
        &mut self.digests[index]
    }

    fn flag(&mut self, finding: &Finding) {
        let offset = self.offset(finding.frame);
        let digest = self.digest_mut(finding.tap);
        offset.into_iter().for_each(|offset| digest.flagged.insert(offset));
        digest.severity = digest.severity.max(Some(finding.severity));
        if let Some(station) = finding.station {
            match finding.severity {
                Severity::Warning => digest.warned.insert(station),
                Severity::Error => digest.faulted.insert(station),
            };
        }
    }
}

/// The block that is being filled.
pub(super) struct OpenBlock {
    pub block: Block,
    frames: Vec<u8>,
    findings: Vec<u8>,
    /// The start of the last timed frame.
    previous: Option<Nanos>,
}

impl OpenBlock {
    /// Enough for the frames of most buses.
    const USUAL_SIZE: usize = 96 * Mask::CAPACITY;

    pub fn new(first: FrameNumber, facts: Arc<[TapFacts]>) -> Self {
        Self {
            block: Block {
                first,
                len: 0,
                revision: 0,
                facts,
                digests: Vec::new(),
                base: None,
                body: Body::Plain(Vec::new()),
                afterthoughts: Vec::new(),
            },
            frames: Vec::with_capacity(Self::USUAL_SIZE),
            findings: Vec::new(),
            previous: None,
        }
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.block.len == Mask::CAPACITY
    }

    #[inline]
    pub fn add_frame(&mut self, observation: &Observation<'_>, hole: Option<HoleCause>) {
        let (block, frame) = (&mut self.block, observation.frame);
        let timed = frame.time.zip(observation.elapsed);
        block.base = block.base.or(timed.map(|(time, elapsed)| (time.start, elapsed)));
        let start = frame.time.map(|time| time.start);
        let previous = self.previous.or(block.base.map(|(start, _)| start)).unwrap_or_default();
        Entry::put(observation, hole, previous, &mut self.frames);
        self.previous = start.or(self.previous);

        let offset = block.len;
        block.len += 1;
        let digest = block.digest_mut(frame.tap);
        digest.frames.insert(offset);
        if !matches!(observation.link, Link::Reply(..) | Link::Damaged(Some(_))) {
            digest.heads.insert(offset);
        }
        if let Some(sender) = entry::sender(&observation.link) {
            digest.senders.insert(sender);
        }
        if let Some((time, start)) = timed {
            let first = digest.span.map_or(start, |(first, _)| first);
            digest.span = Some((first, start + (time.end - time.start)));
        }
        digest.has_mobility |= matches!(observation.gap, Some((Gap::AfterTrigger { .. }, _)));
    }

    /// The finding names a frame of this block.
    pub fn add_finding(&mut self, finding: &Finding) {
        self.block.flag(finding);
        entry::put_finding(finding, &mut self.findings);
    }

    /// What it holds so far.
    pub fn copy(&self) -> Block {
        Block {
            body: Body::Plain([&self.frames[..], &self.findings].concat()),
            ..self.block.clone()
        }
    }

    /// The block, and its body for the caller to store.
    pub fn close(mut self) -> (Block, Vec<u8>) {
        self.frames.extend(self.findings);
        (self.block, lz4_flex::compress_prepend_size(&self.frames))
    }
}
