//! One row for each request, with its retries and its reply.

use std::collections::VecDeque;

use profilens_capture::TapId;
use profilens_decode::dp::Service;
use profilens_decode::fdl::Telegram;
use profilens_decode::framing::FrameNumber;
use profilens_decode::link::{Arrival, Call, Link};
use profilens_units::{BitRate, Nanos};

use super::batch::{Batch, Row};
use super::rows::{Context, Rows, known_turnaround};
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::pipeline::observation::Observation;

/// Rows wait for retries and late replies behind this many later requests.
const HELD_ROWS: usize = 1024;

#[derive(Default)]
pub(super) struct Transactions {
    held: VecDeque<Transaction>,
}

struct Transaction {
    call: Call,
    repeat_of: Option<u64>,
    tap: TapId,
    elapsed: Option<Nanos>,
    rate: Option<BitRate>,
    service: Service,
    outcome: &'static str,
    reply: Option<Reply>,
}

#[derive(Clone, Copy)]
struct Reply {
    frame: FrameNumber,
    length: u8,
    status: &'static str,
    turnaround: Option<Nanos>,
    bound: Option<Nanos>,
    slot_margin: Option<Nanos>,
}

impl Rows for Transactions {
    fn blank(&self, row: &mut Row<'_>) {
        fill(row, None, &Context::default());
    }

    fn frame(&mut self, observation: &Observation<'_>, context: &Context, batch: &mut Batch) {
        let Some(&call) = observation.link.call() else {
            return;
        };
        let tap = observation.frame.tap;
        let outcome = match observation.link {
            Link::Unacknowledged(_) => "unacknowledged",
            Link::Reply(_, Arrival::Awaited) => "answered",
            Link::Reply(_, Arrival::Late) => "late",
            Link::Reply(_, Arrival::Duplicate) => return,
            Link::Damaged(_) => "damaged",
            _ => "unanswered",
        };
        if call.frame == observation.frame.number && call.retries == 0 {
            let Observation { elapsed, rate, reading, .. } = *observation;
            self.held.push_back(Transaction {
                call,
                repeat_of: observation.repeat_of.map(|frame| frame.0),
                tap,
                elapsed,
                rate,
                service: reading.service,
                outcome,
                reply: None,
            });
            if self.held.len() > HELD_ROWS {
                fill(&mut batch.row(), self.held.pop_front().as_ref(), context);
            }
            return;
        }
        let is_same = |held: &&mut Transaction| {
            (held.tap, held.call.initiator, held.call.responder)
                == (tap, call.initiator, call.responder)
                && held.call.control == call.control
        };
        if let Some(held) = self.held.iter_mut().rfind(is_same) {
            held.call.retries = held.call.retries.max(call.retries);
            held.outcome = outcome;
            held.reply =
                matches!(observation.link, Link::Reply(..)).then(|| Reply::of(observation));
        }
        // A second reply can show that the first one was late.
        for finding in
            observation.findings.iter().filter(|finding| finding.frame != observation.frame.number)
        {
            if let Detail::Late { request, .. } = finding.detail
                && let Some(held) = self.held.iter_mut().rfind(|held| {
                    held.call.frame <= request && Some(held.call.responder) == finding.station
                })
            {
                (held.outcome, held.reply) = ("late", Some(Reply::late(finding, observation)));
            }
        }
    }

    fn finish(&mut self, context: &Context, batch: &mut Batch) {
        self.held.iter().for_each(|transaction| fill(&mut batch.row(), Some(transaction), context));
    }
}

impl Reply {
    /// `second` is the reply that showed it, and is taken to be its like.
    fn late(finding: &Finding, second: &Observation<'_>) -> Self {
        let first_character =
            finding.measurement.and_then(|it| it.rate).map_or(Nanos::ZERO, |rate| rate.time_of(11));
        Self {
            frame: finding.frame,
            turnaround: finding.measurement.map(|it| it.measured.time - first_character),
            bound: None,
            slot_margin: finding.measurement.and_then(|it| it.excess()).map(|excess| -excess),
            ..Self::of(second)
        }
    }

    fn of(observation: &Observation<'_>) -> Self {
        let turnaround = known_turnaround(observation);
        let bounds = observation.gap.map(|(_, bounds)| bounds);
        let patience = bounds.and_then(|bounds| Some(bounds.slot?.time - bounds.first_character));
        Self {
            frame: observation.frame.number,
            length: observation.frame.length() as u8,
            status: match observation.frame.content {
                Ok(Telegram::Response(control, _)) => control.status().code(),
                _ => "SC",
            },
            turnaround,
            bound: bounds.and_then(|bounds| bounds.most).map(|bound| bound.time),
            slot_margin: patience
                .zip(turnaround)
                .map(|(patience, turnaround)| patience - turnaround),
        }
    }
}

fn fill(row: &mut Row<'_>, transaction: Option<&Transaction>, context: &Context) {
    let call = transaction.map(|transaction| transaction.call);
    let rate = transaction.and_then(|transaction| transaction.rate);
    let reply = transaction.and_then(|transaction| transaction.reply);
    let turnaround = reply.and_then(|reply| reply.turnaround);
    let bound = reply.and_then(|reply| reply.bound);
    row.count("frame", call.map(|call| call.frame.0));
    context.when(row, transaction.and_then(|transaction| transaction.elapsed));
    row.octet("tap", transaction.map(|transaction| transaction.tap.0));
    row.address("master", call.map(|call| call.initiator));
    row.address("station", call.map(|call| call.responder));
    row.text("name", call.and_then(|call| context.names[call.responder].as_ref()));
    row.word("service", transaction.map(|transaction| transaction.service.key()));
    row.octet("dsap", call.and_then(|call| call.responder_sap).map(|sap| sap.0));
    row.octet("request_length", call.map(|call| call.length));
    row.octet("retries", call.map(|call| call.retries));
    row.text("outcome", transaction.map(|transaction| transaction.outcome));
    row.count("reply_frame", reply.map(|reply| reply.frame.0));
    row.octet("reply_length", reply.map(|reply| reply.length));
    row.text("status", reply.map(|reply| reply.status));
    row.nanos("turnaround_ns", turnaround);
    row.bits("turnaround_bits", turnaround, rate);
    row.bits("bound_bits", bound, rate);
    row.bits(
        "margin_bits",
        bound.zip(turnaround).map(|(bound, turnaround)| bound - turnaround),
        rate,
    );
    row.bits("slot_margin_bits", reply.and_then(|reply| reply.slot_margin), rate);
    row.count("repeat_of", transaction.and_then(|transaction| transaction.repeat_of));
}
