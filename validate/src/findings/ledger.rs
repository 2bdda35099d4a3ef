//! The account of checks made and findings raised.

use profilens_capture::TapId;
use profilens_decode::framing::FrameNumber;
use profilens_units::{Address, AddressMap, Nanos};

use super::detail::Detail;
use super::finding::Finding;
use super::interval::Judgement;
use super::measurement::Measurement;
use crate::rules::catalogue::Rule;
use crate::rules::properties::Severity;
use crate::rules::rule_map::RuleMap;

/// Findings beyond this many of one rule are counted, but not kept.
pub const KEPT_PER_RULE: usize = 1000;

/// How often a rule was applied, and with what result.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
pub struct Tally {
    /// All checks: passed, violated and inconclusive.
    pub checked: u64,
    /// The checks that failed, warnings included.
    pub violations: u64,
    /// The checks that the capture cannot decide.
    pub inconclusive: u64,
    /// The violations of severity error.
    pub errors: u64,
    /// Gaps that the tap's position hides. They are not among `checked`.
    pub not_observable: u64,
}

impl Tally {
    /// The checks that neither failed nor stayed open.
    pub fn passed(&self) -> u64 {
        self.checked.saturating_sub(self.violations + self.inconclusive)
    }
}

/// The findings of one rule and severity about one station. They very likely have one cause.
#[derive(Debug, Clone, PartialEq)]
pub struct Group {
    /// Exact, also beyond the findings that are kept.
    pub count: u64,
    /// The one that missed its bound furthest, or else the first.
    pub worst: Finding,
    /// The frame of the first finding.
    pub first_frame: FrameNumber,
    /// The frame of the last one.
    pub last_frame: FrameNumber,
}

impl Group {
    /// Whether a finding about the same station belongs here.
    fn takes(&self, finding: &Finding) -> bool {
        (self.worst.rule, self.worst.severity) == (finding.rule, finding.severity)
    }
}

/// Where in the capture findings are being raised.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Place {
    pub frame: FrameNumber,
    pub tap: TapId,
    pub elapsed: Option<Nanos>,
}

/// Bounded, however many findings there are.
#[derive(Debug, Clone, Default)]
pub(crate) struct Ledger {
    pub place: Place,
    pub tallies: RuleMap<Tally>,
    kept: RuleMap<Vec<Finding>>,
    groups: AddressMap<Vec<Group>>,
    /// Raised since `start_frame`.
    fresh: Vec<Finding>,
}

impl Ledger {
    #[inline]
    pub fn start_frame(&mut self, place: Place) {
        self.place = place;
        if !self.fresh.is_empty() {
            self.fresh.clear();
        }
    }

    #[inline]
    pub fn fresh(&self) -> &[Finding] {
        &self.fresh
    }

    /// Counts a check, and tells whether it failed. If so, the caller raises the finding.
    #[inline]
    pub fn count(&mut self, rule: Rule, judgement: Judgement) -> bool {
        let tally = &mut self.tallies[rule];
        tally.checked += 1;
        tally.inconclusive += u64::from(judgement == Judgement::Inconclusive);
        judgement == Judgement::Fail
    }

    /// Counts a check that needs no clock, and tells whether it failed.
    #[inline]
    pub fn check(&mut self, rule: Rule, is_broken: bool) -> bool {
        self.tallies[rule].checked += 1;
        is_broken
    }

    /// A finding at the current frame. It is only a warning if the bound is not binding.
    pub fn finding(
        &self,
        rule: Rule,
        station: Option<Address>,
        measurement: Option<Measurement>,
        detail: Detail,
    ) -> Finding {
        let bound = measurement.and_then(|measurement| measurement.bound);
        let is_binding = bound.is_none_or(|bound| bound.origin.is_binding());
        let Place { frame, tap, elapsed } = self.place;
        let severity = if is_binding { rule.level() } else { Severity::Warning };
        Finding { rule, severity, frame, tap, elapsed, station, measurement, detail }
    }

    /// Raises a finding about a duration at the current frame.
    #[cold]
    pub fn report_measured(
        &mut self,
        rule: Rule,
        station: Address,
        measurement: Option<Measurement>,
    ) {
        self.raise(self.finding(rule, Some(station), measurement, Detail::None));
    }

    /// Raises a finding without a measurement at the current frame.
    #[cold]
    pub fn report(&mut self, rule: Rule, station: Address, detail: Detail) {
        self.raise(self.finding(rule, Some(station), None, detail));
    }

    #[cold]
    pub fn raise(&mut self, finding: Finding) {
        let tally = &mut self.tallies[finding.rule];
        let is_error = finding.severity == Severity::Error;
        tally.violations += 1;
        tally.errors += u64::from(is_error);
        tally.checked = tally.checked.max(tally.violations + tally.inconclusive);
        self.keep(&finding);
        self.group(&finding);
        self.fresh.push(finding);
    }

    /// Gives a finding fuller evidence, now that later frames have told more.
    pub fn amend(&mut self, rule: Rule, station: Address, frame: FrameNumber, detail: &Detail) {
        let worst = self.groups[station].iter_mut().map(|group| &mut group.worst);
        for finding in self.kept[rule].iter_mut().chain(worst) {
            if (finding.rule, finding.frame) == (rule, frame) {
                finding.detail = detail.clone();
            }
        }
    }

