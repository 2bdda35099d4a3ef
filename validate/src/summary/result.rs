//! The verdict, and all that stands behind it.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use profilens_capture::{Note, Notice};
use profilens_plan::Plan;
use profilens_units::{Address, BitRate, Nanos};

use super::caveat::{Caveat, detect};
use super::tap::{StationSummary, TapSummary};
use crate::diagnosis::evidence::Evidence;
use crate::diagnosis::{self, Cause};
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::ledger::{Group, KEPT_PER_RULE, Tally};
use crate::findings::problem::Problem;
use crate::pipeline::tap::Tap;
use crate::rules::catalogue::Rule;
use crate::rules::dp::slave::Slave;
use crate::rules::properties::{Severity, Subject};
use crate::rules::rule_map::RuleMap;
use crate::stats::hops::hop::Hop;
use crate::stats::traffic::TrafficCounts;

/// Whether the bus can be signed off.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// All that was to be judged is in order.
    Pass,
    /// A finding has the severity error.
    Fail,
    /// Nothing failed, but something could not be judged.
    #[default]
    Inconclusive,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pass => "PASS",
            Self::Fail => "FAIL",
            Self::Inconclusive => "INCONCLUSIVE",
        })
    }
}

/// Serialises to the document of `check --json`.
#[derive(Debug, Clone, Default)]
pub struct Summary {
    /// Follows from the findings and the caveats.
    pub verdict: Verdict,
    /// Each is analysed as a bus of its own.
    pub taps: Vec<TapSummary>,
    /// Summed over the taps.
    pub counts: TrafficCounts,
    /// The exact counts of checks and findings.
    pub rules: RuleMap<Tally>,
    /// In the order of their frames; at most [`KEPT_PER_RULE`] of each rule.
    pub findings: Vec<Finding>,
    /// All findings: errors first, then by rule, then the most frequent first.
    pub groups: Vec<Group>,
    /// The causes behind the findings, the most fundamental first.
    pub diagnosis: Vec<Cause>,
    /// The repeaters and bridges between the taps.
    pub hops: Vec<Hop>,
    /// What the source had to say.
    pub notes: Vec<Note>,
    /// The same as data.
    pub notices: Vec<Notice>,
    /// The plan that the bus was held to, if there was one.
    pub plan: Option<Arc<Plan>>,
    /// The first frame's start by the capture's clock.
    pub origin: Option<Nanos>,
}

impl Summary {
    /// Where the network file's own settings or wiring are not enough, whatever the capture shows.
    /// They leave the verdict as it is.
    pub fn shortfalls(&self) -> Vec<profilens_plan::SetupWarning> {
        self.plan.as_ref().map(|plan| plan.shortfalls()).unwrap_or_default()
    }

