//! The timeline's picture: a row of marks for each station.

use std::ops::Range;

use profilens_decode::link::Link;
use profilens_units::{Address, AddressMap, AddressSet, Nanos};
use profilens_validate::Severity;
use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};
use ratatui::text::{Line, Span};

use super::canvas::Canvas;
use crate::history::{Entry, Pause};
use crate::model::{Model, Rows};
use crate::ruler::Window;
use crate::theme;

/// The lane of findings, of mobility periods, and of frames whose sender is unknown.
const BUS: usize = 0;
/// A token is short, and keeps its own mark until a column is this many times as long.
const TOKEN_STRETCH: i64 = 4;

/// What a cell shows. Where several fall into one cell, the last in this order wins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Mark {
    Nothing,
    Holding,
    SlotWindow,
    Mobility,
    /// Frames too short for a cell of their own.
    Traffic,
    Frame,
    Token,
    Damaged,
    Finding(Severity),
}

impl Mark {
    /// `own` is the colour of the lane's frames.
    fn look(self, own: Style) -> (&'static str, Style) {
        match self {
            Self::Nothing => (" ", theme::PLAIN),
            Self::Holding => ("─", theme::ACCENT),
            Self::SlotWindow => ("░", theme::DIM),
            Self::Mobility => ("≈", theme::RADIO),
            Self::Traffic => ("▪", own),
            Self::Frame => ("█", own),
            Self::Token => ("▒", theme::ACCENT),
            Self::Damaged => ("▚", theme::BAD),
            Self::Finding(severity) => (
                theme::severity_symbol(Some(severity)),
                theme::severity(Some(severity)).patch(theme::BOLD),
            ),
        }
    }
}

pub fn legend() -> Line<'static> {
    let marks = [
        (Mark::Frame, "frame"),
        (Mark::Traffic, "frames"),
        (Mark::Token, "token"),
        (Mark::Holding, "holds it"),
        (Mark::SlotWindow, "slot window"),
        (Mark::Mobility, "mobility"),
        (Mark::Damaged, "damage"),
    ];
    let entry = |(mark, name): (Mark, &str)| {
        let (symbol, style) = mark.look(theme::GOOD);
        [Span::styled(format!("{symbol} "), style), Span::styled(format!("{name}  "), theme::DIM)]
    };
    marks.into_iter().flat_map(entry).collect()
}

pub struct Lanes {
    window: Window,
    lane_of: AddressMap<usize>,
    /// Lane by lane.
    cells: Vec<Mark>,
    /// The services of frames that are wide enough to be named.
    labels: Vec<(usize, usize, &'static str)>,
    has_tokens: bool,
}

impl Lanes {
    /// Lane 0 is the bus's, and those of `stations` follow.
    ///
    /// A block that fits into one column is drawn from its digest. No more blocks than columns can
    /// be wider, so the work is bounded at every zoom.
    pub fn paint(model: &Model, window: Window, stations: &[Address]) -> Self {
        let mut lanes = Self {
            window,
            lane_of: AddressMap::default(),
            cells: vec![Mark::Nothing; (stations.len() + 1) * window.columns],
            labels: Vec::new(),
            has_tokens: model.tap().is_some_and(|tap| tap.counts.token_passes > 0),
        };
        (1..).zip(stations).for_each(|(lane, &address)| lanes.lane_of[address] = lane);
        let mut senders = vec![AddressSet::default(); window.columns];
        let mut asked = None;
        for (index, digest, span) in window.blocks(model) {
            let shown = model.mask(Rows::Frames, index);
            if shown.is_empty() {
                continue;
            }
            if !window.fits_a_column(&span) {
                for (_, entry) in model
                    .page(index)
                    .iter()
                    .enumerate()
                    .filter(|&(offset, _)| shown.contains(offset))
                {
                    lanes.paint_frame(entry, asked.take());
                    asked =
                        matches!(entry.link, Link::Request(_)).then(|| entry.receiver()).flatten();
                }
                continue;
            }
            let columns = window.columns_of(span);
            let heard = model
                .selection()
                .map_or(digest.senders, |selection| selection.matches(index).senders);
            senders[columns.clone()].iter_mut().for_each(|all| *all |= heard);
            if digest.has_mobility {
                lanes.fill(BUS, columns.clone(), Mark::Mobility);
            }
            if let Some(worst) =
                digest.severity.filter(|_| !model.mask(Rows::Findings, index).is_empty())
            {
                lanes.flag(None, &columns, worst);
                for (stations, severity) in
                    [(digest.warned, Severity::Warning), (digest.faulted, Severity::Error)]
                {
                    stations
                        .iter()
                        .for_each(|station| lanes.flag(Some(station), &columns, severity));
                }
            }
        }
        for (column, heard) in senders.into_iter().enumerate() {
            heard.iter().for_each(|sender| {
                lanes.fill(lanes.lane_of[sender], column..column + 1, Mark::Traffic)
            });
        }
        lanes
    }

