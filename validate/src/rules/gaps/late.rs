//! Replies that came after their master had stopped waiting.

use profilens_decode::framing::FrameNumber;
use profilens_decode::link::{Arrival, Call, Delay, Insight, Link};
use profilens_plan::GapBounds;
use profilens_units::Nanos;

use super::record::tighten_margins;
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::interval::{Interval, Judgement};
use crate::findings::ledger::Ledger;
use crate::rules::catalogue::Rule;
use crate::rules::family::BusState;
use crate::rules::step::Step;

#[cold]
pub(super) fn report_late_replies(step: &Step<'_>, bus: &mut BusState) {
    let mut report = |call: &Call, reply, delay: Option<Delay>| {
        // A reply before its request is the clock's mistake.
        let delay = delay.filter(|delay| delay.time >= Nanos::ZERO);
        let bounds = bus.expectations.reply_bounds(call, step.length());
        report_late_reply(step, call, reply, delay, &bounds, &mut bus.ledger);
        if let Some(delay) = delay.filter(|_| step.idle.is_some() && !step.lacks_frames) {
            let series = &mut bus.stations[call.responder].timing.turnaround;
            series.record(step.elapsed, delay.time);
            tighten_margins(series, &bounds, delay.time);
        }
    };
    for insight in step.insights {
        if let Insight::WasLate { call, reply, delay } = insight {
            report(call, *reply, *delay);
        }
    }
    if let Link::Reply(call, Arrival::Late) = step.link {
        report(call, step.frame.number, *step.delay);
    }
}

/// A reply that came after its master had stopped waiting missed the real slot time, whatever that is.
fn report_late_reply(
    step: &Step<'_>,
    call: &Call,
    reply: FrameNumber,
    delay: Option<Delay>,
    bounds: &GapBounds,
    ledger: &mut Ledger,
) {
    let measurement =
        delay.filter(|_| step.idle.is_some()).and_then(|Delay { time, uncertainty }| {
            let measured = Interval { time: time + bounds.first_character, uncertainty };
            // A slot time that the reply did not miss is evidently not the one in the master.
            let slot = bounds.slot.filter(|slot| slot.time < measured.time);
            step.measurement(measured, slot)
        });
    let detail = Detail::Late { master: call.initiator, request: call.frame };
    // Where frames are missing, the reply may belong to a request that went unheard.
    if !ledger.count(
        Rule::SlotTime,
        if step.lacks_frames { Judgement::Inconclusive } else { Judgement::Fail },
    ) {
        return;
    }
    let finding = ledger.finding(Rule::SlotTime, Some(call.responder), measurement, detail);
    ledger.raise(Finding { frame: reply, severity: Rule::SlotTime.level(), ..finding });
}
