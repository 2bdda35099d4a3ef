//! The one table of keys. It maps them to actions, and it is the help and the line of hints.

use ratatui::crossterm::event::KeyCode::{self, Char};
use ratatui::crossterm::event::{KeyEvent, KeyModifiers};

use crate::action::Action::{self, Move, Show};
use crate::action::{Motion, Page, Way, Zoom};

pub struct Binding {
    /// The keys, as the help names them.
    pub label: &'static str,
    pub help: &'static str,
    /// A word for the line of hints. Empty for keys that only the help lists.
    pub hint: &'static str,
    /// Where it works. Empty means everywhere.
    pub pages: &'static [Page],
    pub keys: &'static [(KeyCode, Action)],
}

impl Binding {
    const fn new(
        label: &'static str,
        help: &'static str,
        keys: &'static [(KeyCode, Action)],
    ) -> Self {
        Self { label, help, hint: "", pages: &[], keys }
    }

    const fn on(self, pages: &'static [Page]) -> Self {
        Self { pages, ..self }
    }

    const fn hint(self, hint: &'static str) -> Self {
        Self { hint, ..self }
    }

    pub fn works_on(&self, page: Page) -> bool {
        self.pages.is_empty() || self.pages.contains(&page)
    }
}

const SIDEWAYS: &[(KeyCode, Action)] = &[
    (KeyCode::Left, Move(Motion::Left)),
    (KeyCode::Right, Move(Motion::Right)),
    (Char('h'), Move(Motion::Left)),
    (Char('l'), Move(Motion::Right)),
];
const UPRIGHT: &[(KeyCode, Action)] = &[
    (KeyCode::Up, Move(Motion::Up)),
    (KeyCode::Down, Move(Motion::Down)),
    (Char('k'), Move(Motion::Up)),
    (Char('j'), Move(Motion::Down)),
];
const ENTER: &[(KeyCode, Action)] = &[(KeyCode::Enter, Action::Enter)];
const ZOOM: &[(KeyCode, Action)] = &[
    (Char('+'), Action::Zoom(Zoom::In)),
    (Char('='), Action::Zoom(Zoom::In)),
    (Char('-'), Action::Zoom(Zoom::Out)),
];
const WHOLE_OR_CLOSE: &[(KeyCode, Action)] =
    &[(Char('0'), Action::Zoom(Zoom::Whole)), (Char('z'), Action::Zoom(Zoom::Closest))];

