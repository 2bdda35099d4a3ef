//! The worst case of any exchange of two frames, given the masters' idle times and the backlog.

use profilens_units::{Address, AddressMap};

use super::backlog::Backlog;
use super::growth;
use super::growth::Growth;
use super::idle::{self, IdleTimes};
use super::options::Options;
use super::passage::Passage;
use super::sender::{Sender, TokenPass};
use crate::network::{Medium, Network, Station, Turnaround};
use crate::time::Time;
use crate::topology::{FIRST_LEG, SiteId, Topology};

/// A request or token and the frame that answers it, as its sender sees them: the terms of the
/// time from the end of the one to the start of the other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Exchange {
    pub from: SiteId,
    pub to: SiteId,
    pub request: u8,
    pub reply: u8,
    pub queuing: Time,
    pub outward: Time,
    pub request_there: Time,
    /// The responder's turnaround, or the idle time of the master that takes the token.
    pub reaction: Time,
    pub inward: Time,
    /// The reply waiting for domains that still carry the request.
    pub held: Time,
    pub request_here: Time,
    /// What cables and unbuffered repeaters add, each way.
    pub line_delay: Time,
}

impl Exchange {
    pub fn turnaround(&self) -> Time {
        self.until_reply_is_sent() + self.line_delay + self.inward + self.held - self.request_here
    }

