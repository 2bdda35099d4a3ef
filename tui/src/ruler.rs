//! The timeline's axis: which part of the capture falls into which column.

use std::ops::Range;

use profilens_decode::framing::FrameNumber;
use profilens_units::Nanos;

use crate::history::{Block, Digest, Entry};
use crate::model::{Model, Rows};

/// What stands in for a frame's time in a capture that has none.
pub const FRAME_PITCH: Nanos = Nanos(1_000);

/// What the axis measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    Time,
    /// Frames at equal distances, in their order.
    Frames,
}

impl Scale {
    pub fn of(model: &Model) -> Self {
        if model.tap().is_some_and(|tap| tap.facts.is_timed()) { Self::Time } else { Self::Frames }
    }

    pub fn span_of(self, entry: &Entry) -> Option<Range<Nanos>> {
        match self {
            Self::Time => Some(entry.elapsed?..entry.elapsed? + entry.duration()?),
            Self::Frames => Some(pitched(entry.number, entry.number)),
        }
    }

    fn span_of_block(self, block: &Block, digest: &Digest) -> Option<Range<Nanos>> {
        match self {
            Self::Time => digest.span.map(|(start, end)| start..end),
            Self::Frames => Some(pitched(block.first, block.last())),
        }
    }

    /// The blocks that have frames of the tap, each with its index.
    fn blocks(
        self,
        model: &Model,
    ) -> impl DoubleEndedIterator<Item = (usize, &Digest, Range<Nanos>)> {
        let tap = model.tap().map(|tap| tap.facts.id);
        model.history().blocks.iter().enumerate().filter_map(move |(index, block)| {
            let digest = block.digest(tap?)?;
            Some((index, digest, self.span_of_block(block, digest)?))
        })
    }

    /// From the first frame held to the last.
    pub fn extent(self, model: &Model) -> Option<Range<Nanos>> {
        let (first, last) = (self.blocks(model).next()?.2, self.blocks(model).next_back()?.2);
        Some(first.start..last.end.max(first.start + Nanos(1)))
    }

    /// The first frame that is shown and has not ended by `place`, or else the last one.
    pub fn frame_at(self, model: &Model, place: Nanos) -> Option<FrameNumber> {
        let block = self.blocks(model).find(|(_, _, span)| span.end >= place);
        let is_there = |entry: &&Entry| {
            Some(entry.tap) == model.tap().map(|tap| tap.facts.id)
                && self.span_of(entry).is_some_and(|span| span.end >= place)
        };
        let number =
            block.and_then(|(index, ..)| Some(model.page(index).iter().find(is_there)?.number));
        let shown = number.and_then(|number| model.onwards(Rows::Frames, number).next());
        shown.or_else(|| model.row_near(Rows::Frames, FrameNumber(u64::MAX)))
    }
}

fn pitched(first: FrameNumber, last: FrameNumber) -> Range<Nanos> {
    let start = |number: FrameNumber| FRAME_PITCH * number.0.cast_signed();
    start(first)..start(last) + FRAME_PITCH * 3 / 4
}

/// The stretch of the axis that is on the screen.
#[derive(Debug, Clone, Copy)]
pub struct Window {
    pub scale: Scale,
    pub start: Nanos,
    /// Above zero.
    pub length: Nanos,
    pub columns: usize,
}

impl Window {
    pub fn end(&self) -> Nanos {
        self.start + self.length
    }

    pub fn column_width(&self) -> Nanos {
        self.length / self.columns.max(1) as i64
    }

    pub fn fits_a_column(&self, span: &Range<Nanos>) -> bool {
        span.end - span.start <= self.column_width()
    }

    /// Where the middle of a column lies.
    pub fn place_of(&self, column: usize) -> Nanos {
        self.start
            + Nanos((self.length.0 as f64 * (column as f64 + 0.5) / self.columns as f64) as i64)
    }

    /// The columns that a span covers: at least one, unless it lies outside.
    pub fn columns_of(&self, span: Range<Nanos>) -> Range<usize> {
        if span.end < self.start || span.start > self.end() || self.columns == 0 {
            return 0..0;
        }
        let column = |place: Nanos| {
            ((place - self.start).0 as f64 * self.columns as f64 / self.length.0 as f64) as usize
        };
        let first = column(span.start).min(self.columns - 1);
        first..column(span.end).clamp(first + 1, self.columns)
    }

    /// The blocks in sight, and the next one, whose first gap may reach into the window.
    pub fn blocks(self, model: &Model) -> impl Iterator<Item = (usize, &Digest, Range<Nanos>)> {
        let mut has_passed = false;
        let from_start =
            self.scale.blocks(model).skip_while(move |(_, _, span)| span.end < self.start);
        from_start.take_while(move |(_, _, span)| {
            !std::mem::replace(&mut has_passed, span.start > self.end())
        })
    }

    /// The distance of round places that lie at least `spacing` columns apart, and those places.
    pub fn ticks(self, spacing: i64) -> (Nanos, impl Iterator<Item = Nanos>) {
        let finest = if self.scale == Scale::Frames { FRAME_PITCH } else { Nanos(1) };
        let least = (self.column_width() * spacing).max(finest);
        let step = Nanos(round_step(least.0));
        let places = (self.start.0.div_euclid(step.0)..).map(move |count| step * count);
        let places = places.skip_while(move |&place| place < self.start);
        (step, places.take_while(move |&place| place < self.end()))
    }
}

/// The first of 1, 2, 5, 10, 20 and so on that is not below `least`.
pub fn round_step(least: i64) -> i64 {
    let decade = 10_i64.pow(least.max(1).ilog10());
    let mut steps = [1, 2, 5, 10].into_iter().map(|factor| decade.saturating_mul(factor));
    steps.find(|&step| step >= least).unwrap_or(i64::MAX)
}
