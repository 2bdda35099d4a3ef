//! Repeaters pass every frame on, unchanged and in order.

use std::collections::{HashMap, VecDeque};

use profilens_decode::framing::FrameNumber;
use profilens_decode::link::Link;
use profilens_plan::{DomainId, Plan};
use profilens_units::{Address, Nanos};

use super::hop::{Heard, Measured, Relayed, TimedFrame};

/// Far more frames than a repeater ever holds.
const REMEMBERED: usize = 64;

pub(super) struct Repeaters {
    tapped: Vec<DomainId>,
    /// The latest frames of each domain.
    recent: HashMap<DomainId, VecDeque<Heard>>,
    /// For each pair of domains: the frame in the first that last turned up in the second.
    matched: HashMap<(DomainId, DomainId), FrameNumber>,
    /// By sender, length and the domain reached.
    ways: HashMap<(Address, u8, DomainId), Option<Way>>,
}

#[derive(Clone, Copy)]
struct Way {
    from: DomainId,
    hop: usize,
    /// The latency without the repeaters' own delay.
    transfer: Nanos,
}

impl Repeaters {
    pub fn new(tapped: Vec<DomainId>) -> Self {
        Self { tapped, recent: HashMap::new(), matched: HashMap::new(), ways: HashMap::new() }
    }

    /// After a frame was lost, the next one like it would be matched to its predecessor.
    pub fn forget(&mut self) {
        self.recent.clear();
    }

    pub fn follow(
        &mut self,
        seen: &TimedFrame<'_>,
        plan: &Plan,
        measured: &mut Measured,
    ) -> Option<Relayed> {
        let TimedFrame { frame, domain, start, .. } = *seen;
        let sender = match seen.link {
            Link::Reply(call, _) => call.responder,
            _ => frame.content.ok()?.source()?,
        };
        let heard = Heard::of(seen, (sender, frame.octets));
        let digest = heard.digest;
        let recent = self.recent.entry(domain).or_default();
        if recent.len() == REMEMBERED {
            recent.pop_front();
        }
        recent.push_back(heard);

        let way = self.way(sender, frame.length() as u8, domain, plan, measured)?;
        let matched = self.matched.entry((way.from, domain)).or_default();
        let is_it = |heard: &&Heard| {
            heard.digest == digest && heard.number > *matched && heard.start <= start
        };
        let earlier = self.recent.get(&way.from)?.iter().find(is_it)?;
        *matched = earlier.number;
        measured.record(way.hop, seen, start - earlier.start - way.transfer);
        Some(earlier.relayed_at(start))
    }

    fn way(
        &mut self,
        sender: Address,
        length: u8,
        to: DomainId,
        plan: &Plan,
        measured: &mut Measured,
    ) -> Option<Way> {
        *self.ways.entry((sender, length, to)).or_insert_with(|| {
            let crossing = plan.crossing(sender, length, to, &self.tapped)?;
            let index = measured.of(plan, crossing.from, to, &crossing.repeaters.join(" + "));
            let hop = measured.hop(index);
            hop.planned_delay = crossing.relay_delay;
            hop.planned_wait = hop.planned_wait.max(crossing.longest_wait);
            Some(Way {
                from: crossing.from,
                hop: index,
                transfer: crossing.latency - crossing.relay_delay,
            })
        })
    }
}
