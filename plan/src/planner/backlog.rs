//! How long each repeater can still be busy when a master starts a frame.
//!
//! The published method looks one transaction back and takes that one to have met no queue. Here
//! the step is repeated, also across token passes, until no value grows: the result covers traffic
//! of any history. The idle times make sure that this ends.

use super::passage::{Passage, left_by, raise};
use super::relative::{Known, RelativeBacklog};
use super::sender::{Sender, TokenPass};
use crate::standard::{LONGEST_LENGTH, TOKEN_LENGTH};
use crate::time::Time;
use crate::topology::{LegId, Routes, SiteId, Topology};

/// For each site and each leg of its routes, the latest time at which the leg is free again,
/// counted from the start of a master's frame at that site.
#[derive(Debug, Clone)]
pub(crate) struct Backlog {
    free: Vec<Vec<Time>>,
    /// For each site, further bounds that are counted from a leg on the token's way.
    relative: Vec<Vec<RelativeBacklog>>,
}

/// Each refinement starts from tighter bounds. More rounds than these gain next to nothing.
const MOST_REFINEMENTS: usize = 3;

impl Backlog {
    pub(super) fn empty(topology: &Topology) -> Self {
        let legs = |site| vec![Time::LONG_AGO; topology.routes(site).legs.len()];
        Self {
            free: topology.sites.ids().map(legs).collect(),
            relative: vec![Vec::new(); topology.sites.count()],
        }
    }

    /// `None` if it keeps growing.
    pub(super) fn worst(
        topology: &Topology,
        senders: &[Sender],
        token_passes: &[TokenPass],
    ) -> Option<Self> {
        let mut backlog = Self::empty(topology).grown(topology, senders, token_passes)?;
        for _ in 0..MOST_REFINEMENTS {
            let relative = |site| backlog.relative_at(site, topology, senders, token_passes);
            let relative: Vec<_> = topology.sites.ids().map(relative).collect();
            if relative == backlog.relative {
                break;
            }
            backlog = Self { relative, ..Self::empty(topology) }.grown(
                topology,
                senders,
                token_passes,
            )?;
        }
        Some(backlog)
    }

    /// For the legs on which a token from `site` can have waited.
    fn relative_at(
        &self,
        site: SiteId,
        topology: &Topology,
        senders: &[Sender],
        token_passes: &[TokenPass],
    ) -> Vec<RelativeBacklog> {
        let routes = topology.routes(site);
        let token = Passage::behind(routes, TOKEN_LENGTH, self.at(site));
        let ends = token_passes
            .iter()
            .filter(|pass| pass.from == site)
            .filter_map(|pass| routes.heard_at(pass.to));
        let mut anchors: Vec<_> = ends
            .flat_map(|last| routes.back_from(last))
            .filter(|&leg| token.queuing(leg) > Time::ZERO)
            .collect();
        anchors.sort_unstable();
        anchors.dedup();
        if anchors.is_empty() {
            return Vec::new();
        }
        let mut inherited = vec![Time::LONG_AGO; routes.legs.len()];
        for pass in token_passes.iter().filter(|pass| pass.to == site) {
            raise(&mut inherited, self.after_token_pass(topology, pass));
        }
        let senders: Vec<_> = senders.iter().filter(|sender| sender.site == site).collect();
        let known =
            Known { topology, site, senders: &senders, free: self.at(site), inherited: &inherited };
        anchors.into_iter().filter_map(|anchor| known.relative_to(anchor)).collect()
    }

    /// Adds the traffic until nothing grows any more.
    fn grown(
        self,
        topology: &Topology,
        senders: &[Sender],
        token_passes: &[TokenPass],
    ) -> Option<Self> {
        let mut backlog = self;
        // If the backlog is bounded, its worst case passes through each leg of each site once at most.
        let most_rounds = backlog.free.iter().map(Vec::len).sum::<usize>() + 1;
        let mut grown = vec![true; topology.sites.count()];
        for _ in 0..=most_rounds {
            let stale = std::mem::replace(&mut grown, vec![false; topology.sites.count()]);
            for sender in senders.iter().filter(|sender| stale[sender.site.0]) {
                grown[sender.site.0] |= backlog.add_own_traffic(topology, sender);
            }
            for pass in token_passes.iter().filter(|pass| stale[pass.from.0]) {
                let free = backlog.after_token_pass(topology, pass);
                grown[pass.to.0] |= backlog.raise(pass.to, free);
            }
            if !grown.contains(&true) {
                return Some(backlog);
            }
        }
        None
    }

    pub fn at(&self, site: SiteId) -> &[Time] {
        &self.free[site.0]
    }

    /// Returns whether anything grew.
    fn raise(&mut self, site: SiteId, free: Vec<Time>) -> bool {
        raise(&mut self.free[site.0], free)
    }

    fn add_own_traffic(&mut self, topology: &Topology, sender: &Sender) -> bool {
        let (routes, site, idle_times) =
            (topology.routes(sender.site), sender.site, sender.idle_times);
        let token = Passage::behind(routes, TOKEN_LENGTH, self.at(site));
        let mut grown = self.raise(site, left_by(&token, idle_times.idle1));
        for request in idle_times.limits.request.corners() {
            let request = Passage::behind(routes, request, self.at(site));
            grown |= self.raise(site, left_by(&request, idle_times.idle2));
            for reply in idle_times.limits.response.corners() {
                let reply = request.answered_locally(reply, sender.earliest_reply);
                grown |= self.raise(site, left_by(&reply, idle_times.idle1));
            }
        }
        grown
    }

    /// The backlog that the receiver of a token meets. See [`Passage::seen_from`].
    pub(super) fn after_token_pass(&self, topology: &Topology, pass: &TokenPass) -> Vec<Time> {
        let (routes, onward) = (topology.routes(pass.from), topology.routes(pass.to));
        let Some(heard) = routes.heard_at(pass.to) else {
            return vec![Time::LONG_AGO; onward.legs.len()];
        };
        let mut on_the_way = vec![false; routes.legs.len()];
        for leg in routes.back_from(heard) {
            on_the_way[leg] = true;
        }
        let mut free = self.at(pass.from).to_vec();
        for relative in self.relative[pass.from.0].iter().filter(|it| on_the_way[it.anchor]) {
            relative.tighten(&mut free, routes.latency(relative.anchor, TOKEN_LENGTH));
        }
        let token =
            Passage::walk(
                routes,
                TOKEN_LENGTH,
                Time::ZERO,
                |leg, ready, before| match longest_echo(routes, leg) {
                    _ if on_the_way[leg] => ready,
                    Some(echo) => ready.max(free[leg].min(before + echo)),
                    None => ready.max(free[leg]),
                },
            );
        let next = token.end(heard) + pass.idle;
        onward.legs.iter().map(|leg| token.clears(leg) - next).collect()
    }
}

/// If `leg` is a base station repeating its own cell, how far it can fall behind the uplink.
///
/// One sender's frames are already spaced on the uplink, and any other sender first has to hear the
/// downlink. Without this cap a backlog could seem to bounce between two cells for ever.
fn longest_echo(routes: &Routes, leg: LegId) -> Option<Time> {
    let (leg, parent) = (&routes.legs[leg], &routes.legs[routes.legs[leg].parent]);
    (leg.channel.site == parent.channel.site).then(|| {
        let behind_one_frame = leg.medium.min_idle + leg.medium.duration(TOKEN_LENGTH);
        leg.relay.after(LONGEST_LENGTH).max(behind_one_frame)
    })
}
