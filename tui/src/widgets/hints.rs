//! The bottom line: the keys that matter on this screen.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::canvas::{Canvas, cut_left};
use crate::action::{Action, Page};
use crate::keys::BINDINGS;
use crate::scene::Scene;
use crate::theme;

pub fn draw(canvas: &mut Canvas<'_>, area: Rect, page: Page, scene: &Scene, can_go_back: bool) {
    let mut rest = area;
    let mut corner = Rect { x: area.right().saturating_sub(14), width: 14, ..area };
    rest.width = rest.width.saturating_sub(corner.width + 1);
    hint(canvas, &mut corner, "?", "help", Action::Help);
    hint(canvas, &mut corner, "q", "quit", Action::Quit);
    if can_go_back {
        hint(canvas, &mut rest, "Esc", "back", Action::Back);
    }
    let bindings =
        BINDINGS.iter().filter(|binding| binding.works_on(page) && !binding.hint.is_empty());
    for binding in bindings.filter(|_| page != Page::Help) {
        if let Some(&(_, action)) =
            binding.keys.first().filter(|(_, action)| is_useful(*action, page, scene))
        {
            hint(canvas, &mut rest, binding.label, binding.hint, action);
        }
    }
}

fn is_useful(action: Action, page: Page, scene: &Scene) -> bool {
    let snapshot = &scene.model.snapshot;
    match action {
        Action::Freeze | Action::Reset => snapshot.is_live() && !snapshot.is_complete(),
        Action::NextTap => snapshot.summary.taps.len() > 1,
        Action::StepFinding(_) => !snapshot.summary.groups.is_empty(),
        Action::ToggleClock => page.lists_frames() && scene.wall_origin().is_some(),
        Action::TogglePa => page == Page::Station,
        Action::GoTo => page.lists_frames(),
        _ => true,
    }
}

/// Leaves out a hint that does not fit, and all after it.
fn hint(canvas: &mut Canvas<'_>, rest: &mut Rect, keys: &str, word: &str, action: Action) {
    let keys = Span::styled(keys.replace(' ', ""), theme::BOLD);
    let line = Line::from(vec![keys, Span::styled(format!(" {word}"), theme::DIM)]);
    let place = cut_left(rest, line.width() as u16);
    if usize::from(place.width) == line.width() {
        canvas.line(place, line);
        canvas.on_click(place, action);
    }
}
