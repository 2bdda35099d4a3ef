//! A cause's parts in words, as every output puts them.

use profilens_units::{AddressSet, Counted};

use crate::diagnosis::Cause;
use crate::summary::result::{RuleFindings, Summary};

impl Summary {
    /// How sure a cause is and where it lies, in words that follow its name: `likely, at station 8`.
    pub fn locate(&self, cause: &Cause) -> String {
        let tap = self.taps.iter().find(|tap| self.taps.len() > 1 && tap.facts.id == cause.tap);
        let stations = AddressSet::from_iter(cause.stations.iter().copied());
        let parts = [
            Some(cause.confidence.to_string()),
            (!stations.is_empty()).then(|| format!("at {}", stations.named("station"))),
            tap.map(|tap| format!("heard at {}", tap.facts.label())),
            (!cause.symptoms.is_empty()).then(|| format!("from frame {}", cause.first_frame)),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }

    /// One line for each rule whose findings a cause explains, with one of them in full.
    pub fn describe_symptoms<'a>(&'a self, cause: &'a Cause) -> impl Iterator<Item = String> {
        RuleFindings::of(&cause.symptoms).filter_map(|findings| {
            let worst = &findings.groups.first()?.worst;
            let stations: AddressSet =
                findings.groups.iter().filter_map(|group| group.worst.station).collect();
            let count = Counted(findings.count(), findings.severity.name());
            let place = match stations.len() {
                0 | 1 => String::new(),
                _ => format!(" at {}", stations.named("station")),
            };
            let example = if count.0 > 1 { ", such as" } else { " in" };
            Some(format!("{}: {count}{place}{example} frame {}: {worst}", worst.rule, worst.frame))
        })
    }
}
