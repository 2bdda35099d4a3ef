//! The mean gaps that stand in for histograms where the clock is too coarse for single gaps.

use profilens_units::{BitRate, Counted, Nanos};
use profilens_validate::means::{GapKind, MeanGap};
use profilens_validate::stats::Margin;
use profilens_validate::summary::TapSummary;
use profilens_validate::{Interval, Severity};
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::measure;
use crate::scene::Scene;
use crate::theme;
use crate::widgets::{Canvas, Column, Sheet, Table};
use crate::words::{self, Unit};

/// From this width on, the table has room for the bound behind each margin.
const WIDE: usize = 76;

pub struct Mean<'a> {
    pub gap: &'a MeanGap,
    pub owner: String,
    /// That of the finding about it.
    severity: Option<Severity>,
    rate: BitRate,
    unit: Unit,
}

/// Kind by kind.
pub fn all<'a>(scene: &Scene, tap: &'a TapSummary) -> Vec<Mean<'a>> {
    let Some(means) = &tap.means else {
        return Vec::new();
    };
    let mean = |gap: &'a MeanGap| Mean {
        gap,
        owner: words::station(tap, gap.station),
        severity: scene.model.summary().finding_about(tap, gap).map(|finding| finding.severity),
        rate: means.rate,
        unit: scene.unit(tap),
    };
    means.shown().map(mean).collect()
}

impl Mean<'_> {
    /// What the list calls it.
    pub fn name(&self) -> &'static str {
        match self.gap.kind {
            GapKind::Turnaround => "mean turnaround",
            GapKind::Idle1 => "mean idle time 1",
            GapKind::UsualIdle1 => "mean idle in cycle",
            GapKind::Idle2 => "mean idle time 2",
            GapKind::SlotTime => "mean slot time",
            GapKind::MobilityPeriod => "mean mobility",
            _ => "mean",
        }
    }

    /// In the columns of the timing screen's list.
    pub fn cells(&self) -> [Span<'static>; 6] {
        let room = self.margins().into_iter().filter_map(|(_, margin)| Some(margin?.room)).min();
        [
            theme::severity_mark(self.severity),
            self.name().into(),
            words::clipped(&self.owner, 18).into(),
            self.unit.text(self.interval().time).into(),
            "".into(),
            Span::styled(
                words::or_blank(room.map(|room| self.unit.text(room))),
                theme::severity(self.severity),
            ),
        ]
    }

    fn interval(&self) -> Interval {
        self.gap.estimate.interval(self.rate)
    }

    fn margins(&self) -> [(&'static str, Option<Margin>); 3] {
        [("lower", self.gap.least), ("upper", self.gap.most), ("slot", self.gap.slot)]
    }

    /// The mean and its error, without their unit.
    fn numbers(&self) -> [String; 2] {
        let (estimate, Interval { time, uncertainty }) = (self.gap.estimate, self.interval());
        match self.unit.0 {
            Some(_) => [estimate.mean_bits, estimate.error_bits].map(|it| format!("{:.1}", it.0)),
            None => [time, uncertainty].map(|it| self.unit.number(it)),
        }
    }

    fn write_bound(&self, sheet: &mut Sheet, name: &str, Margin { bound, room }: Margin) {
        let (outcome, severity) = match room {
            _ if room.abs() <= self.interval().uncertainty => ("within the error".to_owned(), None),
            _ if room > Nanos::ZERO => (format!("{} to spare", self.unit.text(room)), None),
            _ => (format!("missed by {}", self.unit.text(-room)), self.severity),
        };
        let text = format!("{}: {outcome}", self.unit.text(bound.time));
        let line = Line::from(vec![
            Span::styled(format!("{name:5} "), theme::DIM),
            Span::styled(text, theme::severity(severity)),
        ]);
        sheet.line(measure::with_origin(line, bound, sheet.width()));
    }
}

/// The `chosen` mean with its bounds, and below it all `means`.
pub fn draw(canvas: &mut Canvas<'_>, mut area: Rect, means: &[Mean<'_>], chosen: usize) {
    /// The mean and three bounds, so that the table stays in its place.
    const HEAD_LINES: usize = 4;
    /// A blank, the heading and the titles.
    const TABLE_HEAD_LINES: usize = 3;
    let Some(mean) = means.get(chosen) else {
        return;
    };
    let title = format!("{} {}", mean.name(), mean.owner);
    canvas.heading(&mut area, &title, &Counted(mean.gap.count, "gap").to_string());
    let (mut sheet, [value, error]) = (Sheet::new(area.width), mean.numbers());
    let style = theme::severity(mean.severity).patch(theme::BOLD);
    sheet.text(format_args!("{value} ± {error} {}", mean.unit.name()), style);
    for (name, margin) in mean.margins().into_iter().filter_map(|(name, it)| Some((name, it?))) {
        mean.write_bound(&mut sheet, name, margin);
    }
    (sheet.len()..HEAD_LINES).for_each(|_| sheet.blank());
    let room = usize::from(area.height).saturating_sub(HEAD_LINES + TABLE_HEAD_LINES);
    write_table(&mut sheet, means.iter().skip((chosen + 1).saturating_sub(room)), mean.unit);
    sheet.draw(canvas, area);
}

/// Writes nothing without `means`.
pub fn write_table<'a>(sheet: &mut Sheet, means: impl Iterator<Item = &'a Mean<'a>>, unit: Unit) {
    let is_wide = sheet.width() >= WIDE;
    let mut table = Table::new([
        Column::left("").spare(1),
        Column::right("addr"),
        Column::right("mean"),
        Column::right("error"),
        Column::right("lower"),
        Column::right("upper"),
        Column::right("slot"),
    ]);
    let margin = |Margin { bound, room }| match is_wide {
        true => format!("{} ({})", unit.number(room), unit.number(bound.time)),
        false => unit.number(room),
    };
    for mean in means {
        let name = match mean.gap.kind {
            GapKind::UsualIdle1 => "idle in cycle",
            kind => kind.name(),
        };
        let [value, error] = mean.numbers();
        let head = [name.to_owned(), mean.gap.station.to_string(), value, format!("±{error}")];
        let margins = mean.margins().map(|(_, it)| words::or_blank(it.map(margin)));
        let style = theme::severity(mean.severity);
        table.row(head.into_iter().chain(margins).map(|text| Span::styled(text, style)));
    }
    let bounds = if is_wide { "margins to the (bounds)" } else { "margins to the bounds" };
    sheet.table("Mean gaps", &format!("{}, with {bounds}", unit.name()), table);
}
