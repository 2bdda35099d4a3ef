//! Screen 2: every frame, and the chosen one as fields and octets.

use profilens_decode::dissect::{Field, Fields};
use profilens_decode::framing::FrameKind;
use profilens_decode::link::{Arrival, Link};
use profilens_units::{Address, Counted};
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::screen::{Screen, draw_silence};
use crate::action::{Action, Motion};
use crate::history::Entry;
use crate::model::Rows;
use crate::scene::Scene;
use crate::theme;
use crate::widgets::{
    Canvas, Choice, Column, FrameList, Sheet, Table, cut_left, cut_top, frame_details, hex,
};
use crate::words::{self, Unit};

/// From this width on, the details stand beside the list.
const SIDE_BY_SIDE: u16 = 160;

pub struct Frames {
    list: FrameList,
    tree: Choice,
    /// The chosen field. It stays as frames go by, so that one value can be watched.
    field: Option<usize>,
    /// The first field in sight, and how many there are.
    fields: (usize, usize),
}

impl Default for Frames {
    fn default() -> Self {
        Self {
            list: FrameList::new(Rows::Frames),
            tree: Choice::default(),
            field: None,
            fields: (0, 0),
        }
    }
}

impl Screen for Frames {
    fn draw(&mut self, canvas: &mut Canvas<'_>, mut area: Rect, scene: &Scene) {
        if scene.model.tap().is_none() {
            return draw_silence(canvas, area, scene);
        }
        if self.list.explain_if_empty(canvas, area, scene) {
            return;
        }
        let Rect { width, height, .. } = area;
        let is_beside = width >= SIDE_BY_SIDE;
        let list = if is_beside {
            cut_left(&mut area, width - hex::WIDE - 4)
        } else {
            cut_top(&mut area, height / 2)
        };
        self.list.draw(canvas, list, scene, |entries| table(scene, entries));
        if let Some(entry) = scene.entry(Rows::Frames) {
            self.draw_details(canvas, area, scene, &entry, is_beside);
        }
    }

    fn act(&mut self, action: Action, scene: &mut Scene) -> Option<Action> {
        let (first_shown, count) = self.fields;
        let field = self.field.map(|field| field.min(count.saturating_sub(1)));
        match action {
            Action::Move(Motion::Right) => {
                self.field = Some(field.map_or(first_shown, |field| field + 1))
            }
            Action::Move(Motion::Left) => {
                self.field = field.map_or(Some(first_shown), |field| field.checked_sub(1))
            }
            Action::Move(motion) => self.list.apply(motion, scene),
            Action::Pick(field) => self.field = Some(field),
            Action::TogglePa => scene.toggle_pa(self.subject(scene)?),
            _ => {}
        }
        None
    }

    fn subject(&self, scene: &Scene) -> Option<Address> {
        scene.entry(Rows::Frames)?.subject()
    }
}

impl Frames {
    fn draw_details(
        &mut self,
        canvas: &mut Canvas<'_>,
        mut area: Rect,
        scene: &Scene,
        entry: &Entry,
        is_tall: bool,
    ) {
        let frame = entry.frame();
        let lasted = entry.duration().filter(|_| entry.rate.is_some());
        let note = format!(
            "{}, {}{}",
            frame.kind().name(),
            Counted(frame.length() as u64, "octet"),
            words::or_blank(lasted.map(|time| format!(", {time}")))
        );
        canvas.heading(&mut area, &format!("Frame {}", entry.number), &note);
        let mut sheet = Sheet::new(area.width);
        frame_details::write(&mut sheet, entry);
        // A fixed height keeps the fields below still while frames go by.
        let height = if is_tall { sheet.len().max(3) } else { sheet.len() }
            .min(usize::from(area.height / 2));
        sheet.draw(canvas, cut_top(&mut area, height));

        let (tree_area, hex_area) = if is_tall {
            let mut octets =
                cut_top(&mut area, hex::rows(&entry.octets, hex::WIDE).clamp(3, 16) + 2);
            canvas.heading(&mut octets, "Octets", "");
            canvas.heading(&mut area, "Fields", "");
            (area, octets)
        } else {
            let width = area
                .width
                .saturating_sub(2 + if area.width >= 130 { hex::WIDE } else { hex::NARROW });
            (cut_left(&mut area, width), area)
        };
        let tree = scene.dissect(entry, |dissection| dissection.tree());
        let chosen = self.draw_tree(canvas, tree_area, &tree);
        hex::draw(
            canvas,
            hex_area,
            &entry.octets,
            &chosen.map_or(0..0, |field| field.octets.clone()),
        );
    }

