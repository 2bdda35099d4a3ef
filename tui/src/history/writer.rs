//! Takes the frames from the analysis, and keeps their memory bounded.

use std::fs::File;
use std::io;
use std::sync::Arc;

use profilens_capture::{HoleCause, TapId};
use profilens_validate::{Finding, Observation, Observer, TapFacts};

use super::block::{Block, Body, OpenBlock};
use super::held::History;
use super::spool::Spool;

const MIB: usize = 1 << 20;
/// Findings that name a frame of a closed block stay in memory. Any more are only counted.
const MOST_AFTERTHOUGHTS: usize = 100_000;

/// How much memory the history may take.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    /// From here on, blocks go to a temporary file.
    pub(super) spool_from: usize,
    /// Beyond this, the oldest blocks are dropped.
    pub(super) most: usize,
    pub(super) open_spool: fn() -> io::Result<File>,
}

impl Budget {
    /// A live source has no end, so it is never spooled.
    pub const LIVE: Self = Self { spool_from: usize::MAX, most: 32 * MIB, ..Self::FILE };
    pub const FILE: Self =
        Self { spool_from: 8 * MIB, most: 80 * MIB, open_spool: tempfile::tempfile };
}

pub(crate) struct Writer {
    closed: History,
    open: Option<OpenBlock>,
    facts: Arc<[TapFacts]>,
    /// By tap: a hole that waits for the next frame to carry it.
    holes: [Option<HoleCause>; TapId::LIMIT],
    budget: Budget,
    weight: usize,
    afterthoughts: usize,
    spool: Option<Spool>,
    /// Why nothing more is spooled.
    pub spool_failure: Option<io::Error>,
}

impl Writer {
    pub fn new(budget: Budget) -> Self {
        Self {
            closed: History::default(),
            open: None,
            facts: Arc::default(),
            holes: [None; TapId::LIMIT],
            budget,
            weight: 0,
            afterthoughts: 0,
            spool: None,
            spool_failure: None,
        }
    }

    /// The frames so far. The copy shares all blocks but the last.
    pub fn history(&self) -> History {
        let mut history = self.closed.clone();
        history.blocks.extend(self.open.as_ref().map(|open| Arc::new(open.copy())));
        history.last_holes = self.holes;
        history
    }

    fn close(&mut self) {
        let Some((mut block, packed)) = self.open.take().map(OpenBlock::close) else {
            return;
        };
        block.body = self.store(packed);
        self.weight += block.weight();
        self.closed.blocks.push_back(Arc::new(block));
        while self.weight > self.budget.most
            && let Some(oldest) = self.closed.blocks.pop_front()
        {
            self.weight = self.weight.saturating_sub(oldest.weight());
            self.afterthoughts -= oldest.afterthoughts();
            self.closed.dropped += 1;
        }
    }

    fn store(&mut self, packed: Vec<u8>) -> Body {
        if self.weight >= self.budget.spool_from && self.spool_failure.is_none() {
            match self.spill(&packed) {
                Ok(body) => return body,
                Err(failure) => self.spool_failure = Some(failure),
            }
        }
        Body::Packed(packed.into())
    }

    fn spill(&mut self, packed: &[u8]) -> io::Result<Body> {
        let spool = match &mut self.spool {
            Some(spool) => spool,
            vacant => vacant.insert(Spool::new((self.budget.open_spool)()?)),
        };
        spool.append(packed).map(Body::Spooled)
    }

    /// Files a finding under the frame that it names, which may lie far back.
    #[cold]
    fn file(&mut self, finding: &Finding) {
        let names = |block: &Block| block.offset(finding.frame).is_some();
        if let Some(open) = self.open.as_mut().filter(|open| names(&open.block)) {
            return open.add_finding(finding);
        }
        let index = self.closed.index_from(finding.frame);
        let block = self.closed.blocks.get_mut(index).filter(|block| names(block));
        if let Some(block) = block.filter(|_| self.afterthoughts < MOST_AFTERTHOUGHTS) {
            Arc::make_mut(block).add_afterthought(finding);
            self.afterthoughts += 1;
        }
    }
}

impl Observer for Writer {
    fn tap(&mut self, facts: &TapFacts) {
        if !self.facts.contains(facts) {
            self.close();
            let others = self.facts.iter().filter(|known| known.id != facts.id);
            let mut all: Vec<_> = others.chain([facts]).cloned().collect();
            all.sort_by_key(|facts| facts.id);
            self.facts = all.into();
        }
    }

    #[inline]
    fn frame(&mut self, observation: &Observation<'_>) {
        if self.open.as_ref().is_some_and(OpenBlock::is_full) {
            self.close();
        }
        let frame = observation.frame;
        let hole = self.holes.get_mut(frame.tap.index()).and_then(Option::take);
        self.open
            .get_or_insert_with(|| OpenBlock::new(frame.number, Arc::clone(&self.facts)))
            .add_frame(observation, hole);
        observation.findings.iter().for_each(|finding| self.file(finding));
    }

    fn hole(&mut self, tap: TapId, cause: HoleCause) {
        if let Some(hole) = self.holes.get_mut(tap.index()) {
            *hole = Some(cause);
        }
    }

    fn closing_findings(&mut self, findings: &[Finding]) {
        findings.iter().for_each(|finding| self.file(finding));
    }
}
