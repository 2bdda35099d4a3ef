//! What the thread that reads the port sends to the thread that analyses.

use profilens_units::Nanos;

use crate::event::{CharacterError, Chunk, Event, HoleCause, TapId, TapInfo, Timing};
use crate::notice::Notice;
use crate::sink::Sink;

/// What one read from the port gave.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Burst {
    pub octets: Vec<u8>,
    pub errors: Vec<CharacterError>,
    /// When the read returned.
    pub time: Nanos,
    pub uncertainty: Nanos,
    /// So many octets had piled up that the port's queue may have run over.
    pub is_backlog: bool,
    /// The backlog built up while the bus ran. Octets that a program pours in come faster than that.
    pub follows_stall: bool,
}

impl Burst {
    /// Keeps the first `count` octets, and returns the rest. Both parts keep the read's time.
    pub fn split_off(&mut self, count: usize) -> Self {
        let mut errors = self.errors.split_off(self.errors.partition_point(|it| it.offset < count));
        errors.iter_mut().for_each(|error| error.offset -= count);
        Self { octets: self.octets.split_off(count), errors, ..*self }
    }
}

/// An [`Event`] on its way between the threads.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Message {
    Tap(Box<TapInfo>),
    Octets(Burst),
    Hole(HoleCause),
    Listened(Nanos),
    Notice(Notice),
}

impl Message {
    pub fn deliver(&self, sink: Sink<'_>) {
        let event = match self {
            Self::Tap(info) => Event::Tap(TapId(0), info),
            Self::Octets(burst) => Event::Octets(Chunk {
                tap: TapId(0),
                octets: &burst.octets,
                errors: &burst.errors,
                timing: Timing::Stamped { time: burst.time, uncertainty: burst.uncertainty },
                packet: None,
            }),
            Self::Hole(cause) => Event::Hole(TapId(0), *cause),
            Self::Listened(time) => Event::Listened(*time),
            Self::Notice(notice) => return sink.notice(notice),
        };
        sink.event(event);
    }
}