    pub(crate) fn of<'a>(
        taps: impl Iterator<Item = &'a Tap>,
        plan: Option<Arc<Plan>>,
        origin: Option<Nanos>,
        end: Option<Nanos>,
        notices: Vec<Notice>,
    ) -> Self {
        let notes = notices.iter().map(Notice::to_note).collect();
        let mut summary = Self { notes, notices, plan, origin, ..Self::default() };
        for tap in taps {
            let (ledger, mut heard) = (tap.closed_ledger(), TapSummary::of(tap, end));
            heard.caveats = detect::all(&heard, tap, &ledger, summary.plan.is_some());
            let causes = {
                let (analysis, name) = (&tap.analysis, heard.facts.name.as_deref());
                let evidence = Evidence::new(
                    &analysis.bus,
                    &ledger,
                    &heard.slaves,
                    analysis.timeline.rate,
                    analysis.fell_silent(end),
                );
                diagnosis::diagnose(evidence.with_notices(&summary.notices, name))
            };
            summary.diagnosis.extend(
                causes
                    .into_iter()
                    .filter(|_| heard.counts.frames > 0 && !heard.counts.looks_foreign()),
            );
            summary.counts = summary.counts + heard.counts;
            for (rule, &tally) in ledger.tallies.iter() {
                summary.rules[rule] += tally;
            }
            summary.findings.extend(ledger.kept().cloned());
            summary.groups.extend(ledger.groups().cloned());
            summary.taps.push(heard);
        }
        summary.findings.sort_by_key(|finding| (Reverse(finding.severity), finding.frame));
        let mut kept = RuleMap::<usize>::default();
        summary.findings.retain(|finding| {
            kept[finding.rule] += 1;
            kept[finding.rule] <= KEPT_PER_RULE
        });
        summary.findings.sort_by_key(|finding| (finding.frame, finding.rule));
        summary.groups.sort_by_key(|group| {
            (Reverse(group.worst.severity), group.worst.rule, Reverse(group.count))
        });
        let is_one_network =
            summary.plan.as_ref().is_some_and(|plan| plan.network().domains().len() > 1);
        summary.diagnosis =
            diagnosis::merge(std::mem::take(&mut summary.diagnosis), is_one_network);
        summary.verdict = if summary.count(Severity::Error) > 0 {
            Verdict::Fail
        } else if summary.taps.is_empty() || summary.caveats().any(Caveat::prevents_pass) {
            Verdict::Inconclusive
        } else {
            Verdict::Pass
        };
        summary
    }

    /// The same result, except that timing which the clock cannot decide does not prevent a pass.
    /// Timing that it shows to be wrong still fails.
    #[must_use]
    pub fn protocol_only(mut self) -> Self {
        let is_clear = |caveat: &Caveat| !caveat.prevents_pass() || caveat.is_about_the_clock();
        if self.verdict == Verdict::Inconclusive
            && !self.taps.is_empty()
            && self.caveats().all(is_clear)
        {
            self.verdict = Verdict::Pass;
        }
        self
    }

    /// The first tap's bit rate, unless it is only a guess.
    pub fn bit_rate(&self) -> Option<BitRate> {
        self.taps.first()?.facts.certain_rate()
    }

    /// Every station with the tap that heard it. Taps of one network all hear the same stations,
    /// so each is then listed once, from its own domain if a tap sits there.
    pub fn stations(&self) -> impl Iterator<Item = (&TapSummary, &StationSummary)> {
        let mut all: Vec<_> = self
            .taps
            .iter()
            .flat_map(|tap| tap.stations.iter().map(move |station| (tap, station)))
            .collect();
        if self.plan.as_ref().is_some_and(|plan| plan.network().domains().len() > 1) {
            all.sort_by_key(|(_, station)| (station.address, !station.timing.is_direct));
            all.dedup_by_key(|(_, station)| station.address);
        }
        all.into_iter()
    }

    /// For each slave that does not run, the sentence that says why.
    pub fn problems(&self) -> Vec<(Address, String)> {
        let slaves = self.taps.iter().flat_map(|tap| &tap.slaves);
        let mut problems: Vec<_> =
            slaves.filter_map(|slave| Some((slave.address(), slave.problem()?))).collect();
        problems.sort();
        problems.dedup();
        problems
    }

    /// The findings of each rule and severity, errors first.
    pub fn by_rule(&self) -> impl Iterator<Item = RuleFindings<'_>> {
        RuleFindings::of(&self.groups)
    }

    /// The findings that no cause explains, in the order of [`Self::groups`].
    pub fn unexplained(&self) -> impl Iterator<Item = &Group> {
        let symptoms = self.diagnosis.iter().flat_map(|cause| &cause.symptoms);
        let explained: BTreeSet<_> = symptoms.map(|group| group.worst.group_key()).collect();
        self.groups.iter().filter(move |group| !explained.contains(&group.worst.group_key()))
    }

    /// The taps whose slaves are worth telling of. Behind repeaters, all taps hear the same traffic.
    pub fn distinct_buses(&self) -> &[TapSummary] {
        let is_one_bus = self.plan.as_ref().is_some_and(|plan| plan.network().has_repeaters());
        match self.taps.iter().find(|tap| is_one_bus && tap.counts.frames > 0) {
            Some(tap) => std::slice::from_ref(tap),
            None => &self.taps,
        }
    }

    /// The former name of [`Self::by_rule`].
    #[deprecated(note = "use `by_rule`")]
    pub fn causes(&self) -> impl Iterator<Item = RuleFindings<'_>> {
        self.by_rule()
    }

    /// Why slaves do not run, where no finding says so.
    pub fn unreported_problems(&self) -> Vec<Problem> {
        let is_reported = |problem: &Problem| {
            self.groups.iter().any(|group| match &group.worst.detail {
                Detail::Problem(told) => {
                    (told.slave, &told.obstacle) == (problem.slave, &problem.obstacle)
                }
                _ => false,
            })
        };
        let slaves = self.taps.iter().flat_map(|tap| &tap.slaves);
        let mut problems: Vec<_> =
            slaves.filter_map(Slave::obstacle).filter(|problem| !is_reported(problem)).collect();
        problems.sort_by_key(|problem| problem.slave);
        problems.dedup();
        problems
    }

    /// The exact number of findings.
    pub fn count(&self, severity: Severity) -> u64 {
        let of = |tally: &Tally| match severity {
            Severity::Error => tally.errors,
            Severity::Warning => tally.violations - tally.errors,
        };
        self.rules.iter().map(|(_, tally)| of(tally)).sum()
    }

    /// What could not be judged, and why.
    pub fn caveats(&self) -> impl Iterator<Item = &Caveat> {
        self.taps.iter().flat_map(|tap| &tap.caveats)
    }
}

impl Caveat {
    /// Whether a better clock is all that it takes to remove this caveat.
    pub(crate) fn is_about_the_clock(&self) -> bool {
        match self {
            Self::Untimed | Self::UnknownRate { .. } => true,
            Self::Undecided { rules, .. } => {
                rules.iter().all(|rule| rule.properties().judges != Subject::Frames)
            }
            _ => false,
        }
    }
}

/// The findings of one rule and severity, station by station.
#[derive(Debug, Clone, Copy)]
pub struct RuleFindings<'a> {
    /// The rule that they broke.
    pub rule: Rule,
    /// The same for all of them.
    pub severity: Severity,
    /// One for each station, the most frequent first.
    pub groups: &'a [Group],
}

impl<'a> RuleFindings<'a> {
    /// Puts sorted groups together by rule and severity.
    pub(crate) fn of(groups: &'a [Group]) -> impl Iterator<Item = Self> {
        let key = |group: &Group| (group.worst.rule, group.worst.severity);
        groups.chunk_by(move |a, b| key(a) == key(b)).map(move |groups| {
            let (rule, severity) = key(&groups[0]);
            Self { rule, severity, groups }
        })
    }
    /// The exact number of findings.
    pub fn count(&self) -> u64 {
        self.groups.iter().map(|group| group.count).sum()
    }
}
