//! The first events of a capture, kept so that they can be read more than once.

use profilens_capture::{
    CharacterError, Chunk, Event, HoleCause, Packet, PortRead, TapId, TapInfo, Timing,
};
use profilens_decode::framing::{Frame, FrameNumber, FrameSink, Framer, Numbering, TimeSettings};
use profilens_units::Nanos;

const MOST_EVENTS: usize = 4096;
const MOST_OCTETS: usize = 128 * 1024;

#[derive(Default)]
pub(crate) struct Sample {
    events: Vec<Kept>,
    octets: usize,
    /// Those of the next packet.
    reads: Vec<PortRead>,
}

enum Kept {
    Tap(TapId, TapInfo),
    Hole(TapId, HoleCause),
    Octets {
        tap: TapId,
        octets: Vec<u8>,
        errors: Vec<CharacterError>,
        timing: KeptTiming,
        packet: Option<Packet>,
        /// In a recording: the reads that began in the packet.
        reads: Vec<PortRead>,
    },
}

enum KeptTiming {
    Unknown,
    Stamped(Nanos, Nanos),
    PerOctet(Vec<Nanos>, Nanos),
}

impl Sample {
    /// Keeps only what concerns one tap.
    pub fn keep(&mut self, event: Event<'_>) {
        self.events.push(match event {
            Event::Listened(_) | Event::Note(_) => return,
            Event::Tap(tap, info) => Kept::Tap(tap, info.clone()),
            Event::Hole(tap, cause) => Kept::Hole(tap, cause),
            Event::Octets(Chunk { tap, octets, errors, timing, packet }) => {
                self.octets += octets.len();
                let timing = match timing {
                    Timing::Unknown => KeptTiming::Unknown,
                    Timing::Stamped { time, uncertainty } => KeptTiming::Stamped(time, uncertainty),
                    Timing::PerOctet { starts, uncertainty } => {
                        KeptTiming::PerOctet(starts.to_vec(), uncertainty)
                    }
                };
                Kept::Octets {
                    tap,
                    octets: octets.to_vec(),
                    errors: errors.to_vec(),
                    timing,
                    packet,
                    reads: std::mem::take(&mut self.reads),
                }
            }
        });
    }

    pub fn keep_reads(&mut self, reads: &[PortRead]) {
        reads.clone_into(&mut self.reads);
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.events.len() >= MOST_EVENTS || self.octets >= MOST_OCTETS
    }

    pub fn octets(&self) -> u64 {
        self.octets as u64
    }

    pub fn has_octets(&self) -> bool {
        self.octets > 0
    }

    /// How many taps the source has described.
    pub fn tap_count(&self) -> usize {
        let described = self.events.iter().filter_map(|kept| match kept {
            Kept::Tap(tap, _) => Some(tap.index() + 1),
            _ => None,
        });
        described.max().unwrap_or(0)
    }

    pub fn events(&self) -> impl Iterator<Item = Event<'_>> {
        self.events.iter().map(|kept| match *kept {
            Kept::Tap(tap, ref info) => Event::Tap(tap, info),
            Kept::Hole(tap, cause) => Event::Hole(tap, cause),
            Kept::Octets { tap, ref octets, ref errors, ref timing, packet, .. } => {
                let timing = match *timing {
                    KeptTiming::Unknown => Timing::Unknown,
                    KeptTiming::Stamped(time, uncertainty) => Timing::Stamped { time, uncertainty },
                    KeptTiming::PerOctet(ref starts, uncertainty) => {
                        Timing::PerOctet { starts, uncertainty }
                    }
                };
                Event::Octets(Chunk { tap, octets, errors, timing, packet })
            }
        })
    }

    /// Each event, after the recorded reads that began in it.
    pub fn events_with_reads(&self) -> impl Iterator<Item = (&[PortRead], Event<'_>)> {
        let reads = self.events.iter().map(|kept| match kept {
            Kept::Octets { reads, .. } => reads.as_slice(),
            Kept::Tap(..) | Kept::Hole(..) => &[],
        });
        reads.zip(self.events())
    }

    pub fn chunks(&self, tap: TapId) -> impl Iterator<Item = Chunk<'_>> {
        self.events().filter_map(move |event| match event {
            Event::Octets(chunk) if chunk.tap == tap => Some(chunk),
            _ => None,
        })
    }

    /// Frames one tap's part of the sample, and gives the reading as it was at the end.
    pub fn frames(
        &self,
        tap: TapId,
        time_settings: TimeSettings,
        mut each: impl FnMut(&Frame<'_>),
    ) -> TimeSettings {
        // One instance of the framer serves every caller.
        let each: &mut dyn FnMut(&Frame<'_>) = &mut each;
        self.frames_into(tap, time_settings, &mut Numbering(&mut FrameNumber::default(), each))
    }

    /// Like [`Self::frames`], and tells the reads too.
    pub fn frames_into(
        &self,
        tap: TapId,
        time_settings: TimeSettings,
        sink: &mut impl FrameSink,
    ) -> TimeSettings {
        let mut framer = Framer::new(tap, time_settings);
        for (reads, event) in self.events_with_reads() {
            match event {
                Event::Octets(chunk) if chunk.tap == tap => {
                    if !reads.is_empty() {
                        sink.reads(reads);
                    }
                    framer.push(&chunk, sink);
                }
                Event::Hole(at, _) if at == tap => framer.interrupt(sink),
                _ => {}
            }
        }
        framer.idle(sink);
        framer.settings()
    }
}
