//! The acceptance checklist: the rules, gathered into the questions that a customer asks.

use maud::{Markup, html};
use profilens_units::Counted;

use crate::{Rule, Summary, Tally};

const ITEMS: &[(&str, &[Rule])] = &[
    ("Frames arrive undamaged", &[Rule::DamagedFrame, Rule::CharacterGap]),
    ("No request has to be repeated", &[Rule::Retry, Rule::EarlyRetry]),
    ("No station is lost, or refuses a request", &[Rule::StationLost, Rule::NegativeReply]),
    ("No address seems to be in use twice", &[Rule::DuplicateAddress]),
    (
        "Stations and traffic are those of the plan",
        &[Rule::MissingStation, Rule::UnplannedStation, Rule::UnplannedTraffic],
    ),
    ("Every answer comes within the slot time", &[Rule::SlotTime]),
    ("Turnarounds stay within their bounds", &[Rule::TurnaroundMax, Rule::TurnaroundMin]),
    (
        "Masters keep the sync time and their idle times",
        &[Rule::SyncTime, Rule::IdleTime1, Rule::IdleTime2],
    ),
    (
        "The token is passed without fault",
        &[Rule::TokenLost, Rule::TokenRetry, Rule::TokenRotation],
    ),
    (
        "DP slaves accept their start-up",
        &[Rule::ParameterFault, Rule::ConfigurationFault, Rule::UnsupportedRate],
    ),
    ("DP slaves are polled within their limits", &[Rule::Watchdog, Rule::SlaveInterval]),
    ("Mobility periods and intervals are kept", &[Rule::MobilityPeriod, Rule::MobilityInterval]),
    ("Streams keep their deadlines and response times", &[Rule::ResponseTime]),
    ("Handoffs and ring entries end in time", &[Rule::HandoffDuration, Rule::RingEntry]),
];

pub(super) fn section(summary: &Summary) -> Markup {
    html! {
        h2 { "Acceptance checklist" }
        table {
            thead { tr { th { "Criterion" } th { "Result" } th { "Evidence" } } }
            tbody { @for (criterion, rules) in ITEMS { (row(criterion, rules, summary)) } }
        }
    }
}

fn row(criterion: &str, rules: &[Rule], summary: &Summary) -> Markup {
    let mut total = Tally::default();
    rules.iter().for_each(|&rule| total += summary.rules[rule]);
    let (class, result) = match total {
        Tally { errors: 1.., .. } => ("fail", "✗ not met"),
        Tally { violations: 1.., .. } => ("warning", "! warning"),
        Tally { inconclusive: 1.., .. } => ("inconclusive", "? inconclusive"),
        Tally { checked: 0, .. } => ("soft", "– not checked"),
        _ => ("pass", "✓ met"),
    };
    let broken = rules
        .iter()
        .map(|&rule| (rule, summary.rules[rule].violations))
        .filter(|&(_, count)| count > 0);
    html! {
        tr {
            td { (criterion) }
            td class={ "result " (class) } { (result) }
            td {
                @if total.checked == 0 { "no bound for it, or nothing in the capture to apply it to" } @else { (Counted(total.checked, "check")) }
                @for (rule, count) in broken { ", " (count) " × " (rule) }
                @if total.inconclusive > 0 { ", " (total.inconclusive) " open" }
                @if total.not_observable > 0 { "; " (total.not_observable) " hidden from the tap" }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rule_is_on_the_checklist_once() {
        let mut listed: Vec<_> =
            ITEMS.iter().flat_map(|(_, rules)| rules.iter().copied()).collect();
        listed.sort();
        assert_eq!(listed, Rule::ALL);
    }
}
