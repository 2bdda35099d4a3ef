//! A stream whose frames may have to cross a bridge.

use profilens_units::Address;

use crate::network::DomainId;
use crate::simulator::device::Answer;
use crate::simulator::frame::Frame;
use crate::simulator::task::Task;
use crate::time::Time;

#[derive(Debug, Clone)]
pub(super) struct BridgedStream {
    pub from: Address,
    pub task: Task,
    /// The transaction that a bridge has taken on.
    pub open: Option<Open>,
}

#[derive(Debug, Clone)]
pub(super) struct Open {
    pub bridge_master: Address,
    /// The initiator's.
    pub domain: DomainId,
    /// The `step` that the request's output data was made from.
    pub step: u32,
    /// With the time when the bridge has it.
    pub reply: Option<(Time, Frame, Answer)>,
}

#[derive(Debug, Clone)]
pub(super) enum Relayed {
    Unacknowledged(Frame),
    Request(Frame),
    /// With addresses, and as the responder sent it.
    Reply(Frame, Box<Frame>, Answer),
}

impl BridgedStream {
    pub fn new(from: Address, task: Task) -> Self {
        Self { from, task, open: None }
    }

    pub fn is_open_at(&self, bridge_master: Address) -> bool {
        self.open.as_ref().is_some_and(|open| open.bridge_master == bridge_master)
    }

    /// Requests are queued on a fixed grid. One that finds the last still waiting merges with it.
    pub fn next_due(&self, now: Time) -> Time {
        self.task.period.map_or(now, |period| {
            self.task.due + period * (now - self.task.due).count_of(period).max(1)
        })
    }
}