    /// `asked` is the station that the frame before wanted a reply from.
    fn paint_frame(&mut self, entry: &Entry, asked: Option<Address>) {
        let Some(span) = self.window.scale.span_of(entry) else {
            return;
        };
        self.paint_gap(entry, &span, asked);
        let columns = self.window.columns_of(span.clone());
        let lane = entry.sender().map_or(BUS, |sender| self.lane_of[sender]);
        let mark = match entry.link {
            Link::Damaged(_) => Mark::Damaged,
            Link::Token(_)
                if (span.end - span.start) * TOKEN_STRETCH > self.window.column_width() =>
            {
                Mark::Token
            }
            _ if self.window.fits_a_column(&span) => Mark::Traffic,
            _ => Mark::Frame,
        };
        self.fill(lane, columns.clone(), mark);
        if mark == Mark::Frame && columns.len() > entry.reading.service.name().len() + 1 {
            self.labels.push((lane, columns.start + 1, entry.reading.service.name()));
        }
        for finding in &entry.findings {
            self.flag(finding.station, &columns, finding.severity);
        }
    }

    fn paint_gap(&mut self, entry: &Entry, span: &Range<Nanos>, asked: Option<Address>) {
        let opened = span.start - entry.idle.map_or(Nanos::ZERO, |idle| idle.time);
        let holder = match entry.link {
            Link::Token(pass) => Some(pass.from),
            link => link.call().map(|call| call.initiator),
        };
        if let Some(holder) = holder.filter(|_| self.has_tokens) {
            self.fill(
                self.lane_of[holder],
                self.window.columns_of(opened..span.end),
                Mark::Holding,
            );
        }
        let Some((limits, idle)) = entry.limits.zip(entry.idle) else {
            return;
        };
        let (station, length) = match limits.pause {
            Pause::Mobility => {
                return self.fill(BUS, self.window.columns_of(opened..span.start), Mark::Mobility);
            }
            Pause::Turnaround => (entry.sender(), limits.slot_window()),
            Pause::Silence => (asked, Some(idle.time.min(limits.least.unwrap_or(Nanos::MAX)))),
            _ => return,
        };
        let lane = station.map(|station| self.lane_of[station]).filter(|&lane| lane != BUS);
        if let Some((lane, slot)) = lane.zip(length.map(|length| opened..opened + length))
            && !self.window.fits_a_column(&slot)
        {
            self.fill(lane, self.window.columns_of(slot), Mark::SlotWindow);
        }
    }

    fn flag(&mut self, station: Option<Address>, columns: &Range<usize>, severity: Severity) {
        let first = columns.start..columns.end.min(columns.start + 1);
        self.fill(BUS, first.clone(), Mark::Finding(severity));
        self.fill(
            station.map_or(BUS, |station| self.lane_of[station]),
            first,
            Mark::Finding(severity),
        );
    }

    fn fill(&mut self, lane: usize, columns: Range<usize>, mark: Mark) {
        let row = &mut self.cells[lane * self.window.columns..];
        row[columns].iter_mut().for_each(|cell| *cell = mark.max(*cell));
    }

    /// Draws one lane. `own` is the colour of its frames.
    pub fn draw(&self, canvas: &mut Canvas<'_>, row: Rect, lane: usize, own: Style) {
        let marks = self.cells.iter().skip(lane * self.window.columns).take(self.window.columns);
        for (column, mark) in marks.enumerate().filter(|&(_, &mark)| mark != Mark::Nothing) {
            let (symbol, style) = mark.look(own);
            canvas.put(row, (column, 0), symbol, style);
        }
        for &(_, column, name) in self.labels.iter().filter(|label| label.0 == lane) {
            canvas.put(row, (column, 0), name, own.add_modifier(Modifier::REVERSED));
        }
    }
}
