//! A frame as it was heard.

use std::fmt;

use profilens_capture::{CharacterError, TapId};
use profilens_units::Nanos;

use crate::fdl::{Damage, Telegram};

/// An intact frame, or a run of rejected octets.
#[derive(Debug, Clone, Copy)]
pub struct Frame<'a> {
    /// Its place in the capture.
    pub number: FrameNumber,
    /// The tap that heard it.
    pub tap: TapId,
    /// The octets as they were heard.
    pub octets: &'a [u8],
    /// What the octets say, or why they are no frame.
    pub content: Result<Telegram<'a>, Damage>,
    /// The characters that were received with an error. Only a damaged frame has any.
    pub errors: &'a [CharacterError],
    /// When it was on the wire; `None` in a capture without times.
    pub time: Option<FrameTime>,
    /// Octets that a snap length cut off. The FCS is then unchecked, and the data incomplete.
    pub missing: u8,
    /// Set if something other than idle time may lie between this frame and the one before.
    pub follows: Option<Break>,
}

impl Frame<'_> {
    /// The number of characters on the wire.
    #[inline]
    pub fn length(&self) -> usize {
        self.octets.len() + usize::from(self.missing)
    }

    /// Which kind of frame this is.
    #[inline]
    pub fn kind(&self) -> FrameKind {
        match self.content {
            Ok(Telegram::Request(..)) => FrameKind::Request,
            Ok(Telegram::Response(..)) => FrameKind::Response,
            Ok(Telegram::ShortAck) => FrameKind::Ack,
            Ok(Telegram::Token(_)) => FrameKind::Token,
            Err(_) => FrameKind::Damaged,
        }
    }
}

/// The kinds of frame that listings and filters tell apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum FrameKind {
    /// A master's request.
    Request,
    /// A reply with addresses.
    Response,
    /// A short acknowledge.
    Ack,
    /// A token frame.
    Token,
    /// Octets that are no frame.
    Damaged,
}

impl FrameKind {
    /// The spelling in listings, filters and JSON.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Request => "request",
            Self::Response => "response",
            Self::Ack => "ack",
            Self::Token => "token",
            Self::Damaged => "damaged",
        }
    }
}

/// A frame's place in the capture, counted from 1 over all taps, damaged frames included.
#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    serde::Serialize,
    serde::Deserialize,
)]
pub struct FrameNumber(pub u64);

impl FrameNumber {
    /// Counts one more frame, and gives its number.
    #[inline]
    pub fn advance(&mut self) -> Self {
        self.0 += 1;
        *self
    }
}

impl fmt::Display for FrameNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// When a frame was on the wire, by the capture's clock.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct FrameTime {
    /// The leading edge of the first start bit.
    pub start: Nanos,
    /// The end of the last stop bit. Equal to `start` while the bit rate is unknown.
    pub end: Nanos,
    /// How far the gap between this frame and a neighbour may be off.
    pub uncertainty: Nanos,
    /// The longest idle time between two characters; zero if there was none to speak of.
    pub pause: Nanos,
    /// The source cannot tell the gap before this frame, as within one read of a serial port.
    pub gap_unknown: bool,
}

/// Why two neighbouring frames of a capture need not have been neighbours on the bus.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Break {
    /// The source missed traffic.
    Hole,
    /// The clock stepped back. Later times are shifted, so that they keep rising.
    ClockStep,
}
