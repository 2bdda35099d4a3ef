//! Findings, grouped by cause.

use std::fmt;

use anstyle::AnsiColor;
use profilens_units::{Counted, Page};

use crate::rules::properties::Severity;
use crate::summary::result::Summary;

/// The stations of one rule that get a line of their own.
const MOST_LISTED: usize = 8;

pub(super) fn write(page: &mut Page<'_, '_>, summary: &Summary) -> fmt::Result {
    for cause in summary.by_rule() {
        let colour = match cause.severity {
            Severity::Error => AnsiColor::Red,
            Severity::Warning => AnsiColor::Yellow,
        };
        page.blank_line()?;
        page.lead(colour, cause.rule, Counted(cause.count(), cause.severity.name()))?;
        let (listed, others) = cause.groups.split_at(cause.groups.len().min(MOST_LISTED));
        for group in listed {
            page.item(summary.describe(group))?;
        }
        if !others.is_empty() {
            let count: u64 = others.iter().map(|group| group.count).sum();
            page.item(format_args!(
                "and {count} at {}",
                Counted(others.len() as u64, "other station")
            ))?;
        }
        let guidance = cause.rule.guidance();
        page.paragraph(format_args!("Likely cause: {}", guidance.cause))?;
        page.paragraph(format_args!("Remedy: {}", guidance.remedy))?;
    }
    write_shortfalls(page, summary)
}

fn write_shortfalls(page: &mut Page<'_, '_>, summary: &Summary) -> fmt::Result {
    let shortfalls = summary.shortfalls();
    if !shortfalls.is_empty() {
        page.heading("Where the stated settings and wiring fall short")?;
    }
    shortfalls.iter().try_for_each(|shortfall| page.item(shortfall))
}