    /// From the start of the request.
    pub fn until_reply_is_sent(&self) -> Time {
        self.queuing + self.outward + self.line_delay + self.request_there + self.reaction
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Queues {
    pub topology: Topology,
    pub backlog: Backlog,
    /// False if the backlog grows without bound. `backlog` is then that of the planned idle times.
    pub is_bounded: bool,
    /// Empty unless idle times are set too short.
    pub growths: Vec<Growth>,
    pub site_turnarounds: Vec<Turnaround>,
    pub(super) token_passes: Vec<TokenPass>,
    idle_times: AddressMap<Option<IdleTimes>>,
}

impl Queues {
    pub fn new(network: &Network, options: Options) -> Self {
        let topology = Topology::new(network);
        let site_turnarounds = idle::site_turnarounds(network, &topology);
        let earliest = |site| idle::earliest_reply(&topology, &site_turnarounds, site);
        let earliest: Vec<_> = topology.sites.ids().map(earliest).collect();
        let places = |master: &Station| {
            topology.places(master.address).iter().map(|&site| (site, earliest[site.0]))
        };
        let senders_of = |master: &Station, idle_times| {
            places(master).map(move |(site, earliest_reply)| Sender {
                site,
                idle_times,
                earliest_reply,
            })
        };

        let mut needed = AddressMap::<Option<IdleTimes>>::default();
        let (mut set, mut growths) = (needed.clone(), Vec::new());
        for master in network.masters() {
            let (medium, limits) =
                (network.medium(master.domain), idle::limits_of(network, master, options));
            let planned = idle::idle_times(network, &topology, medium, limits, places(master));
            let held = planned.as_set_in(network, master);
            (needed[master.address], set[master.address]) = (Some(planned), Some(held));
            for sender in senders_of(master, held).filter(|_| held != planned) {
                growths.extend(growth::of_sender(&topology, master.address, &sender));
            }
        }
        growth::keep_fastest(&mut growths);

        let worst_backlog = |idle_times: &AddressMap<Option<IdleTimes>>| {
            let mut senders = Vec::new();
            for master in network.masters() {
                for sender in
                    idle_times[master.address].into_iter().flat_map(|idle| senders_of(master, idle))
                {
                    if !senders.contains(&sender) {
                        senders.push(sender);
                    }
                }
            }
            Backlog::worst(&topology, &senders, &token_passes(network, &topology, idle_times))
        };
        let backlog = growths.is_empty().then(|| worst_backlog(&set)).flatten();
        Self {
            is_bounded: backlog.is_some(),
            backlog: backlog
                .or_else(|| worst_backlog(&needed))
                .unwrap_or_else(|| Backlog::empty(&topology)),
            growths,
            token_passes: token_passes(network, &topology, &set),
            topology,
            site_turnarounds,
            idle_times: needed,
        }
    }

    /// The longest that a master waits after a token, before its first frame.
    pub fn reaction_to_token(&self, network: &Network, master: &Station) -> Time {
        let planned = self.idle_times(network, master.address, network.medium(master.domain));
        match network.timers(master.address).idle1 {
            Some(_) => planned.as_set_in(network, master).idle1,
            None => planned.idle1 + network.idle_overhead(master),
        }
    }

    /// The idle times that a listed master needs. Any other is taken to be alone on a segment of `medium`.
    pub fn idle_times(&self, network: &Network, master: Address, medium: &Medium) -> IdleTimes {
        self.idle_times[master].unwrap_or_else(|| {
            idle::idle_times(
                network,
                &self.topology,
                medium,
                network.bus.limits(),
                std::iter::empty(),
            )
        })
    }

    /// The shortest gap at `site` between a request that passes it and the reply.
    pub fn earliest_reply(&self, site: SiteId) -> Time {
        idle::earliest_reply(&self.topology, &self.site_turnarounds, site)
    }

    /// A frame sent at `site` behind the worst backlog.
    pub fn send(&self, site: SiteId, length: u8) -> Passage<'_> {
        Passage::behind(self.topology.routes(site), length, self.backlog.at(site))
    }

    /// The slowest exchange over all placements. `responders` come with their reaction time.
    pub fn worst_exchange(
        &self,
        origins: &[SiteId],
        responders: impl Iterator<Item = (SiteId, Time)> + Clone,
        request: u8,
        reply: u8,
    ) -> Option<Exchange> {
        let worst_from = |&from: &SiteId| {
            let sent = self.send(from, request);
            let exchanges = responders.clone().filter_map(|(to, reaction)| {
                let back = self.topology.routes(to);
                let (there, here) = (sent.routes.heard_at(to)?, back.heard_at(from)?);
                let replied = sent.end(there) + reaction;
                let (outward, inward) =
                    (sent.routes.latency(there, request), back.latency(here, reply));
                Some(Exchange {
                    from,
                    to,
                    request,
                    reply,
                    queuing: sent.start(there) - outward,
                    outward,
                    request_there: sent.end(there) - sent.start(there),
                    reaction,
                    inward,
                    held: sent.followed_by(back, reply, replied, here) - replied - inward,
                    request_here: sent.end(FIRST_LEG),
                    line_delay: sent.routes.legs[there].line_delay,
                })
            });
            exchanges.max_by_key(Exchange::turnaround)
        };
        origins.iter().filter_map(worst_from).max_by_key(Exchange::turnaround)
    }

    /// The slowest transaction between a master and a listed station.
    pub fn worst_transaction(
        &self,
        network: &Network,
        (master, station): (Address, &Station),
        request: u8,
        reply: u8,
    ) -> Option<Exchange> {
        let turnaround = network.turnaround(Some(station), station.domain).max;
        let responders =
            self.topology.places(station.address).iter().map(|&site| (site, turnaround));
        self.worst_exchange(self.topology.places(master), responders, request, reply)
    }
}

/// Each master with its successor.
pub(crate) fn ring(network: &Network) -> impl Iterator<Item = (&Station, &Station)> {
    network.masters().zip(network.masters().cycle().skip(1))
}

fn token_passes(
    network: &Network,
    topology: &Topology,
    idle_times: &AddressMap<Option<IdleTimes>>,
) -> Vec<TokenPass> {
    let mut token_passes = Vec::new();
    for (master, successor) in ring(network).filter(|(a, b)| a.address != b.address) {
        let idle = idle_times[successor.address].map_or(Time::ZERO, |idle_times| idle_times.idle1);
        for &from in topology.places(master.address) {
            let places = topology.places(successor.address).iter();
            token_passes.extend(places.map(|&to| TokenPass { from, to, idle }));
        }
    }
    // Of the token passes between two sites, the one with the shortest idle time leaves the most.
    token_passes.sort_unstable();
    token_passes.dedup_by_key(|pass| (pass.from, pass.to));
    token_passes
}
