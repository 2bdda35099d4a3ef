//! A plan as one tap sees it.
//!
//! Upper bounds are carried to any tap, over all placements. Lower bounds are given only in the
//! sender's own domain: elsewhere a repeater that catches up shortens gaps, just as a
//! station that sends too soon does.

use std::sync::Arc;

use profilens_units::{Address, AddressMap, LineCoding, Nanos};

use crate::gap::{Bound, Gap, GapBounds, Origin};
use crate::network::{Domain, DomainId, Medium, MediumKind, Station, Turnaround, UnknownName};
use crate::plan::Plan;
use crate::planner::{MasterPlan, Passage, states_relaying};
use crate::standard::{FIRST_CHARACTER_BITS, SYNC_BITS, TOKEN_LENGTH};
use crate::time::Time;
use crate::topology::{FIRST_LEG, SiteId};

/// The bounds that hold for a tap in one domain. Cheap to clone.
#[derive(Debug, Clone)]
pub struct TapView {
    plan: Arc<Plan>,
    domain: DomainId,
    /// On a single segment, a master that the file does not list is held to the same settings.
    unlisted_master: Option<MasterPlan>,
    device_turnaround_bits: AddressMap<Option<u16>>,
}

/// A frame and the one that answers it.
#[derive(Clone, Copy)]
struct Pair {
    from: Address,
    to: Address,
    request: u8,
    reply: u8,
}

impl TapView {
    /// For the domain of that name, else that of the lowest-addressed master.
    pub fn new(plan: Arc<Plan>, domain: Option<&str>) -> Result<Self, UnknownName> {
        let domain = plan.network().tap_domain(domain)?;
        Ok(Self::at(plan, domain))
    }

    pub(crate) fn at(plan: Arc<Plan>, domain: DomainId) -> Self {
        let network = plan.network();
        let unlisted_master =
            (!network.has_repeaters()).then(|| plan.unlisted_master(network.medium(domain)));
        Self { plan, domain, unlisted_master, device_turnaround_bits: AddressMap::default() }
    }

    /// Holds a station's replies to the MaxTsdr of its device file. The station need not be listed.
    ///
    /// The planned settings do not change: the masters were set up from the network file alone.
    /// Returns whether the value is new.
    pub fn set_device_turnaround(&mut self, station: Address, bits: Option<u16>) -> bool {
        std::mem::replace(&mut self.device_turnaround_bits[station], bits) != bits
    }

    /// The plan that the bounds come from.
    pub fn plan(&self) -> &Arc<Plan> {
        &self.plan
    }

    /// Where the tap listens.
    pub fn domain_id(&self) -> DomainId {
        self.domain
    }

    /// The name and medium of [`Self::domain_id`].
    pub fn domain(&self) -> &Domain {
        self.plan.network().domain(self.domain)
    }

    /// How frames are coded where the tap listens.
    pub fn coding(&self) -> LineCoding {
        self.medium().coding
    }

    /// The settings that a master is held to. `None` for one that is not listed, unless the
    /// network is a single segment.
    pub fn master(&self, address: Address) -> Option<&MasterPlan> {
        self.plan.master(address).or(self.unlisted_master.as_ref())
    }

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

    /// The shortest gap between any request and its reply. On a medium with tail bits it can be one bit.
    pub fn earliest_reply(&self) -> Nanos {
        let gaps = self.sites().map(|site| self.plan.queues.earliest_reply(site));
        gaps.fold(self.medium().min_idle, Time::min).nanos()
    }

    /// The longest time between two tokens to one master, if the file gives `target_rotation`.
    pub fn rotation(&self) -> Option<Bound> {
        let network = self.plan.network();
        let own_ring = self.plan.bridged().map(|b| b.token_cycle(self.domain));
        let (mut time, mut is_stated) =
            (own_ring.or(self.plan.token_cycle())?, network.bus.turnaround.max.is_some());
        if network.has_repeaters() {
            let spreads = network.masters().map(|m| self.spread(m.address, TOKEN_LENGTH));
            time += spreads.max().unwrap_or_default().nanos() + self.plan.slot2();
            is_stated &= states_relaying(network);
        }
        let origin = if is_stated { Origin::Planned } else { Origin::Assumed };
        Some(Bound { time, origin })
    }

    /// How much later than `interval` a beacon trigger may be heard: the mobility master has to
    /// wait for the token, and the trigger may queue on its way here.
    pub fn trigger_jitter(&self) -> Nanos {
        self.plan.network().mobility().map_or(Nanos::ZERO, |mobility| {
            let spread = self.spread(mobility.master, mobility.trigger.length);
            (self.plan.cycle.rotation + spread).nanos()
        })
    }

    fn medium(&self) -> &Medium {
        &self.domain().medium
    }

    fn sites(&self) -> impl Iterator<Item = SiteId> + Clone {
        self.plan.queues.topology.sites.of(self.domain)
    }

    /// Whether the station is in the tap's domain, wherever anything roams. In a bridged
    /// network every frame that a tap hears was sent in its domain.
    fn is_local(&self, station: Address) -> bool {
        let network = self.plan.network();
        network.domains.len() == 1
            || network.has_bridges()
            || network.station(station).is_some_and(|s| s.domains() == [self.domain])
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
            Gap::AfterUnacknowledged { master, request, next }
            | Gap::AfterTrigger { master, trigger: request, next } => {
                after_own(master, request, next, self.master(master)?.idle2)
            }
            Gap::AfterSilence { master, request, next } => {
                after_own(master, request, next, self.master(master)?.slot_in_force)
            }
        })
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
            let time = turnaround(self.domain).nanos();
            return Some(Bound { time, origin });
        }
        let sites = &self.plan.queues.topology.sites;
        let gap = self.longest_gap(pair, |_, to| Some(turnaround(sites[to].domain)))?;
        Some(self.derived(gap, origin))
    }

    /// The slot time, or away from the initiator the gap beyond which it has certainly run out.
    fn slot(&self, pair: Pair) -> Option<Bound> {
        let master = self.master(pair.from)?;
        let in_force = master.slot_in_force;
        if self.hears_directly(pair.from) {
            return Some(in_force);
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
                            - sent.end(anchor),
                    )
                });
                longest = longest.max(gaps.max());
            }
        }
        longest
    }

    /// How much the time that a master's frame takes to get here can vary.
    fn spread(&self, master: Address, length: u8) -> Time {
        let queues = &self.plan.queues;
        let (mut earliest, mut latest) = (None::<Time>, Time::ZERO);
        for &from in queues.topology.places(master) {
            let sent = queues.send(from, length);
            for leg in self.sites().filter_map(|tap| sent.routes.heard_at(tap)) {
                let direct = sent.routes.latency(leg, length);
                earliest = Some(earliest.map_or(direct, |known| known.min(direct)));
                latest = latest.max(sent.start(leg));
            }
        }
        latest - earliest.unwrap_or_default()
    }
}