    fn draw_tree<'a>(
        &mut self,
        canvas: &mut Canvas<'_>,
        mut area: Rect,
        tree: &'a [Field],
    ) -> Option<&'a Field> {
        let fields: Vec<_> = Fields::of(tree).collect();
        let chosen = self.field.map(|field| field.min(fields.len().saturating_sub(1)));
        // Where not all fit, the service's fields say more than the link layer's.
        let service = fields.iter().rposition(|&(depth, _)| depth == 0).unwrap_or(0);
        if chosen.is_none() {
            self.tree.window(fields.len(), fields.len(), area.height);
        }
        let window = self.tree.window(chosen.unwrap_or(service), fields.len(), area.height);
        self.fields = (window.start, fields.len());
        if window.len() < fields.len() {
            canvas.scrollbar(area, window.start as f64 / (fields.len() - window.len()) as f64);
            area.width = area.width.saturating_sub(1);
        }
        for (index, row) in window.zip(area.rows()) {
            let (depth, field) = fields[index];
            canvas.line(row, field_line(depth, field));
            canvas.on_click(row, Action::Pick(index));
            if Some(index) == chosen {
                canvas.restyle(row, theme::CHOSEN.patch(theme::ACCENT));
            }
        }
        Some(fields.get(chosen?)?.1)
    }
}

fn field_line(depth: usize, field: &Field) -> Line<'_> {
    let style = if depth == 0 { theme::BOLD } else { theme::DIM };
    let colon = if field.text.is_empty() { "" } else { ": " };
    let label = format!("{}{}{colon}", "  ".repeat(depth), field.label);
    Line::from(vec![Span::styled(label, style), Span::raw(&field.text)])
}

pub(super) fn table(scene: &Scene, entries: &[Entry]) -> Table {
    let width = |is_shown: bool, width| if is_shown { width } else { 0 };
    let has_gaps = entries.iter().any(|entry| entry.idle.is_some());
    // A coarse clock cannot count bits.
    let is_exact = scene.model.tap().is_some_and(|tap| tap.facts.times_bits());
    let mut table = Table::new([
        Column::right("frame"),
        Column::right("time"),
        Column::right("gap bit").at_least(width(has_gaps && is_exact, 7)),
        Column::right(if is_exact { "µs" } else { "gap ≈ µs" })
            .at_least(width(has_gaps, 6))
            .spare(1),
        Column::left("").at_least(1),
        Column::left(" sa da").at_least(7),
        Column::left("kind").at_least(8).spare(3),
        Column::right("len").spare(4),
        Column::left("service").at_least(36),
    ]);
    for entry in entries {
        let kind = entry.frame().kind();
        let style = match kind {
            FrameKind::Token => theme::DIM,
            _ => theme::severity(entry.severity()),
        };
        let gap = |unit: Unit| words::or_blank(entry.idle.map(|idle| unit.number(idle.time)));
        let said = scene.dissect(entry, |dissection| dissection.summary().to_string());
        table.row([
            Span::styled(entry.number.to_string(), theme::DIM),
            words::or_blank(entry.elapsed.map(|elapsed| scene.time(elapsed))).into(),
            words::or_blank(is_exact.then(|| gap(Unit(entry.rate)))).into(),
            Span::styled(gap(Unit(None)), theme::DIM),
            theme::severity_mark(entry.severity()),
            route(entry),
            Span::styled(kind.name(), theme::DIM),
            Span::styled(entry.octets.len().to_string(), theme::DIM),
            Span::styled(format!("{}{said}", remark(entry)), style),
        ]);
    }
    table
}

/// Sender and receiver, in the colour of a master or a responder.
pub(super) fn route(entry: &Entry) -> Span<'static> {
    let Some((from, to)) = entry.sender().zip(entry.receiver()) else {
        return Span::default();
    };
    let style = match entry.link {
        Link::Request(_) | Link::Unacknowledged(_) => theme::ACCENT,
        Link::Reply(..) | Link::Unmatched => theme::GOOD,
        Link::Token(_) | Link::Damaged(_) => theme::DIM,
    };
    let to = if to.is_broadcast() { "all".to_owned() } else { to.to_string() };
    Span::styled(format!("{from:>3}→{to}"), style)
}

fn remark(entry: &Entry) -> &'static str {
    match entry.link {
        _ if entry.follows.is_some() => "[after a break] ",
        Link::Request(call) if call.retries > 0 => "[retry] ",
        Link::Reply(_, Arrival::Late) => "[late] ",
        Link::Reply(_, Arrival::Duplicate) => "[second reply] ",
        _ => "",
    }
}
