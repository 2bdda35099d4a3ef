//! Screen 5: who spoke when, from the whole capture down to single frames.

use std::ops::Range;

use profilens_decode::framing::FrameNumber;
use profilens_plan::Role;
use profilens_units::{Address, Counted, Nanos};
use profilens_validate::summary::TapSummary;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::screen::{Screen, draw_silence};
use super::{frames, station};
use crate::action::{Action, Motion, Way, Zoom};
use crate::model::Rows;
use crate::ruler::{FRAME_PITCH, Scale, Window};
use crate::scene::Scene;
use crate::theme::{self, Standing};
use crate::widgets::lanes::{self, Lanes};
use crate::widgets::{Canvas, FrameList, cut_bottom, cut_left, cut_top};
use crate::words;

/// How many columns an arrow key moves.
const STRIDE: i64 = 3;
const CLOSE_COLUMNS: usize = 180;
const LEAST_LIST_HEIGHT: usize = 4;

pub struct Timeline {
    list: FrameList,
    /// How much of the axis is shown. `None` is all of it.
    length: Option<Nanos>,
    /// As last drawn.
    window: Option<Window>,
    top_lane: usize,
    /// The frame whose station the lanes were last scrolled to.
    revealed: Option<FrameNumber>,
}

impl Default for Timeline {
    fn default() -> Self {
        Self {
            list: FrameList::new(Rows::Frames),
            length: None,
            window: None,
            top_lane: 0,
            revealed: None,
        }
    }
}

impl Screen for Timeline {
    fn draw(&mut self, canvas: &mut Canvas<'_>, mut area: Rect, scene: &Scene) {
        let Some(tap) = scene.model.tap() else {
            return draw_silence(canvas, area, scene);
        };
        if self.list.explain_if_empty(canvas, area, scene) {
            return;
        }
        let stations = lane_order(tap);
        let name_width = if area.width >= 120 { 18 } else { 10 };
        let Some(window) = self.place(scene, area.width.saturating_sub(name_width + 3).into())
        else {
            return canvas.empty_state(area, "The frames held have no times.", "");
        };
        canvas.heading(&mut area, "Timeline", &caption(scene, &window));

        let room = usize::from(area.height).saturating_sub(LEAST_LIST_HEIGHT + 2);
        let pitch = if (stations.len() + 1) * 2 <= room { 2 } else { 1 };
        let mut picture = cut_top(&mut area, ((stations.len() + 1) * pitch).min(room) + 1);
        canvas.line(cut_top(&mut area, 1), lanes::legend());
        self.list.draw(canvas, area, scene, |entries| frames::table(scene, entries));

        let mut names = cut_left(&mut picture, name_width);
        draw_ruler(canvas, cut_bottom(&mut picture, 1), scene, window);
        cut_bottom(&mut names, 1);
        let hidden = (stations.len() + 1).saturating_sub(room);
        self.scroll_lanes(scene, &stations, hidden);
        if hidden > 0 {
            canvas.scrollbar(picture, self.top_lane as f64 / hidden as f64);
        }
        draw_cursor(canvas, picture, scene, &window);
        let lanes = Lanes::paint(&scene.model, window, &stations);
        // The bus's own lane stays while the others scroll.
        let shown = [0].into_iter().chain(self.top_lane + 1..=stations.len());
        for (lane, (name, row)) in shown.zip(names.rows().zip(picture.rows()).step_by(pitch)) {
            let address = lane.checked_sub(1).map(|index| stations[index]);
            let is_master = address.is_some_and(|address| is_master(tap, address));
            lanes.draw(canvas, row, lane, if is_master { theme::ACCENT } else { theme::GOOD });
            canvas.line(name, lane_name(tap, address));
        }
    }

    fn act(&mut self, action: Action, scene: &mut Scene) -> Option<Action> {
        let window = self.window?;
        match action {
            Action::Zoom(zoom) => self.zoom(zoom, scene, &window),
            Action::Roll(Way::Back) => self.zoom(Zoom::In, scene, &window),
            Action::Roll(Way::Forward) => self.zoom(Zoom::Out, scene, &window),
            Action::Move(Motion::Up) => self.top_lane = self.top_lane.saturating_sub(1),
            Action::Move(Motion::Down) => self.top_lane += 1,
            Action::Move(Motion::Left) => {
                self.travel(scene, -window.column_width() * STRIDE, Motion::Up)
            }
            Action::Move(Motion::Right) => {
                self.travel(scene, window.column_width() * STRIDE, Motion::Down)
            }
            Action::Move(Motion::PageUp) => self.travel(scene, -window.length, Motion::Up),
            Action::Move(Motion::PageDown) => self.travel(scene, window.length, Motion::Down),
            Action::Move(motion) => self.list.apply(motion, scene),
            Action::Pick(column) => {
                scene.frame = window.scale.frame_at(&scene.model, window.place_of(column))
            }
            Action::Enter => return scene.row(Rows::Frames).map(Action::OpenFrame),
            _ => {}
        }
        None
    }

    fn subject(&self, scene: &Scene) -> Option<Address> {
        scene.entry(Rows::Frames)?.subject()
    }

    fn takes_wheel(&self) -> bool {
        true
    }
}

