//! Sessions that keep each channel in members of its own, as those of Saleae and DSView do.

use super::analyser::Analyser;
use super::clock::{Tick, TickClock};
use crate::error::{CaptureError, Refusal};
use crate::event::{Event, HoleCause};
use crate::notice::file::FileNote;
use crate::options::Options;
use crate::sink::{Sink, Warnings, warn};
use crate::source::{Flow, Progress, Source, SourceInfo};

/// A part of one channel.
#[derive(Debug, Default)]
pub(super) struct Stretch {
    pub start: Tick,
    /// The level at `start`.
    pub is_high: bool,
    /// In ascending order, between `start` and `end`.
    pub edges: Vec<Tick>,
    pub end: Tick,
}

pub(super) trait ChannelReader: Send {
    /// The next few thousand edges; `None` at the end. After an error, a later stretch may follow.
    fn next(&mut self) -> Result<Option<Stretch>, FileNote>;

    fn progress(&self) -> Progress;
}

struct Channel<R> {
    reader: R,
    /// What has not been handed on yet. `None` once the channel has ended.
    stretch: Option<Stretch>,
}

pub(super) struct SplitSession<R> {
    info: SourceInfo,
    analyser: Analyser,
    channels: Vec<Channel<R>>,
    /// All before this has been handed on.
    now: Tick,
    /// Said at the end.
    notes: Vec<FileNote>,
    last_damage: Option<FileNote>,
    is_finished: bool,
    warnings: Warnings,
}

impl<R: ChannelReader> SplitSession<R> {
    pub fn new(
        info: SourceInfo,
        channels: Vec<(String, R)>,
        clock: TickClock,
        notes: Vec<FileNote>,
        options: &Options,
    ) -> Result<Self, Refusal> {
        let (names, readers): (_, Vec<_>) = channels.into_iter().unzip();
        let channel = |reader| Channel { reader, stretch: Some(Stretch::default()) };
        Ok(Self {
            info,
            analyser: Analyser::new(names, clock, options)?,
            channels: readers.into_iter().map(channel).collect(),
            now: 0,
            notes,
            last_damage: None,
            is_finished: false,
            warnings: Warnings::default(),
        })
    }

    /// Gives each channel that is still wanted a stretch that reaches beyond now.
    fn refill(&mut self, sink: Sink<'_>) {
        for (index, channel) in self.channels.iter_mut().enumerate() {
            channel.stretch.take_if(|_| !self.analyser.is_wanted(index));
            let mut hole = None;
            while channel.stretch.as_ref().is_some_and(|stretch| stretch.end <= self.now) {
                match channel.reader.next() {
                    Ok(next) => channel.stretch = next,
                    Err(note) => {
                        self.last_damage = Some(note.clone());
                        self.warnings.give(sink, note);
                        hole = Some(HoleCause::Unreadable);
                    }
                }
                let has_gap = channel.stretch.as_ref().is_some_and(|it| it.start > self.now);
                hole = hole.or(has_gap.then_some(HoleCause::Paused));
            }
            if let Some(cause) = hole.filter(|_| self.now > 0) {
                self.analyser.interrupt_channel(index, self.now, cause, sink);
            }
        }
    }
}

impl<R: ChannelReader> Source for SplitSession<R> {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self, mut sink: &mut dyn FnMut(Event<'_>)) -> Result<Flow, CaptureError> {
        self.read_into(&mut sink)
    }

    fn read_into(&mut self, sink: Sink<'_>) -> Result<Flow, CaptureError> {
        if self.is_finished {
            return Ok(Flow::End);
        }
        self.refill(sink);
        let stretches = self.channels.iter().filter_map(|channel| channel.stretch.as_ref());
        let Some(until) = stretches.map(|stretch| stretch.end).min() else {
            if let (0, Some(note)) = (self.now, self.last_damage.take()) {
                return Err(Refusal::new(format!("has no samples that are whole: {note}"))
                    .of(&self.info.name));
            }
            self.notes.drain(..).for_each(|note| warn(sink, note));
            self.analyser.finish(self.now, sink);
            self.is_finished = true;
            return Ok(Flow::End);
        };
        for (index, channel) in self.channels.iter_mut().enumerate() {
            if let Some(stretch) = channel.stretch.as_mut().filter(|it| it.start < until) {
                let count = stretch.edges.partition_point(|&edge| edge < until);
                self.analyser.set(index, stretch.start, stretch.is_high);
                self.analyser.toggle(index, &stretch.edges[..count]);
                stretch.edges.drain(..count);
                (stretch.start, stretch.is_high) = (until, stretch.is_high ^ (count % 2 == 1));
            }
        }
        self.now = until;
        self.analyser.advance(until, sink);
        Ok(Flow::More)
    }

    fn progress(&self) -> Option<Progress> {
        let open = self.channels.iter().find(|channel| channel.stretch.is_some());
        open.or(self.channels.first()).map(|channel| channel.reader.progress())
    }
}
