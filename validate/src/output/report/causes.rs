//! The causes, each with its remedy, its evidence and its symptoms.

use maud::{Markup, html};

use super::parts::prose;
use crate::summary::result::Summary;

pub(super) fn section(summary: &Summary) -> Markup {
    html! {
        @if !summary.diagnosis.is_empty() { h2 { "What is wrong, and what to do" } }
        @for cause in &summary.diagnosis {
            article class={ "cause " (cause.severity.name()) } {
                h3 { (cause.kind) " " span.soft { (summary.locate(cause)) } }
                p { strong { (cause.message) } }
                dl {
                    dt { "Remedy" } dd { (prose(&cause.remedy)) }
                    @if !cause.evidence.is_empty() {
                        dt { "Evidence" } dd { ul { @for line in &cause.evidence { li { (line) } } } }
                    }
                    @if !cause.symptoms.is_empty() {
                        dt { "Symptoms" } dd.soft { ul { @for line in summary.describe_symptoms(cause) { li { (line) } } } }
                    }
                }
            }
        }
    }
}
