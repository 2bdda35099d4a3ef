//! How a frame gets from one tap to another.

use profilens_units::{Address, Nanos};

use crate::network::DomainId;
use crate::plan::Plan;
use crate::planner::Passage;
use crate::time::Time;
use crate::topology::{LegId, Routes, SiteId};

/// The way of one frame through the repeaters between two tapped domains.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Crossing {
    /// The tapped domain that the frame passes first.
    pub from: DomainId,
    /// In the order that the frame passes them.
    pub repeaters: Vec<String>,
    /// From the frame's start at one tap to its start at the other, if it never waits.
    pub latency: Nanos,
    /// The part of the latency that is the repeaters' `relay_delay`.
    pub relay_delay: Nanos,
    /// How long a request or token can queue, or travel along cables, on the way. `None` if the
    /// sender is no planned master.
    pub longest_wait: Option<Nanos>,
}

impl Plan {
    /// How a frame of `sender` reaches the domain `to` from the last of `tapped` that it passes.
    ///
    /// `None` if it passes none, if the way depends on where something has roamed to, or if a long
    /// cable leaves open which tap hears it first.
    pub fn crossing(
        &self,
        sender: Address,
        length: u8,
        to: DomainId,
        tapped: &[DomainId],
    ) -> Option<Crossing> {
        let topology = &self.queues.topology;
        let placements = topology.places(sender).iter().flat_map(|&origin| {
            let arrivals = topology
                .sites
                .of(to)
                .filter_map(move |site| topology.routes(origin).heard_at(site));
            arrivals.map(move |last| (origin, last))
        });
        let crossings =
            placements.map(|(origin, last)| self.crossing_from(origin, last, length, tapped));
        let mut crossing = crossings.reduce(|a, b| {
            let (a, b) = (a?, b?);
            let is_one_way = (a.from, &a.repeaters, a.latency) == (b.from, &b.repeaters, b.latency);
            is_one_way.then(|| Crossing { longest_wait: a.longest_wait.max(b.longest_wait), ..a })
        })??;
        crossing.longest_wait = crossing
            .longest_wait
            .filter(|_| self.master(sender).is_some() && self.queues.is_bounded);
        Some(crossing)
    }

    fn crossing_from(
        &self,
        origin: SiteId,
        last: LegId,
        length: u8,
        tapped: &[DomainId],
    ) -> Option<Crossing> {
        let topology = &self.queues.topology;
        let routes = topology.routes(origin);
        let domain = |leg: LegId| topology.sites[routes.legs[leg].channel.site].domain;
        let is_tapped =
            |&leg: &LegId| !routes.legs[leg].channel.is_uplink && tapped.contains(&domain(leg));
        let first = routes.back_from(last).skip(1).find(is_tapped)?;
        let mut between: Vec<_> = routes.back_from(last).take_while(|&leg| leg != first).collect();
        between.reverse();
        let repeater = |&leg: &LegId| Some(self.network().repeater(routes.legs[leg].repeater?));
        let passage = Passage::seen_from(routes, length, self.queues.backlog.at(origin), first);
        // Where along its cable a tap sits is not known, so the second may hear a frame first.
        let unbuffered: Time = between
            .iter()
            .filter(|&&leg| routes.legs[leg].is_unbuffered)
            .map(|&leg| self.relay_delay(routes, leg))
            .sum();
        let latency = routes.latency(last, length) - routes.latency(first, length) + unbuffered;
        if latency < self.network().domain(domain(first)).line_delay() {
            return None;
        }
        Some(Crossing {
            from: domain(first),
            repeaters: between
                .iter()
                .filter_map(repeater)
                .map(|repeater| repeater.name.clone())
                .collect(),
            latency: latency.nanos(),
            relay_delay: between
                .iter()
                .map(|&leg| self.relay_delay(routes, leg))
                .sum::<Time>()
                .nanos(),
            longest_wait: Some(
                (passage.queuing(last) + routes.legs[last].line_delay - unbuffered).nanos(),
            ),
        })
    }

    fn relay_delay(&self, routes: &Routes, leg: LegId) -> Time {
        let leg = &routes.legs[leg];
        let rate = routes.legs[leg.parent].medium.rate();
        leg.repeater.map_or(Time::ZERO, |id| self.network().repeater(id).delay_at(rate))
    }
}
