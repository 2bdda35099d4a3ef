//! The acceptance checklist: the rules, gathered into the questions that a customer asks.

use maud::{Markup, html};
use profilens_units::Counted;

use crate::findings::ledger::Tally;
use crate::rules::catalogue::Rule;
use crate::rules::properties::Criterion;
use crate::summary::result::Summary;

pub(super) fn section(summary: &Summary) -> Markup {
    html! {
        h2 { "Acceptance checklist" }
        table {
            thead { tr { th { "Criterion" } th { "Result" } th { "Evidence" } } }
            tbody { @for &(criterion, text) in Criterion::ALL { (row(criterion, text, summary)) } }
        }
    }
}

fn row(criterion: Criterion, text: &str, summary: &Summary) -> Markup {
    let belongs = |rule: &Rule| rule.properties().criterion == criterion;
    let rules: Vec<_> = Rule::ALL.into_iter().filter(belongs).collect();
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
            td { (text) }
            td class={ "result " (class) } { (result) }
            td {
                @if total.checked == 0 { "no bound for it, or nothing in the capture that can be judged by it" } @else { (Counted(total.checked, "check")) }
                @for (rule, count) in broken { ", " (count) " × " (rule) }
                @if total.inconclusive > 0 { ", " (total.inconclusive) " open" }
                @if total.not_observable > 0 { "; " (total.not_observable) " hidden from the tap" }
            }
        }
    }
}
