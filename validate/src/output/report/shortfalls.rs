//! What the network file states that is not enough, whatever the capture shows.

use maud::{Markup, html};

use crate::summary::result::Summary;

pub(super) fn section(summary: &Summary) -> Markup {
    let shortfalls = summary.shortfalls();
    html! {
        @if !shortfalls.is_empty() {
            h2 { "Where the stated settings and wiring fall short" }
            ul { @for shortfall in &shortfalls { li { (shortfall) } } }
        }
    }
}
