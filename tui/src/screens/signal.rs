//! Screen 8: each station's amplitude, and the chosen frame as the oscilloscope saw it.

use std::ops::Range;

use profilens_capture::signal::{FrameWaveform, Signal};
use profilens_units::Address;
use profilens_validate::signal::LEAST_AMPLITUDE;
use profilens_validate::summary::Caveat;
use profilens_validate::{Detail, Summary};
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::screen::Screen;
use crate::action::{Action, Motion, Way, Zoom};
use crate::history::Entry;
use crate::model::Rows;
use crate::scene::Scene;
use crate::theme;
use crate::widgets::{Canvas, FrameList, Sheet, amplitudes, cut_top, waveform};

/// At first a bit gets so many columns.
const COLUMNS_PER_BIT: f64 = 3.0;
const FEWEST_BITS: f64 = 0.25;
/// One character, and a little on either side.
const CLOSE_BITS: f64 = 14.0;
const LEAST_WAVEFORM_HEIGHT: usize = 9;

pub struct SignalScreen {
    /// Only to move through the frames that the filter lets through.
    list: FrameList,
    /// How many bits are shown. `None` until the user zooms.
    length: Option<f64>,
    /// Where they begin, in bits from the frame's start.
    start: f64,
    /// As last drawn.
    shown: Range<f64>,
}

impl Default for SignalScreen {
    fn default() -> Self {
        Self { list: FrameList::new(Rows::Frames), length: None, start: f64::MIN, shown: 0.0..1.0 }
    }
}

impl Screen for SignalScreen {
    fn draw(&mut self, canvas: &mut Canvas<'_>, mut area: Rect, scene: &Scene) {
        let summary = scene.model.summary();
        let Some(signal) = summary.signal() else {
            let advice = match scene.model.snapshot.is_complete() {
                true => {
                    "Open an oscilloscope's export of the bus: CSV, Tektronix .isf, WAV, or the \
                         analogue channels of sigrok or Saleae."
                }
                false => "An oscilloscope's file shows here once it has been read to its end.",
            };
            return canvas.empty_state(area, "There is no waveform of a frame.", advice);
        };
        let entry = scene.entry(Rows::Frames);
        canvas.heading(&mut area, "Amplitude", &caption(signal));
        let remarks = remarks(summary, area.width);
        let room = usize::from(area.height).saturating_sub(LEAST_WAVEFORM_HEIGHT);
        let remark_rows = remarks.len().min(room / 2);
        let bar_rows = signal.stations.len().min(room - remark_rows).min((room / 2).max(8));
        let sender = entry.as_ref().and_then(Entry::sender);
        amplitudes::draw(canvas, cut_top(&mut area, bar_rows), summary, signal, sender);
        remarks.draw(canvas, cut_top(&mut area, remark_rows));
        if self.list.explain_if_empty(canvas, area, scene) {
            return;
        }
        let Some(entry) = entry else { return };
        let title = match sender {
            Some(sender) => format!("Frame {} from {sender}", entry.number),
            None => format!("Frame {}", entry.number),
        };
        let Some(frame) = entry.time.and_then(|time| signal.frame_at(time.start)) else {
            canvas.heading(&mut area, &title, "");
            let advice = "Of a long record, only the first frames and some of each station are.";
            return canvas.empty_state(area, "This frame's waveform was not kept.", advice);
        };
        self.place(frame, waveform::columns(area));
        let Range { start, end } = self.shown;
        let kind = entry.frame().kind().name();
        let note = format!("{kind}; bits {start:.1} to {end:.1}, each {}", frame.rate().time_of(1));
        canvas.heading(&mut area, &title, &note);
        waveform::draw(canvas, area, frame, &self.shown, signal.is_in_volts());
    }

