//! The way that a frame takes from one site to all others.

use super::sites::{SiteId, Sites};
use crate::network::{Medium, Network, Relay, RepeaterId};
use crate::time::Time;

/// What carries one frame at a time. In a cell with a base station, members send on an uplink and
/// listen to a downlink. Any other domain is a single channel, which counts as a downlink.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Channel {
    pub site: SiteId,
    pub is_uplink: bool,
}

impl Channel {
    fn index(self) -> usize {
        2 * self.site.0 + usize::from(self.is_uplink)
    }
}

/// An index into [`Routes::legs`].
pub(crate) type LegId = usize;

/// The sender's own transmission.
pub(crate) const FIRST_LEG: LegId = 0;

/// One transmission of a frame.
#[derive(Debug, Clone)]
pub(crate) struct Leg {
    /// The leg that this one repeats. It comes earlier in the list.
    pub parent: LegId,
    pub channel: Channel,
    pub medium: Medium,
    /// `None` on the first leg.
    pub repeater: Option<RepeaterId>,
    /// From the parent's start, with the repeater's delay.
    pub relay: Relay,
    /// Its repeater passes each bit on, so it never waits. `relay` is then zero.
    pub is_unbuffered: bool,
    /// The most that cables and unbuffered repeaters add, from the sender to a station here.
    ///
    /// All other times leave it out. It cannot shorten a gap at any repeater, so queues are at their
    /// worst without it, and upper bounds only have to add it.
    pub line_delay: Time,
}

/// Every transmission of a frame that is sent at one site.
#[derive(Debug, Clone)]
pub(crate) struct Routes {
    pub legs: Vec<Leg>,
    by_channel: Vec<Option<LegId>>,
}

impl Routes {
    pub fn new(network: &Network, sites: &Sites, origin: SiteId) -> Self {
        let mut builder = Builder {
            network,
            sites,
            drops_trailer: network.drops_trailer(),
            crossed: Vec::new(),
            routes: Self { legs: Vec::new(), by_channel: vec![None; 2 * sites.count()] },
        };
        builder.enter(origin, FIRST_LEG, None);
        builder.routes
    }

    pub fn on(&self, channel: Channel) -> Option<LegId> {
        self.by_channel[channel.index()]
    }

    /// The leg that stations at `site` hear. `None` if no placement has both sites.
    pub fn heard_at(&self, site: SiteId) -> Option<LegId> {
        self.on(Channel { site, is_uplink: false })
    }

    /// The earliest leg at `site`, which differs from the one heard if there is an uplink.
    pub fn first_at(&self, site: SiteId) -> Option<LegId> {
        let uplink = Channel { site, is_uplink: true };
        self.on(uplink).or(self.heard_at(site))
    }

    /// The legs from `last` back to the first, both included.
    pub fn back_from(&self, last: LegId) -> impl Iterator<Item = LegId> {
        std::iter::successors(Some(last), |&leg| (leg != FIRST_LEG).then(|| self.legs[leg].parent))
    }

    /// From a frame's start until it starts on `last`, if it never has to wait.
    pub fn latency(&self, last: LegId, length: u8) -> Time {
        let relays = self.back_from(last).map(|leg| &self.legs[leg].relay);
        relays.map(|relay| relay.after(length)).sum()
    }

    /// From a frame's start until it ends on `last`, if it never has to wait.
    pub fn delivery(&self, last: LegId, length: u8) -> Time {
        self.latency(last, length) + self.legs[last].medium.duration(length)
    }
}

struct Builder<'a> {
    network: &'a Network,
    sites: &'a Sites,
    drops_trailer: bool,
    /// The repeaters on the way here. None is crossed again, not even into another of its cells.
    crossed: Vec<RepeaterId>,
    routes: Routes,
}

impl Builder<'_> {
    fn enter(&mut self, site: SiteId, parent: LegId, by: Option<RepeaterId>) {
        let here = &self.sites[site];
        let base_station = self.network.domain(here.domain).base_station;
        let is_uplink = base_station.is_some() && by != base_station;
        let first = self.add(site, is_uplink, parent, by);
        let heard = if is_uplink { self.add(site, false, first, base_station) } else { first };
        for &(next, repeater) in here.parent.iter().chain(&here.children) {
            if !self.crossed.contains(&repeater) {
                let source = if Some(repeater) == base_station { first } else { heard };
                self.crossed.push(repeater);
                self.enter(next, source, Some(repeater));
                self.crossed.pop();
            }
        }
    }

    fn add(
        &mut self,
        site: SiteId,
        is_uplink: bool,
        parent: LegId,
        by: Option<RepeaterId>,
    ) -> LegId {
        let medium = *self.network.medium(self.sites[site].domain);
        let (mut relay, mut is_unbuffered) = (Relay::default(), false);
        let mut line_delay = self.network.domain(self.sites[site].domain).line_delay();
        if let Some(repeater) = by.map(|id| self.network.repeater(id)) {
            let from = &self.routes.legs[parent];
            let delay = repeater.delay_at(from.medium.rate());
            line_delay += from.line_delay;
            is_unbuffered = !repeater.buffers();
            if is_unbuffered {
                line_delay += delay;
            } else {
                relay = Relay::new(&from.medium, &medium, repeater.relaying, self.drops_trailer)
                    .delayed_by(delay);
            }
        }
        let (id, channel) = (self.routes.legs.len(), Channel { site, is_uplink });
        self.routes.by_channel[channel.index()] = Some(id);
        self.routes.legs.push(Leg {
            parent,
            channel,
            medium,
            repeater: by,
            relay,
            is_unbuffered,
            line_delay,
        });
        id
    }
}
