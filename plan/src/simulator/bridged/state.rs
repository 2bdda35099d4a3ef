//! What the bridges hold: queued frames, open transactions and the state of the handoff.

use std::sync::Arc;

use profilens_units::{Address, AddressMap};

use super::newcomers::Entries;
use super::procedure::Procedure;
use super::stream::{BridgedStream, Relayed};
use crate::network::Message;
use crate::plan::Plan;
use crate::time::Time;

/// Something that waits in a master for the token.
#[derive(Debug, Clone)]
pub(super) struct Queued {
    /// When it is queued. That may still be to come for the master's own ring.
    pub ready: Time,
    pub content: Content,
}

#[derive(Debug, Clone)]
pub(super) enum Content {
    /// A frame of the stream with that index.
    Stream(usize, Box<Relayed>),
    /// A handoff message, and the master that it comes from.
    Message(Message, Address),
}

/// What a master can send next.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Job {
    Queued(usize),
    Task(usize),
    BridgedStream(usize),
}

#[derive(Debug, Clone)]
pub(crate) struct Bridges {
    pub(super) plan: Arc<Plan>,
    /// The streams that may leave their ring. The others stay with their masters as tasks.
    pub(super) streams: Vec<BridgedStream>,
    pub(super) queues: AddressMap<Vec<Queued>>,
    pub(super) procedure: Procedure,
    pub(super) entries: Entries,
}
