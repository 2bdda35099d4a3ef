//! What a frame is in a ring of a bridged network.

use profilens_decode::dp::Service;
use profilens_decode::fdl::Sap;
use profilens_decode::link::{Call, Link};
use profilens_plan::{Bound, Message, Origin};
use profilens_units::{Address, Nanos};

/// A frame's part in the traffic, where its addresses need not name its sender.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bridging {
    /// With the stations that really sent and awaited it. The rules of a segment take this one.
    pub link: Link,
    /// With the addresses that it carries.
    pub addressed: Link,
    /// The bridge master that gave this reply in another station's name.
    pub stand_in: Option<Address>,
    /// A bridge master sends it on for a station elsewhere.
    pub is_carried: bool,
    pub answer: Answer,
    /// The handoff message that it is, or else that it answers.
    pub message: Option<Message>,
    /// A token: a handoff has stopped or changed the ring since the last one.
    pub follows_handoff: bool,
    /// The station that was asked may be in another domain.
    pub may_be_away: bool,
    /// The sender is planned in another domain, and no bridge carries such a frame.
    pub stray: Option<Address>,
    pub before: Before,
}

/// What a frame shows the one before it to have been.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Before {
    AsHeard,
    /// A request that a bridge master passed on, without waiting for an answer.
    PassedOn(Call),
    /// More than idle time lies between the two.
    Unknown,
}

/// Whether a reply ends its transaction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Answer {
    Final,
    /// A bridge has no reply yet.
    NotYet,
    /// A short acknowledge from a bridge that may say "not yet" that way.
    Unclear,
}

impl Bridging {
    pub fn handoff_service(&self) -> Option<Service> {
        Some(match self.message? {
            Message::Start => Service::HandoffStart,
            Message::Ready => Service::HandoffReady,
            Message::Prepare => Service::HandoffPrepare,
            Message::ReadyForBeacons => Service::HandoffReadyForBeacons,
            Message::StartBeacons => Service::HandoffStartBeacons,
            Message::Inquiry => Service::HandoffInquiry,
            Message::Discovery => Service::HandoffDiscovery,
            Message::RouteUpdate => Service::HandoffRouteUpdate,
        })
    }

    pub fn plain(link: Link) -> Self {
        Self {
            link,
            addressed: link,
            stand_in: None,
            is_carried: false,
            answer: Answer::Final,
            message: None,
            follows_handoff: false,
            may_be_away: false,
            stray: None,
            before: Before::AsHeard,
        }
    }
}

pub(crate) fn planned(time: Nanos) -> Bound {
    Bound { time, origin: Origin::Planned }
}

/// Get_Cfg, Slave_Diag, Set_Prm or Chk_Cfg.
pub(crate) fn is_start_up(call: &Call) -> bool {
    call.responder_sap.is_some_and(|sap| (Sap(59)..=Sap(62)).contains(&sap))
}
