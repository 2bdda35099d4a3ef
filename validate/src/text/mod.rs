//! A summary for a person: the verdict, then findings by cause, then what could not be judged.

mod findings;
mod slaves;
mod stations;
mod timing;

use std::fmt;

use anstyle::AnsiColor;
use profilens_capture::{SourceInfo, Stamp};
use profilens_units::{Counted, Page};

use crate::summary::TapSummary;
use crate::{Basis, Summary, Verdict};

/// Shows as text with ANSI styles, which the caller strips where they are not wanted.
pub struct SummaryText<'a> {
    pub summary: &'a Summary,
    pub source: &'a SourceInfo,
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
        page.paragraph(format_args!(
            "{} ({})",
            self.source.name, self.source.format
        ))?;
        for tap in &summary.taps {
            page.paragraph(format_args!("{}{}", self.prefix(tap), overview(tap)))?;
        }
        findings::write(page, summary)?;
        slaves::write_problems(page, summary)?;
        if summary.caveats().next().is_some() {
            page.heading("Not judged")?;
        }
        for tap in &summary.taps {
            for caveat in &tap.caveats {
                page.item(format_args!("{}{caveat}", self.prefix(tap)))?;
            }
        }
        stations::write(page, summary)?;
        for tap in summary.taps.iter().filter(|tap| tap.facts.is_timed()) {
            timing::write(page, tap, &self.prefix(tap), summary.plan.is_some())?;
        }
        for tap in &summary.taps {
            slaves::write(page, tap, &self.prefix(tap))?;
        }
        Ok(())
    }
}

impl SummaryText<'_> {
    /// Names a tap where there are several.
    fn prefix(&self, tap: &TapSummary) -> String {
        if self.summary.taps.len() > 1 {
            format!("{}: ", tap.facts.label())
        } else {
            String::new()
        }
    }
}

/// Rate, clock and traffic in one sentence.
fn overview(tap: &TapSummary) -> String {
    let (facts, counts) = (&tap.facts, tap.counts);
    let rate = facts.rate().map(|rate| match facts.rate_basis {
        Basis::Stated | Basis::NetworkFile => rate.to_string(),
        Basis::Detected => format!("{rate} (detected)"),
        Basis::Guessed => format!("perhaps {rate}"),
    });
    let marks_ends = facts.stamp == Stamp::End && facts.stamp_basis == Basis::Detected;
    let parts = [
        rate,
        Some(facts.clock_phrase().to_string()),
        marks_ends.then(|| "times mark frame ends (detected)".to_owned()),
        tap.duration.map(|duration| format!("{duration} long")),
        tap.load().map(|load| format!("load {:.0} %", load * 100.0)),
        Some(Counted(counts.transactions, "transaction").to_string()),
        Some(Counted(counts.token_passes, "token pass").to_string()),
        (counts.cut_octets > 0)
            .then(|| format!("{} of cut frames", Counted(counts.cut_octets, "octet"))),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("; ")
}
