//! The shortest and longest that each gap may look from a tap.

use profilens_units::{Address, Nanos};

use super::view::TapView;
use crate::gap::{Bound, Gap, GapBounds, Origin};
use crate::network::{MediumKind, Station, Turnaround};
use crate::planner::{MasterPlan, Passage, states_relaying};
use crate::standard::{FIRST_CHARACTER_BITS, SYNC_BITS, TOKEN_LENGTH};
use crate::time::Time;
use crate::topology::{FIRST_LEG, SiteId};

/// A frame and the one that answers it.
#[derive(Clone, Copy)]
struct Pair {
    from: Address,
    to: Address,
    request: u8,
    reply: u8,
}

impl TapView {
    /// The shortest and longest that this gap may look from the tap.
    pub fn bounds(&self, gap: Gap) -> GapBounds {
        let (initiator, sender) = match gap {
            Gap::Reply { initiator, responder, .. } => (initiator, responder),
            Gap::AfterToken { from, to, .. } => (from, to),
            Gap::AfterReply { initiator: master, .. }
            | Gap::AfterUnacknowledged { master, .. }
            | Gap::AfterTrigger { master, .. }
            | Gap::AfterSilence { master, .. } => (master, master),
        };
        let (medium, is_direct) = (self.medium(), self.hears_directly(sender));
        let needs_sync = medium.kind == MediumKind::Rs485 && !matches!(gap, Gap::Reply { .. });
        let mut bounds = GapBounds {
            least: self.least(gap).filter(|_| self.is_local(sender)),
            most: None,
            slot: None,
            first_character: (medium.bit * FIRST_CHARACTER_BITS).nanos(),
            sync: (needs_sync && is_direct).then(|| (medium.bit * SYNC_BITS).nanos()),
            is_direct,
            is_at_initiator: self.hears_directly(initiator),
        };
        let pair = |request, reply| Pair { from: initiator, to: sender, request, reply };
        match gap {
            Gap::Reply { request, reply, .. } => {
                bounds.is_direct &= !self.may_be_bridged(sender);
                bounds.most = self.latest_reply(pair(request, reply));
                bounds.slot = self.slot(pair(request, reply));
            }
            Gap::AfterToken { from, to, next } if from != to => {
                bounds.slot = self.slot(pair(TOKEN_LENGTH, next));
            }
            _ => {}
        }
        bounds
    }

    /// The shortest gap, provided that the station which ends it is local.
    fn least(&self, gap: Gap) -> Option<Bound> {
        let after_own = |master, length, next, bound: Bound| Bound {
            time: bound.time - self.echo_shortening(master, length, next),
            ..bound
        };
        Some(match gap {
            Gap::Reply { responder, .. } => {
                let network = self.plan.network();
                let station = self.answerer(responder, |turnaround| Time::ZERO - turnaround.min);
                let stated = station.and_then(|s| s.turnaround.min).or(network.bus.turnaround.min);
                Bound {
                    time: network.turnaround(station, self.domain).min.nanos(),
                    origin: stated.map_or(Origin::Protocol, |_| Origin::Configured),
                }
            }
            Gap::AfterToken { from, to, next } if from == to => {
                after_own(to, TOKEN_LENGTH, next, self.master(to)?.idle1)
            }
            Gap::AfterReply { initiator: master, .. } | Gap::AfterToken { to: master, .. } => {
                self.master(master)?.idle1
            }
            Gap::AfterUnacknowledged { master, request, next } => {
                after_own(master, request, next, self.master(master)?.idle2)
            }
            Gap::AfterTrigger { master, trigger, next } => {
                after_own(master, trigger, next, self.mobility_period(self.master(master)?))
            }
            Gap::AfterSilence { master, request, next } => {
                after_own(master, request, next, self.least_silence(self.master(master)?))
            }
        })
    }

    /// Where the file does not state the slot time, a master may hold any that is enough.
    fn least_silence(&self, master: &MasterPlan) -> Bound {
        match master.slot_in_force {
            Bound { origin: Origin::Planned, .. } => Bound {
                time: master.time_of(self.plan.settings(master).slot_time.needed_bits),
                origin: Origin::Planned,
            },
            in_force => in_force,
        }
    }

