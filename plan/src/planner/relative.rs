//! The backlog beyond one leg, counted from the start of a frame on that leg.
//!
//! A long frame that is slow to cross a repeater keeps the repeaters after it busy until late. But
//! the token behind it is held up just as long, and so is the next master. A backlog that is counted
//! from the sender cannot tell that, and would charge the next master for the whole delay again.

use super::idle::IdleTimes;
use super::passage::{Passage, left_by, raise};
use super::sender::Sender;
use crate::standard::TOKEN_LENGTH;
use crate::time::Time;
use crate::topology::{FIRST_LEG, Leg, LegId, SiteId, Topology};

/// A queue that still grows after this many frames in a row is left to the plain backlog.
const MOST_ROUNDS: usize = 12;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct RelativeBacklog {
    pub anchor: LegId,
    /// Each leg beyond the anchor, and the latest time at which it is free again.
    free: Vec<(LegId, Time)>,
}

impl RelativeBacklog {
    /// Lowers `free` for a frame that starts on the anchor at `start`.
    pub fn tighten(&self, free: &mut [Time], start: Time) {
        for &(leg, relative) in &self.free {
            free[leg] = free[leg].min(start + relative);
        }
    }
}

/// What is known at one site already, counted from the start of a master's frame there.
pub(super) struct Known<'a> {
    pub topology: &'a Topology,
    pub site: SiteId,
    pub senders: &'a [&'a Sender],
    /// The backlog after any traffic.
    pub free: &'a [Time],
    /// The backlog that comes with the token.
    pub inherited: &'a [Time],
}

/// A message cycle as it passes the anchor, with the shortest gaps that it can have there.
struct Cycle {
    request: u8,
    /// The gap before the reply, and its length.
    reply: Option<(Time, u8)>,
    pause: Time,
    /// What it leaves by the plain backlog, which bounds it too.
    at_most: Vec<Time>,
}

impl Known<'_> {
    /// `None` in a cell with a base station, where a reply takes another channel than its request.
    pub fn relative_to(&self, anchor: LegId) -> Option<RelativeBacklog> {
        let routes = self.topology.routes(self.site);
        let is_beyond = |&leg: &LegId| routes.back_from(leg).skip(1).any(|before| before == anchor);
        let beyond: Vec<_> = (0..routes.legs.len()).filter(is_beyond).collect();
        let there = self.topology.routes(routes.legs[anchor].channel.site);
        if beyond.is_empty() || there.legs[FIRST_LEG].channel.is_uplink {
            return None;
        }
        // No frame gets to the anchor sooner than the token.
        let earliest = routes.latency(anchor, TOKEN_LENGTH);
        let cycles = self.cycles(anchor, earliest)?;
        let mut free = vec![Time::LONG_AGO; routes.legs.len()];
        for &leg in &beyond {
            free[leg] = self.inherited[leg] - earliest;
        }
        for _ in 0..MOST_ROUNDS {
            let mut grown = false;
            for cycle in &cycles {
                let left = self.after_cycle(cycle, anchor, &beyond, &free);
                grown |= raise(&mut free, left);
            }
            if !grown {
                return Some(RelativeBacklog {
                    anchor,
                    free: beyond.iter().map(|&leg| (leg, free[leg])).collect(),
                });
            }
        }
        None
    }

    fn cycles(&self, anchor: LegId, earliest: Time) -> Option<Vec<Cycle>> {
        let routes = self.topology.routes(self.site);
        let Leg { medium, channel, .. } = &routes.legs[anchor];
        let back = self.topology.routes(channel.site);
        let home = back.heard_at(self.site)?;
        let at_most = |frame: &Passage, idle| left_by(frame, idle + earliest);
        let mut cycles = Vec::new();
        for sender in self.senders {
            let IdleTimes { limits, idle1, idle2 } = sender.idle_times;
            let lone = |request, frame: &Passage, idle| Cycle {
                request,
                reply: None,
                pause: medium.min_idle,
                at_most: at_most(frame, idle),
            };
            cycles.push(lone(
                TOKEN_LENGTH,
                &Passage::behind(routes, TOKEN_LENGTH, self.free),
                idle1,
            ));
            for request in limits.request.corners() {
                let sent = Passage::behind(routes, request, self.free);
                cycles.push(lone(request, &sent, idle2));
                for reply in limits.response.corners() {
                    let at_most =
                        at_most(&sent.answered_locally(reply, sender.earliest_reply), idle1);
                    // A reply from the anchor or beyond may follow at once, but has to get back to
                    // the master before the next frame can come. Any other takes the same repeater
                    // as the frames before and after it.
                    let round_trip =
                        back.delivery(home, reply) - medium.duration(reply) + idle1 + earliest;
                    for (gap, pause) in
                        [(Time::ZERO, round_trip), (medium.min_idle, medium.min_idle)]
                    {
                        cycles.push(Cycle {
                            request,
                            reply: Some((gap, reply)),
                            pause,
                            at_most: at_most.clone(),
                        });
                    }
                }
            }
        }
        Some(cycles)
    }

    /// The relative backlog after a cycle that met `free`.
    fn after_cycle(
        &self,
        cycle: &Cycle,
        anchor: LegId,
        beyond: &[LegId],
        free: &[Time],
    ) -> Vec<Time> {
        let routes = self.topology.routes(self.site);
        let mut left = vec![Time::LONG_AGO; routes.legs.len()];
        let start = routes.latency(anchor, cycle.request);
        for &leg in beyond {
            left[leg] = (start + free[leg]).min(self.free[leg]);
        }
        let mut last = Passage::behind(routes, cycle.request, &left);
        if let Some((gap, reply)) = cycle.reply {
            for &leg in beyond {
                left[leg] = last.clears(&routes.legs[leg]);
            }
            let sent = last.end(anchor) + gap - routes.latency(anchor, reply);
            last = Passage::walk(routes, reply, sent, |leg, ready, _| ready.max(left[leg]));
        }
        let next = last.end(anchor) + cycle.pause;
        for &leg in beyond {
            left[leg] = (last.clears(&routes.legs[leg]) - next).min(cycle.at_most[leg]);
        }
        left
    }
}
