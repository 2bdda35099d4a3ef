//! The traffic that a backlog has to cover.

use super::idle::IdleTimes;
use crate::time::Time;
use crate::topology::SiteId;

/// A master at one of its sites.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Sender {
    pub site: SiteId,
    pub idle_times: IdleTimes,
    /// The shortest gap before any reply. The sooner a reply comes the more backlog it leaves, so a
    /// local reply after this gap stands for all replies.
    pub earliest_reply: Time,
}

/// The token going from one master to another, whose next frame follows after `idle`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TokenPass {
    pub from: SiteId,
    pub to: SiteId,
    pub idle: Time,
}
