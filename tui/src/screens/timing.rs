//! Screen 4: how each time is distributed, how it moved, and how close it came to its bounds.

use std::ops::Range;

use profilens_units::{Address, Counted, Nanos};
use profilens_validate::summary::TapSummary;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::mean::{self, Mean};
use super::measure::{self, Limit, Measure};
use super::screen::{Screen, draw_silence};
use crate::action::{Action, Motion, Zoom};
use crate::scene::Scene;
use crate::widgets::{
    Canvas, Choice, Column, Guide, Sheet, Table, cut_bottom, cut_left, cut_top, histogram, trend,
};
use crate::{theme, words};

/// A bound is near up to this many times the longest value.
const NEAR: i64 = 4;
const MOST_NOTE_LINES: usize = 4;

#[derive(Default)]
pub struct Timing {
    list: Choice,
    /// By kind and owner, since rows come and go on a live bus.
    chosen: Option<(&'static str, String)>,
    reach: Reach,
}

/// What the charts take in besides the values.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Reach {
    Values,
    /// The bounds that leave the values enough of the chart to show their shape.
    #[default]
    NearBounds,
    AllBounds,
}

impl Screen for Timing {
    fn draw(&mut self, canvas: &mut Canvas<'_>, mut area: Rect, scene: &Scene) {
        let Some(tap) = scene.model.tap() else {
            return draw_silence(canvas, area, scene);
        };
        let rows = rows(scene, tap);
        let chosen = self.index(&rows);
        let Some(row) = rows.get(chosen) else {
            let (headline, advice) = why_empty(tap);
            return canvas.empty_state(area, headline, &advice);
        };
        if !tap.facts.times_bits() {
            let mut note = Sheet::new(area.width);
            match &tap.means {
                Some(means) => note.text(means.remark(), theme::WARN),
                None => note.line(Span::styled(
                    format!(
                        "Turnarounds and idle times need a finer clock: {}",
                        tap.clock_phrase()
                    ),
                    theme::WARN,
                )),
            }
            let height = note.len().min(MOST_NOTE_LINES) as u16;
            note.draw(canvas, cut_bottom(&mut area, height));
        }
        let width = (area.width * 2 / 5 - 4).min(68);
        let window = |window: Range<usize>| table(scene, tap, &rows[window], width);
        let list = cut_left(&mut area, width);
        self.list.draw(canvas, list, (chosen, rows.len()), window, Action::Pick);
        let summary = scene.model.summary();
        match row {
            Row::Mean(_) => mean::draw(canvas, area, &mean::all(scene, tap), chosen),
            Row::Series(measure) => {
                self.draw_charts(canvas, area, measure, &measure.limits(summary, tap));
            }
        }
    }

    fn act(&mut self, action: Action, scene: &mut Scene) -> Option<Action> {
        let tap = scene.model.tap()?;
        let rows = rows(scene, tap);
        let chosen = self.index(&rows);
        let mut kinds =
            (0..rows.len()).filter(|&row| row == 0 || rows[row].kind() != rows[row - 1].kind());
        let row = match action {
            Action::Move(Motion::Left) => kinds.rfind(|&row| row < chosen)?,
            Action::Move(Motion::Right) => kinds.find(|&row| row > chosen)?,
            Action::Move(motion) => self.list.moved(chosen, motion, rows.len()),
            Action::Pick(row) => row,
            Action::Zoom(zoom) => {
                self.reach = match (zoom, self.reach) {
                    (Zoom::In, Reach::AllBounds) | (Zoom::Out, Reach::Values) => Reach::NearBounds,
                    (Zoom::In | Zoom::Closest, _) => Reach::Values,
                    (Zoom::Out | Zoom::Whole, _) => Reach::AllBounds,
                };
                chosen
            }
            Action::Enter => return Some(Action::OpenStation),
            _ => return None,
        };
        self.chosen = rows.get(row).map(|row| (row.kind(), row.owner()));
        None
    }

    fn subject(&self, scene: &Scene) -> Option<Address> {
        let tap = scene.model.tap()?;
        let rows = rows(scene, tap);
        match rows.get(self.index(&rows))? {
            Row::Mean(mean) => Some(mean.gap.station),
            Row::Series(measure) => measure.station,
        }
    }
}

enum Row<'a> {
    Mean(Mean<'a>),
    Series(Measure<'a>),
}

/// The means come first.
fn rows<'a>(scene: &Scene, tap: &'a TapSummary) -> Vec<Row<'a>> {
    let means = mean::all(scene, tap).into_iter().map(Row::Mean);
    means.chain(measure::all(scene, tap).into_iter().map(Row::Series)).collect()
}

impl Row<'_> {
    fn kind(&self) -> &'static str {
        match self {
            Self::Mean(mean) => mean.name(),
            Self::Series(measure) => measure.kind,
        }
    }

    fn owner(&self) -> String {
        match self {
            Self::Mean(mean) => mean.owner.clone(),
            Self::Series(measure) => measure.owner.clone(),
        }
    }
}

