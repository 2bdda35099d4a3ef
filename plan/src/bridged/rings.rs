//! The ring of each domain: what its masters have to send, and how long the token can be away.

use profilens_units::{Address, AddressMap, AddressSet, Counted};

use super::hop::{Hop, HopKind, hops};
use crate::network::{DomainId, Network, Station, Stream};
use crate::planner::MasterPlan;
use crate::standard::{self, EMPTY_LENGTH, START_UP_LENGTHS, TOKEN_LENGTH};
use crate::terms::Terms;
use crate::time::Time;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Ring {
    /// Its masters, with every roaming one present.
    pub members: AddressSet,
    pub longest_transaction: Time,
    /// A rotation in which each stream that touches the ring is served once.
    pub streams_once: Time,
    pub token_cycle: Time,
    target_rotation: Time,
    gap_poll: Time,
    passes: Time,
}

impl Ring {
    fn poll_beyond(&self, message: Time) -> Time {
        (self.gap_poll - message).max(Time::ZERO)
    }

    fn masters(&self) -> u64 {
        self.members.len() as u64
    }

    /// At worst one master starts a transaction just as its holding time ends. The token is then
    /// late for all the others, which may each still send one message.
    pub fn cycle_terms(&self) -> Terms {
        Terms::default()
            .plus("Target rotation time T_TR", self.target_rotation)
            .plus(
                "An unanswered GAP poll, beyond the longest transaction",
                self.poll_beyond(self.longest_transaction),
            )
            .not_before("The token passes take longer than that", self.passes)
            .plus(
                format!(
                    "The longest transaction, for each of {}",
                    Counted(self.masters(), "master")
                ),
                self.longest_transaction * self.masters(),
            )
    }

    /// The longest that `count` token cycles in a row take, given each master's longest message.
    ///
    /// They cannot all be as long as the longest. A master with a late token sends one message. One
    /// with time left keeps the token until T_TR after it last had it, so the whole rotation before
    /// and this visit together take T_TR and one message. After the first cycle, time therefore
    /// passes either at one message a visit, or at T_TR and a message for `masters + 1` visits.
    pub fn cycles(&self, count: u64, messages: impl Iterator<Item = Time> + Clone) -> Time {
        let Some(later) = count.checked_sub(1) else {
            return Time::ZERO;
        };
        let late_round = self.passes + messages.clone().sum();
        let with_time_left =
            self.target_rotation + self.poll_beyond(messages.min().unwrap_or_default());
        let gain = (with_time_left - late_round).max(Time::ZERO);
        let occasions = (count * self.masters()).saturating_sub(1) / (self.masters() + 1);
        (self.token_cycle + late_round * later + gain * occasions).min(self.token_cycle * count)
    }
}

/// What can wait in a master's queue at one time.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Queue {
    /// Its own streams, and those whose request or reply it sends on.
    pub open: Traffic,
    /// While the bridges take no requests: its own streams, and unacknowledged ones that it sends on.
    pub closed: Traffic,
    pub handoff_messages: u64,
}

/// Streams in one master's queue. Each has one frame under way at most.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Traffic {
    pub streams: u64,
    /// The longest that it keeps a late token, also for a DP start-up or a handoff message.
    pub longest_message: Time,
}

/// How long frames and transactions keep the token.
#[derive(Clone, Copy)]
pub(crate) struct Durations<'a> {
    pub network: &'a Network,
    /// In ascending order of address.
    pub masters: &'a [MasterPlan],
    /// How often each request of a stream fails before it is answered.
    pub retries: u64,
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
        let transaction = |reply| {
            let answered = self.transaction([master, stream.to], domain, [stream.request, reply]);
            let silent = self.characters(domain, stream.request)
                + self.of_master(master, MasterPlan::longest_silence);
            answered + answered.max(silent) * self.retries
        };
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
        let (request, reply) = START_UP_LENGTHS;
        let start_up =
            stream.response.map(|_| Stream { request, response: Some(reply), ..stream.clone() });
        let (mut senders, mut senders_while_closed) =
            (AddressSet::default(), AddressSet::default());
        let mut longest = vec![Time::ZERO; rings.len()];
        for placement in network.placements(stream) {
            for hop in hops(network, stream, placement) {
                let duration = durations.hop(stream, hop);
                longest[hop.domain.0] = longest[hop.domain.0].max(duration);
                let message =
                    start_up.as_ref().map_or(duration, |it| duration.max(durations.hop(it, hop)));
                let add = |traffic: &mut Traffic, senders: &mut AddressSet| {
                    traffic.streams += u64::from(senders.insert(hop.master));
                    traffic.longest_message = traffic.longest_message.max(message);
                };
                add(&mut queues[hop.master].open, &mut senders);
                if hop.master == stream.from || stream.response.is_none() {
                    add(&mut queues[hop.master].closed, &mut senders_while_closed);
                }
            }
        }
        for (ring, longest) in rings.iter_mut().zip(longest) {
            ring.longest_transaction = ring.longest_transaction.max(longest);
            ring.streams_once += longest;
        }
    }
    for (domain, ring) in network.domain_ids().zip(&mut rings) {
        complete(ring, &mut queues, durations, domain);
    }
    (rings, queues)
}

/// Adds what a ring carries besides the streams, and derives its token cycle.
fn complete(
    ring: &mut Ring,
    queues: &mut AddressMap<Queue>,
    durations: Durations,
    domain: DomainId,
) {
    let network = durations.network;
    let masters = network.members(domain).filter(|station| station.is_master());
    let longest = |time: &dyn Fn(Address) -> Time| {
        let times = masters.clone().map(|master| time(master.address));
        times.max().unwrap_or_default()
    };
    let gap_poll = longest(&|master| durations.poll(master, domain, EMPTY_LENGTH));
    let in_handoff = network.handoff().map_or(Time::ZERO, |handoff| {
        let message = longest(&|master| durations.frame(master, domain, handoff.message_length));
        // A master that awaits a roaming one polls its GAP even on a late token.
        if network.visitors(domain).any(Station::is_master) {
            message.max(gap_poll)
        } else {
            message
        }
    });
    for master in masters.clone() {
        let Queue { open, closed, .. } = &mut queues[master.address];
        for traffic in [open, closed] {
            traffic.longest_message = traffic.longest_message.max(in_handoff);
        }
    }
    ring.longest_transaction = ring.longest_transaction.max(in_handoff);
    ring.passes = masters.clone().map(|m| durations.token(m.address, domain)).sum();
    ring.members = masters.map(|master| master.address).collect();
    ring.streams_once += ring.passes;
    ring.target_rotation = target_rotation(network, domain);
    ring.gap_poll = gap_poll;
    ring.token_cycle = ring.cycle_terms().total();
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
