//! A stream's way across the bridges and back, and its response time.

use profilens_units::{Address, AddressMap};

use super::hop::{Hop, HopKind, Placement, hops};
use super::rings::{Durations, Queue, Ring, Traffic};
use crate::network::{DomainId, Stream};
use crate::time::Time;

/// What the masters' queues hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Load {
    Streams,
    /// The streams, and the messages of a handoff.
    Handoff,
    /// Likewise, but the bridges have finished their transactions and take no new ones.
    Closed,
}

/// The worst case of a stream in one placement.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Journey {
    pub placement: Placement,
    /// R: from being queued in the initiator until its own request or transaction is done.
    pub local: Time,
    /// From the first bridge on: until it has the reply, or until a frame without one has arrived.
    pub across: Time,
    /// The requests after the first, if they come at a period.
    pub repeats: Option<u64>,
    pub response_time: Time,
}

/// All that response times follow from.
#[derive(Clone, Copy)]
pub(crate) struct Rings<'a> {
    pub durations: Durations<'a>,
    pub rings: &'a [Ring],
    pub queues: &'a AddressMap<Queue>,
}

impl Rings<'_> {
    pub fn cycle(&self, domain: DomainId) -> Time {
        self.rings[domain.0].token_cycle
    }

    /// A master sends at least one frame each time it holds the token, the oldest first.
    pub fn visits(&self, master: Address, load: Load) -> u64 {
        let messages = if load == Load::Streams { 0 } else { self.queues[master].handoff_messages };
        self.traffic(master, load).streams + messages
    }

    pub fn traffic(&self, master: Address, load: Load) -> Traffic {
        if load == Load::Closed { self.queues[master].closed } else { self.queues[master].open }
    }

    /// The longest that `count` token cycles in a row take. Outside a handoff each counts in full,
    /// as in the published response times.
    pub fn cycles(&self, domain: DomainId, count: u64, load: Load) -> Time {
        if load == Load::Streams {
            return self.cycle(domain) * count;
        }
        let ring = &self.rings[domain.0];
        let messages = ring
            .members
            .iter()
            .map(|master| self.traffic(master, load).longest_message.min(ring.longest_transaction));
        ring.cycles(count, messages)
    }

    /// R of one master.
    pub fn served(&self, stream: &Stream, hop: Hop, load: Load) -> Time {
        self.cycles(hop.domain, self.visits(hop.master, load), load)
            + self.durations.hop(stream, hop)
    }

    /// The delay of each bridge on the way, and once more for a reply.
    pub fn delays(&self, stream: &Stream, (from, to): Placement) -> Time {
        let path = self.durations.network.bridging.path(from, to);
        let one_way: Time = path.map(|crossing| Time::from(crossing.delay)).sum();
        one_way * (1 + u64::from(stream.response.is_some()))
    }

    pub fn journey(&self, stream: &Stream, placement: Placement, load: Load) -> Journey {
        let mut hops = hops(self.durations.network, stream, placement);
        let first = hops.next();
        let duration = first.map_or(Time::ZERO, |hop| self.durations.hop(stream, hop));
        let local = first.map_or(Time::ZERO, |hop| self.served(stream, hop, load));
        let across = hops.map(|hop| self.served(stream, hop, load)).sum::<Time>()
            + self.delays(stream, placement);
        let (repeats, before_the_last) = match stream.period.map(Time::from) {
            _ if first.is_none_or(|hop| hop.kind != HopKind::Attempt) => (None, across),
            Some(period) => {
                let request = self.durations.characters(placement.0, stream.request);
                let repeats = (local - duration + request + across).count_of(period);
                (Some(repeats), period * repeats)
            }
            // The initiator queues each repeat as soon as it has sent the one before.
            None => (None, local + across),
        };
        Journey { placement, local, across, repeats, response_time: before_the_last + local }
    }

    /// One for each placement.
    pub fn journeys(&self, stream: &Stream, load: Load) -> impl Iterator<Item = Journey> {
        let placements = self.durations.network.placements(stream).into_iter();
        placements.map(move |placement| self.journey(stream, placement, load))
    }

    pub fn slowest(&self, stream: &Stream, load: Load) -> Option<Journey> {
        self.journeys(stream, load).max_by_key(|journey| (journey.response_time, journey.across))
    }
}