impl Timeline {
    /// The window stays where it is while the chosen frame starts well within it.
    fn place(&mut self, scene: &Scene, columns: usize) -> Option<Window> {
        let scale = Scale::of(&scene.model);
        let extent = scale.extent(&scene.model)?;
        let whole = (extent.end - extent.start).max(Nanos(1));
        let length = self.length.unwrap_or(whole).min(whole);
        let chosen = cursor(scene).unwrap_or(extent.end..extent.end).start;
        let holds_choice = |old: &Window| {
            old.length == length
                && (old.start + length / 10..old.end() - length / 10).contains(&chosen)
        };
        let kept = self.window.filter(holds_choice).map(|old| old.start);
        let start = match scene.frame {
            Some(_) => kept.unwrap_or(chosen - length / 2),
            None => chosen - length / 2,
        };
        let start = start.min(extent.end - length).max(extent.start);
        self.window = Some(Window { scale, start, length, columns });
        self.window
    }

    /// Brings the station of a newly chosen frame into sight. `hidden` lanes do not fit.
    fn scroll_lanes(&mut self, scene: &Scene, stations: &[Address], hidden: usize) {
        let is_new = std::mem::replace(&mut self.revealed, scene.frame) != scene.frame;
        let subject = self.subject(scene).filter(|_| is_new);
        if let Some(lane) = stations.iter().position(|&station| Some(station) == subject) {
            let in_sight = stations.len().saturating_sub(hidden);
            self.top_lane = self.top_lane.max((lane + 1).saturating_sub(in_sight)).min(lane);
        }
        self.top_lane = self.top_lane.min(hidden);
    }

    fn zoom(&mut self, zoom: Zoom, scene: &Scene, window: &Window) {
        let rate = scene.model.tap().and_then(|tap| tap.facts.rate());
        // A few transactions in a narrow window, and a character for each column in a wide one.
        let columns = window.columns.max(CLOSE_COLUMNS) as i64;
        let close = match window.scale {
            Scale::Time => rate.map_or(Nanos::from_micros(100), |rate| rate.time_of(11)) * columns,
            Scale::Frames => FRAME_PITCH * columns / 12,
        };
        let whole = window.scale.extent(&scene.model).map(|extent| extent.end - extent.start);
        let length = self.length.min(whole).or(whole).unwrap_or(window.length);
        self.length = match zoom {
            Zoom::In => Some((length / 2).max(close / 16).max(Nanos(1))),
            Zoom::Out => Some(length * 2).filter(|&wider| Some(wider) < whole),
            Zoom::Whole => None,
            Zoom::Closest => Some(close),
        };
    }

    /// Chooses the frame that lies `distance` away, and at least the neighbour.
    fn travel(&mut self, scene: &mut Scene, distance: Nanos, step: Motion) {
        let scale = Scale::of(&scene.model);
        let far =
            cursor(scene).and_then(|span| scale.frame_at(&scene.model, span.start + distance));
        self.list.apply(step, scene);
        if let Some((near, far)) = scene.frame.zip(far) {
            scene.frame = Some(if step == Motion::Up { near.min(far) } else { near.max(far) });
        }
    }
}

fn cursor(scene: &Scene) -> Option<Range<Nanos>> {
    Scale::of(&scene.model).span_of(&scene.entry(Rows::Frames)?)
}

/// Also lets a click on any column move the cursor there.
fn draw_cursor(canvas: &mut Canvas<'_>, picture: Rect, scene: &Scene, window: &Window) {
    for (column, place) in picture.columns().take(window.columns).enumerate() {
        canvas.on_click(place, Action::Pick(column));
    }
    if let Some(span) = cursor(scene) {
        let column = window.columns_of(span).start;
        (0..picture.height.into())
            .for_each(|row| canvas.put(picture, (column, row), "│", theme::BOLD));
    }
}

fn lane_name(tap: &TapSummary, station: Option<Address>) -> Line<'static> {
    let Some(address) = station else {
        return Line::styled("  bus", theme::DIM);
    };
    let mark = Standing::of(tap, address).map(Standing::mark).unwrap_or_default();
    Line::from(vec![mark, format!(" {}", words::station(tap, address)).into()])
}

fn is_master(tap: &TapSummary, address: Address) -> bool {
    tap.station(address).is_some_and(|station| station.role == Role::Master)
}

/// Masters first.
fn lane_order(tap: &TapSummary) -> Vec<Address> {
    let mut stations: Vec<_> = station::known(tap).collect();
    stations.sort_by_key(|&address| !is_master(tap, address));
    stations
}

fn caption(scene: &Scene, window: &Window) -> String {
    let whole =
        window.scale.extent(&scene.model).map_or(window.length, |extent| extent.end - extent.start);
    let frames = |length: Nanos| {
        (length.0 + FRAME_PITCH.0 / 2).unsigned_abs() / FRAME_PITCH.0.unsigned_abs()
    };
    match window.scale {
        Scale::Time => {
            format!("{} of {whole}; a column is {}", window.length, window.column_width())
        }
        Scale::Frames => format!(
            "{} of {} in their order; the capture has no times",
            words::grouped(frames(window.length)),
            Counted(frames(whole), "frame")
        ),
    }
}

fn draw_ruler(canvas: &mut Canvas<'_>, row: Rect, scene: &Scene, window: Window) {
    let (step, places) = window.ticks(12);
    let decimals = 9_usize.saturating_sub(step.0.ilog10() as usize);
    let mut free_from = 0;
    for place in places {
        let label = match (window.scale, scene.wall_origin().filter(|_| scene.shows_wall_clock)) {
            (Scale::Frames, _) => (place.0 / FRAME_PITCH.0).to_string(),
            (_, Some(_)) => {
                scene.time(place).chars().take("00:00:00.000".len().max(9 + decimals)).collect()
            }
            (_, None) => format!("{:.decimals$} s", place.as_secs()),
        };
        let column = window.columns_of(place..place).start;
        if column >= free_from && column + label.len() < window.columns {
            canvas.put(row, (column, 0), &format!("╵{label}"), theme::DIM);
            free_from = column + label.len() + 2;
        }
    }
}
