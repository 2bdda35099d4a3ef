//! Which kind of gap lies between two frames.

use profilens_decode::link::{Arrival, Call, Link};
use profilens_plan::Gap;
use profilens_units::Address;

use crate::rules::step::Previous;

/// Names the gap between two frames, and the station that ends it.
///
/// `None` if something unheard, or a station out of turn, may have shaped it.
#[inline(always)]
pub(crate) fn classify(previous: &Previous, link: &Link, next: u8) -> Option<(Gap, Address)> {
    let speaker = match *link {
        Link::Reply(Call { frame, initiator, responder, length, .. }, Arrival::Awaited) => {
            let follows_request =
                matches!(previous.link, Link::Request(call) if call.frame == frame);
            let gap = Gap::Reply { initiator, responder, request: length, reply: next };
            return follows_request.then_some((gap, responder));
        }
        Link::Request(call) | Link::Unacknowledged(call) => call.initiator,
        Link::Token(pass) => pass.from,
        Link::Reply(..) | Link::Unmatched | Link::Damaged(_) => return None,
    };
    let (master, length) = (speaker, previous.length);
    let gap = match previous.link {
        Link::Reply(Call { initiator, responder, length: request, .. }, Arrival::Awaited)
            if initiator == speaker =>
        {
            Gap::AfterReply { initiator, responder, request, reply: length, next }
        }
        Link::Token(pass) if pass.to == speaker => {
            Gap::AfterToken { from: pass.from, to: pass.to, next }
        }
        Link::Token(pass) if pass.from == speaker => {
            Gap::AfterSilence { master, request: length, next }
        }
        Link::Request(call) if call.initiator == speaker => {
            Gap::AfterSilence { master, request: length, next }
        }
        Link::Unacknowledged(call) if previous.is_trigger => {
            Gap::AfterTrigger { master: call.initiator, trigger: length, next }
        }
        Link::Unacknowledged(call) if call.initiator == speaker => {
            Gap::AfterUnacknowledged { master, request: length, next }
        }
        _ => return None,
    };
    Some((gap, speaker))
}
