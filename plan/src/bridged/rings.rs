//! The ring of each domain: what its masters have to send, and how long the token can be away.

use profilens_units::{Address, AddressMap, AddressSet};

use super::hop::{Hop, HopKind, hops};
use crate::network::{DomainId, Network, Station, Stream};
use crate::planner::MasterPlan;
use crate::standard::{self, EMPTY_LENGTH, TOKEN_LENGTH};
use crate::time::Time;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Ring {
    /// With every roaming master present.
    pub masters: u64,
    pub longest_transaction: Time,
    /// A rotation in which each stream that touches the ring is served once.
    pub streams_once: Time,
    pub token_cycle: Time,
}

/// What can wait in a master's queue at one time.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Queue {
    /// Its own, and those whose request or reply it sends on. Each has one frame under way at most.
    pub streams: u64,
    pub handoff_messages: u64,
}

/// How long frames and transactions keep the token.
#[derive(Clone, Copy)]
pub(crate) struct Durations<'a> {
    pub network: &'a Network,
    /// In ascending order of address.
    pub masters: &'a [MasterPlan],
}

impl Durations<'_> {
    fn of_master(&self, master: Address, time: impl Fn(&MasterPlan) -> Time) -> Time {
        let found = self.masters.binary_search_by_key(&master, |m| m.address);
        found.map_or(Time::ZERO, |index| time(&self.masters[index]))
    }

    pub fn characters(&self, domain: DomainId, length: u8) -> Time {
        self.network.medium(domain).duration(length)
    }

    fn line_delay(&self, domain: DomainId) -> Time {
        self.network.domain(domain).line_delay()
    }

    /// A frame that nobody answers.
    pub fn frame(&self, master: Address, domain: DomainId, length: u8) -> Time {
        self.characters(domain, length)
            + self.line_delay(domain)
            + self.of_master(master, MasterPlan::longest_idle2)
    }

    pub fn token(&self, receiver: Address, domain: DomainId) -> Time {
        self.characters(domain, TOKEN_LENGTH)
            + self.line_delay(domain)
            + self.of_master(receiver, MasterPlan::longest_idle1)
    }

    /// The longest until a request to `responder` is answered, by itself or by a bridge.
    pub fn turnaround(&self, responder: Address, domain: DomainId) -> Time {
        let answerers = self.network.answerers(responder, domain);
        let times = answerers.map(|station| self.network.turnaround(Some(station), domain).max);
        times.max().unwrap_or_default() + self.line_delay(domain) * 2
    }

    pub fn transaction(&self, ends: [Address; 2], domain: DomainId, lengths: [u8; 2]) -> Time {
        let [master, responder] = ends;
        self.characters(domain, lengths[0])
            + self.turnaround(responder, domain)
            + self.characters(domain, lengths[1])
            + self.of_master(master, MasterPlan::longest_idle1)
    }

    /// A request that any station may answer with an empty frame, or none at all.
    pub fn poll(&self, master: Address, domain: DomainId, length: u8) -> Time {
        let answered = self.of_master(master, |m| m.exact(m.slot_bits) + m.longest_idle1())
            + self.characters(domain, EMPTY_LENGTH);
        let silence =
            self.of_master(master, |m| Time::from(m.slot_in_force.time).max(m.longest_idle2()));
        self.characters(domain, length) + answered.max(silence)
    }

    pub fn hop(&self, stream: &Stream, hop: Hop) -> Time {
        let Hop { master, domain, .. } = hop;
        // A bridge's "no data", and a reply on its way back, need addresses.
        let addressed = |reply: u8| reply.max(EMPTY_LENGTH);
        let transaction =
            |reply| self.transaction([master, stream.to], domain, [stream.request, reply]);
        match (hop.kind, stream.response) {
            (HopKind::Request, _) | (_, None) => self.frame(master, domain, stream.request),
            (HopKind::Transaction, Some(reply)) => transaction(reply),
            (HopKind::Attempt, Some(reply)) => transaction(addressed(reply)),
            (HopKind::Reply, Some(reply)) => self.frame(master, domain, addressed(reply)),
        }
    }
}

/// The rings in the order of the domains, and each master's streams.
pub(super) fn plan(durations: Durations) -> (Vec<Ring>, AddressMap<Queue>) {
    let network = durations.network;
    let mut rings = vec![Ring::default(); network.domains.len()];
    let mut queues = AddressMap::<Queue>::default();
    for stream in &network.streams {
        let mut senders = AddressSet::default();
        let mut longest = vec![Time::ZERO; rings.len()];
        for placement in network.placements(stream) {
            for hop in hops(network, stream, placement) {
                queues[hop.master].streams += u64::from(senders.insert(hop.master));
                longest[hop.domain.0] = longest[hop.domain.0].max(durations.hop(stream, hop));
            }
        }
        for (ring, longest) in rings.iter_mut().zip(longest) {
            ring.longest_transaction = ring.longest_transaction.max(longest);
            ring.streams_once += longest;
        }
    }
    for (domain, ring) in network.domain_ids().zip(&mut rings) {
        close(ring, durations, domain);
    }
    (rings, queues)
}

/// Adds what a ring carries besides the streams, and derives its token cycle.
fn close(ring: &mut Ring, durations: Durations, domain: DomainId) {
    let network = durations.network;
    let masters = network.members(domain).filter(|station| station.is_master());
    let longest = |time: &dyn Fn(Address) -> Time| {
        let times = masters.clone().map(|master| time(master.address));
        times.max().unwrap_or_default()
    };
    let gap_poll = longest(&|master| durations.poll(master, domain, EMPTY_LENGTH));
    if let Some(handoff) = network.handoff() {
        let message = longest(&|master| durations.frame(master, domain, handoff.message_length));
        ring.longest_transaction = ring.longest_transaction.max(message);
        // A master that awaits a roaming one polls its GAP even on a late token.
        if network.visitors(domain).any(Station::is_master) {
            ring.longest_transaction = ring.longest_transaction.max(gap_poll);
        }
    }
    let passes = masters.clone().map(|m| durations.token(m.address, domain)).sum();
    ring.masters = masters.count() as u64;
    ring.streams_once += passes;
    // At worst one master starts a transaction just as its holding time ends. The token is then late
    // for all the others, which may each still send one message.
    let overrun = gap_poll.max(ring.longest_transaction) - ring.longest_transaction;
    ring.token_cycle = (target_rotation(network, domain) + overrun).max(passes)
        + ring.longest_transaction * ring.masters;
}

fn target_rotation(network: &Network, domain: DomainId) -> Time {
    let target = network.bus.target_rotation;
    target.map_or(Time::ZERO, |span| span.at(network.medium(domain).rate()))
}

/// T_GUD.
pub(crate) fn gap_update_time(network: &Network, domain: DomainId) -> Time {
    let factor = network.bus.gap_factor.unwrap_or(standard::GAP_FACTOR);
    target_rotation(network, domain) * factor.into()
}