    fn keep(&mut self, finding: &Finding) {
        let tally = self.tallies[finding.rule];
        let kept = &mut self.kept[finding.rule];
        if kept.len() < KEPT_PER_RULE {
            kept.push(finding.clone());
        } else if finding.severity == Severity::Error && tally.errors <= KEPT_PER_RULE as u64 {
            // Warnings must not crowd out the errors that decide the verdict.
            if let Some(warning) = kept.iter_mut().rfind(|kept| kept.severity == Severity::Warning)
            {
                *warning = finding.clone();
            }
        }
    }

    fn group(&mut self, finding: &Finding) {
        // No station has the broadcast address, so its place is free for findings about none.
        let groups = &mut self.groups[finding.station.unwrap_or(Address::BROADCAST)];
        let excess =
            |finding: &Finding| finding.measurement.and_then(|measurement| measurement.excess());
        match groups.iter_mut().find(|group| group.takes(finding)) {
            Some(group) => {
                group.count += 1;
                group.last_frame = group.last_frame.max(finding.frame);
                if excess(finding) > excess(&group.worst) {
                    group.worst = finding.clone();
                }
            }
            None => groups.push(Group {
                count: 1,
                worst: finding.clone(),
                first_frame: finding.frame,
                last_frame: finding.frame,
            }),
        }
    }

    /// Takes back the findings of each rule that has no more of them than a capture's flaws explain.
    pub fn retract_up_to(&mut self, explicable: u64, is_doubtful: impl Fn(Rule) -> bool) {
        for rule in Rule::ALL.into_iter().filter(|&rule| is_doubtful(rule)) {
            if self.tallies[rule].violations <= explicable {
                self.retract_groups(|worst| worst.rule == rule);
            }
        }
    }

    /// Turns the findings of each group whose worst one is doubtful into open checks.
    pub fn retract_groups(&mut self, is_doubtful: impl Fn(&Finding) -> bool) {
        for group in self.groups.values_mut().flatten().filter(|it| is_doubtful(&it.worst)) {
            self.tallies[group.worst.rule].inconclusive += group.count;
        }
        self.dismiss_groups(is_doubtful);
    }

    /// Drops the findings of each group whose worst one has turned out to be no fault.
    pub fn dismiss_groups(&mut self, is_void: impl Fn(&Finding) -> bool) {
        let key = |finding: &Finding| (finding.severity, finding.station);
        for groups in self.groups.values_mut() {
            for Group { count, worst, .. } in groups.extract_if(.., |it| is_void(&it.worst)) {
                let tally = &mut self.tallies[worst.rule];
                tally.violations -= count;
                tally.errors -= if worst.severity == Severity::Error { count } else { 0 };
                self.kept[worst.rule].retain(|finding| key(finding) != key(&worst));
            }
        }
    }

    /// Makes warnings of a rule's errors at some stations.
    pub fn demote(&mut self, rule: Rule, is_excused: impl Fn(Option<Address>) -> bool) {
        let applies = |it: &Finding| {
            it.rule == rule && it.severity == Severity::Error && is_excused(it.station)
        };
        self.kept[rule]
            .iter_mut()
            .filter(|it| applies(it))
            .for_each(|it| it.severity = Severity::Warning);
        for group in self.groups.values_mut().flatten().filter(|group| applies(&group.worst)) {
            group.worst.severity = Severity::Warning;
            self.tallies[rule].errors -= group.count;
        }
    }

    /// The group that `finding` would join, for [`Self::undo`].
    pub fn group_of(&self, finding: &Finding) -> Option<Group> {
        let mut groups = self.groups[finding.station.unwrap_or(Address::BROADCAST)].iter();
        groups.find(|group| group.takes(finding)).cloned()
    }

    /// Takes back the last finding of its rule. `group` is what [`Self::group_of`] gave before it.
    pub fn undo(&mut self, finding: &Finding, group: Option<Group>) {
        let tally = &mut self.tallies[finding.rule];
        (tally.checked, tally.violations) = (tally.checked - 1, tally.violations - 1);
        tally.errors -= u64::from(finding.severity == Severity::Error);
        self.kept[finding.rule].retain(|kept| kept != finding);
        let groups = &mut self.groups[finding.station.unwrap_or(Address::BROADCAST)];
        groups.retain(|group| !group.takes(finding));
        groups.extend(group);
    }

    /// The frame of the latest finding of a rule.
    pub fn last_frame_of(&self, rule: Rule) -> Option<FrameNumber> {
        if self.tallies[rule].violations == 0 {
            return None;
        }
        self.groups().filter(|group| group.worst.rule == rule).map(|group| group.last_frame).max()
    }

    pub fn kept(&self) -> impl Iterator<Item = &Finding> {
        self.kept.iter().flat_map(|(_, findings)| findings)
    }

    pub fn groups(&self) -> impl Iterator<Item = &Group> {
        self.groups.iter().flat_map(|(_, groups)| groups)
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
