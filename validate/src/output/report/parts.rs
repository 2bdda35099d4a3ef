//! What the report is made from, and the pieces of markup that its sections share.

use chrono::{DateTime, Utc};
use maud::{Markup, html};
use profilens_capture::SourceInfo;
use profilens_units::Table;

use crate::summary::result::Summary;

/// What the commissioning report is made from.
pub struct Report<'a> {
    /// The result to show.
    pub summary: &'a Summary,
    /// Where the frames came from.
    pub source: &'a SourceInfo,
    /// The plant or segment.
    pub title: Option<&'a str>,
    /// The name of the network file.
    pub network: Option<&'a str>,
    /// When the report was made.
    pub made: DateTime<Utc>,
}

pub(super) fn time(time: DateTime<Utc>) -> String {
    time.format("%Y-%m-%d %H:%M:%S UTC").to_string()
}

/// Nothing, for a table without rows.
pub(super) fn table(title: &str, table: &Table) -> Markup {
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

/// Our own text, whose backticks mark code.
pub(super) fn prose(text: &str) -> Markup {
    html! { @for (index, part) in text.split('`').enumerate() { @if index % 2 == 1 { code { (part) } } @else { (part) } } }
}
