//! Segments and radio cells, and the repeaters between them.

use profilens_units::{BitRate, LineCoding};

use super::line::{Line, repeater_delay};
use super::medium::{Medium, Relaying};
use crate::time::{Span, Time};

/// An index into [`Network::domains`](crate::Network::domains).
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DomainId(pub(crate) usize);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct RepeaterId(pub usize);

/// One wired segment or radio cell.
#[derive(Debug, Clone, PartialEq)]
pub struct Domain {
    /// Its key in `[domains]`, or `Bus` if the file names none.
    pub name: String,
    pub(crate) medium: Medium,
    pub(crate) base_station: Option<RepeaterId>,
    /// `None` if the file says nothing of its cable.
    pub(crate) line: Option<Line>,
}

impl Domain {
    pub(crate) fn new(name: String, medium: Medium) -> Self {
        Self { name, medium, base_station: None, line: None }
    }

    /// T_TD within this domain.
    pub(crate) fn line_delay(&self) -> Time {
        self.line.map_or(Time::ZERO, |line| line.delay(self.medium.rate()))
    }

    /// Its bit rate, and the bits that it adds to each character and frame.
    pub fn coding(&self) -> LineCoding {
        self.medium.coding
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Repeater {
    pub name: String,
    pub links: Links,
    pub relaying: Relaying,
    /// Whether the file chose `relaying`, or left it to the default.
    pub states_relaying: bool,
    pub delay: Option<Span>,
}

impl Repeater {
    /// Whether it holds frames, which can then queue in it.
    pub fn buffers(&self) -> bool {
        self.relaying != Relaying::Bit
    }

    /// Its own delay, for a frame that comes from a medium of this rate.
    pub fn delay_at(&self, rate: BitRate) -> Time {
        let usual = if self.buffers() { Time::ZERO } else { repeater_delay(rate) };
        self.delay.map_or(usual, |span| span.at(rate))
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Links {
    /// A base station that only repeats within its cell.
    Nothing,
    Fixed(DomainId, DomainId),
    /// The first cell is where the segment starts out.
    Roaming {
        segment: DomainId,
        cells: Vec<DomainId>,
    },
}

impl Links {
    /// The domain at the other end, before anything has roamed.
    pub fn far_end(&self, near: DomainId) -> Option<DomainId> {
        let (a, b) = self.at_start()?;
        (a == near).then_some(b).or((b == near).then_some(a))
    }

    /// The two domains that are linked before anything has roamed.
    pub fn at_start(&self) -> Option<(DomainId, DomainId)> {
        match self {
            Self::Nothing => None,
            Self::Fixed(a, b) => Some((*a, *b)),
            Self::Roaming { segment, cells } => Some((*segment, *cells.first()?)),
        }
    }
}
