//! The lines that say where the capture stands, and what the filter leaves of it.

use profilens_capture::Progress;
use profilens_units::Counted;
use profilens_validate::Severity;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::canvas::Canvas;
use crate::action::{Action, Page};
use crate::engine::{Snapshot, Stage};
use crate::model::Model;
use crate::{theme, words};

const BAR_WIDTH: usize = 12;

/// `missed` is set while the screen is frozen: the frames that have come since.
pub fn draw(canvas: &mut Canvas<'_>, area: Rect, model: &Model, missed: Option<u64>) {
    let (snapshot, summary) = (&model.snapshot, model.summary());
    let mut state = Line::default();
    if let Some(tap) = model.tap().filter(|_| summary.taps.len() > 1) {
        state.push_span(Span::styled(format!("  {}", tap.facts.label()), theme::HEADING));
    }
    if snapshot.is_recording {
        state.push_span(Span::styled("  ● recording", theme::BAD));
    }
    state.push_span("  ");
    state.extend(stage(snapshot, missed));
    let room = usize::from(area.width).saturating_sub(state.width());

    let mut line = result(snapshot);
    let extras = [
        (snapshot.history.dropped > 0)
            .then(|| format!("last {} held", words::grouped(snapshot.history.len()))),
        snapshot.source.as_ref().map(|source| source.name.clone()),
    ];
    for extra in extras.into_iter().flatten() {
        let left = room.saturating_sub(line.width() + 2);
        let short = extra.rsplit(['/', '\\']).next().unwrap_or_default();
        if let Some(text) =
            [&extra[..], short].into_iter().find(|text| Span::raw(*text).width() <= left)
        {
            line.push_span(Span::styled(format!("  {text}"), theme::DIM));
        }
    }
    let left = Rect { width: room as u16, ..area };
    canvas.line(left, line);
    canvas.on_click(left, Action::Show(Page::Findings));
    canvas.right_aligned(area, state);
}

fn result(snapshot: &Snapshot) -> Line<'static> {
    let summary = &snapshot.summary;
    // A file has no verdict before its end, and a source that broke off has none at all.
    let badge = match snapshot.stage {
        Stage::Live | Stage::Ended => Span::styled(
            format!(" {} ", summary.verdict),
            theme::verdict(summary.verdict).patch(theme::INVERSE),
        ),
        _ => Span::styled(" SO FAR ", theme::INVERSE),
    };
    let mut line = Line::from(badge);
    for severity in [Severity::Error, Severity::Warning] {
        if let count @ 1.. = summary.count(severity) {
            let text =
                format!("  {} {}", theme::severity_symbol(Some(severity)), words::grouped(count));
            line.push_span(Span::styled(text, theme::severity(Some(severity))));
        }
    }
    line.push_span(format!(
        "  {}",
        Counted(summary.counts.frames + summary.counts.damaged, "frame")
    ));
    if snapshot.was_reset {
        line.push_span(" since reset");
    }
    line
}

fn stage(snapshot: &Snapshot, missed: Option<u64>) -> Vec<Span<'static>> {
    if let Some(missed) = missed {
        let frozen = Span::styled(" FROZEN ", theme::HEADING.patch(theme::INVERSE));
        return vec![Span::styled(format!("+{} ", words::grouped(missed)), theme::DIM), frozen];
    }
    match snapshot.stage {
        Stage::Loading(Some(Progress { done, total })) => bar(done as f64 / total.max(1) as f64),
        Stage::Opening | Stage::Loading(None) => vec!["loading".into()],
        Stage::Live => vec![Span::styled("▶ live", theme::GOOD)],
        Stage::Ended if snapshot.is_live() => vec!["■ ended".into()],
        Stage::Ended => Vec::new(),
        Stage::Failed => vec![Span::styled("■ broke off", theme::BAD)],
    }
}

fn bar(share: f64) -> Vec<Span<'static>> {
    let filled = (share.clamp(0.0, 1.0) * BAR_WIDTH as f64) as usize;
    vec![
        Span::styled("█".repeat(filled), theme::ACCENT),
        Span::styled("░".repeat(BAR_WIDTH - filled), theme::DIM),
        format!(" {:>5}", words::percent(share.min(1.0))).into(),
    ]
}

pub fn draw_filter(canvas: &mut Canvas<'_>, area: Rect, model: &Model) {
    let Some(selection) = model.selection() else {
        return;
    };
    let (count, held) =
        (words::grouped(selection.count()), Counted(model.history().len(), "frame"));
    let mut tally = Line::from(format!("  {count} of {held}"));
    // A live bus always has a last block to search, which is no news.
    if let Some(share) = selection.progress().filter(|&share| share < 0.98) {
        tally.push_span(" ");
        tally.extend(bar(share));
    }
    let text = vec![Span::styled("Filter ", theme::HEADING), selection.filter.to_string().into()];
    canvas.line(Rect { width: area.width.saturating_sub(tally.width() as u16), ..area }, text);
    canvas.right_aligned(area, tally);
    canvas.on_click(area, Action::EditFilter);
}
