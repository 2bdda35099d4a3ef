//! The backlog beyond a domain, counted from the start of a frame that a repeater sends into it.
//!
//! A long frame that is slow to cross a repeater keeps the repeaters after it busy until late. But
//! the token behind it is held up just as long, and so is the next master. A backlog that is counted
//! from the sender cannot tell that, and would charge the next master for the whole delay again.
//!
//! Here the repeater itself is taken for the sender. It leaves `min_idle` between its frames, whichever
//! master they come from.

use super::passage::{Passage, left_by, raise};
use super::sender::{Sender, TokenPass};
use crate::network::RepeaterId;
use crate::standard::TOKEN_LENGTH;
use crate::time::Time;
use crate::topology::{Channel, FIRST_LEG, Leg, LegId, Routes, SiteId, Topology};

/// A queue that still grows after this many message cycles in a row is taken at its plain bound.
const MOST_ROUNDS: usize = 8;

/// A repeater, and the site that it sends into.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entrance {
    site: SiteId,
    repeater: usize,
}

impl Entrance {
    /// `None` in a cell with a base station, where a reply takes another channel than its request.
    pub fn of(topology: &Topology, leg: &Leg) -> Option<Self> {
        let site = leg.channel.site;
        let has_base_station = topology.routes(site).legs[FIRST_LEG].channel.is_uplink;
        Some(Self { site, repeater: leg.repeater.filter(|_| !has_base_station)?.0 })
    }

    /// The leg on which frames along `routes` come in here, if they do.
    fn leg_in(self, routes: &Routes) -> Option<LegId> {
        let leg = routes.heard_at(self.site)?;
        (routes.legs[leg].repeater == Some(RepeaterId(self.repeater))).then_some(leg)
    }
}

/// What is known already, counted from the start of a master's frame.
pub(super) struct Known<'a> {
    pub topology: &'a Topology,
    pub senders: &'a [Sender],
    /// The backlog at each site.
    pub free: &'a [Vec<Time>],
    /// The backlog that each token pass leaves to its receiver.
    pub inherited: Vec<(TokenPass, Vec<Time>)>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct RelativeBacklog {
    pub entrance: Entrance,
    /// Each channel beyond the entrance, and the latest time at which it is free again.
    free: Vec<(Channel, Time)>,
}

/// A message cycle as it passes the entrance, with the shortest gaps that it can have there.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cycle {
    request: u8,
    /// The gap before the reply, and its length.
    reply: Option<(Time, u8)>,
    pause: Time,
}

impl RelativeBacklog {
    /// Lowers `free` for a token along `routes` that has not waited before the entrance.
    pub fn tighten(&self, routes: &Routes, free: &mut [Time]) {
        let Some(start) = self.entrance.leg_in(routes).map(|leg| routes.latency(leg, TOKEN_LENGTH))
        else {
            return;
        };
        for &(channel, relative) in &self.free {
            if let Some(leg) = routes.on(channel) {
                free[leg] = free[leg].min(start + relative);
            }
        }
    }
}

impl Known<'_> {
    pub fn relative_to(&self, entrance: Entrance) -> RelativeBacklog {
        let onward = self.topology.routes(entrance.site);
        let nothing = vec![Time::LONG_AGO; onward.legs.len()];
        let (mut ceiling, mut free) = (nothing.clone(), nothing);
        for sender in self.senders {
            raise(
                &mut ceiling,
                self.counted_from(entrance, sender.site, &self.free[sender.site.0]),
            );
        }
        // Between two masters on the same side, the token is only one more frame of the repeater.
        for (pass, left) in &self.inherited {
            if entrance.leg_in(self.topology.routes(pass.from)).is_none() {
                raise(&mut free, self.counted_from(entrance, pass.to, left));
            }
        }
        let cycles = self.cycles(entrance);
        for round in 0.. {
            let before = free.clone();
            for cycle in &cycles {
                let left = cycle.backlog_after(onward, &free).into_iter().zip(&ceiling);
                raise(&mut free, left.map(|(left, &ceiling)| left.min(ceiling)));
            }
            if free == before {
                break;
            }
            for leg in (0..free.len()).filter(|_| round >= MOST_ROUNDS) {
                if free[leg] > before[leg] {
                    free[leg] = ceiling[leg].max(free[leg]);
                }
            }
        }
        let legs = onward.legs.iter().zip(free).enumerate();
        let beyond = legs.filter(|&(id, _)| is_beyond(onward, id, entrance));
        RelativeBacklog {
            entrance,
            free: beyond.map(|(_, (leg, free))| (leg.channel, free)).collect(),
        }
    }

    /// A backlog at `site`, for the legs from the entrance on. No frame gets there sooner than the token.
    fn counted_from(&self, entrance: Entrance, site: SiteId, free: &[Time]) -> Vec<Time> {
        let (routes, onward) = (self.topology.routes(site), self.topology.routes(entrance.site));
        let earliest = entrance.leg_in(routes).map(|leg| routes.latency(leg, TOKEN_LENGTH));
        let counted = |leg: &Leg| Some(free[routes.on(leg.channel)?] - earliest?);
        onward.legs.iter().map(|leg| counted(leg).unwrap_or(Time::LONG_AGO)).collect()
    }

    fn cycles(&self, entrance: Entrance) -> Vec<Cycle> {
        let back = self.topology.routes(entrance.site);
        let medium = &back.legs[FIRST_LEG].medium;
        let lone = |request| Cycle { request, reply: None, pause: medium.min_idle };
        let mut cycles = vec![lone(TOKEN_LENGTH)];
        for Sender { site, idle_times, .. } in self.senders {
            let routes = self.topology.routes(*site);
            let Some((there, home)) = entrance.leg_in(routes).zip(back.heard_at(*site)) else {
                continue;
            };
            for request in idle_times.limits.request.corners() {
                cycles.push(lone(request));
                for reply in idle_times.limits.response.corners() {
                    // A reply from the master's side comes through the same repeater. Any other may
                    // follow at once, but has to reach the master before its next frame can come.
                    let round_trip = back.delivery(home, reply) - medium.duration(reply)
                        + idle_times.idle1
                        + routes.latency(there, TOKEN_LENGTH);
                    for (gap, pause) in
                        [(medium.min_idle, medium.min_idle), (Time::ZERO, round_trip)]
                    {
                        cycles.push(Cycle { request, reply: Some((gap, reply)), pause });
                    }
                }
            }
        }
        // Of the same frames, those with the shortest pause leave the most.
        cycles.sort_unstable();
        cycles.dedup_by_key(|cycle| (cycle.request, cycle.reply));
        cycles
    }
}

impl Cycle {
    fn backlog_after(&self, onward: &Routes, free: &[Time]) -> Vec<Time> {
        let request = Passage::behind(onward, self.request, free);
        match self.reply {
            Some((gap, reply)) => left_by(&request.answered_locally(reply, gap), self.pause),
            None => left_by(&request, self.pause),
        }
    }
}

fn is_beyond(onward: &Routes, leg: LegId, entrance: Entrance) -> bool {
    let leads_back = |leg: LegId| onward.legs[leg].repeater == Some(RepeaterId(entrance.repeater));
    leg != FIRST_LEG && !onward.back_from(leg).any(leads_back)
}
