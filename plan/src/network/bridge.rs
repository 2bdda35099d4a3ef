//! Bridges and the handoff as the network file describes them.

use profilens_units::{Address, Nanos};

use super::domain::DomainId;
use crate::time::Span;

/// Two masters back to back, each in the ring of its own domain. Neither roams.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Bridge {
    /// Its key in `[bridges]`.
    pub name: String,
    /// Its master in each of the two domains.
    pub masters: [Address; 2],
    /// From the end of a frame on one side until it is queued on the other.
    pub delay: Nanos,
}

/// A bridge, seen from one side.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct BridgeCrossing {
    pub from: DomainId,
    pub to: DomainId,
    /// The master that takes a frame in.
    pub near: Address,
    /// The master that sends it on.
    pub far: Address,
    pub delay: Nanos,
}

impl BridgeCrossing {
    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, near: self.far, far: self.near, ..self }
    }
}

/// The bridges of a network, which join its domains into a tree.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Bridging {
    pub bridges: Vec<Bridge>,
    /// Each bridge from both sides.
    crossings: Vec<BridgeCrossing>,
    /// For each destination, the first crossing from each other domain.
    toward: Vec<Vec<Option<BridgeCrossing>>>,
    pub handoff: Option<Handoff>,
}

impl Bridging {
    /// Each bridge comes with the domains of its masters. They must form no loop.
    pub fn new(bridges: Vec<(Bridge, [DomainId; 2])>, domains: usize) -> Self {
        let both_ways = |(bridge, [from, to]): &(Bridge, [DomainId; 2])| {
            let crossing = BridgeCrossing {
                from: *from,
                to: *to,
                near: bridge.masters[0],
                far: bridge.masters[1],
                delay: bridge.delay,
            };
            [crossing, crossing.reversed()]
        };
        let crossings: Vec<_> = bridges.iter().flat_map(both_ways).collect();
        let toward = |goal: DomainId| {
            let mut first = vec![None; domains];
            let mut reached = vec![goal];
            while let Some(domain) = reached.pop() {
                for &crossing in crossings.iter().filter(|c| c.to == domain && c.from != goal) {
                    if first[crossing.from.0].is_none() {
                        first[crossing.from.0] = Some(crossing);
                        reached.push(crossing.from);
                    }
                }
            }
            first
        };
        Self {
            toward: (0..domains).map(DomainId).map(toward).collect(),
            bridges: bridges.into_iter().map(|(bridge, _)| bridge).collect(),
            crossings,
            handoff: None,
        }
    }

    /// `None` within one domain.
    pub fn first(&self, from: DomainId, to: DomainId) -> Option<BridgeCrossing> {
        *self.toward.get(to.0)?.get(from.0)?
    }

    pub fn path(
        &self,
        from: DomainId,
        to: DomainId,
    ) -> impl Iterator<Item = BridgeCrossing> + Clone {
        std::iter::successors(self.first(from, to), move |last| self.first(last.to, to))
    }

    pub fn leaving(&self, domain: DomainId) -> impl Iterator<Item = BridgeCrossing> + Clone {
        self.crossings.iter().copied().filter(move |c| c.from == domain)
    }

    /// The bridge that `master` belongs to, seen from its side.
    pub fn of(&self, master: Address) -> Option<BridgeCrossing> {
        self.crossings.iter().copied().find(|c| c.near == master)
    }

    /// The domains that lie beyond a crossing.
    pub fn beyond(&self, crossing: BridgeCrossing) -> impl Iterator<Item = DomainId> {
        let domains = (0..self.toward.len()).map(DomainId);
        domains.filter(move |&domain| self.first(crossing.from, domain) == Some(crossing))
    }

    /// Whether a single bridge leads into the domain.
    pub fn is_dead_end(&self, domain: DomainId) -> bool {
        self.leaving(domain).nth(1).is_none()
    }
}

/// The messages of the handoff, in the order of their first use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Message {
    /// Tells the bridges to take on no new transaction.
    Start,
    /// A bridge master has finished its open transactions.
    Ready,
    /// Tells each domain manager to keep the token.
    Prepare,
    /// A domain manager has stopped its ring.
    ReadyForBeacons,
    /// Tells the cells to send beacons, and the wired rings to run again.
    StartBeacons,
    /// A domain manager asks a bridge master for a waiting message.
    Inquiry,
    /// A cell's manager asks whether a roaming station is there.
    Discovery,
    /// Tells the bridges which stations a cell now has.
    RouteUpdate,
}

impl Message {
    /// Each with its key in the network file.
    pub(crate) const ALL: [(Self, &str); 8] = [
        (Self::Start, "start"),
        (Self::Ready, "ready"),
        (Self::Prepare, "prepare"),
        (Self::ReadyForBeacons, "ready_for_beacons"),
        (Self::StartBeacons, "start_beacons"),
        (Self::Inquiry, "inquiry"),
        (Self::Discovery, "discovery"),
        (Self::RouteUpdate, "route_update"),
    ];
}

/// The procedure in which stations of a bridged network change their cell.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Handoff {
    /// The master that starts each handoff.
    pub manager: Address,
    /// From the start of one handoff to that of the next, if stated.
    pub interval: Option<Nanos>,
    /// The SAP that its messages are sent to.
    pub dsap: u8,
    /// One for each domain, in their order.
    pub(crate) domain_managers: Vec<Address>,
    pub(crate) beacon: Span,
    pub(crate) beacons: u16,
    pub(crate) message_length: u8,
    /// The first data octet of each message, in the order of [`Message::ALL`].
    pub(crate) codes: [u8; 8],
}

impl Handoff {
    /// The message that a frame to this DSAP, with this data, is.
    pub fn message(&self, dsap: u8, data: &[u8]) -> Option<Message> {
        let code = data.first().filter(|_| dsap == self.dsap)?;
        let index = self.codes.iter().position(|known| known == code)?;
        Some(Message::ALL[index].0)
    }

    /// The master that keeps the domain's token while its ring is stopped.
    pub fn domain_manager(&self, domain: DomainId) -> Address {
        self.domain_managers[domain.0]
    }

    pub(crate) fn code(&self, message: Message) -> u8 {
        self.codes[message as usize]
    }
}
