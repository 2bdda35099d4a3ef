//! The parts of the report, in the order that they are read.

use chrono::DateTime;
use maud::{Markup, html};
use profilens_capture::Note;
use profilens_units::Counted;

use super::chart;
use super::parts::{Report, prose, table, time};
use crate::output::{parameters, tables};
use crate::rules::catalogue::Rule;
use crate::summary::result::{RuleFindings, Summary};
use crate::summary::tap::TapSummary;

pub(super) fn source(report: &Report<'_>) -> Markup {
    let summary = report.summary;
    let is_dated = summary.taps.iter().any(|tap| tap.facts.clock.is_wall_clock);
    html! {
        h2 { "Source and clock" }
        dl {
            dt { "Source" } dd { (report.source.name) " (" (report.source.format) ")" }
            dt { "Network file" } dd { (report.network.unwrap_or("none: bounds are the standard's defaults, or measured")) }
            @if let Some(origin) = summary.origin.filter(|_| is_dated) {
                dt { "First frame" } dd { (time(DateTime::from_timestamp_nanos(origin.0))) }
            }
            @for Note::Info(text) | Note::Warning(text) in &summary.notes { dt { "Note" } dd { (text) } }
        }
        @for tap in &summary.taps {
            @if summary.taps.len() > 1 { h3 { (tap.facts.label()) } }
            (tap_facts(tap))
        }
    }
}

fn tap_facts(tap: &TapSummary) -> Markup {
    let (facts, counts) = (&tap.facts, tap.counts);
    html! {
        dl {
            @if let Some(domain) = &facts.domain { dt { "Tap in domain" } dd { (domain) } }
            dt { "Bit rate" } dd { (facts.rate_phrase().unwrap_or("not known".to_owned())) }
            dt { "Clock accuracy" } dd {
                (tap.clock_phrase())
                @if facts.times_bits() { "; fine enough to judge turnarounds and idle times" }
                @else if tap.means.as_ref().is_some_and(|means| means.obstacle.is_none()) {
                    "; turnarounds and idle times are measured as means only"
                }
                @else { "; turnarounds and idle times cannot be measured" }
            }
            dt { "Traffic" } dd {
                (Counted(counts.frames, "intact frame")) ", " (counts.damaged) " damaged; "
                (Counted(counts.transactions, "transaction")) "; " (Counted(counts.token_passes, "token pass"))
                @if let Some(duration) = tap.duration { "; " (duration) " long" }
                @if let Some(load) = tap.load() { "; load " ((load * 100.0).round()) " %" }
            }
        }
    }
}

pub(super) fn findings(summary: &Summary) -> Markup {
    let problems = summary.unreported_problems();
    let unexplained: Vec<_> = summary.unexplained().cloned().collect();
    html! {
        @if summary.diagnosis.is_empty() { h2 { "Findings" } }
        @else if !unexplained.is_empty() { h2 { "Other findings" } }
        @if summary.groups.is_empty() && summary.diagnosis.is_empty() { p { "None." } }
        @for cause in RuleFindings::of(&unexplained) {
            article {
                h3 class=(cause.severity.name()) { (cause.rule) ": " (Counted(cause.count(), cause.severity.name())) }
                p.soft { (cause.rule.guidance().meaning) }
                ul { @for group in cause.groups { li { (summary.describe(group)) } } }
                p { strong { "Likely cause: " } (cause.rule.guidance().cause) }
                p { strong { "Remedy: " } (prose(cause.rule.guidance().remedy)) }
            }
        }
        @if !problems.is_empty() {
            h3 { "Slaves that are not running" }
            ul { @for problem in problems { li { (problem) } } }
        }
    }
}

pub(super) fn stations(summary: &Summary) -> Markup {
    html! {
        h2 { "Stations" }
        @if summary.stations().next().is_none() { p { "None was heard." } }
        (table("", &tables::stations(summary)))
        @for (title, rows) in parameters::tables(summary) { (table(title, &rows)) }
        @for tap in &summary.taps {
            @for line in tables::station_remarks(tap) { p { (summary.prefix(tap)) (line) } }
            (table(&format!("{}DP slaves", summary.prefix(tap)), &tables::polls(tap)))
        }
        @for tap in summary.distinct_buses() {
            @for slave in tap.slaves.iter().filter(|slave| slave.story().len() > 1) {
                article {
                    h3 { (summary.prefix(tap)) "Start-up of slave " (slave.address()) @if let Some(model) = slave.model() { " (" (model) ")" } }
                    ul { @for episode in slave.story() { li { (episode) } } }
                }
            }
        }
    }
}

pub(super) fn timing(summary: &Summary) -> Markup {
    let timed = || summary.taps.iter().filter(|tap| tap.facts.is_timed());
    html! {
        @if timed().next().is_some() {
            h2 { "Timing, planned against measured" }
            @for (title, rows) in tables::timing(summary) { (table(&title, &rows)) }
            @for remark in tables::timing_remarks(summary) { p.soft { (remark) } }
            h2 { "Histograms and trends" }
            p.soft {
                "Dashed lines are bounds, and red in a trend marks values beyond them. Histograms count on a \
                 logarithmic scale, so that a single outlier shows."
            }
        }
        @for tap in timed() {
            @if summary.taps.len() > 1 { h3 { (tap.facts.label()) } }
            (chart::activity(tap))
            @for (what, station, series) in tap.series() {
                @if tap.facts.times_bits() || what == "rotation" {
                    (chart::series(what, station.and_then(|address| tap.station(address)), series, tap))
                }
            }
            @for (what, owner, series) in tap.long_series() { (chart::long_series(what, owner, series, tap)) }
        }
    }
}

pub(super) fn limits(summary: &Summary) -> Markup {
    html! {
        h2 { "What was not measured" }
        ul {
            @for tap in &summary.taps { @for caveat in &tap.caveats { li { (summary.prefix(tap)) (prose(&caveat.to_string())) } } }
            @if summary.signal().is_some() {
                li { "The signal anywhere but at the probe: segments behind a repeater, and each wire against ground." }
            } @else {
                li { "Signal quality: levels, edges and reflections need an oscilloscope's waveform as the source." }
            }
            li {
                "The installation: cable type and length, "
                @if summary.rules[Rule::Reflection].checked == 0 { "termination, " }
                "shielding and equipotential bonding."
            }
            li { "What each station received: the tap hears the line at one point only." }
            li { "Anything before or after the capture, such as a start-up or a fault that comes once a day." }
        }
    }
}