/// Hints appear in this order, as far as there is room.
#[rustfmt::skip]
pub const BINDINGS: &[Binding] = &[
    Binding::new("Enter", "open the station's page", ENTER).on(&[Page::Overview, Page::Timing]).hint("station"),
    Binding::new("c", "cells show address, model, retries, losses or slot margin", &[(Char('c'), Action::NextCell)]).on(&[Page::Overview]).hint("cells"),
    Binding::new("← →", "choose a field, and mark its octets", SIDEWAYS).on(&[Page::Frames]).hint("field"),
    Binding::new("+ -", "zoom in and out; so does the wheel", ZOOM).on(&[Page::Timeline, Page::Signal]).hint("zoom"),
    Binding::new("0 z", "show the whole capture, or single frames", WHOLE_OR_CLOSE).on(&[Page::Timeline]).hint("all, frames"),
    Binding::new("← →", "move through time", SIDEWAYS).on(&[Page::Timeline]).hint("move"),
    Binding::new("↑ ↓", "scroll the lanes", UPRIGHT).on(&[Page::Timeline]),
    Binding::new("0 z", "show the whole frame, or one character", WHOLE_OR_CLOSE).on(&[Page::Signal]).hint("all, close"),
    Binding::new("← →", "move along the waveform", SIDEWAYS).on(&[Page::Signal]).hint("move"),
    Binding::new("↑ ↓", "previous and next frame", UPRIGHT).on(&[Page::Signal]).hint("frames"),
    Binding::new("Enter", "go to the frame", ENTER).on(&[Page::Transactions, Page::Timeline, Page::Findings, Page::Signal]).hint("frame"),
    Binding::new("← →", "fold or list a cause's symptoms; step through like findings", SIDEWAYS).on(&[Page::Findings]).hint("fold, step"),
    Binding::new("← →", "previous and next station", SIDEWAYS).on(&[Page::Station]).hint("station"),
    Binding::new("Enter", "list the station's frames", ENTER).on(&[Page::Station]).hint("its frames"),
    Binding::new("p", "read process data as PA values", &[(Char('p'), Action::TogglePa)]).on(&[Page::Station, Page::Frames]).hint("PA"),
    Binding::new("← →", "previous and next kind of time", SIDEWAYS).on(&[Page::Timing]).hint("kind"),
    Binding::new("+ -", "fit the charts to the values, or take in far bounds", ZOOM).on(&[Page::Timing]).hint("zoom"),
    Binding::new("s", "open the station's page", &[(Char('s'), Action::OpenStation)]).on(&[Page::Frames, Page::Transactions, Page::Timeline, Page::Findings, Page::Signal]).hint("station"),
    Binding::new("u", "bits or microseconds", &[(Char('u'), Action::ToggleUnit)]).on(&[Page::Transactions, Page::Timing, Page::Station]).hint("unit"),
    Binding::new("1 … 8", "open a screen", &[
        (Char('1'), Show(Page::Overview)), (Char('2'), Show(Page::Frames)), (Char('3'), Show(Page::Transactions)),
        (Char('4'), Show(Page::Timing)), (Char('5'), Show(Page::Timeline)), (Char('6'), Show(Page::Findings)),
        (Char('7'), Show(Page::Plan)), (Char('8'), Show(Page::Signal)),
    ]),
    Binding::new("Tab", "next screen; with Shift the previous one", &[(KeyCode::Tab, Action::Cycle(Way::Forward)), (KeyCode::BackTab, Action::Cycle(Way::Back))]),
    Binding::new("↑ ↓ k j", "move up and down", UPRIGHT),
    Binding::new("← → h l", "move sideways", SIDEWAYS),
    Binding::new("PgUp PgDn", "move by a page; also Ctrl-B and Ctrl-F", &[(KeyCode::PageUp, Move(Motion::PageUp)), (KeyCode::PageDown, Move(Motion::PageDown))]),
    Binding::new("g G", "first and last, as Home and End; the last frame follows a live bus", &[
        (Char('g'), Move(Motion::First)), (Char('G'), Move(Motion::Last)),
        (KeyCode::Home, Move(Motion::First)), (KeyCode::End, Move(Motion::Last)),
    ]),
    Binding::new("n N", "next and previous finding", &[(Char('n'), Action::StepFinding(Way::Forward)), (Char('N'), Action::StepFinding(Way::Back))]).hint("finding"),
    Binding::new("/", "filter the frames", &[(Char('/'), Action::EditFilter)]).hint("filter"),
    Binding::new("Space", "freeze the screen while the capture goes on", &[(Char(' '), Action::Freeze)]).hint("freeze"),
    Binding::new("T", "next tap, if the capture has several", &[(Char('T'), Action::NextTap)]).hint("tap"),
    Binding::new(":", "go to a frame number, or to a time such as 1.5s", &[(Char(':'), Action::GoTo)]).hint("go to"),
    Binding::new("t", "relative or wall-clock time", &[(Char('t'), Action::ToggleClock)]).hint("clock"),
    Binding::new("r", "reset the counters of a live bus", &[(Char('r'), Action::Reset)]).hint("reset"),
    Binding::new("w", "save the frames held as pcapng", &[(Char('w'), Action::Save)]).hint("save"),
    Binding::new("Esc", "go back, or else clear the filter", &[(KeyCode::Esc, Action::Back), (KeyCode::Backspace, Action::Back)]),
    Binding::new("?", "this help", &[(Char('?'), Action::Help), (KeyCode::F(1), Action::Help)]),
    Binding::new("q", "quit; also Ctrl-C", &[(Char('q'), Action::Quit)]),
];

pub fn action(key: KeyEvent, page: Page) -> Option<Action> {
    let code = match (key.modifiers.contains(KeyModifiers::CONTROL), key.code) {
        (true, Char('c')) => Char('q'),
        (true, Char('b' | 'u')) => KeyCode::PageUp,
        (true, Char('f' | 'd')) => KeyCode::PageDown,
        (true, Char(_)) => return None,
        (_, code) => code,
    };
    let bindings = BINDINGS.iter().filter(|binding| binding.works_on(page));
    let mut keys = bindings.flat_map(|binding| binding.keys);
    keys.find(|(bound, _)| *bound == code).map(|&(_, action)| action)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_key_hides_another_meaning_of_itself() {
        for page in Page::TABS.into_iter().chain([Page::Station, Page::Help]) {
            let bindings = BINDINGS.iter().filter(|binding| binding.works_on(page));
            for &(code, meant) in bindings.flat_map(|binding| binding.keys) {
                assert_eq!(action(code.into(), page), Some(meant), "{code} on {page:?}");
            }
        }
    }
}
