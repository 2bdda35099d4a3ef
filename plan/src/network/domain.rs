//! Segments and radio cells, and the repeaters between them.

use profilens_units::LineCoding;

use super::medium::{Medium, Relaying};
use crate::time::Span;

/// An index into [`Network::domains`].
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
}

impl Domain {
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
    pub delay: Option<Span>,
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
    /// The two domains that are linked before anything has roamed.
    pub fn at_start(&self) -> Option<(DomainId, DomainId)> {
        match self {
            Self::Nothing => None,
            Self::Fixed(a, b) => Some((*a, *b)),
            Self::Roaming { segment, cells } => Some((*segment, *cells.first()?)),
        }
    }
}
