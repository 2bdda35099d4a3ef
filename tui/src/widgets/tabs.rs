//! The top line: the seven screens.

use ratatui::layout::Rect;
use ratatui::text::Span;

use super::canvas::Canvas;
use crate::action::{Action, Page};
use crate::theme;

/// Narrower than this, only the open screen shows its name.
const FULL_NAMES: u16 = 79;

pub fn draw(canvas: &mut Canvas<'_>, area: Rect, open: Page) {
    let mut rest = area;
    for (key, page) in (1..).zip(Page::TABS) {
        let is_open = page == open.tab();
        let name = if is_open || area.width >= FULL_NAMES { page.name() } else { "" };
        let place = Rect { width: rest.width.min(name.len() as u16 + 4), ..rest };
        canvas.line(place, vec![Span::styled(format!(" {key} "), theme::DIM), name.into()]);
        if is_open {
            canvas.restyle(place, theme::CHOSEN.patch(theme::HEADING));
        }
        canvas.on_click(place, Action::Show(page));
        (rest.x, rest.width) = (place.right(), rest.width - place.width);
    }
}
