//! What a source hands on.

use profilens_units::{LineCoding, Nanos};

/// One step of a capture.
#[derive(Debug, Clone, Copy)]
pub enum Event<'a> {
    /// Describes a tap before its first octets, and again whenever the description changes.
    Tap(TapId, &'a TapInfo),
    /// Octets that a tap heard.
    Octets(Chunk<'a>),
    /// Traffic may have passed unheard between the octets before and after this event.
    Hole(TapId, HoleCause),
    /// Every tap has listened until this time. Only a source that can hear silence says so.
    Listened(Nanos),
    /// Something that the user should know. See [`EventSink`](crate::EventSink) to get it as data.
    Note(&'a Note),
}

/// One listening point of a capture: a pcapng interface or a logic channel. Counted from 0.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TapId(pub u8);

impl TapId {
    /// Sources refuse captures with more taps.
    pub const LIMIT: usize = 32;

    /// The tap's position, for indexing a list of taps.
    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// What a source knows about one tap.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TapInfo {
    /// The name of the port, interface or channel.
    pub name: Option<String>,
    /// The domain of the network file, in a capture that Profilens wrote.
    pub domain: Option<String>,
    /// The bit rate and medium, where the capture states or shows them.
    pub coding: Option<LineCoding>,
    /// Where the times come from, and how good they are.
    pub clock: Clock,
    /// The edge that [`Timing::Stamped`] marks, where the source knows it.
    pub stamp: Option<Stamp>,
    /// The capture says that frames were left out on purpose.
    pub filtered: bool,
    /// A bit has too few samples, so damage may be the analyser's doing.
    pub undersampled: bool,
}

/// Where a tap's times come from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Clock {
    /// What gave the times.
    pub kind: ClockKind,
    /// How far a time may usually be off. Each chunk carries its own value.
    pub uncertainty: Nanos,
    /// Times count from the Unix epoch, and not from the start of the capture or the day.
    pub is_wall_clock: bool,
}

impl Clock {
    /// For logs of a serial port: a USB adapter's usual 16 ms of latency, plus scheduling.
    pub const HOST_UNCERTAINTY: Nanos = Nanos::from_millis(20);
    /// For a clock that is inferred to be a computer's. Each end of a gap may be off by
    /// [`Self::HOST_UNCERTAINTY`], just as if the user had stated that accuracy.
    pub const HOST_GAP_UNCERTAINTY: Nanos = Nanos(Self::HOST_UNCERTAINTY.0 * 2);
}

/// What gave a capture its times.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum ClockKind {
    /// Raw octets and untimed text.
    #[default]
    Untimed,
    /// A computer noted when the octets reached it: a serial port, or a log of one.
    Host,
    /// A foreign capture file, which says no more of its times than their resolution.
    Resolution,
    /// The file or the user states the uncertainty.
    Stated,
    /// Samples, edges or characters from a logic analyser.
    Samples,
}

/// The edge of a chunk that its time marks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Stamp {
    /// The first start bit.
    #[default]
    Start,
    /// The end of the last stop bit.
    End,
}

/// Octets that were heard one after the other.
#[derive(Debug, Clone, Copy)]
pub struct Chunk<'a> {
    /// The tap that heard them.
    pub tap: TapId,
    /// The data bits of each character.
    pub octets: &'a [u8],
    /// In ascending order of offset.
    pub errors: &'a [CharacterError],
    /// When they were heard.
    pub timing: Timing<'a>,
    /// Present if the source cut the chunk at frame boundaries. Otherwise it is any part of a stream.
    pub packet: Option<Packet>,
}

/// When the octets of a [`Chunk`] were heard.
#[derive(Debug, Clone, Copy)]
pub enum Timing<'a> {
    /// The capture has no times.
    Unknown,
    /// One time for the whole chunk, marking the edge that [`TapInfo::stamp`] names.
    Stamped {
        /// By the tap's clock.
        time: Nanos,
        /// How far the time may be off.
        uncertainty: Nanos,
    },
    /// The leading edge of each octet's start bit.
    PerOctet {
        /// One time for each octet.
        starts: &'a [Nanos],
        /// How far each time may be off.
        uncertainty: Nanos,
    },
}

/// What a packet says beyond its octets. The default is a whole frame with nothing to add.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Packet {
    /// Octets that were on the wire, but that a snap length cut off.
    pub missing: u32,
    /// The capture marks these octets as one damaged frame.
    pub damaged: bool,
    /// The frame shared its time with the one before, so the gap between them is unknown.
    pub gap_unknown: bool,
    /// How much longer the frame lasted than its length and the bit rate give. May be negative.
    pub stretch: Nanos,
    /// The longest idle time between two of its characters.
    pub pause: Nanos,
}

/// One read of a serial port, told with the frame in which its first octet lies.
///
/// A frame has one time, but the reads that split it have their own. Mean gaps are measured by them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PortRead {
    /// When it returned, by the tap's clock.
    pub time: Nanos,
    /// How many octets of the frame came before it.
    pub offset: u32,
    /// How many octets it returned. They may reach into later frames.
    pub length: u32,
}

/// A character that the receiver took with an error.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CharacterError {
    /// Index into the octets that it came with.
    pub offset: usize,
    /// What was wrong with it.
    pub fault: CharacterFault,
}

/// What was wrong with a character.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CharacterFault {
    /// The parity bit did not make the number of ones even.
    Parity,
    /// The stop bit was missing.
    Framing,
    /// A serial port marks both alike.
    ParityOrFraming,
    /// A text capture holds something that is no octet here, so the value is a stand-in.
    Unreadable,
}

/// Why a stretch of traffic may be missing from a capture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum HoleCause {
    /// The adapter went away.
    Unplugged,
    /// The adapter, its driver or the reader could not keep up.
    Overrun,
    /// The capturing program dropped packets.
    Dropped,
    /// The capturing program dropped packets at some earlier point, and does not say where.
    DroppedEarlier,
    /// A part of the file could not be read.
    Unreadable,
    /// The capture was paused, or joins separate recordings.
    Paused,
    /// A triggered recording left frames out.
    Skipped,
    /// In a recording: the line was idle from here until long after.
    Silence,
}

/// Something that the user should know about the source. Its text is safe to print.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Note {
    /// Explains how the input was read: a detected rate, a feature that a port lacks.
    Info(String),
    /// Part of the input could not be used.
    Warning(String),
}