impl Timing {
    fn index(&self, rows: &[Row<'_>]) -> usize {
        let position = |(kind, owner): &(_, String)| {
            rows.iter().position(|row| row.kind() == *kind && row.owner() == *owner)
        };
        self.chosen.as_ref().and_then(position).unwrap_or(0)
    }

    fn draw_charts(
        &self,
        canvas: &mut Canvas<'_>,
        mut area: Rect,
        measure: &Measure<'_>,
        limits: &[Limit],
    ) {
        let Measure { series, unit, .. } = *measure;
        let title = format!("{} {}", measure.kind, measure.owner);
        canvas.heading(&mut area, title.trim_end(), &Counted(series.count(), "value").to_string());
        let figures = figures(area.width, measure, limits);
        let height = figures.len();
        figures.draw(canvas, cut_top(&mut area, height));

        let guide = |limit: &Limit| Guide {
            at: limit.edge,
            label: format!(
                "{} {}",
                limit.name,
                if unit.0.is_some() {
                    unit.number(limit.bound.time)
                } else {
                    unit.text(limit.bound.time)
                }
            ),
            is_upper: limit.is_upper,
            breach: limit.severity.map(|severity| theme::severity(Some(severity))),
        };
        let mut guides: Vec<_> = limits.iter().map(guide).collect();
        guides.sort_by_key(|guide| guide.at);
        let range = self.range(measure, &guides);
        let height = area.height * 2 / 5 + 1;
        let mut lower = cut_bottom(&mut area, if height >= 5 { height } else { 0 });
        cut_top(&mut area, u16::from(height >= 12));
        cut_bottom(&mut area, u16::from(height >= 12));
        histogram::draw(canvas, area, series, &range, &guides, unit);
        canvas.heading(&mut lower, "Trend", "least to greatest");
        trend::draw(canvas, lower, series, &range, &guides, unit);
    }

    /// The durations that the charts cover, with some air at both ends.
    fn range(&self, measure: &Measure<'_>, guides: &[Guide]) -> Range<Nanos> {
        let (min, max) = measure.series.min().zip(measure.series.max()).unwrap_or_default();
        let bounds = guides.iter().map(|guide| guide.at).filter(|&bound| match self.reach {
            Reach::Values => false,
            Reach::NearBounds => bound <= max * NEAR,
            Reach::AllBounds => true,
        });
        let (low, high) =
            bounds.fold((min, max), |(low, high), bound| (low.min(bound), high.max(bound)));
        let air = ((high - low) / 24).max(high.abs() / 50).max(Nanos(100));
        (low - air).max(low.min(Nanos::ZERO))..high + air
    }
}

fn why_empty(tap: &TapSummary) -> (&'static str, String) {
    let facts = &tap.facts;
    if !facts.is_timed() {
        let advice = "Frames, transactions and stations can still be read. To measure turnarounds and idle times, \
                      capture with a logic analyser. A serial tap shows rotation and cycle times.";
        ("This capture has no times.", advice.to_owned())
    } else if facts.certain_rate().is_none() {
        (
            "The bit rate is not known.",
            "Give it with --baud, or name a network file with --network.".to_owned(),
        )
    } else if let Some(means) = &tap.means {
        ("The clock is too coarse for single gaps.", means.remark().to_string())
    } else if facts.times_bits() {
        (
            "No time has been measured yet.",
            "That takes a reply, or a master's next frame.".to_owned(),
        )
    } else {
        let advice = format!(
            "It is: {}. Turnarounds and idle times need a logic analyser, and no token rotation or bus cycle was heard.",
            facts.clock_phrase()
        );
        ("The clock is too coarse.", advice)
    }
}

fn table(scene: &Scene, tap: &TapSummary, rows: &[Row<'_>], width: u16) -> Table {
    let mut table = Table::new([
        Column::left("").at_least(1),
        Column::left("what").at_least(if width >= 36 { 16 } else { 10 }),
        Column::left("of").at_least(8),
        Column::right("mean").at_least(9).spare(3),
        Column::right("max").at_least(9).spare(2),
        Column::right("margin").at_least(9).spare(1),
    ]);
    for row in rows {
        let measure = match row {
            Row::Series(measure) => measure,
            Row::Mean(mean) => {
                table.row(mean.cells());
                continue;
            }
        };
        let limits = measure.limits(scene.model.summary(), tap);
        let severity = limits.iter().filter_map(|limit| limit.severity).max();
        let text = |time: Option<Nanos>| words::or_blank(time.map(|time| measure.unit.text(time)));
        table.row([
            theme::severity_mark(severity),
            measure.kind.into(),
            words::clipped(&measure.owner, 18).into(),
            text(measure.series.mean()).into(),
            text(measure.series.max()).into(),
            Span::styled(
                text(limits.iter().map(|limit| limit.room).min()),
                theme::severity(severity),
            ),
        ]);
    }
    table
}

fn figures(width: u16, measure: &Measure<'_>, limits: &[Limit]) -> Sheet {
    let Measure { series, unit, .. } = *measure;
    let mut sheet = Sheet::new(width);
    let statistics = [
        ("min", series.min()),
        ("mean", series.mean()),
        ("p99", series.p99()),
        ("max", series.max()),
    ];
    let figure = |(name, time): (&str, Option<Nanos>)| {
        Some(format!("{name} {}", unit.text(time?)).replace(' ', "\u{a0}"))
    };
    sheet.text(words::joined(statistics.into_iter().filter_map(figure), "  "), theme::PLAIN);
    for limit in limits {
        let outcome = match limit.room {
            room if room >= Nanos::ZERO => format!("{} to spare", unit.text(room)),
            room => format!("missed by {}", unit.text(-room)),
        };
        let line = Line::from(vec![
            Span::styled(format!("{:5} ", limit.name), theme::DIM),
            Span::styled(
                format!("{}: {outcome}", unit.text(limit.bound.time)),
                theme::severity(limit.severity),
            ),
        ]);
        sheet.line(measure::with_origin(line, limit.bound, width.into()));
    }
    let is_passed = |limit: &Limit| {
        limit.is_upper
            && limit.room >= Nanos::ZERO
            && series.max() > Some(limit.edge + limit.edge / 100)
    };
    if limits.iter().any(is_passed) {
        sheet.text("The longer values had wider bounds.", theme::DIM);
    }
    sheet
}
