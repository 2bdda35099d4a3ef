//! One row for each frame, damaged ones included.

use profilens_decode::fdl::Telegram;

use super::batch::{Batch, Row};
use super::rows::{Context, Rows};
use crate::pipeline::observation::Observation;

pub(super) struct Frames;

impl Rows for Frames {
    fn blank(&self, row: &mut Row<'_>) {
        fill(row, None, &Context::default());
    }

    fn frame(&mut self, observation: &Observation<'_>, context: &Context, batch: &mut Batch) {
        fill(&mut batch.row(), Some(observation), context);
    }
}

fn fill(row: &mut Row<'_>, observation: Option<&Observation<'_>>, context: &Context) {
    let frame = observation.map(|observation| observation.frame);
    let telegram = frame.and_then(|frame| frame.content.ok());
    let pdu = telegram.as_ref().and_then(Telegram::pdu);
    let gap = observation.and_then(|observation| observation.idle).map(|idle| idle.time);
    let control = telegram.and_then(|telegram| match telegram {
        Telegram::Request(control, _) => Some(control.0),
        Telegram::Response(control, _) => Some(control.0),
        Telegram::ShortAck | Telegram::Token(_) => None,
    });
    row.count("frame", frame.map(|frame| frame.number.0));
    context.when(row, observation.and_then(|observation| observation.elapsed));
    row.octet("tap", frame.map(|frame| frame.tap.0));
    row.word("kind", frame.map(|frame| frame.kind().name()));
    row.address("da", telegram.and_then(|telegram| telegram.destination()));
    row.address("sa", telegram.and_then(|telegram| telegram.source()));
    row.octet("fc", control);
    row.octet("dsap", pdu.and_then(|pdu| pdu.destination_sap).map(|sap| sap.0));
    row.octet("ssap", pdu.and_then(|pdu| pdu.source_sap).map(|sap| sap.0));
    row.word(
        "service",
        observation
            .filter(|_| telegram.is_some())
            .map(|observation| observation.reading.service.key()),
    );
    row.count("length", frame.map(|frame| frame.length() as u64));
    row.nanos("gap_ns", gap);
    row.bits("gap_bits", gap, observation.and_then(|observation| observation.rate));
    row.nanos("uncertainty_ns", frame.and_then(|frame| frame.time).map(|time| time.uncertainty));
    row.text("damage", frame.and_then(|frame| frame.content.err()));
    row.hex("bytes", frame.map(|frame| frame.octets));
}
