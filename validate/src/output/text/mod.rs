//! A summary for a person: the verdict, the causes, what could not be judged, and then the tables.

mod findings;
mod slaves;

use std::fmt;

use anstyle::AnsiColor;
use profilens_capture::{SourceInfo, Stamp};
use profilens_units::{Counted, Page};

use super::{parameters, tables};
use crate::pipeline::facts::Basis;
use crate::summary::result::{Summary, Verdict};
use crate::summary::tap::TapSummary;
use crate::tools::baseline::Change;

/// Shows as text with ANSI styles, which the caller strips where they are not wanted.
pub struct SummaryText<'a> {
    /// The result to show.
    pub summary: &'a Summary,
    /// Where the frames came from.
    pub source: &'a SourceInfo,
    /// What differs from a baseline, if there is one.
    pub changes: Option<&'a [Change]>,
    /// Sentences are wrapped to this many columns.
    pub width: usize,
}

impl fmt::Display for SummaryText<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (summary, page) = (self.summary, &mut Page::new(f, self.width));
        let colour = match summary.verdict {
            Verdict::Pass => AnsiColor::Green,
            Verdict::Fail => AnsiColor::Red,
            Verdict::Inconclusive => AnsiColor::Yellow,
        };
        page.lead(colour, summary.verdict, summary.headline())?;
        findings::write(page, summary)?;
        slaves::write_problems(page, summary)?;
        if !summary.groups.is_empty()
            || !summary.diagnosis.is_empty()
            || !summary.problems().is_empty()
        {
            page.heading("Capture")?;
        }
        page.paragraph(format_args!("{} ({})", self.source.name, self.source.format))?;
        for tap in &summary.taps {
            page.paragraph(format_args!("{}{}", summary.prefix(tap), overview(tap)))?;
        }
        if summary.caveats().next().is_some() {
            page.heading("Not judged")?;
        }
        for tap in &summary.taps {
            for caveat in &tap.caveats {
                page.item(format_args!("{}{caveat}", summary.prefix(tap)))?;
            }
        }
        if let Some(changes) = self.changes {
            write_changes(page, changes)?;
        }
        page.table("Stations", &tables::stations(summary))?;
        for tap in &summary.taps {
            for remark in tables::station_remarks(tap) {
                page.paragraph(format_args!("{}{remark}", summary.prefix(tap)))?;
            }
        }
        for (title, table) in parameters::tables(summary) {
            page.table(title, &table)?;
        }
        page.table("Signal", &tables::signal(summary))?;
        if let Some(idle) = summary.signal().and_then(|signal| signal.idle) {
            page.paragraph(format_args!("Idle level: {idle}"))?;
        }
        for (title, table) in tables::timing(summary) {
            page.table(title, &table)?;
        }
        tables::timing_remarks(summary).try_for_each(|remark| page.paragraph(remark))?;
        for tap in summary.distinct_buses() {
            slaves::write(page, tap, &summary.prefix(tap))?;
        }
        Ok(())
    }
}

fn write_changes(page: &mut Page<'_, '_>, changes: &[Change]) -> fmt::Result {
    page.heading("Since the baseline")?;
    if changes.is_empty() {
        page.paragraph("Nothing has changed to speak of.")?;
    }
    changes.iter().try_for_each(|change| {
        page.item(format_args!(
            "{}{}",
            if change.is_worse { "worse: " } else { "" },
            change.message
        ))
    })
}

/// Rate, clock and traffic in one sentence.
fn overview(tap: &TapSummary) -> String {
    let (facts, counts) = (&tap.facts, tap.counts);

    let marks_ends = facts.stamp == Stamp::End && facts.stamp_basis == Basis::Detected;
    let parts = [
        facts.rate_phrase(),
        Some(tap.clock_phrase()),
        marks_ends.then(|| "times mark frame ends (detected)".to_owned()),
        facts
            .is_stamp_in_doubt
            .then(|| "times taken as frame starts (if they mark ends, say --stamp end)".to_owned()),
        tap.duration.map(|duration| format!("{duration} long")),
        tap.load().map(|load| format!("load {:.0} %", load * 100.0)),
        Some(Counted(counts.transactions, "transaction").to_string()),
        Some(Counted(counts.token_passes, "token pass").to_string()),
        (counts.cut_octets > 0)
            .then(|| format!("{} of cut frames", Counted(counts.cut_octets, "octet"))),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("; ")
}
