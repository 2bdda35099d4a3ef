//! Which gaps are taken to have one mean.

use profilens_units::Address;

use super::estimate::GapKind;

/// A mean that is reported: of these gaps, which this station ends.
pub(crate) type Quantity = (GapKind, Address);

/// Gaps between like frames. Kinds are finer than quantities, because a master that pauses once a
/// cycle would otherwise spread that pause over the gaps of all its slaves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Kind {
    pub quantity: Quantity,
    pub before: FrameClass,
    pub after: Sequel,
}

/// The frame before a gap.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum FrameClass {
    Request(Traffic),
    Reply(Address, Traffic),
    ShortAck(Address, Traffic),
    Token(Address),
}

/// Services that a station may well take different times for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Traffic {
    DataExchange,
    GapPoll,
    Other,
}

/// The frame after a gap.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Sequel {
    Reply,
    /// A request to a higher address than the last, so the master is within its poll list.
    NextPoll,
    /// Any other request, which may begin a new cycle.
    FirstPoll,
    GapPoll,
    Broadcast,
    Token,
}

impl Kind {
    /// The master, if this gap is its plain idle time after a reply.
    pub fn usual_idle_of(self) -> Option<Address> {
        match (self.quantity, self.before) {
            (_, FrameClass::Token(_)) => None,
            ((GapKind::Idle1, master), _) if !self.may_begin_cycle() => Some(master),
            _ => None,
        }
    }

    /// The means that this gap counts towards.
    pub fn quantities(self) -> impl Iterator<Item = Quantity> {
        let usual = self.usual_idle_of().map(|master| (GapKind::UsualIdle1, master));
        [self.quantity].into_iter().chain(usual)
    }

    /// Here a master may wait for its next cycle.
    pub fn may_begin_cycle(self) -> bool {
        matches!(self.after, Sequel::FirstPoll | Sequel::Broadcast)
    }

    /// Few masters pause after their last slave, but nothing forbids it.
    pub fn ends_poll_list(self) -> bool {
        matches!(self.after, Sequel::GapPoll | Sequel::Token)
    }
}
