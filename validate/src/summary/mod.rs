//! The result of an analysis, complete in itself: what `check`, the UI and the report show.

mod calibration;
mod caveat;
mod json;
mod tap;
mod wording;

use std::cmp::Reverse;
use std::fmt;
use std::sync::Arc;

use profilens_capture::Note;
use profilens_plan::Plan;
use profilens_units::{Address, BitRate, Nanos};

pub use self::calibration::{MasterCalibration, StreamSummary};
pub use self::caveat::Caveat;
pub use self::tap::{StationSummary, TapSummary};
pub use self::wording::Cause;
pub use crate::dp::State;
use crate::tap::Tap;
use crate::{Finding, Group, Hop, KEPT_PER_RULE, RuleMap, Severity, Tally, TrafficCounts};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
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
    pub verdict: Verdict,
    /// Each is analysed as a bus of its own.
    pub taps: Vec<TapSummary>,
    /// Summed over the taps.
    pub counts: TrafficCounts,
    pub rules: RuleMap<Tally>,
    /// In the order of their frames; at most [`KEPT_PER_RULE`] of each rule.
    pub findings: Vec<Finding>,
    /// All findings: errors first, then by rule, then the most frequent first.
    pub groups: Vec<Group>,
    /// The repeaters and bridges between the taps.
    pub hops: Vec<Hop>,
    /// What the source had to say.
    pub notes: Vec<Note>,
    pub plan: Option<Arc<Plan>>,
    /// The first frame's start by the capture's clock.
    pub origin: Option<Nanos>,
}

impl Summary {
    pub(crate) fn of<'a>(
        taps: impl Iterator<Item = &'a Tap>,
        plan: Option<Arc<Plan>>,
        origin: Option<Nanos>,
        end: Option<Nanos>,
        notes: Vec<Note>,
    ) -> Self {
        let mut summary = Self { notes, plan, origin, ..Self::default() };
        for tap in taps {
            let (tap, ledger) = TapSummary::of(tap, summary.plan.is_some(), end);
            summary.counts = summary.counts + tap.counts;
            for (rule, &tally) in ledger.tallies.iter() {
                summary.rules[rule] += tally;
            }
            summary.findings.extend(ledger.kept().cloned());
            summary.groups.extend(ledger.groups().cloned());
            summary.taps.push(tap);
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
        summary.verdict = if summary.count(Severity::Error) > 0 {
            Verdict::Fail
        } else if summary.taps.is_empty() || summary.caveats().any(Caveat::prevents_pass) {
            Verdict::Inconclusive
        } else {
            Verdict::Pass
        };
        summary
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

impl std::ops::AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.checked += other.checked;
        self.violations += other.violations;
        self.inconclusive += other.inconclusive;
        self.errors += other.errors;
        self.not_observable += other.not_observable;
    }
}
