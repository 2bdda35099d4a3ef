//! How long frames wait in each repeater, and how many characters it must be able to hold.

use std::collections::BTreeMap;

use profilens_units::Nanos;

use super::passage::Passage;
use super::queues::Queues;
use crate::network::{DomainId, Limits, Medium, Network};
use crate::standard::TOKEN_LENGTH;
use crate::time::Time;
use crate::topology::{LegId, Routes, SiteId, Topology};

/// The queue of one repeater into one domain, at its worst.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Buffer {
    /// The repeater's name.
    pub repeater: String,
    /// The domain that it sends into.
    pub into: DomainId,
    /// The longest that a frame which is ready waits for earlier ones.
    pub longest_wait: Nanos,
    /// The most characters that it has begun to receive and not finished sending.
    pub characters: u64,
}

/// By repeater and by the domain that it sends into: the longest wait, and the most characters.
#[derive(Default)]
struct Maxima(BTreeMap<(usize, DomainId), (Time, u64)>);

/// Empty if the queues have no bound.
pub(crate) fn worst_buffers(network: &Network, queues: &Queues) -> Vec<Buffer> {
    let topology = &queues.topology;
    let mut senders: Vec<(SiteId, Limits)> = Vec::new();
    for master in network.masters().filter(|_| queues.is_bounded && network.has_queues()) {
        let limits =
            queues.idle_times(network, master.address, network.medium(master.domain)).limits;
        for &site in topology.places(master.address) {
            if !senders.contains(&(site, limits)) {
                senders.push((site, limits));
            }
        }
    }
    let mut maxima = Maxima::default();
    for (site, limits) in senders {
        let (routes, backlog) = (topology.routes(site), queues.backlog.at(site));
        maxima.add(topology, routes, limits.request.corners().chain([TOKEN_LENGTH]), |leg| {
            backlog[leg]
        });
        // Any domain can have a station that answers, if only a GAP poll.
        for (responder, heard) in
            topology.sites.ids().filter_map(|to| Some((to, routes.heard_at(to)?)))
        {
            for length in limits.request.corners() {
                let request = Passage::seen_from(routes, length, backlog, heard);
                let replied = request.end(heard) + queues.site_turnarounds[responder.0].min;
                let back = topology.routes(responder);
                maxima.add(topology, back, limits.response.corners(), |leg| {
                    request.clears(&back.legs[leg]) - replied
                });
            }
        }
    }
    let buffer =
        |((repeater, into), (wait, characters)): ((usize, DomainId), (Time, u64))| Buffer {
            repeater: network.repeaters[repeater].name.clone(),
            into,
            longest_wait: wait.nanos(),
            characters,
        };
    maxima.0.into_iter().map(buffer).collect()
}

impl Maxima {
    /// Frames that start at time zero, and find each leg busy until it is `free`. A frame waits
    /// longest in a repeater when it has not waited in any before it.
    fn add(
        &mut self,
        topology: &Topology,
        routes: &Routes,
        lengths: impl Iterator<Item = u8> + Clone,
        free: impl Fn(LegId) -> Time,
    ) {
        for (id, leg) in routes.legs.iter().enumerate() {
            let Some(repeater) = leg.repeater.filter(|_| !leg.is_unbuffered) else {
                continue;
            };
            let earliest =
                |leg| lengths.clone().map(|n| routes.latency(leg, n)).min().unwrap_or_default();
            let (free, arrival) = (free(id), earliest(leg.parent));
            let held = |n| {
                characters_held(
                    &routes.legs[leg.parent].medium,
                    &leg.medium,
                    leg.relay.after(n).max(free - arrival),
                    n,
                )
            };
            let known =
                self.0.entry((repeater.0, topology.sites[leg.channel.site].domain)).or_default();
            *known = (
                known.0.max(free - earliest(id)),
                lengths.clone().map(held).fold(known.1, u64::max),
            );
        }
    }
}

/// While a frame passes that starts `delay` later on `to` than on `from`. No more characters are
/// inside than the slower medium carries in the time that one of them stays.
fn characters_held(from: &Medium, to: &Medium, delay: Time, length: u8) -> u64 {
    let first_stays = delay + to.head() + to.character() - from.head();
    let falls_behind =
        (to.character() - from.character()).max(Time::ZERO) * (u64::from(length) - 1);
    (first_stays + falls_behind).count_of(from.character().max(to.character()))
}
