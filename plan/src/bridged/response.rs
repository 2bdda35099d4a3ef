//! Response times over all placements, and what a handoff adds to them.

use profilens_units::{Counted, Nanos};

use super::handoff::HandoffPlan;
use super::journey::{Load, Rings};
use crate::network::{BridgeCrossing, Stream};
use crate::terms::Terms;
use crate::time::Time;

/// The longest that something takes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Worst {
    /// While no handoff is going on.
    pub plain: Nanos,
    /// `None` without `[handoff]`, and where handoffs follow each other too closely for a bound.
    pub with_handoff: Option<Nanos>,
}

pub(super) fn time(rings: Rings, handoff: Option<&HandoffPlan>, stream: &Stream) -> Worst {
    let plain = rings.slowest(stream, Load::Streams);
    let disturbed = handoff.and_then(|handoff| with_handoff(rings, handoff, stream));
    Worst {
        plain: plain.map_or(Time::ZERO, |journey| journey.response_time).nanos(),
        with_handoff: disturbed.map(|terms| terms.total().nanos()),
    }
}

/// `None` if a stream can meet one handoff after the other without getting its turn.
pub(crate) fn with_handoff(rings: Rings, handoff: &HandoffPlan, stream: &Stream) -> Option<Terms> {
    let network = rings.durations.network;
    let journeys: Vec<_> = rings.journeys(stream, Load::Handoff).collect();
    let busy = journeys.iter().map(|journey| journey.response_time).max()?;
    let local = journeys.iter().map(|journey| journey.local).max()?;
    let gateways = journeys.iter().filter_map(|it| network.gateway(it.placement.0, it.placement.1));
    let closed =
        gateways.map(|master| handoff.closed_for[master]).max().unwrap_or(handoff.exact_duration());
    let period = stream.period.map(Time::from);

    let sum =
        Terms::default().plus("Response time with the handoff's messages in the queues", busy);
    let (sum, calm) = match (journeys.as_slice(), stream.response, period) {
        ([only], ..) if only.placement.0 == only.placement.1 => {
            let domain = only.placement.0;
            let what = format!("{} stands still", network.domain(domain).name);
            (sum.plus(what, handoff.domain(domain).standstill), local)
        }
        (_, None, _) => (sum.plus("Handoff", closed), busy),
        // The request is still in its master's queue when the bridges close.
        (_, Some(_), None) => (sum.plus("First request, and the handoff", local + closed), local),
        (_, Some(_), Some(period)) => {
            let count = (local + closed).count_of(period);
            let what =
                format!("{} until the bridges take requests again", Counted(count, "period"));
            (sum.plus(what, period * count), period + local)
        }
    };
    let plain = rings.slowest(stream, Load::Streams)?.response_time;
    let sum = sum.not_before("Up to the bound without a handoff", plain);
    let interval = network.handoff()?.interval.map(Time::from);
    interval.is_none_or(|interval| interval >= handoff.exact_duration() + calm).then_some(sum)
}

pub(super) fn wait(rings: Rings, handoff: Option<&HandoffPlan>, crossing: BridgeCrossing) -> Worst {
    let queued = |load| {
        Time::from(crossing.delay)
            + rings.cycles(crossing.to, rings.visits(crossing.far, load), load)
    };
    let disturbed = |handoff: &HandoffPlan| {
        (queued(Load::Handoff) + handoff.domain(crossing.to).standstill).max(queued(Load::Streams))
    };
    Worst {
        plain: queued(Load::Streams).nanos(),
        with_handoff: handoff.map(|handoff| disturbed(handoff).nanos()),
    }
}
