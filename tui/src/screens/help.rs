//! The keys, and the fields of the filter language.

use profilens_validate::filter::Filter;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::screen::Screen;
use crate::action::{Action, Page};
use crate::keys::{BINDINGS, Binding};
use crate::scene::Scene;
use crate::theme;
use crate::widgets::{Canvas, Scroll, Sheet};

const EXAMPLES: [&str; 4] =
    ["addr == 8 and service == slave_diag", "turnaround > 200bit", "data[0] & 0x08", "finding"];

#[derive(Default)]
pub struct Help {
    scroll: Scroll,
}

impl Screen for Help {
    fn draw(&mut self, canvas: &mut Canvas<'_>, area: Rect, _: &Scene) {
        self.scroll.draw(canvas, area, write_keys, write_filter);
    }

    fn act(&mut self, action: Action, _: &mut Scene) -> Option<Action> {
        if let Action::Move(motion) = action {
            self.scroll.apply(motion);
        }
        None
    }
}

fn entry(sheet: &mut Sheet, name: &str, meaning: &str) {
    sheet.hanging(Span::styled(format!("{name:11}"), theme::BOLD), meaning, theme::PLAIN);
}

fn write_keys(sheet: &mut Sheet) {
    let list = |sheet: &mut Sheet, belongs: &dyn Fn(&Binding) -> bool| {
        let bindings = BINDINGS.iter().filter(|binding| belongs(binding));
        bindings.for_each(|binding| entry(sheet, binding.label, binding.help));
    };
    sheet.heading("Keys", "");
    list(sheet, &|binding| binding.pages.is_empty());
    entry(sheet, "Mouse", "a click chooses, a second one opens; hold Shift to select text");
    for page in Page::TABS.into_iter().chain([Page::Station]) {
        if BINDINGS.iter().any(|binding| binding.pages.contains(&page)) {
            sheet.heading(page.name(), "");
            list(sheet, &|binding| binding.pages.contains(&page));
        }
    }
}

fn write_filter(sheet: &mut Sheet) {
    sheet.heading("Filters", "choose what is shown, and change no result");
    EXAMPLES.into_iter().for_each(|example| sheet.text(example, theme::ACCENT));
    sheet.blank();
    Filter::fields().for_each(|field| entry(sheet, field.name, field.meaning));
}
