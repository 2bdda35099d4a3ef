//! A summary's parts in words, as every output puts them.

use super::{Summary, TapSummary};
use crate::{Group, Rule, Severity};

/// The findings of one rule and severity, station by station.
#[derive(Debug, Clone, Copy)]
pub struct Cause<'a> {
    pub rule: Rule,
    pub severity: Severity,
    pub groups: &'a [Group],
}

impl Cause<'_> {
    pub fn count(&self) -> u64 {
        self.groups.iter().map(|group| group.count).sum()
    }
}

impl Summary {
    /// Errors first.
    pub fn causes(&self) -> impl Iterator<Item = Cause<'_>> {
        let key = |group: &Group| (group.worst.rule, group.worst.severity);
        self.groups.chunk_by(move |a, b| key(a) == key(b)).map(move |groups| {
            let (rule, severity) = key(&groups[0]);
            Cause { rule, severity, groups }
        })
    }

    /// A group's worst finding with its frame, and how many there are like it.
    pub fn describe(&self, group: &Group) -> String {
        let Group { count, worst, first_frame, last_frame } = group;
        let tap = self.taps.iter().find(|tap| tap.facts.id == worst.tap);
        let line = format!(
            "{}frame {}: {worst}",
            tap.map(|tap| self.prefix(tap)).unwrap_or_default(),
            worst.frame
        );
        match count {
            1 => line,
            _ => format!("{line}. {count} in all, in frames {first_frame} to {last_frame}"),
        }
    }

    /// The [`Self::problems`] that no finding has stated.
    pub fn untold_problems(&self) -> Vec<String> {
        let told: Vec<_> = self.groups.iter().map(|group| group.worst.to_string()).collect();
        let problems = self.problems().into_iter().map(|(_, problem)| problem);
        problems.filter(|problem| !told.contains(problem)).collect()
    }

    /// The taps whose slaves are worth telling of. Behind repeaters, all taps hear the same traffic.
    pub fn distinct_buses(&self) -> &[TapSummary] {
        let is_one_bus = self.plan.as_ref().is_some_and(|plan| plan.network().has_repeaters());
        &self.taps[..if is_one_bus { self.taps.len().min(1) } else { self.taps.len() }]
    }

    /// Names a tap in front of a line, where there are several.
    pub fn prefix(&self, tap: &TapSummary) -> String {
        if self.taps.len() > 1 { format!("{}: ", tap.facts.label()) } else { String::new() }
    }
}
