//! The mean gaps that stand in for histograms where the clock is too coarse for single gaps.

use profilens_units::Counted;
use profilens_validate::means::{GapKind, MeanGap, Means};
use profilens_validate::stats::Margin;
use profilens_validate::summary::TapSummary;
use profilens_validate::{Detail, Severity, Summary, origin_phrase};
use ratatui::layout::Rect;
use ratatui::text::Span;

use crate::widgets::{Canvas, Column, Sheet, Table};
use crate::{theme, words};

/// What the list calls it.
pub fn name(kind: GapKind) -> &'static str {
    match kind {
        GapKind::Turnaround => "mean turnaround",
        GapKind::Idle1 => "mean idle time 1",
        GapKind::UsualIdle1 => "mean idle in cycle",
        GapKind::Idle2 => "mean idle time 2",
        GapKind::SlotTime => "mean slot time",
        GapKind::MobilityPeriod => "mean mobility",
        _ => "mean",
    }
}

fn margins(gap: &MeanGap) -> [(&'static str, Option<Margin>); 3] {
    [("lower", gap.least), ("upper", gap.most), ("slot", gap.slot)]
}

/// That of the finding about this mean.
fn severity(summary: &Summary, tap: &TapSummary, gap: &MeanGap) -> Option<Severity> {
    let mut findings = summary.findings.iter();
    let finding = findings.find(|finding| {
        (finding.tap, finding.station) == (tap.facts.id, Some(gap.station))
            && matches!(finding.detail, Detail::Mean { of, .. } if of == gap.kind)
    });
    Some(finding?.severity)
}

/// In the columns of the list.
pub fn row(
    summary: &Summary,
    tap: &TapSummary,
    means: &Means,
    gap: &MeanGap,
) -> [Span<'static>; 6] {
    let severity = severity(summary, tap, gap);
    let room = margins(gap).into_iter().filter_map(|(_, margin)| Some(margin?.room)).min();
    [
        theme::severity_mark(severity),
        name(gap.kind).into(),
        words::clipped(&words::station(tap, gap.station), 18).into(),
        gap.estimate.mean_bits.to_string().into(),
        "".into(),
        Span::styled(
            words::or_blank(room.map(|room| means.rate.bits_in(room))),
            theme::severity(severity),
        ),
    ]
}

/// The chosen mean with its bounds, and below it the others.
pub fn draw(
    canvas: &mut Canvas<'_>,
    mut area: Rect,
    summary: &Summary,
    tap: &TapSummary,
    chosen: usize,
) {
    let Some((means, gap)) = tap.means.as_ref().and_then(|it| Some((it, it.shown().nth(chosen)?)))
    else {
        return;
    };
    let title = format!("{} {}", name(gap.kind), words::station(tap, gap.station));
    canvas.heading(&mut area, &title, &Counted(gap.count, "gap").to_string());
    let mut sheet = Sheet::new(area.width);
    sheet.text(gap.estimate, theme::severity(severity(summary, tap, gap)).patch(theme::BOLD));
    for (name, Margin { bound, room }) in
        margins(gap).into_iter().filter_map(|(name, it)| Some((name, it?)))
    {
        let (limit, room) = (means.rate.bits_in(bound.time), means.rate.bits_in(room));
        let text = format!("{limit}, {}: mean margin {room}", origin_phrase(bound.origin));
        sheet.hanging(Span::styled(format!("{name:5} "), theme::DIM), text, theme::PLAIN);
    }
    sheet.text(means.remark(), theme::DIM);
    let room = usize::from(area.height).saturating_sub(sheet.len() + 3);
    let first = (chosen + 1).saturating_sub(room);
    sheet.table("Means", "in bits, with margins", table(summary, tap, means, first));
    sheet.draw(canvas, area);
}

fn table(summary: &Summary, tap: &TapSummary, means: &Means, first: usize) -> Table {
    let mut table = Table::new([
        Column::left("").spare(2),
        Column::right("addr"),
        Column::right("mean"),
        Column::right("error"),
        Column::right("to lower").spare(3),
        Column::right("to upper").spare(4),
        Column::right("to slot").spare(1),
    ]);
    for gap in means.shown().skip(first) {
        let style = theme::severity(severity(summary, tap, gap));
        let head = [
            gap.kind.name().to_owned(),
            gap.station.to_string(),
            format!("{:.1}", gap.estimate.mean_bits.0),
            format!("±{:.1}", gap.estimate.error_bits.0),
        ];
        let margins =
            margins(gap).map(|(_, it)| words::or_blank(it.map(|it| it.in_bits(means.rate))));
        table.row(head.into_iter().chain(margins).map(|text| Span::styled(text, style)));
    }
    table
}
