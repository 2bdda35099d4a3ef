//! A bridge stores a frame, and its master on the other side sends it on when it has the token.

use std::collections::HashMap;

use profilens_decode::fdl::{ResponseStatus, Sap, Telegram};
use profilens_decode::link::Link;
use profilens_plan::{DomainId, Network, Plan};
use profilens_units::{Address, Nanos};

use super::hop::{Heard, Measured, Relayed, TimedFrame};

/// Far more than a real network has. Beyond it, following starts over.
const MOST_FLOWS: usize = 1 << 16;

#[derive(Default)]
pub(super) struct Bridges {
    /// Who has the token in each domain.
    senders: HashMap<DomainId, Address>,
    /// The frames that a bridge may have taken in, each with its end.
    waiting: HashMap<(DomainId, Flow), (Heard, Nanos)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Flow {
    initiator: Address,
    responder: Address,
    is_reply: bool,
    /// The responder's, if the frame names it.
    sap: Option<Sap>,
}

impl Bridges {
    pub fn forget(&mut self) {
        *self = Self::default();
    }

    pub fn follow(
        &mut self,
        seen: &TimedFrame<'_>,
        plan: &Plan,
        measured: &mut Measured,
    ) -> Option<Relayed> {
        let (domain, telegram) = (seen.domain, seen.frame.content.ok()?);
        if let Telegram::Token(token) = telegram {
            self.senders.insert(domain, token.to);
            return None;
        }
        let data = telegram.pdu().map_or(&[][..], |pdu| pdu.data);
        let flow = Flow::of(&telegram, seen.link)?;
        if plan.network().handoff().is_some_and(|handoff| flow.sap == Some(Sap(handoff.dsap))) {
            // No request is taken in during a handoff, so a later attempt will be the one.
            self.waiting.retain(|(at, flow), _| *at != domain || flow.is_reply);
            return None;
        }
        let heard = Heard::of(seen, data);
        let relayed = self.arrive(seen, flow, heard.digest, plan, measured);
        self.take_in(seen, &telegram, flow, heard);
        relayed
    }

    /// Measures a frame that a bridge master sends in another station's name.
    fn arrive(
        &mut self,
        seen: &TimedFrame<'_>,
        flow: Flow,
        digest: u64,
        plan: &Plan,
        measured: &mut Measured,
    ) -> Option<Relayed> {
        let (network, to) = (plan.network(), seen.domain);
        let sender = *self.senders.get(&to).filter(|_| !matches!(seen.link, Link::Reply(..)))?;
        let author = if flow.is_reply { flow.responder } else { flow.initiator };
        let bridge = network
            .bridges()
            .iter()
            .find(|bridge| bridge.masters.contains(&sender) && sender != author)?;
        let from = far_side(network, bridge.masters, sender)?;
        // A newer frame of the flow may have taken the place of the one that is sent on.
        let is_it = |(earlier, end): &(Heard, Nanos)| {
            earlier.digest == digest && *end + bridge.delay / 2 <= seen.start
        };
        self.waiting.get(&(from, flow)).filter(|waiting| is_it(waiting))?;
        let (earlier, end) = self.waiting.remove(&(from, flow))?;
        let index = measured.of(plan, from, to, &bridge.name);
        let hop = measured.hop(index);
        let longest = plan.bridged().and_then(|bridged| bridged.longest_wait(sender));
        hop.planned_delay = bridge.delay;
        hop.planned_wait =
            longest.map(|worst| worst.with_handoff.unwrap_or(worst.plain) - bridge.delay);
        measured.record(index, seen, seen.start - end);
        Some(earlier.relayed_at(seen.start))
    }

    fn take_in(
        &mut self,
        seen: &TimedFrame<'_>,
        telegram: &Telegram<'_>,
        flow: Flow,
        heard: Heard,
    ) {
        if self.waiting.len() >= MOST_FLOWS {
            self.waiting.clear();
        }
        let (domain, end) = (seen.domain, seen.end);
        match (telegram, seen.link) {
            // A bridge says this until it has the reply.
            (Telegram::Response(control, _), _) if control.status() == ResponseStatus::NoData => {}
            // Of the attempts at one transaction, the first is carried on.
            (_, Link::Request(_)) => _ = self.waiting.entry((domain, flow)).or_insert((heard, end)),
            (_, link) => {
                if flow.is_reply {
                    let sap = link.call().map_or(flow.sap, |call| call.responder_sap);
                    self.waiting.remove(&(domain, Flow { is_reply: false, sap, ..flow }));
                }
                self.waiting.insert((domain, flow), (heard, end));
            }
        }
    }
}

impl Flow {
    fn of(telegram: &Telegram<'_>, link: &Link) -> Option<Self> {
        let (initiator, responder, is_reply, sap) = match (telegram, link) {
            (Telegram::Request(_, pdu), _) => {
                (pdu.source, pdu.destination, false, pdu.destination_sap)
            }
            (Telegram::Response(_, pdu), _) => (pdu.destination, pdu.source, true, pdu.source_sap),
            (_, Link::Reply(call, _)) => (call.initiator, call.responder, true, None),
            _ => return None,
        };
        Some(Self { initiator, responder, is_reply, sap })
    }
}

fn far_side(network: &Network, masters: [Address; 2], near: Address) -> Option<DomainId> {
    let far = masters.into_iter().find(|&master| master != near)?;
    Some(network.station(far)?.domain)
}
