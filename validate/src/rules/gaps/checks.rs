//! The checks that each kind of gap gets, as data.
//!
//! They depend on nothing but this module's arguments. That is what lets a gap be counted as passed
//! without a look, once both a shorter and a longer one of its kind have passed.

use profilens_plan::{Bound, Gap, GapBounds, Origin};
use profilens_units::Nanos;

use crate::findings::interval::Allowance;
use crate::rules::catalogue::Rule;

/// Two turnarounds and a sync time: the least idle time that an extra transaction needs.
const LEAST_IDLE_BITS_PER_TRANSACTION: i64 = 11 + 33 + 11;
/// The first character of a reply, and the least safety margin T_SM.
const SLOT_MARGIN_BITS: i64 = 11 + 4;

/// What changes the checks of a gap, beyond its kind. The default is the ordinary case.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Occasion {
    /// The gap ends with a claim of the token.
    pub is_claim: bool,
    /// It ends with a retry, in a capture that is whole.
    pub is_retry: bool,
    /// It follows a frame that an isochronous master sends to itself to fill its cycle.
    pub follows_filler: bool,
}

/// One rule applied to a gap.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Check {
    pub rule: Rule,
    /// `None` where the tap's position hides it.
    pub bound: Option<Bound>,
    pub side: Side,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Side {
    AtLeast,
    AtMost {
        /// Added to the gap before it is compared.
        extra: Nanos,
        /// A gap of this many bits has room for frames that the capture lacks.
        room_bits: i64,
    },
}

/// Gives the checks in order of precedence.
pub(crate) fn for_each_check(
    gap: Gap,
    bounds: &GapBounds,
    occasion: Occasion,
    mut each: impl FnMut(Check),
) {
    let at_least = |rule, bound| Check { rule, bound, side: Side::AtLeast };
    let at_most = |rule, bound, extra, room_bits| Check {
        rule,
        bound,
        side: Side::AtMost { extra, room_bits },
    };
    let idle_rule = match gap {
        Gap::Reply { request, reply, .. } => {
            let room =
                (i64::from(request) + i64::from(reply)) * 11 + LEAST_IDLE_BITS_PER_TRANSACTION;
            each(at_most(Rule::SlotTime, bounds.slot, bounds.first_character, room));
            each(at_most(Rule::TurnaroundMax, bounds.most, Nanos::ZERO, room));
            return each(at_least(Rule::TurnaroundMin, bounds.least));
        }
        Gap::AfterToken { from, to, .. } => {
            if from != to && !occasion.is_claim {
                each(at_most(Rule::SlotTime, bounds.slot, bounds.first_character, 0));
            }
            Some(Rule::IdleTime1)
        }
        Gap::AfterReply { .. } => Some(Rule::IdleTime1),
        Gap::AfterUnacknowledged { .. } => (!occasion.follows_filler).then_some(Rule::IdleTime2),
        Gap::AfterTrigger { .. } => Some(Rule::MobilityPeriod),
        Gap::AfterSilence { .. } => {
            // An estimated slot time is taken from these very gaps, and cannot judge them.
            let is_stated = bounds.least.is_some_and(|slot| slot.origin.is_binding());
            (occasion.is_retry && is_stated).then_some(Rule::EarlyRetry)
        }
    };
    if let Some(time) = bounds.sync {
        each(at_least(Rule::SyncTime, Some(Bound { time, origin: Origin::Protocol })));
    }
    idle_rule.into_iter().for_each(|rule| each(at_least(rule, bounds.least)));
}

/// The most that a line can delay a reply there and back. It is the same for every reply, so the
/// station's `quickest` one limits it, and so does the slot time.
pub(crate) fn longest_line_delay(
    quickest: Nanos,
    bounds: &GapBounds,
    allowance: Allowance,
) -> Option<Nanos> {
    let in_slot = bounds.slot?.time - bounds.most?.time - allowance.bit * SLOT_MARGIN_BITS;
    Some((quickest - bounds.least?.time).min(in_slot))
}
