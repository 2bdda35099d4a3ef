//! One row for each station and interval in which it had any traffic.

use std::collections::BTreeMap;

use profilens_capture::TapId;
use profilens_decode::link::Link;
use profilens_units::{Address, BitRate, Nanos};

use super::batch::{Batch, Row};
use super::rows::{Context, Rows, known_turnaround};
use crate::findings::finding::Finding;
use crate::pipeline::observation::Observation;
use crate::rules::properties::Severity;
use crate::stats::trend::Extremes;

pub(super) struct Trend {
    length: Nanos,
    /// The current interval's start. A capture without times is one interval.
    start: Option<Nanos>,
    stations: BTreeMap<(TapId, Address), Figures>,
}

#[derive(Default)]
struct Figures {
    requests: u64,
    replies: u64,
    retries: u64,
    damaged_replies: u64,
    tokens: u64,
    errors: u64,
    warnings: u64,
    turnarounds: Extremes,
    /// The sum and the number of turnarounds.
    total: (Nanos, i64),
    longest_rotation: Option<Nanos>,
    rate: Option<BitRate>,
}

impl Trend {
    pub fn new(length: Nanos) -> Self {
        Self { length: length.max(Nanos(1)), start: None, stations: BTreeMap::new() }
    }

    fn of(&mut self, tap: TapId, station: Address) -> &mut Figures {
        self.stations.entry((tap, station)).or_default()
    }

    fn count(&mut self, observation: &Observation<'_>) {
        let tap = observation.frame.tap;
        match observation.link {
            Link::Request(call) if !call.is_gap_poll() => {
                let figures = self.of(tap, call.responder);
                figures.requests += 1;
                figures.retries += u64::from(call.retries > 0);
            }
            Link::Reply(call, _) if !call.is_gap_poll() => {
                let figures = self.of(tap, call.responder);
                figures.replies += 1;
                figures.rate = observation.rate;
                if let Some(turnaround) = known_turnaround(observation) {
                    figures.turnarounds.include(turnaround);
                    figures.total = (figures.total.0 + turnaround, figures.total.1 + 1);
                }
            }
            Link::Damaged(Some(call)) if !call.is_gap_poll() => {
                self.of(tap, call.responder).damaged_replies += 1
            }
            Link::Token(pass) => {
                let figures = self.of(tap, pass.to);
                figures.tokens += 1;
                figures.longest_rotation = figures.longest_rotation.max(observation.rotation);
            }
            _ => {}
        }
    }

    fn fill(
        &self,
        row: &mut Row<'_>,
        key: Option<(TapId, Address)>,
        figures: &Figures,
        context: &Context,
    ) {
        let extremes = figures.turnarounds.get();
        context.when(row, self.start);
        row.octet("tap", key.map(|(tap, _)| tap.0));
        row.address("station", key.map(|(_, station)| station));
        row.text("name", key.and_then(|(_, station)| context.names[station].as_ref()));
        row.count("requests", Some(figures.requests));
        row.count("replies", Some(figures.replies));
        row.count("retries", Some(figures.retries));
        row.count("damaged_replies", Some(figures.damaged_replies));
        row.count("tokens", Some(figures.tokens));
        row.count("errors", Some(figures.errors));
        row.count("warnings", Some(figures.warnings));
        row.bits("turnaround_min_bits", extremes.map(|(min, _)| min), figures.rate);
        row.bits(
            "turnaround_mean_bits",
            extremes.map(|_| figures.total.0 / figures.total.1),
            figures.rate,
        );
        row.bits("turnaround_max_bits", extremes.map(|(_, max)| max), figures.rate);
        row.nanos("rotation_max_ns", figures.longest_rotation);
    }
}

impl Rows for Trend {
    fn blank(&self, row: &mut Row<'_>) {
        self.fill(row, None, &Figures::default(), &Context::default());
    }

    fn frame(&mut self, observation: &Observation<'_>, context: &Context, batch: &mut Batch) {
        let start = observation.elapsed.map(|elapsed| self.length * (elapsed.0 / self.length.0));
        if start > self.start {
            self.finish(context, batch);
            self.start = start;
        }
        self.count(observation);
        self.closing_findings(observation.findings, context, batch);
    }

    fn closing_findings(&mut self, findings: &[Finding], _: &Context, _: &mut Batch) {
        for (finding, station) in
            findings.iter().filter_map(|finding| Some((finding, finding.station?)))
        {
            let figures = self.of(finding.tap, station);
            match finding.severity {
                Severity::Error => figures.errors += 1,
                Severity::Warning => figures.warnings += 1,
            }
        }
    }

    fn finish(&mut self, context: &Context, batch: &mut Batch) {
        for (key, figures) in std::mem::take(&mut self.stations) {
            self.fill(&mut batch.row(), Some(key), &figures, context);
        }
    }
}
