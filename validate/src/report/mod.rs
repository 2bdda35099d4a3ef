//! The commissioning report: one HTML file that needs nothing else, and prints well.
//!
//! All markup is built with `maud`, which escapes every value.

mod chart;
mod checklist;
mod sections;

use chrono::{DateTime, Utc};
use maud::{DOCTYPE, Markup, PreEscaped, html};
use profilens_capture::SourceInfo;
use profilens_units::Table;

use crate::Summary;

const STYLE: &str = include_str!("style.css");
/// Even markup that slipped through could then run and fetch nothing.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

pub struct Report<'a> {
    pub summary: &'a Summary,
    pub source: &'a SourceInfo,
    /// The plant or segment.
    pub title: Option<&'a str>,
    /// The name of the network file.
    pub network: Option<&'a str>,
    pub made: DateTime<Utc>,
}

impl Report<'_> {
    pub fn to_html(&self) -> String {
        let summary = self.summary;
        let title = self.title.unwrap_or(&self.source.name);
        let verdict = summary.verdict.to_string();
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { "PROFIBUS report: " (title) }
                    style { (PreEscaped(STYLE)) }
                }
                body {
                    header { p { "PROFIBUS commissioning report" } h1 { (title) } }
                    p class={ "verdict " (verdict.to_lowercase()) } { strong { (verdict) } (summary.headline()) }
                    (sections::source(self))
                    (checklist::section(summary))
                    (sections::findings(summary))
                    (sections::stations(summary))
                    (sections::timing(summary))
                    (sections::limits(summary))
                    footer {
                        div.signatures { span { "Measured by" } span { "Accepted by" } span { "Date" } }
                        p { "Profilens " (env!("CARGO_PKG_VERSION")) ", " (time(self.made)) }
                    }
                }
            }
        };
        page.into_string()
    }
}

fn time(time: DateTime<Utc>) -> String {
    time.format("%Y-%m-%d %H:%M:%S UTC").to_string()
}

/// Nothing, for a table without rows.
fn table(title: &str, table: &Table) -> Markup {
    html! {
        @if !table.is_empty() {
            table {
                @if !title.is_empty() { caption { (title) } }
                thead { tr { @for cell in table.titles() { th.number[cell.is_number] { (cell.text) } } } }
                tbody {
                    @for row in table.rows() {
                        tr { @for cell in row { td.number[cell.is_number] { (cell.text) } } }
                    }
                }
            }
        }
    }
}
