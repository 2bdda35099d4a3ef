//! How long a master must wait between frames so that no repeater's queue can grow.

use super::options::Options;
use crate::network::{Lengths, Limits, Medium, Network, Relay, Station, Turnaround};
use crate::standard::{EMPTY_LENGTH, LONGEST_LENGTH, TOKEN_LENGTH};
use crate::time::{Span, Time};
use crate::topology::{FIRST_LEG, SiteId, Topology};

/// What a master may send, and how it spaces its frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct IdleTimes {
    pub limits: Limits,
    /// T_ID1, in whole bits.
    pub idle1: Time,
    /// T_ID2, in whole bits, without the mobility period.
    pub idle2: Time,
}

impl IdleTimes {
    /// The least that a master waits on the wire: what is set in it, with its overhead, else these.
    pub fn as_set_in(self, network: &Network, master: &Station) -> Self {
        let (timers, medium) = (network.timers(master.address), network.medium(master.domain));
        let on_wire = |span: Span| {
            medium.bit * span.at(medium.rate()).count_of(medium.bit) + network.idle_overhead(master)
        };
        Self {
            idle1: timers.idle1.map_or(self.idle1, on_wire),
            idle2: timers.idle2.map_or(self.idle2, on_wire),
            ..self
        }
    }
}

/// For each site, the range of T_SDR over the bus's value and all stations that can be there.
pub(super) fn site_turnarounds(network: &Network, topology: &Topology) -> Vec<Turnaround> {
    let of = |station, site| network.turnaround(station, topology.sites[site].domain);
    let mut ranges: Vec<_> = topology.sites.ids().map(|site| of(None, site)).collect();
    for station in &network.stations {
        let own = network.turnaround(Some(station), station.domain);
        for site in topology.places(station.address) {
            let range = &mut ranges[site.0];
            (range.min, range.max) = (range.min.min(own.min), range.max.max(own.max));
        }
    }
    ranges
}

/// The shortest gap that a master at `origin` can see between its request and a reply.
///
/// A station on a faster medium can beat the local min T_SDR, above all when the request has a tail.
pub(super) fn earliest_reply(
    topology: &Topology,
    turnarounds: &[Turnaround],
    origin: SiteId,
) -> Time {
    let routes = topology.routes(origin);
    let guard = routes.legs[FIRST_LEG].medium.spacing(false);
    let remote = topology.sites.ids().filter(|&site| site != origin).filter_map(|site| {
        // Over one repeater, the lag of a frame's end only grows or only shrinks with its length.
        let least_lag = |leg: usize| {
            let (leg, from) = (&routes.legs[leg], &routes.legs[routes.legs[leg].parent].medium);
            let lag = |n| leg.relay.after(n) + leg.medium.duration(n) - from.duration(n);
            lag(EMPTY_LENGTH).min(lag(LONGEST_LENGTH))
        };
        let there: Time = routes.back_from(routes.heard_at(site)?).map(least_lag).sum();
        let back = topology.routes(site);
        let gap = there + turnarounds[site.0].min + back.latency(back.heard_at(origin)?, 1);
        Some(gap.max(guard))
    });
    remote.fold(turnarounds[origin.0].min, Time::min)
}

/// The lengths that a master's idle times allow for.
pub(super) fn limits_of(network: &Network, master: &Station, options: Options) -> Limits {
    let wide = network.bus.limits();
    if !options.own_streams && !network.bus.own_streams {
        return wide;
    }
    // Every master polls its GAP, whatever its streams are.
    let spanning = |wide: Lengths, own: &mut dyn Iterator<Item = u8>| {
        let poll = wide.nearest(EMPTY_LENGTH);
        let (min, max) = own.fold((poll, poll), |(min, max), n| (min.min(n), max.max(n)));
        Lengths { min, max }
    };
    let streams = network.streams_of(master.address);
    let mobility = network.mobility().filter(|m| m.master == master.address);
    let trigger = mobility.map(|m| wide.request.nearest(m.trigger.length));
    Limits {
        request: spanning(wide.request, &mut streams.clone().map(|s| s.request).chain(trigger)),
        response: spanning(wide.response, &mut streams.filter_map(|s| s.response)),
    }
}

/// The idle times of a master. `places` has each site that it can be at, with the earliest reply there.
pub(super) fn idle_times(
    network: &Network,
    topology: &Topology,
    medium: &Medium,
    limits: Limits,
    places: impl Iterator<Item = (SiteId, Time)>,
) -> IdleTimes {
    let drops_trailer = network.drops_trailer();
    let (mut extra1, mut extra2) = (Time::ZERO, Time::ZERO);
    let mut tried = Vec::new();
    for (site, earliest_reply) in places {
        for leg in &topology.routes(site).legs {
            let Some(repeater) = leg.repeater.filter(|_| !leg.is_unbuffered) else {
                continue;
            };
            let case = (leg.medium, network.repeater(repeater).relaying, earliest_reply);
            if tried.contains(&case) {
                continue;
            }
            tried.push(case);
            let change = MediumChange {
                from: medium,
                to: &leg.medium,
                relay: Relay::new(medium, &leg.medium, case.1, drops_trailer),
            };
            extra1 = extra1.max(change.after_lone(TOKEN_LENGTH));
            for request in limits.request.corners() {
                extra2 = extra2.max(change.after_lone(request));
                for reply in limits.response.corners() {
                    extra1 = extra1.max(change.after_reply(request, earliest_reply, reply));
                }
            }
        }
    }
    let whole_bits = |time: Time| medium.bit * time.count_of(medium.bit);
    let standard_idle2 = match network.bus.min_idle {
        Some(_) => Time::ZERO,
        None => network.max_turnaround(medium.rate()),
    };
    IdleTimes {
        limits,
        idle1: whole_bits(medium.min_idle) + whole_bits(extra1),
        idle2: (whole_bits(medium.min_idle) + whole_bits(extra2)).max(whole_bits(standard_idle2)),
    }
}

/// A master's frames relayed straight into another medium. Each method gives the idle time that is
/// needed beyond `min_idle`.
struct MediumChange<'a> {
    from: &'a Medium,
    to: &'a Medium,
    relay: Relay,
}

impl MediumChange<'_> {
    fn service(&self, length: u8) -> Time {
        self.to.duration(length) + self.to.min_idle
    }

    fn busy(&self, length: u8) -> Time {
        self.relay.after(length) + self.service(length)
    }

    /// No frame is ready to be relayed sooner than the token.
    fn ready(&self) -> Time {
        self.from.min_idle + self.relay.after(TOKEN_LENGTH)
    }

    fn after_lone(&self, length: u8) -> Time {
        self.busy(length) - self.from.duration(length) - self.ready()
    }

    fn after_reply(&self, request: u8, turnaround: Time, reply: u8) -> Time {
        let replied = self.from.duration(request) + turnaround;
        let relayed = (replied + self.relay.after(reply)).max(self.busy(request));
        relayed + self.service(reply) - replied - self.from.duration(reply) - self.ready()
    }
}