    /// The beacons take their time, whatever T_ID2 is set to.
    fn mobility_period(&self, master: &MasterPlan) -> Bound {
        match self.plan.network().timers(master.address).idle2 {
            Some(_) => self.derived(master.exact(master.idle2_bits), Origin::Planned),
            None => master.idle2,
        }
    }

    /// How much a base station can shorten the gap between two frames of one master in its cell.
    fn echo_shortening(&self, master: Address, length: u8, next: u8) -> Nanos {
        if self.domain().base_station.is_none() || !self.is_local(master) {
            return Nanos::ZERO;
        }
        let shortenings = self.sites().filter_map(|site| {
            let sent = self.plan.queues.send(site, length);
            let echo = sent.routes.heard_at(site)?;
            Some(sent.start(echo) - sent.routes.latency(echo, next))
        });
        shortenings.fold(Time::ZERO, Time::max).nanos()
    }

    /// The station itself, or if a bridge master can answer in its name the one that ranks highest.
    fn answerer(&self, responder: Address, rank: fn(Turnaround) -> Time) -> Option<&Station> {
        let network = self.plan.network();
        let answerers = network.answerers(responder, self.domain);
        answerers.max_by_key(|&station| rank(network.turnaround(Some(station), self.domain)))
    }

    fn latest_reply(&self, pair: Pair) -> Option<Bound> {
        let network = self.plan.network();
        let station = self.answerer(pair.to, |turnaround| turnaround.max);
        let device_bits = self.device_turnaround_bits[pair.to].filter(|&bits| {
            // The device file's value is ignored if it is below min T_SDR, which the station must
            // wait anyway, or if the network file states one for this station.
            let domain = station.map_or(self.domain, |station| station.domain);
            network.medium(domain).bit * bits.into() >= network.turnaround(station, domain).min
                && station.is_none_or(|station| station.turnaround.max.is_none())
                && !self.may_be_bridged(pair.to)
        });
        let turnaround = |domain| match device_bits {
            Some(bits) => network.medium(domain).bit * bits.into(),
            None => network.turnaround(station, domain).max,
        };
        let stated = station.and_then(|s| s.turnaround.max).or(network.bus.turnaround.max);
        let origin = match (device_bits, stated) {
            (Some(_), _) => Origin::DeviceFile,
            (None, Some(_)) => Origin::Configured,
            (None, None) => Origin::Assumed,
        };
        if self.hears_directly(pair.to) {
            let delay = self.detour(pair)? * 2;
            let is_derived = delay > Time::ZERO && origin.is_binding();
            let origin = if is_derived { Origin::Derived } else { origin };
            return Some(Bound { time: (turnaround(self.domain) + delay).nanos(), origin });
        }
        let sites = &self.plan.queues.topology.sites;
        let gap = self.longest_gap(pair, |_, to| Some(turnaround(sites[to].domain)))?;
        Some(self.derived(gap, origin))
    }

    /// Half of what the line can add to the gap before a local station's reply. The request goes
    /// on from the tap to the responder and the reply comes back, over no more than the way from
    /// the responder to the tap or to the initiator, whichever is shorter.
    fn detour(&self, pair: Pair) -> Option<Time> {
        let (to_tap, topology) = (self.delay_to(pair.to)?, &self.plan.queues.topology);
        if to_tap == Time::ZERO || self.plan.network().has_bridges() {
            return Some(to_tap);
        }
        let delays = topology.places(pair.from).iter().flat_map(|&from| {
            topology.places(pair.to).iter().filter_map(move |&to| topology.line_delay(from, to))
        });
        Some(delays.max().map_or(to_tap, |to_initiator| to_initiator.min(to_tap)))
    }

    /// The slot time, or away from the initiator the gap beyond which it has certainly run out.
    fn slot(&self, pair: Pair) -> Option<Bound> {
        let master = self.master(pair.from)?;
        let in_force = master.slot_in_force;
        if self.hears_directly(pair.from) {
            let unseen = self.delay_before_tap(pair).filter(|&delay| {
                delay > Time::ZERO && self.plan.settings(master).slot_time.falls_short
            });
            return Some(unseen.map_or(in_force, |delay| Bound {
                time: in_force.time - (delay * 2).nanos(),
                origin: Origin::Derived,
            }));
        }
        let topology = &self.plan.queues.topology;
        let latest_answer = master.latest_answer();
        let gap = self.longest_gap(pair, |from, to| {
            let (out, back) = (topology.routes(from), topology.routes(to));
            let lag = out.delivery(out.heard_at(to)?, pair.request)
                - out.delivery(FIRST_LEG, pair.request);
            Some(latest_answer - lag - back.latency(back.heard_at(from)?, pair.reply))
        })?;
        let first_character = self.medium().bit * FIRST_CHARACTER_BITS;
        Some(self.derived(gap.max(Time::ZERO) + first_character, in_force.origin))
    }

