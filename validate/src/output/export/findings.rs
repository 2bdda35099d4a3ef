//! One row for each finding. Unlike `check --json`, this has all of them.

use super::batch::{Batch, Row};
use super::rows::{Context, Rows};
use crate::findings::finding::Finding;
use crate::pipeline::observation::Observation;

pub(super) struct Findings;

impl Rows for Findings {
    fn blank(&self, row: &mut Row<'_>) {
        fill(row, None, &Context::default());
    }

    fn frame(&mut self, observation: &Observation<'_>, context: &Context, batch: &mut Batch) {
        self.closing_findings(observation.findings, context, batch);
    }

    fn closing_findings(&mut self, findings: &[Finding], context: &Context, batch: &mut Batch) {
        findings.iter().for_each(|finding| fill(&mut batch.row(), Some(finding), context));
    }
}

fn fill(row: &mut Row<'_>, finding: Option<&Finding>, context: &Context) {
    let station = finding.and_then(|finding| finding.station);
    let measurement = finding.and_then(|finding| finding.measurement);
    let rate = measurement.and_then(|measurement| measurement.rate);
    let measured = measurement.map(|measurement| measurement.measured.time);
    let bound = measurement.and_then(|measurement| measurement.bound).map(|bound| bound.time);
    row.count("frame", finding.map(|finding| finding.frame.0));
    context.when(row, finding.and_then(|finding| finding.elapsed));
    row.octet("tap", finding.map(|finding| finding.tap.0));
    row.text("rule", finding.map(|finding| finding.rule));
    row.word("severity", finding.map(|finding| finding.severity.name()));
    row.address("station", station);
    row.text("name", station.and_then(|station| context.names[station].as_ref()));
    row.bits("measured_bits", measured, rate);
    row.bits("bound_bits", bound, rate);
    row.nanos("measured_ns", measured);
    row.nanos("bound_ns", bound);
    row.text("message", finding);
}
