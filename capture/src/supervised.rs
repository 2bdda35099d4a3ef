//! What is done for every source, whatever its format: its hints get the caller's names, and a
//! huge file that holds no frames is not read to its end.

use crate::error::CaptureError;
use crate::event::{Event, PortRead, TapId};
use crate::frames::FrameCount;
use crate::hint::HintNames;
use crate::notice::file::FileNote;
use crate::notice::logic::LogicNote;
use crate::notice::{NoteKind, Notice};
use crate::options::Options;
use crate::signal::Signal;
use crate::sink::{EventSink, Sink, warn};
use crate::source::{BLOCK, Flow, Progress, Source, SourceInfo};

/// A file is given up after so many octets without frames.
const MOST_FOREIGN_OCTETS: usize = 2 << 20;

pub(crate) struct Supervised {
    source: Box<dyn Source>,
    names: HintNames,
    search: FrameSearch,
}

enum FrameSearch {
    /// Frames have come, or the source is to be read to its end anyway.
    Over,
    Running {
        examined: usize,
        block: Vec<u8>,
    },
    GivenUp,
}

impl Supervised {
    pub fn new(source: Box<dyn Source>, options: &Options, names: HintNames) -> Self {
        // A live bus may start at any time, and a user who gives the rate knows what the file holds.
        let search = match source.info().is_live || options.bit_rate.is_some() {
            true => FrameSearch::Over,
            false => FrameSearch::Running { examined: 0, block: Vec::new() },
        };
        Self { source, names, search }
    }
}

struct Relay<'a> {
    sink: Sink<'a>,
    names: HintNames,
    search: &'a mut FrameSearch,
}

impl Relay<'_> {
    /// Apart from [`Self::event`], which then need not copy its event.
    #[cold]
    fn examine_and_pass_on(&mut self, event: Event<'_>) {
        self.examine(&event);
        self.sink.event(event);
    }

    fn examine(&mut self, event: &Event<'_>) {
        let (FrameSearch::Running { examined, block }, Event::Octets(chunk)) =
            (&mut *self.search, event)
        else {
            return;
        };
        block.extend_from_slice(chunk.octets);
        let is_full = block.len() >= BLOCK;
        // Packets are frames on the file's word, even if a snap length has cut them all.
        if chunk.packet.is_some() || (is_full && FrameCount::of(block).shows_profibus()) {
            *self.search = FrameSearch::Over;
        } else if is_full {
            *examined += block.len();
            block.clear();
            if *examined >= MOST_FOREIGN_OCTETS {
                self.give_up();
            }
        }
    }

    fn give_up(&mut self) {
        if let FrameSearch::Running { .. } = self.search {
            *self.search = FrameSearch::GivenUp;
            warn(self, FileNote::GaveUp);
        }
    }
}

impl EventSink for Relay<'_> {
    fn event(&mut self, event: Event<'_>) {
        match self.search {
            FrameSearch::Running { .. } => self.examine_and_pass_on(event),
            _ => self.sink.event(event),
        }
    }

    fn reads(&mut self, tap: TapId, reads: &[PortRead]) {
        self.sink.reads(tap, reads);
    }

    fn notice(&mut self, notice: &Notice) {
        // The reason comes last, since the last warning is the one that a verdict quotes.
        if let NoteKind::Logic(LogicNote::NoFramesInEdges { .. }) = notice.kind {
            self.give_up();
        }
        self.sink.notice(&notice.clone().with_names(self.names));
    }
}

impl Source for Supervised {
    fn info(&self) -> &SourceInfo {
        self.source.info()
    }

    fn read(&mut self, mut sink: &mut dyn FnMut(Event<'_>)) -> Result<Flow, CaptureError> {
        self.read_into(&mut sink)
    }

    fn read_into(&mut self, sink: Sink<'_>) -> Result<Flow, CaptureError> {
        if let FrameSearch::GivenUp = self.search {
            return Ok(Flow::End);
        }
        let mut relay = Relay { sink, names: self.names, search: &mut self.search };
        self.source.read_into(&mut relay).map_err(|error| error.with_names(self.names))
    }

    fn stop(&mut self, mut sink: &mut dyn FnMut(Event<'_>)) {
        self.stop_into(&mut sink);
    }

    fn stop_into(&mut self, sink: Sink<'_>) {
        self.source.stop_into(&mut Relay { sink, names: self.names, search: &mut self.search });
    }

    fn progress(&self) -> Option<Progress> {
        self.source.progress()
    }

    fn take_signal(&mut self) -> Option<Signal> {
        self.source.take_signal()
    }
}
