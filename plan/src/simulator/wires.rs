//! The domains and repeaters: carries each frame everywhere, and notes what the taps hear.
//!
//! Nothing here is a bound. Each channel remembers its last frame, and a repeater sends when the
//! frame is ready and the channel is free.

use std::collections::VecDeque;
use std::sync::Arc;

use profilens_units::{Address, AddressMap};

use super::frame::Frame;
use super::heard::{Heard, Injected};
use super::layout::{Layout, Position};
use crate::network::{DomainId, Links, RepeaterId};
use crate::plan::Plan;
use crate::time::Time;
use crate::topology::{FIRST_LEG, Leg, SiteId, Topology};

#[derive(Debug, Clone, Copy)]
struct LastFrame {
    /// At its sender.
    end: Time,
    offset: Time,
    /// `None` for a station.
    repeater: Option<RepeaterId>,
}

const NO_FRAME: LastFrame = LastFrame { end: Time::LONG_AGO, offset: Time::ZERO, repeater: None };

impl LastFrame {
    fn end_at(&self, offset: Time) -> Time {
        self.end + self.offset.distance_to(offset)
    }
}

#[derive(Debug, Clone)]
struct DomainState {
    site: SiteId,
    uplink: LastFrame,
    downlink: LastFrame,
}

#[derive(Debug, Clone)]
struct Tap {
    domain: DomainId,
    count: u64,
    /// Heard, but not yet handed out.
    frames: VecDeque<Heard>,
}

#[derive(Debug, Clone)]
pub(super) struct Wires {
    plan: Arc<Plan>,
    domains: Vec<DomainState>,
    locations: AddressMap<Option<DomainId>>,
    taps: Vec<Tap>,
    pub layout: Layout,
    /// When and where the current frame starts on each leg. `None` where its segment is elsewhere.
    starts: Vec<Option<(Time, Position)>>,
    /// For each domain, the longest that each repeater has held back a frame that was ready for it.
    pub longest_waits: Vec<Vec<Time>>,
}

impl Wires {
    pub fn new(plan: Arc<Plan>, taps: &[DomainId]) -> Self {
        let network = plan.network();
        let idle = DomainState { site: SiteId(0), uplink: NO_FRAME, downlink: NO_FRAME };
        let mut locations = AddressMap::default();
        for station in network.stations() {
            locations[station.address] = Some(station.domain);
        }
        let tap = |&domain| Tap { domain, count: 0, frames: VecDeque::new() };
        let mut wires = Self {
            domains: vec![idle; network.domains().len()],
            locations,
            taps: taps.iter().map(tap).collect(),
            layout: Layout::new(network, &plan.queues.topology),
            starts: Vec::new(),
            longest_waits: vec![vec![Time::ZERO; network.repeaters.len()]; network.domains().len()],
            plan,
        };
        let plan = Arc::clone(&wires.plan);
        let sites = &plan.queues.topology.sites;
        for root in sites.ids().filter(|&site| sites[site].parent.is_none()) {
            wires.settle(root);
        }
        wires
    }

    fn topology(&self) -> &Topology {
        &self.plan.queues.topology
    }

    /// Puts a domain at `site`, with all that hangs on it in its starting place.
    fn settle(&mut self, site: SiteId) {
        let plan = Arc::clone(&self.plan);
        let here = &plan.queues.topology.sites[site];
        self.domains[here.domain.0].site = site;
        for &(child, repeater) in &here.children {
            match &plan.network().repeater(repeater).links {
                Links::Roaming { cells, .. } if cells.first() != Some(&here.domain) => {}
                _ => self.settle(child),
            }
        }
    }

    pub fn domain_of(&self, station: Address) -> Option<DomainId> {
        self.locations[station]
    }

    pub fn place(&mut self, station: Address, cell: DomainId) {
        self.locations[station] = Some(cell);
    }

    /// When the last frame that stations at `position` can hear ends there.
    pub fn quiet_at(&self, position: Position) -> Time {
        self.domains[position.domain.0].downlink.end_at(position.offset)
    }

    /// Likewise for the tap of `domain`.
    pub fn quiet_from(&self, domain: DomainId) -> Time {
        self.quiet_at(Position::of_tap(domain))
    }

    /// When a frame that started at `from` is ready for the next leg, and where it enters that.
    fn relayed(
        &self,
        (start, from): (Time, Position),
        leg: &Leg,
        length: u8,
    ) -> Option<(Time, Position)> {
        let (id, network) = (leg.repeater?, self.plan.network());
        let cable = from.offset.distance_to(self.layout.repeater(id, from.domain).offset);
        let relaying = match leg.is_unbuffered {
            true => network.repeater(id).delay_at(leg.medium.rate()),
            false => leg.relay.after(length),
        };
        let into = self.topology().sites[leg.channel.site].domain;
        Some((start + cable + relaying, self.layout.repeater(id, into)))
    }

    /// How long a frame takes to start at the tap of `to`, if it meets no queue.
    pub fn latency(&self, from: Position, to: DomainId, length: u8) -> Option<Time> {
        let routes = self.topology().routes(self.domains[from.domain.0].site);
        let legs: Vec<_> = routes.back_from(routes.heard_at(self.domains[to.0].site)?).collect();
        let mut onward = legs.into_iter().rev().skip(1);
        let (start, entry) = onward.try_fold((Time::ZERO, from), |sent, leg| {
            self.relayed(sent, &routes.legs[leg], length)
        })?;
        Some(start + entry.offset)
    }

