//! Who asks whom for how much.

use std::collections::BTreeMap;

use profilens_decode::fdl::Sap;
use profilens_decode::link::{Call, Link};
use profilens_plan::Gap;
use profilens_units::{Address, Nanos};

use crate::pipeline::observation::Observation;
use crate::pipeline::observer::Observer;
use crate::stats::trend::Extremes;

/// Far more than a real bus has, and fewer than a network file may hold.
const MOST_FLOWS: usize = 4000;

/// Collects what the summary does not hold: the streams, and the frames' lengths.
#[derive(Debug, Default)]
pub struct Traffic {
    pub(super) flows: BTreeMap<FlowKey, Flow>,
    pub(super) request_lengths: Option<(u8, u8)>,
    pub(super) reply_lengths: Option<(u8, u8)>,
    /// How long masters took to start after another's token.
    pub(super) token_waits: Extremes,
    /// How long stations took to answer a master that was still waiting.
    pub(super) reply_waits: Extremes,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FlowKey {
    pub from: Address,
    pub to: Address,
    pub sap: Option<Sap>,
    pub is_acknowledged: bool,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Flow {
    pub count: u64,
    pub longest_request: u8,
    pub longest_reply: Option<u8>,
    /// The first and the last request.
    pub span: Extremes,
}

impl Flow {
    pub fn mean_period(&self) -> Option<Nanos> {
        let (first, last) = self.span.get().filter(|_| self.count > 1)?;
        Some((last - first) / i64::try_from(self.count - 1).ok()?)
    }
}

impl Traffic {
    fn flow(&mut self, call: &Call, is_acknowledged: bool) -> Option<&mut Flow> {
        let key = FlowKey {
            from: call.initiator,
            to: call.responder,
            sap: call.responder_sap,
            is_acknowledged,
        };
        let has_room = self.flows.len() < MOST_FLOWS || self.flows.contains_key(&key);
        (has_room && !call.is_gap_poll() && key.from != key.to)
            .then(|| self.flows.entry(key).or_default())
    }
}

impl Observer for Traffic {
    fn frame(&mut self, observation: &Observation<'_>) {
        match observation.link {
            Link::Request(call) | Link::Unacknowledged(call) => {
                widen(&mut self.request_lengths, call.length);
                if let Some(flow) = self.flow(&call, matches!(observation.link, Link::Request(_))) {
                    flow.count += u64::from(call.retries == 0);
                    flow.longest_request = flow.longest_request.max(call.length);
                    observation.elapsed.into_iter().for_each(|elapsed| flow.span.include(elapsed));
                }
            }
            Link::Reply(call, _) => {
                let length = observation.frame.length() as u8;
                widen(&mut self.reply_lengths, length);
                if let Some(flow) = self.flow(&call, true) {
                    flow.longest_reply = flow.longest_reply.max(Some(length));
                }
            }
            Link::Token(_) | Link::Unmatched | Link::Damaged(_) => {}
        }
        match observation.gap.zip(observation.idle) {
            Some(((Gap::AfterToken { from, to, .. }, _), idle)) if from != to => {
                self.token_waits.include(idle.time);
            }
            Some(((Gap::Reply { .. }, _), idle)) => self.reply_waits.include(idle.time),
            _ => {}
        }
    }
}

fn widen(range: &mut Option<(u8, u8)>, length: u8) {
    *range = Some(range.map_or((length, length), |(min, max)| (min.min(length), max.max(length))));
}
