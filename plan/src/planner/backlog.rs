//! How long each repeater can still be busy when a master starts a frame.
//!
//! The published method looks one transaction back and takes that one to have met no queue. Here
//! the step is repeated, also across token passes, until no value grows: the result covers traffic
//! of any history. The idle times make sure that this ends.

use super::idle::IdleTimes;
use super::passage::Passage;
use crate::standard::{LONGEST_LENGTH, TOKEN_LENGTH};
use crate::time::Time;
use crate::topology::{FIRST_LEG, LegId, Routes, SiteId, Topology};

/// A master at one of its sites.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Sender {
    pub site: SiteId,
    pub idle_times: IdleTimes,
    /// The shortest gap before any reply. The sooner a reply comes the more backlog it leaves, so a
    /// local reply after this gap stands for all replies.
    pub earliest_reply: Time,
}

/// The token going from one master to another, whose next frame follows after `idle`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TokenPass {
    pub from: SiteId,
    pub to: SiteId,
    pub idle: Time,
}

/// For each site and each leg of its routes, the latest time at which the leg is free again,
/// counted from the start of a master's frame at that site.
#[derive(Debug, Clone)]
pub(crate) struct Backlog(Vec<Vec<Time>>);

impl Backlog {
    pub(super) fn empty(topology: &Topology) -> Self {
        let legs = |site| vec![Time::LONG_AGO; topology.routes(site).legs.len()];
        Self(topology.sites.ids().map(legs).collect())
    }

    /// `None` if it keeps growing.
    pub(super) fn worst(
        topology: &Topology,
        senders: &[Sender],
        token_passes: &[TokenPass],
    ) -> Option<Self> {
        let mut backlog = Self::empty(topology);
        // If the backlog is bounded, its worst case passes through each leg of each site once at most.
        let most_rounds = backlog.0.iter().map(Vec::len).sum::<usize>() + 1;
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
        &self.0[site.0]
    }

    /// Returns whether anything grew.
    fn raise(&mut self, site: SiteId, free: Vec<Time>) -> bool {
        let mut grown = false;
        for (known, new) in self.0[site.0].iter_mut().zip(free).skip(1) {
            // What is over before the frame even starts cannot hold it up.
            grown |= new > (*known).max(Time::ZERO);
            *known = new.max(*known);
        }
        grown
    }

    fn add_own_traffic(&mut self, topology: &Topology, sender: &Sender) -> bool {
        let (routes, site, idle_times) =
            (topology.routes(sender.site), sender.site, sender.idle_times);
        let token = Passage::behind(routes, TOKEN_LENGTH, self.at(site));
        let mut grown = self.raise(site, left_by(&token, idle_times.idle1));
        for request in idle_times.limits.request.corners() {
            let request = Passage::behind(routes, request, self.at(site));
            grown |= self.raise(site, left_by(&request, idle_times.idle2));
            let replied = request.end(FIRST_LEG) + sender.earliest_reply;
            for reply in idle_times.limits.response.corners() {
                let reply = Passage::walk(routes, reply, replied, |leg, ready, _| {
                    ready.max(request.clears(&routes.legs[leg]))
                });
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
        let free = self.at(pass.from);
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

/// The backlog that a frame leaves for the frame that follows it after `idle`.
pub(super) fn left_by(frame: &Passage, idle: Time) -> Vec<Time> {
    let next = frame.end(FIRST_LEG) + idle;
    frame.routes.legs.iter().map(|leg| frame.clears(leg) - next).collect()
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
