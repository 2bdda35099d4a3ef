//! The top line: the screens.

use ratatui::layout::Rect;
use ratatui::text::Span;

use super::canvas::Canvas;
use crate::action::{Action, Page};
use crate::theme;

/// Narrower than this, only the open screen shows its name.
const FULL_NAMES: u16 = 79;
/// Narrower than this, an eighth tab has to be squeezed in.
const ROOM_FOR_EIGHT: u16 = 90;

pub fn draw(canvas: &mut Canvas<'_>, area: Rect, tabs: &[Page], open: Page) {
    let is_tight = tabs.contains(&Page::Signal) && area.width < ROOM_FOR_EIGHT;
    let mut rest = area;
    for (key, &page) in (1..).zip(tabs) {
        let is_open = page == open.tab();
        let name = match page {
            _ if !is_open && area.width < FULL_NAMES => "",
            Page::Transactions if is_tight => "Transact.",
            _ => page.name(),
        };
        let margins = if is_tight { 3 } else { 4 };
        let place = Rect { width: rest.width.min(name.len() as u16 + margins), ..rest };
        canvas.line(place, vec![Span::styled(format!(" {key} "), theme::DIM), name.into()]);
        if is_open {
            canvas.restyle(place, theme::CHOSEN.patch(theme::HEADING));
        }
        canvas.on_click(place, Action::Show(page));
        (rest.x, rest.width) = (place.right(), rest.width - place.width);
    }
}
