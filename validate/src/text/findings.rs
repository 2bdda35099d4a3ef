//! Findings, grouped by cause.

use std::fmt;

use anstyle::AnsiColor;
use profilens_units::{Counted, Page};

use crate::{Group, Severity, Summary};

/// The stations of one rule that get a line of their own.
const MOST_LISTED: usize = 8;

pub(super) fn write(page: &mut Page<'_, '_>, summary: &Summary) -> fmt::Result {
    let cause = |group: &Group| (group.worst.severity, group.worst.rule);
    for groups in summary.groups.chunk_by(|a, b| cause(a) == cause(b)) {
        let (severity, rule) = cause(&groups[0]);
        let count = |groups: &[Group]| groups.iter().map(|group| group.count).sum();
        let colour = if severity == Severity::Error {
            AnsiColor::Red
        } else {
            AnsiColor::Yellow
        };
        page.blank_line()?;
        page.lead(colour, rule, Counted(count(groups), severity.name()))?;
        let (listed, others) = groups.split_at(groups.len().min(MOST_LISTED));
        for group in listed {
            page.item(line(group, summary))?;
        }
        if !others.is_empty() {
            page.item(format_args!(
                "and {} at {}",
                count(others),
                Counted(others.len() as u64, "other station")
            ))?;
        }
        let guidance = rule.guidance();
        page.paragraph(format_args!("Likely cause: {}", guidance.cause))?;
        page.paragraph(format_args!("Remedy: {}", guidance.remedy))?;
    }
    Ok(())
}

fn line(group: &Group, summary: &Summary) -> String {
    let finding = &group.worst;
    let tap = summary
        .taps
        .iter()
        .find(|tap| summary.taps.len() > 1 && tap.facts.id == finding.tap);
    let place = tap
        .map(|tap| format!(" ({})", tap.facts.label()))
        .unwrap_or_default();
    let Group {
        count,
        first_frame,
        last_frame,
        ..
    } = group;
    match count {
        1 => format!("frame {}{place}: {finding}", finding.frame),
        _ => format!(
            "frame {}{place}: {finding}. {count} like it, in frames {first_frame} to {last_frame}",
            finding.frame
        ),
    }
}
