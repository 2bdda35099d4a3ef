//! The state of the UI, and what each action does to it.

mod answers;
mod draw;
mod prompt;

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use profilens_decode::framing::FrameNumber;
use ratatui::crossterm::event::{
    Event, KeyEvent, KeyEventKind, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::layout::{Position, Rect};
use ratatui::style::Style;

use self::prompt::{Prompt, Question, Reply};
use crate::action::{Action, Motion, Page, Way};
use crate::engine::{Engine, Mailbox, Snapshot};
use crate::job::{Job, ViewError};
use crate::model::Rows;
use crate::scene::Scene;
use crate::screens::Screens;
use crate::{keys, theme, words};

/// How long a filter is applied before keys are looked at again.
const SEARCH_SLICE: Duration = Duration::from_millis(30);
const ROWS_PER_NOTCH: usize = 3;
/// How many steps Esc can take back.
const LONGEST_TRAIL: usize = 16;

/// The UI without a terminal: events go in, and a buffer is drawn.
pub struct App {
    scene: Scene,
    screens: Screens,
    page: Page,
    /// The pages that led here.
    trail: Vec<Page>,
    prompt: Option<Prompt>,
    /// The filters used so far, oldest first.
    filters: Vec<String>,
    /// Replaces the hints until the next key.
    message: Option<(String, Style)>,
    /// Present while the screen is frozen, with the newest snapshot that it has held back.
    frozen: Option<Option<Snapshot>>,
    /// Where a click means something, as last drawn.
    targets: Vec<(Rect, Action)>,
    saving: Option<JoinHandle<Result<String, ViewError>>>,
    mailbox: Arc<Mailbox>,
    has_colour: bool,
    is_done: bool,
}

impl App {
    pub(crate) fn new(first: Snapshot, mailbox: Arc<Mailbox>, has_colour: bool) -> Self {
        // A file is read from its beginning, and a live bus is followed.
        let mut scene =
            Scene { frame: (!first.is_live()).then_some(FrameNumber(1)), ..Scene::default() };
        scene.model.update(first);
        Self {
            scene,
            screens: Screens::default(),
            page: Page::default(),
            trail: Vec::new(),
            prompt: None,
            filters: Vec::new(),
            message: None,
            frozen: None,
            targets: Vec::new(),
            saving: None,
            mailbox,
            has_colour,
            is_done: false,
        }
    }

    /// Reads the whole source on this thread.
    pub fn load(job: Job, has_colour: bool) -> Result<Self, ViewError> {
        let (engine, mailbox) = (Engine::new(job)?, Arc::default());
        let mut app = Self::new(engine.snapshot(), Arc::clone(&mailbox), has_colour);
        engine.run(&mailbox, || {})?;
        app.work();
        Ok(app)
    }

    pub(crate) fn is_done(&self) -> bool {
        self.is_done
    }

    /// Whether [`Self::work`] has more to do at once.
    pub(crate) fn is_busy(&self) -> bool {
        self.scene.model.is_searching()
    }

    /// Takes in what the other threads have done, and searches on. Tells whether anything changed.
    pub fn work(&mut self) -> bool {
        let snapshot = self.mailbox.exchange(None);
        let is_saved = self.saving.as_ref().is_some_and(JoinHandle::is_finished);
        let has_changed = snapshot.is_some() || is_saved || self.is_busy();
        if let Some(snapshot) = snapshot {
            self.receive(snapshot);
        }
        if is_saved && let Err(error) = self.finish_saving() {
            self.message = Some((error.to_string(), theme::BAD));
        }
        self.scene.model.search(Instant::now() + SEARCH_SLICE);
        has_changed
    }

    /// The newest snapshot, also while the screen is frozen.
    pub(crate) fn latest(&self) -> &Snapshot {
        self.frozen.as_ref().and_then(Option::as_ref).unwrap_or(&self.scene.model.snapshot)
    }

    fn receive(&mut self, snapshot: Snapshot) {
        // Until something is heard, the screen itself shows what the source says.
        if let Some((_, note)) = snapshot
            .news
            .as_ref()
            .filter(|_| snapshot.news != self.latest().news && !snapshot.summary.taps.is_empty())
        {
            let (text, severity) = words::note(note);
            self.message = Some((text.to_owned(), theme::severity(severity)));
        }
        match &mut self.frozen {
            Some(held_back) => *held_back = Some(snapshot),
            None => self.scene.model.update(snapshot),
        }
    }

    /// Takes a key, a mouse event or a change of size.
    pub fn handle(&mut self, event: &Event) {
        match *event {
            Event::Key(key) if key.kind != KeyEventKind::Release => self.press(key),
            Event::Mouse(mouse) if self.prompt.is_none() => self.point(mouse),
            _ => {}
        }
    }

    fn press(&mut self, key: KeyEvent) {
        self.message = None;
        let Some(mut prompt) = self.prompt.take() else {
            return keys::action(key, self.page).into_iter().for_each(|action| self.act(action));
        };
        match prompt.type_key(key) {
            Reply::Typing => {}
            Reply::Cancelled => return,
            Reply::Entered(text) => match self.answer(prompt.question, &text) {
                Ok(()) => return,
                Err(objection) => prompt.object(objection),
            },
        }
        self.prompt = Some(prompt);
    }

    fn point(&mut self, mouse: MouseEvent) {
        let place = Position::new(mouse.column, mouse.row);
        let action = match mouse.kind {
            MouseEventKind::ScrollUp => Some(Action::Roll(Way::Back)),
            MouseEventKind::ScrollDown => Some(Action::Roll(Way::Forward)),
            MouseEventKind::Down(MouseButton::Left) => self
                .targets
                .iter()
                .rfind(|(area, _)| area.contains(place))
                .map(|&(_, action)| action),
            _ => None,
        };
        if let Some(action) = action {
            self.message = None;
            self.act(action);
        }
    }

    fn act(&mut self, action: Action) {
        match action {
            Action::Quit => self.is_done = true,
            Action::Show(page) => (self.page, self.trail) = (page, Vec::new()),
            Action::Cycle(way) => self.act(Action::Show(self.page.neighbour(way, self.tabs()))),
            Action::Help if self.page != Page::Help => self.descend(Page::Help),
            Action::Help | Action::Back => match self.trail.pop() {
                Some(page) => self.page = page,
                None => self.scene.model.set_filter(None),
            },
            Action::EditFilter => self.ask(Question::Filter),
            Action::GoTo => self.ask(Question::Place),
            Action::Save => self.ask(Question::File),
            Action::Freeze => self.toggle_freeze(),
            Action::Reset => self.reset(),
            Action::NextTap if self.scene.model.summary().taps.len() < 2 => {
                self.say("This capture has no other tap.")
            }
            Action::NextTap => self.scene.model.next_tap(),
            Action::ToggleClock if self.scene.wall_origin().is_none() => {
                self.say("This capture does not tell the time of day.")
            }
            Action::ToggleClock => self.scene.shows_wall_clock ^= true,
            Action::ToggleUnit => self.scene.prefers_time ^= true,
            Action::StepFinding(way) => self.step_finding(way),
            Action::PickFrame(number) => self.scene.frame = Some(number),
            Action::PickStation(address) => self.scene.station = Some(address),
            Action::OpenFrame(number) => match self.reveal(number) {
                Ok(()) => self.descend(Page::Frames),
                Err(reason) => self.say(reason),
            },
            Action::OpenStation => match self.screens.get(self.page).subject(&self.scene) {
                Some(address) => {
                    self.scene.station = Some(address);
                    self.descend(Page::Station);
                }
                None => self.say("This is not about one station."),
            },
            Action::OpenTraffic(address) => {
                if let Err(objection) = self.filter(&format!("addr == {address}")) {
                    self.say(objection.message);
                }
            }
            Action::Roll(way) if !self.screens.get(self.page).takes_wheel() => {
                let motion = if way == Way::Back { Motion::Up } else { Motion::Down };
                let rows = if self.page.lists_frames() { ROWS_PER_NOTCH } else { 1 };
                (0..rows).for_each(|_| self.pass_on(Action::Move(motion)));
            }
            _ => self.pass_on(action),
        }
    }

    fn tabs(&self) -> &'static [Page] {
        Page::tabs(self.page == Page::Signal || self.scene.model.summary().signal().is_some())
    }

    fn pass_on(&mut self, action: Action) {
        if let Some(next) = self.screens.get(self.page).act(action, &mut self.scene) {
            self.act(next);
        }
    }

    fn say(&mut self, text: impl Display) {
        self.message = Some((text.to_string(), theme::PLAIN));
    }

    /// Opens a page from which Esc leads back.
    fn descend(&mut self, page: Page) {
        if self.page != page {
            self.trail.push(std::mem::replace(&mut self.page, page));
            self.trail.drain(..self.trail.len().saturating_sub(LONGEST_TRAIL));
        }
    }

    /// Chooses a frame, and changes the tap or drops the filter if they hide it.
    fn reveal(&mut self, number: FrameNumber) -> Result<(), String> {
        let model = &mut self.scene.model;
        let entry = model.entry(number).ok_or_else(|| match model.history().range() {
            Some((first, last)) => {
                format!("Frame {number} is not among those held, {first} to {last}.")
            }
            None => "No frame is held.".to_owned(),
        })?;
        model.show_tap(entry.tap);
        self.scene.frame = Some(number);
        if !model.admits(&entry) {
            model.set_filter(None);
            self.say("The filter hid this frame and was cleared. / and ↑ bring it back.");
        }
        Ok(())
    }

    /// Goes round at either end.
    fn step_finding(&mut self, way: Way) {
        let model = &self.scene.model;
        let here = self.scene.frame.map_or(u64::MAX, |frame| frame.0);
        let onwards = |from| model.onwards(Rows::Findings, FrameNumber(from)).next();
        let backwards = |from| model.backwards(Rows::Findings, FrameNumber(from)).next();
        let found = match way {
            Way::Forward => onwards(here.saturating_add(1)).or_else(|| onwards(0)),
            Way::Back => backwards(here.saturating_sub(1)).or_else(|| backwards(u64::MAX)),
        };
        if found.is_none() {
            return self.say(match model.summary().groups.is_empty() {
                true => "There is no finding.",
                false => "None of the frames that are held and shown has a finding.",
            });
        }
        self.scene.frame = found;
        match self.page {
            Page::Findings => self.pass_on(Action::StepFinding(way)),
            _ => self.show_frames(),
        }
    }

    fn toggle_freeze(&mut self) {
        match self.frozen.take() {
            Some(held_back) => {
                held_back.into_iter().for_each(|latest| self.scene.model.update(latest))
            }
            None if self.latest().is_complete() => {
                self.say("The capture has ended, so nothing moves.")
            }
            None => self.frozen = Some(None),
        }
    }

    fn reset(&mut self) {
        if !self.latest().is_live() || self.latest().is_complete() {
            return self.say("Only the counters of a running live capture can be reset.");
        }
        self.mailbox.wants_reset.store(true, Ordering::Relaxed);
        self.say("Counters, findings and statistics start again. The frames stay.");
    }
}