    /// Sends a station's frame, and returns when that transmission ends.
    pub fn carry(&mut self, from: Position, start: Time, frame: &Frame) -> Time {
        let topology = &self.plan.queues.topology;
        let (routes, length) = (topology.routes(self.domains[from.domain.0].site), frame.length());
        let mut sent = start;
        self.starts.clear();
        for (id, leg) in routes.legs.iter().enumerate() {
            let ready = match id {
                FIRST_LEG => Some((start, from)),
                _ => self.starts[leg.parent].and_then(|before| self.relayed(before, leg, length)),
            };
            let is_there = |(_, entry): &(Time, Position)| {
                self.domains[entry.domain.0].site == leg.channel.site
            };
            let Some((ready, entry)) = ready.filter(is_there) else {
                self.starts.push(None);
                continue;
            };
            let Position { domain, offset } = entry;
            let state = &mut self.domains[domain.0];
            if routes.legs[leg.parent].channel.site != leg.channel.site && !leg.channel.is_uplink {
                // A frame from outside lies between any two on the uplink, and so keeps them apart.
                state.uplink = NO_FRAME;
            }
            let last = if leg.channel.is_uplink { &mut state.uplink } else { &mut state.downlink };
            // Stations keep their own times, but cannot talk over a frame.
            let buffering = leg.repeater.filter(|_| !leg.is_unbuffered);
            let spacing =
                buffering.map_or(Time::ZERO, |_| leg.medium.spacing(last.repeater == leg.repeater));
            let start = ready.max(last.end_at(offset) + spacing);
            *last = LastFrame {
                end: start + leg.medium.duration(length),
                offset,
                repeater: leg.repeater,
            };
            if id == FIRST_LEG {
                sent = last.end;
            }
            if let Some(repeater) = buffering {
                let longest = &mut self.longest_waits[domain.0][repeater.0];
                *longest = (start - ready).max(*longest);
            }
            self.starts.push(Some((start, entry)));
            if !leg.channel.is_uplink {
                hear(&mut self.taps, domain, start + offset, frame);
            }
        }
        sent
    }

    /// Moves whatever roams to a cell of its choice. Only what carries `holder`, and a segment
    /// that is still busy at `now`, stay where they are.
    pub fn roam(&mut self, holder: Address, now: Time, random: &mut fastrand::Rng) {
        let plan = Arc::clone(&self.plan);
        let (network, sites) = (plan.network(), &plan.queues.topology.sites);
        for station in network.stations().iter().filter(|s| s.address != holder) {
            if let Some(&cell) = random.choice(&station.roams) {
                self.locations[station.address] = Some(cell);
            }
        }
        for repeater in &network.repeaters {
            let Links::Roaming { segment, cells } = &repeater.links else {
                continue;
            };
            let Some(cell) = random.choice(cells) else {
                continue;
            };
            let copies = sites[self.domains[cell.0].site].children.iter();
            let mut copies = copies.filter(|(site, _)| sites[*site].domain == *segment);
            if let Some(&(target, _)) = copies.next() {
                self.try_to_move(self.domains[segment.0].site, target, holder, now);
            }
        }
    }

    /// Moves a segment between two of its sites, with all that hangs on it at present.
    fn try_to_move(&mut self, from: SiteId, to: SiteId, holder: Address, now: Time) {
        let plan = Arc::clone(&self.plan);
        let sites = &plan.queues.topology.sites;
        let mut moves = vec![(from, to)];
        let mut next = 0;
        while let Some(&(from, to)) = moves.get(next) {
            let domain = sites[from].domain;
            let free = self.quiet_from(domain)
                + plan.network().domain(domain).line_delay()
                + plan.network().medium(domain).min_idle;
            if free > now || self.domain_of(holder) == Some(domain) {
                return;
            }
            // Copies of a segment have their children in the same order.
            let children = sites[from].children.iter().zip(&sites[to].children);
            let present =
                children.filter(|((old, _), _)| self.domains[sites[*old].domain.0].site == *old);
            moves.extend(present.map(|(&(old, _), &(new, _))| (old, new)));
            next += 1;
        }
        for (_, to) in moves {
            self.domains[sites[to].domain.0].site = to;
        }
    }

    pub fn tapped_domains(&self) -> Vec<DomainId> {
        self.taps.iter().map(|tap| tap.domain).collect()
    }

    /// How many frames the first tap has heard.
    pub fn heard_so_far(&self) -> u64 {
        self.taps.first().map_or(0, |tap| tap.count)
    }

    /// Marks the frame that shows a fault: at the first tap, `age` frames before the last one.
    pub fn mark(&mut self, age: usize, injected: Injected) {
        if let Some(heard) =
            self.taps.first_mut().and_then(|tap| tap.frames.iter_mut().nth_back(age))
        {
            heard.injected = Some(injected);
        }
    }

    /// The earliest frame heard, unless a frame that is yet to be sent could come before it.
    pub fn pop(&mut self, next_start: Option<Time>) -> Option<Heard> {
        if let [only] = self.taps.as_mut_slice() {
            return only.frames.pop_front();
        }
        let waiting = self.taps.iter_mut().filter_map(|tap| Some((tap.frames.front()?.start, tap)));
        let (start, tap) = waiting.min_by_key(|(start, _)| *start)?;
        let is_settled = next_start.is_none_or(|next| start <= next.nanos());
        is_settled.then(|| tap.frames.pop_front())?
    }
}

fn hear(taps: &mut [Tap], domain: DomainId, start: Time, frame: &Frame) {
    for (index, tap) in taps.iter_mut().enumerate().filter(|(_, tap)| tap.domain == domain) {
        tap.count += 1;
        tap.frames.push_back(Heard {
            tap: index,
            domain,
            number: tap.count,
            start: start.nanos(),
            injected: None,
            frame: frame.clone(),
        });
    }
}
