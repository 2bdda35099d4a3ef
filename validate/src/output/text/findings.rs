//! All that needs action: causes, other findings, and settings that fall short.

use std::fmt;

use anstyle::AnsiColor;
use profilens_units::{Counted, Page};

use crate::diagnosis::Cause;
use crate::rules::properties::Severity;
use crate::summary::result::{RuleFindings, Summary};

/// The stations of one rule that get a line of their own.
const MOST_LISTED: usize = 8;

/// Errors come before warnings, and causes before the findings that none explains.
pub(super) fn write(page: &mut Page<'_, '_>, summary: &Summary) -> fmt::Result {
    let unexplained: Vec<_> = summary.unexplained().cloned().collect();
    let mut is_first = true;
    let mut separate = |page: &mut Page<'_, '_>| match std::mem::take(&mut is_first) {
        true => Ok(()),
        false => page.blank_line(),
    };
    for (severity, colour) in
        [(Severity::Error, AnsiColor::Red), (Severity::Warning, AnsiColor::Yellow)]
    {
        for cause in summary.diagnosis.iter().filter(|cause| cause.severity == severity) {
            separate(page)?;
            page.lead(colour, cause.kind, summary.locate(cause))?;
            write_cause(page, summary, cause)?;
        }
        for findings in
            RuleFindings::of(&unexplained).filter(|findings| findings.severity == severity)
        {
            separate(page)?;
            page.lead(colour, findings.rule, Counted(findings.count(), severity.name()))?;
            write_rule(page, summary, findings)?;
        }
    }
    write_shortfalls(page, summary)
}

/// What is wrong, what to do, and then why.
fn write_cause(page: &mut Page<'_, '_>, summary: &Summary, cause: &Cause) -> fmt::Result {
    page.paragraph(&cause.message)?;
    page.paragraph(format_args!("Remedy: {}", cause.remedy))?;
    for (title, lines) in
        [("Evidence:", &cause.evidence), ("Symptoms:", &summary.describe_symptoms(cause).collect())]
    {
        if !lines.is_empty() {
            page.paragraph(title)?;
        }
        lines.iter().try_for_each(|line| page.item(line))?;
    }
    Ok(())
}

fn write_rule(
    page: &mut Page<'_, '_>,
    summary: &Summary,
    findings: RuleFindings<'_>,
) -> fmt::Result {
    let (listed, others) = findings.groups.split_at(findings.groups.len().min(MOST_LISTED));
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
    let guidance = findings.rule.guidance();
    page.paragraph(format_args!("Likely cause: {}", guidance.cause))?;
    page.paragraph(format_args!("Remedy: {}", guidance.remedy))
}

fn write_shortfalls(page: &mut Page<'_, '_>, summary: &Summary) -> fmt::Result {
    let shortfalls = summary.shortfalls();
    if !shortfalls.is_empty() {
        page.heading("Where the stated settings and wiring fall short")?;
    }
    shortfalls.iter().try_for_each(|shortfall| page.item(shortfall))
}
