//! The kind that a gap has for its mean.

use profilens_decode::link::{Link, RequestHeader};
use profilens_plan::Gap;
use profilens_units::Address;

use crate::means::estimate::GapKind;
use crate::means::kind::{FrameClass, Kind, Sequel, Traffic};
use crate::rules::step::{Previous, Step};

const SHORT_ACK_LENGTH: u8 = 1;

pub(super) fn kind_of(gap: Gap, previous: &Previous, step: &Step<'_>) -> Option<Kind> {
    let (kind, station) = match gap {
        Gap::Reply { responder, .. } => (GapKind::Turnaround, responder),
        Gap::AfterReply { initiator, .. } => (GapKind::Idle1, initiator),
        Gap::AfterToken { to, .. } => (GapKind::Idle1, to),
        // To fill a fixed cycle, a master polls its own address, and waits out the slot time.
        Gap::AfterUnacknowledged { master, .. } if previous.link.call()?.is_gap_poll() => {
            (GapKind::SlotTime, master)
        }
        Gap::AfterUnacknowledged { master, .. } => (GapKind::Idle2, master),
        Gap::AfterTrigger { master, .. } => (GapKind::MobilityPeriod, master),
        Gap::AfterSilence { master, .. } => (GapKind::SlotTime, master),
    };
    let station = step.bridging.and_then(|bridging| bridging.stand_in).unwrap_or(station);
    let (before, polled) = match &previous.link {
        Link::Request(request) | Link::Unacknowledged(request) => {
            (FrameClass::Request(traffic(request)), None)
        }
        Link::Reply(request, _) => {
            let is_short = previous.length == SHORT_ACK_LENGTH;
            let class = if is_short { FrameClass::ShortAck } else { FrameClass::Reply };
            (class(request.responder, traffic(request)), Some(request.responder))
        }
        Link::Token(pass) => (FrameClass::Token(pass.from), None),
        Link::Unmatched | Link::Damaged(_) => return None,
    };
    Some(Kind { quantity: (kind, station), before, after: sequel(step.link, polled)? })
}

fn traffic(request: &RequestHeader) -> Traffic {
    match request.responder_sap {
        _ if request.is_gap_poll() => Traffic::GapPoll,
        None => Traffic::DataExchange,
        Some(_) => Traffic::Other,
    }
}

/// `polled` is the station that has just replied.
fn sequel(link: &Link, polled: Option<Address>) -> Option<Sequel> {
    Some(match link {
        Link::Reply(..) => Sequel::Reply,
        Link::Request(request) | Link::Unacknowledged(request) if request.is_gap_poll() => {
            Sequel::GapPoll
        }
        Link::Request(request) if polled.is_some_and(|polled| polled < request.responder) => {
            Sequel::NextPoll
        }
        Link::Request(_) => Sequel::FirstPoll,
        Link::Unacknowledged(_) => Sequel::Broadcast,
        Link::Token(_) => Sequel::Token,
        Link::Unmatched | Link::Damaged(_) => return None,
    })
}
