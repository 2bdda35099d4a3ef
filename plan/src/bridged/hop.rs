//! The masters that send a stream's frames on their way across the bridges.

use profilens_units::Address;

use crate::network::{DomainId, Network, Stream};

/// The domains of a stream's initiator and responder.
pub(crate) type Placement = (DomainId, DomainId);

/// What a master does for a stream when it has the token.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum HopKind {
    /// The initiator asks, and a bridge answers.
    Attempt,
    /// A request that gets no answer here.
    Request,
    /// The responder itself is asked.
    Transaction,
    /// A reply on its way back.
    Reply,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Hop {
    pub master: Address,
    pub domain: DomainId,
    pub kind: HopKind,
}

/// Every master that sends a frame of the stream, from the initiator on.
pub(crate) fn hops(
    network: &Network,
    stream: &Stream,
    (from, to): Placement,
) -> impl Iterator<Item = Hop> {
    let is_answered = stream.response.is_some();
    let hop = move |master, domain, on_the_way| Hop {
        master,
        domain,
        kind: match (is_answered, domain == to) {
            (false, _) => HopKind::Request,
            (true, true) => HopKind::Transaction,
            (true, false) => on_the_way,
        },
    };
    let out = network.bridging.path(from, to);
    let back = network.bridging.path(to, from);
    // The last bridge keeps the reply until the initiator asks again.
    let back = back.filter(move |crossing| is_answered && crossing.to != from);
    std::iter::once(hop(stream.from, from, HopKind::Attempt))
        .chain(out.map(move |crossing| hop(crossing.far, crossing.to, HopKind::Request)))
        .chain(back.map(move |crossing| hop(crossing.far, crossing.to, HopKind::Reply)))
}
