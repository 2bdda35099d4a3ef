//! Where a source puts its events and notes.

use crate::event::{Event, PortRead, TapId};
use crate::notice::file::FileNote;
use crate::notice::{NoteKind, Notice};

/// Takes what [`Source::read_into`](crate::Source::read_into) hands on.
///
/// Any closure over an [`Event`] is one, and gets the notes as [`Event::Note`].
pub trait EventSink {
    /// Takes the next event.
    fn event(&mut self, event: Event<'_>);

    /// Takes a note as data. The default words it, and passes it to [`Self::event`].
    fn notice(&mut self, notice: &Notice) {
        self.event(Event::Note(&notice.to_note()));
    }

    /// In a recording of a serial port: the reads that began in the tap's next packet.
    fn reads(&mut self, _tap: TapId, _reads: &[PortRead]) {}

    /// Passes a worded note to [`Self::notice`], and any other event to [`Self::event`].
    #[inline]
    fn forward(&mut self, event: Event<'_>) {
        match event {
            Event::Note(note) => self.notice(&Notice::from(note)),
            _ => self.event(event),
        }
    }
}

impl<F: FnMut(Event<'_>)> EventSink for F {
    #[inline]
    fn event(&mut self, event: Event<'_>) {
        self(event);
    }
}

pub(crate) type Sink<'s> = &'s mut dyn EventSink;

pub(crate) fn inform(sink: Sink<'_>, kind: impl Into<NoteKind>) {
    sink.notice(&Notice::info(kind));
}

pub(crate) fn warn(sink: Sink<'_>, kind: impl Into<NoteKind>) {
    sink.notice(&Notice::warning(kind));
}

/// Gives the first few warnings of a kind, so that a ruined file cannot flood the reader.
#[derive(Debug, Clone, Default)]
pub(crate) struct Warnings {
    given: u8,
}

impl Warnings {
    const LIMIT: u8 = 10;

    pub fn give(&mut self, sink: Sink<'_>, kind: impl Into<NoteKind>) {
        match self.given {
            ..Self::LIMIT => warn(sink, kind),
            Self::LIMIT => warn(sink, FileNote::MoreWarnings),
            _ => return,
        }
        self.given += 1;
    }
}