    /// The line's delay from the initiator to the domain where the ways to the tap and to the
    /// responder part. The initiator waits twice this much longer than the tap can see.
    ///
    /// It is only an upper bound, so it counts against a reply only where the slot time is too short
    /// for the stated line in any case.
    fn delay_before_tap(&self, pair: Pair) -> Option<Time> {
        let topology = &self.plan.queues.topology;
        let (&[from], &[to]) = (topology.places(pair.from), topology.places(pair.to)) else {
            return None;
        };
        let routes = topology.routes(from);
        let to_tap: Vec<_> =
            routes.back_from(self.sites().find_map(|tap| routes.heard_at(tap))?).collect();
        let fork = &routes.legs
            [routes.back_from(routes.heard_at(to)?).find(|leg| to_tap.contains(leg))?];
        let domain = self.plan.network().domain(topology.sites[fork.channel.site].domain);
        Some(fork.line_delay - domain.line_delay())
    }

    /// A bound across repeaters. It is only binding if all that it is computed from was stated.
    fn derived(&self, time: Time, source: Origin) -> Bound {
        let is_stated = source.is_binding() && states_relaying(self.plan.network());
        Bound {
            time: time.nanos(),
            origin: if is_stated { Origin::Derived } else { Origin::Assumed },
        }
    }

    /// The longest gap at this tap over all placements, given the responder's reaction time for the
    /// sites of both stations. It holds whichever channel of a cell the tap listens to.
    fn longest_gap(
        &self,
        pair: Pair,
        reaction: impl Fn(SiteId, SiteId) -> Option<Time>,
    ) -> Option<Time> {
        let queues = &self.plan.queues;
        // The backlog is only known for the masters that were planned.
        self.plan.master(pair.from).filter(|_| queues.is_bounded)?;
        let mut longest = None;
        for &from in queues.topology.places(pair.from) {
            let routes = queues.topology.routes(from);
            for (tap, anchor) in self.sites().filter_map(|tap| Some((tap, routes.first_at(tap)?))) {
                let sent =
                    Passage::seen_from(routes, pair.request, queues.backlog.at(from), anchor);
                let gaps = queues.topology.places(pair.to).iter().filter_map(|&to| {
                    let back = queues.topology.routes(to);
                    let replied = sent.end(routes.heard_at(to)?) + reaction(from, to)?;
                    Some(
                        sent.followed_by(back, pair.reply, replied, back.heard_at(tap)?)
                            - sent.end(anchor)
                            + queues.topology.line_delay(from, to)? * 2,
                    )
                });
                longest = longest.max(gaps.max());
            }
        }
        longest
    }

    /// The longest delay between the tap and a station that is on its line, wherever anything roams.
    /// In a bridged network every frame that a tap hears was sent in its domain.
    fn delay_to(&self, station: Address) -> Option<Time> {
        let network = self.plan.network();
        match network.places(station) {
            &[home] if !network.has_bridges() => {
                self.line.iter().find(|(domain, _)| *domain == home).map(|&(_, delay)| delay)
            }
            _ if network.domains.len() > 1 && network.has_queues() => None,
            _ => self.line.iter().map(|&(_, delay)| delay).max(),
        }
    }

    fn is_local(&self, station: Address) -> bool {
        self.delay_to(station).is_some()
    }

    /// Whether a bridge master may answer in the station's name.
    fn may_be_bridged(&self, station: Address) -> bool {
        let network = self.plan.network();
        network.has_bridges() && network.places(station).iter().any(|&d| d != self.domain)
    }

    /// In a cell with a base station, even a neighbour is heard through a repeater.
    fn hears_directly(&self, station: Address) -> bool {
        self.domain().base_station.is_none() && self.is_local(station)
    }
}
