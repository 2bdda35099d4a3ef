//! How long each repeater can still be busy when a master starts a frame.
//!
//! The published method looks one transaction back and takes that one to have met no queue. Here
//! the step is repeated, also across token passes, until no value grows: the result covers traffic
//! of any history. The idle times make sure that this ends.

use std::collections::BTreeSet;

use super::passage::{Passage, left_by, raise};
use super::relative::{Entrance, Known, RelativeBacklog};
use super::sender::{Sender, TokenPass};
use crate::standard::{LONGEST_LENGTH, TOKEN_LENGTH};
use crate::time::Time;
use crate::topology::{LegId, Routes, SiteId, Topology};

/// For each site and each leg of its routes, the latest time at which the leg is free again,
/// counted from the start of a master's frame at that site.
#[derive(Debug, Clone)]
pub(crate) struct Backlog {
    free: Vec<Vec<Time>>,
    /// Further bounds, counted from where a token can have waited on its way.
    relative: Vec<RelativeBacklog>,
}

/// Each refinement starts from tighter bounds, and is safe to stop at. Few networks need this many.
const MOST_REFINEMENTS: usize = 12;

impl Backlog {
    pub(super) fn empty(topology: &Topology) -> Self {
        let legs = |site| vec![Time::LONG_AGO; topology.routes(site).legs.len()];
        Self { free: topology.sites.ids().map(legs).collect(), relative: Vec::new() }
    }

    /// `None` if it keeps growing.
    pub(super) fn worst(
        topology: &Topology,
        senders: &[Sender],
        token_passes: &[TokenPass],
    ) -> Option<Self> {
        let mut backlog = Self::empty(topology).grown(topology, senders, token_passes)?;
        for _ in 0..MOST_REFINEMENTS {
            let relative = backlog.relative_bounds(topology, senders, token_passes);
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

    fn relative_bounds(
        &self,
        topology: &Topology,
        senders: &[Sender],
        token_passes: &[TokenPass],
    ) -> Vec<RelativeBacklog> {
        let mut entrances = BTreeSet::new();
        for pass in token_passes {
            let routes = topology.routes(pass.from);
            let token = Passage::behind(routes, TOKEN_LENGTH, self.at(pass.from));
            let way = routes.heard_at(pass.to).into_iter().flat_map(|last| routes.back_from(last));
            let delayed = way.filter(|&leg| token.queuing(leg) > Time::ZERO);
            entrances.extend(delayed.filter_map(|leg| Entrance::of(topology, &routes.legs[leg])));
        }
        let inherited =
            token_passes.iter().map(|pass| (*pass, self.after_token_pass(topology, pass)));
        let known = Known { topology, senders, free: &self.free, inherited: inherited.collect() };
        entrances.into_iter().map(|entrance| known.relative_to(entrance)).collect()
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
        for entrance in
            routes.back_from(heard).filter_map(|leg| Entrance::of(topology, &routes.legs[leg]))
        {
            for relative in self.relative.iter().filter(|relative| relative.entrance == entrance) {
                relative.tighten(routes, &mut free);
            }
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