    fn act(&mut self, action: Action, scene: &mut Scene) -> Option<Action> {
        let length = self.shown.end - self.shown.start;
        match action {
            Action::Zoom(Zoom::In) | Action::Roll(Way::Back) => self.zoom(length / 2.0),
            Action::Zoom(Zoom::Out) | Action::Roll(Way::Forward) => self.zoom(length * 2.0),
            Action::Zoom(Zoom::Closest) => self.zoom(CLOSE_BITS),
            Action::Zoom(Zoom::Whole) => (self.start, self.length) = (f64::MIN, Some(f64::MAX)),
            Action::Move(Motion::Left) => self.start = self.shown.start - length / 4.0,
            Action::Move(Motion::Right) => self.start = self.shown.start + length / 4.0,
            Action::Move(Motion::PageUp) => self.start = self.shown.start - length,
            Action::Move(Motion::PageDown) => self.start = self.shown.end,
            Action::Move(motion) => self.list.apply(motion, scene),
            Action::Pick(index) => {
                let station = scene.model.summary().signal()?.stations.get(index)?.address;
                choose_next_frame_of(station, scene);
            }
            Action::Enter => return scene.row(Rows::Frames).map(Action::OpenFrame),
            _ => {}
        }
        None
    }

    fn subject(&self, scene: &Scene) -> Option<Address> {
        scene.entry(Rows::Frames)?.sender()
    }

    fn takes_wheel(&self) -> bool {
        true
    }
}

impl SignalScreen {
    /// Fits the wanted stretch into the frame's samples.
    fn place(&mut self, frame: &FrameWaveform, columns: usize) {
        let mut positions = frame.samples().map(|(position, _)| position);
        let first = positions.next().unwrap_or_default();
        let last = positions.last().unwrap_or_default().max(first + FEWEST_BITS);
        let length = self.length.unwrap_or(columns as f64 / COLUMNS_PER_BIT).min(last - first);
        let start = self.start.min(last - length).max(first);
        self.shown = start..start + length;
    }

    /// Keeps the middle where it is.
    fn zoom(&mut self, length: f64) {
        let length = length.max(FEWEST_BITS);
        self.start = (self.shown.start + self.shown.end - length) / 2.0;
        self.length = Some(length);
    }
}

/// Goes round at the end.
fn choose_next_frame_of(station: Address, scene: &mut Scene) {
    const HORIZON: usize = 2048;
    let (model, here) = (&scene.model, scene.row(Rows::Frames).unwrap_or_default());
    let later = model.onwards(Rows::Frames, here).skip(1).take(HORIZON);
    let mut frames = later.chain(model.onwards(Rows::Frames, Default::default()).take(HORIZON));
    let is_it = |&number: &_| model.entry(number).is_some_and(|it| it.sender() == Some(station));
    let found = frames.find(is_it);
    drop(frames);
    scene.frame = found.or(scene.frame);
}

fn caption(signal: &Signal) -> String {
    let limit = match signal.limitations.is_empty() {
        true => format!("│ is the limit of {LEAST_AMPLITUDE}"),
        false => "not judged".to_owned(),
    };
    signal.idle.map_or(limit.clone(), |idle| format!("{limit}; idle level {idle}"))
}

/// What is wrong with the line as a whole, and what could not be measured.
fn remarks(summary: &Summary, width: u16) -> Sheet {
    let mut sheet = Sheet::new(width);
    let findings = summary.groups.iter().map(|group| &group.worst);
    for finding in
        findings.filter(|it| matches!(it.detail, Detail::Signal(_)) && it.station.is_none())
    {
        let severity = Some(finding.severity);
        let lead = format!("{} ", theme::severity_symbol(severity));
        sheet.hanging(Span::styled(lead, theme::severity(severity)), finding, theme::PLAIN);
    }
    for caveat in summary.caveats() {
        if matches!(caveat, Caveat::Levels(_) | Caveat::Reflections { .. }) {
            sheet.hanging(Span::styled("? ", theme::WARN), caveat, theme::PLAIN);
        }
    }
    sheet
}
