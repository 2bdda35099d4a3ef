//! One fault, with the findings that it left.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

use profilens_capture::TapId;
use profilens_decode::framing::FrameNumber;
use profilens_units::{Address, AddressSet};
use serde::Serializer;

use super::catalogue::CauseKind;
use crate::findings::ledger::Group;
use crate::rules::catalogue::Rule;
use crate::rules::properties::Severity;

/// What an engineer would go and fix. All its texts are safe to print.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Cause {
    /// What kind of fault it is.
    #[serde(rename = "cause")]
    pub kind: CauseKind,
    /// That of its worst symptom.
    pub severity: Severity,
    /// How far the evidence rules other causes out.
    pub confidence: Confidence,
    /// Those at fault or cut off, and not those that noticed.
    pub stations: Vec<Address>,
    /// Where it first showed.
    pub first_frame: FrameNumber,
    /// What is wrong and where, in one sentence.
    pub message: String,
    /// Why this cause and no other.
    pub evidence: Vec<String>,
    /// What to do, or what to measure next.
    pub remedy: String,
    /// The tap that heard it.
    #[serde(serialize_with = "as_number")]
    pub tap: TapId,
    /// The findings that it explains, errors first.
    #[serde(rename = "explains", serialize_with = "as_counts")]
    pub symptoms: Vec<Group>,
}

/// How sure a cause is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Confidence {
    /// Other faults would look the same. The remedy says how to tell them apart.
    Possible,
    /// It fits better than any other.
    Likely,
    /// The frames prove it.
    Certain,
}

impl fmt::Display for Confidence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Possible => "possible",
            Self::Likely => "likely",
            Self::Certain => "certain",
        })
    }
}

impl Cause {
    /// A cause that explains nothing yet.
    pub(crate) fn new(
        kind: CauseKind,
        confidence: Confidence,
        stations: impl IntoIterator<Item = Address>,
        message: impl Into<String>,
    ) -> Self {
        Self {
            kind,
            severity: Severity::Warning,
            confidence,
            stations: AddressSet::from_iter(stations).iter().collect(),
            first_frame: FrameNumber::default(),
            message: message.into(),
            evidence: Vec::new(),
            remedy: String::new(),
            tap: TapId::default(),
            symptoms: Vec::new(),
        }
    }

    pub(crate) fn because(mut self, evidence: impl Into<Option<String>>) -> Self {
        self.evidence.extend(evidence.into());
        self
    }

    pub(crate) fn remedy(self, remedy: impl Into<String>) -> Self {
        Self { remedy: remedy.into(), ..self }
    }

    pub(crate) fn explain(&mut self, symptoms: Vec<Group>) {
        self.symptoms.extend(symptoms);
        self.symptoms.sort_by_key(|group| {
            (Reverse(group.worst.severity), group.worst.rule, Reverse(group.count))
        });
        self.severity = self.symptoms.first().map_or(self.severity, |group| group.worst.severity);
        let frames = self.symptoms.iter().map(|group| group.first_frame);
        self.first_frame = frames.min().unwrap_or(self.first_frame);
    }

    /// Whether `other` is the same fault, as another moment or another tap shows it.
    pub fn is_same_fault(&self, other: &Self) -> bool {
        (self.kind, &self.stations) == (other.kind, &other.stations)
    }

    /// The number of findings that it explains.
    pub fn finding_count(&self) -> u64 {
        self.symptoms.iter().map(|group| group.count).sum()
    }

    /// The number of findings that it explains, rule by rule.
    pub fn explains(&self) -> BTreeMap<Rule, u64> {
        counts(&self.symptoms)
    }
}

fn counts(symptoms: &[Group]) -> BTreeMap<Rule, u64> {
    let mut counts = BTreeMap::new();
    symptoms.iter().for_each(|group| *counts.entry(group.worst.rule).or_default() += group.count);
    counts
}

fn as_counts<S: Serializer>(symptoms: &[Group], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(counts(symptoms))
}

fn as_number<S: Serializer>(tap: &TapId, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_u8(tap.0)
}
