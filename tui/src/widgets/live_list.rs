//! The address grid, 0 to 126.

use profilens_units::{Address, Nanos};
use profilens_validate::means::GapKind;
use profilens_validate::summary::{StationSummary, TapSummary};
use profilens_validate::{Severity, Summary};
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::canvas::{Canvas, cut_top};
use super::choice::Choice;
use crate::action::Action;
use crate::theme::{self, Standing};
use crate::words;

pub const COLUMNS: u8 = 10;
const ROWS: usize = 13;
/// With the line of column numbers.
pub const HEIGHT: usize = ROWS + 1;
pub const LABEL_WIDTH: u16 = 4;
/// A symbol, three characters and a blank.
pub const NARROWEST_CELL: u16 = 5;

/// What each cell shows beside its symbol.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Cell {
    #[default]
    Address,
    Model,
    Retries,
    Losses,
    SlotMargin,
}

impl Cell {
    pub fn next(self) -> Self {
        match self {
            Self::Address => Self::Model,
            Self::Model => Self::Retries,
            Self::Retries => Self::Losses,
            Self::Losses => Self::SlotMargin,
            Self::SlotMargin => Self::Address,
        }
    }

    pub fn name(self, tap: &TapSummary) -> &'static str {
        match self {
            Self::Address => "addresses; * has findings",
            Self::Model => "model, else ident number or name",
            Self::Retries => "retries",
            Self::Losses => "losses",
            Self::SlotMargin if tap.facts.times_bits() => "least slot margin in bits",
            Self::SlotMargin if tap.means.is_some() => "mean slot margin in bits",
            Self::SlotMargin => "slot margin: too fine for this clock",
        }
    }

    /// The text, and a style if the value stands out.
    fn of(self, tap: &TapSummary, address: Address, room: usize) -> (String, Option<Style>) {
        let count = |count: u64| {
            (
                words::compact(count),
                Some(if count > 0 { theme::WARN.patch(theme::BOLD) } else { theme::DIM }),
            )
        };
        let unknown = || ("-".to_owned(), Some(theme::DIM));
        match (self, tap.station(address)) {
            (Self::Address, Some(station)) if room >= 8 => (
                station
                    .name
                    .as_ref()
                    .map_or(address.to_string(), |name| format!("{address} {name}")),
                None,
            ),
            (Self::Address, _) => (address.to_string(), None),
            (_, None) => unknown(),
            (Self::Model, Some(station)) => {
                let ident = || station.ident.map(|ident| format!("{ident:04X}"));
                let model = station.model.clone().or_else(ident).or_else(|| station.name.clone());
                model.map_or_else(unknown, |model| (model, None))
            }
            (Self::Retries, Some(station)) => count(station.counts.retries),
            (Self::Losses, Some(station)) => count(station.counts.losses),
            (Self::SlotMargin, Some(station)) if station.counts.late_replies > 0 => (
                if room > 3 { "late" } else { "<0" }.to_owned(),
                Some(theme::BAD.patch(theme::BOLD)),
            ),
            (Self::SlotMargin, Some(station)) => match slot_margin(tap, station)
                .or_else(|| Some(tap.means.as_ref()?.get(GapKind::Turnaround, address)?.slot?.room))
                .zip(tap.facts.rate())
            {
                Some((margin, rate)) => margin_cell(rate.bits_in(margin).0.round() as i64, room),
                None => unknown(),
            },
        }
    }
}

fn margin_cell(bits: i64, room: usize) -> (String, Option<Style>) {
    let text = match bits.to_string() {
        text if text.len() <= room => text,
        _ if bits < 0 => "<0".to_owned(),
        _ => words::compact(bits.unsigned_abs()),
    };
    (text, (bits < 0).then_some(theme::BAD.patch(theme::BOLD)))
}

/// The least room that a station left to the slot time, as a responder or after a token. A reply
/// that came after its master had moved on is not among those measured.
pub fn slot_margin(tap: &TapSummary, station: &StationSummary) -> Option<Nanos> {
    let margins = [station.timing.turnaround.slot, station.timing.idle1.slot];
    let least = margins.into_iter().flatten().map(|margin| margin.room).min();
    least.filter(|_| tap.facts.times_bits())
}

fn worst_finding(summary: &Summary, tap: &TapSummary, address: Address) -> Option<Severity> {
    let mut findings = summary.groups.iter().map(|group| &group.worst);
    let worst =
        findings.find(|finding| (finding.station, finding.tap) == (Some(address), tap.facts.id));
    worst.map(|finding| finding.severity)
}

#[derive(Debug, Default)]
pub struct LiveList {
    pub cell: Cell,
    rows: Choice,
}

impl LiveList {
    pub fn draw(
        &mut self,
        canvas: &mut Canvas<'_>,
        mut area: Rect,
        (summary, tap): (&Summary, &TapSummary),
        chosen: Address,
    ) {
        let width = area.width.saturating_sub(LABEL_WIDTH) / u16::from(COLUMNS);
        let left = |column: u8| LABEL_WIDTH + u16::from(column) * width;
        let numbers = cut_top(&mut area, 1);
        for column in 0..COLUMNS {
            canvas.put(numbers, (left(column).into(), 0), &format!("+{column}"), theme::DIM);
        }
        let window = self.rows.window((chosen.number() / COLUMNS).into(), ROWS, area.height);
        for (tens, row) in window.zip(area.rows()) {
            let first = tens as u8 * COLUMNS;
            canvas.put(row, (0, 0), &format!("{first:3}"), theme::DIM);
            for (column, address) in (0..COLUMNS).zip(Address::stations().skip(first.into())) {
                let place = Rect { x: row.x + left(column), width: width.saturating_sub(1), ..row };
                let content = self.content(tap, address, place.width.saturating_sub(1).into());
                let end = content.width().min(place.width.into());
                canvas.line(place, content);
                if let Some(severity) =
                    worst_finding(summary, tap, address).filter(|_| self.cell == Cell::Address)
                {
                    canvas.put(
                        Rect { width, ..place },
                        (end, 0),
                        "*",
                        theme::severity(Some(severity)).patch(theme::BOLD),
                    );
                }
                if address == chosen {
                    let own = Standing::of(tap, address).map(|standing| standing.look().2);
                    canvas.restyle(place, theme::CHOSEN.patch(own.unwrap_or_default()));
                    canvas.on_click(place, Action::Enter);
                } else {
                    canvas.on_click(place, Action::PickStation(address));
                }
            }
        }
    }

    fn content(&self, tap: &TapSummary, address: Address, room: usize) -> Line<'static> {
        let Some(standing) = Standing::of(tap, address) else {
            return Line::styled("·", theme::DIM);
        };
        let (text, style) = self.cell.of(tap, address, room);
        let mark = standing.mark();
        let text = Span::styled(text, style.unwrap_or(mark.style));
        Line::from(vec![mark, text])
    }
}

pub fn legend() -> Line<'static> {
    let entry = |standing: Standing| {
        [standing.mark(), Span::styled(format!(" {}  ", standing.look().1), theme::DIM)]
    };
    let mut spans: Vec<_> = Standing::ALL.into_iter().flat_map(entry).collect();
    if let Some(last) = spans.last_mut() {
        last.content = last.content.trim_end().to_owned().into();
    }
    spans.into()
}
