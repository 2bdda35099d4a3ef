//! The commissioning report: one HTML file that needs nothing else, and prints well.
//!
//! All markup is built with `maud`, which escapes every value.

mod causes;
mod chart;
mod checklist;
mod parts;
mod sections;
mod shortfalls;
mod signal;

use maud::{DOCTYPE, PreEscaped, html};

pub use self::parts::Report;
use self::parts::time;

const STYLE: &str = include_str!("style.css");
/// Even markup that slipped through could then run and fetch nothing.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

impl Report<'_> {
    /// The whole page.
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
                    (causes::section(summary))
                    (sections::findings(summary))
                    (sections::source(self))
                    (checklist::section(summary))
                    (shortfalls::section(summary))
                    (sections::stations(summary))
                    (signal::section(summary))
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
