use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;

use profilens_capture::{Options, Source};
use profilens_plan::{Network, Plan};
use profilens_tui::{App, Job};
use profilens_validate::Settings;
use ratatui::buffer::Buffer;
use ratatui::crossterm::event::{
    Event, KeyCode, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::layout::Rect;

pub fn fixture(name: &str) -> String {
    format!("{}/../fixtures/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// A user at a screen.
pub struct Viewer {
    app: App,
    pub buffer: Buffer,
}

impl Viewer {
    pub fn new(source: Box<dyn Source>, network: Option<&str>, has_colour: bool) -> Self {
        let plan = network
            .map(|text| Arc::new(Plan::new(Network::parse(text).unwrap(), Default::default())));
        let settings = Settings { plan, ..Settings::default() };
        let job = Job { source, settings, duration: None, recorder: None };
        let mut viewer =
            Self { app: App::load(job, has_colour).unwrap(), buffer: Buffer::default() };
        viewer.resize(80, 24);
        viewer
    }

    /// A fixture, opened by its short name so that no path shows on the screen.
    pub fn open(capture: &str, network: Option<&str>) -> Self {
        let octets = std::fs::read(fixture(&format!("captures/{capture}"))).unwrap();
        let network = network.map(|name| {
            std::fs::read_to_string(fixture(&format!("networks/{name}.toml"))).unwrap()
        });
        let mut viewer = Self::new(stream(capture, octets), network.as_deref(), true);
        viewer.press("2g1");
        viewer
    }

    pub fn of_file(path: &Path) -> Self {
        Self::new(profilens_capture::open(path, &Options::default()).unwrap(), None, true)
    }

    pub fn faults() -> Self {
        Self::open("segment-faults.pcapng", Some("segment"))
    }

    pub fn resize(&mut self, width: u16, height: u16) -> &mut Self {
        self.buffer = Buffer::empty(Rect::new(0, 0, width, height));
        self.settle();
        self
    }

    /// Characters stand for their keys, with `\n` for Enter and `\x1b` for Esc.
    pub fn press(&mut self, keys: &str) -> &mut Self {
        for key in keys.chars() {
            self.key(match key {
                '\n' => KeyCode::Enter,
                '\t' => KeyCode::Tab,
                '\x1b' => KeyCode::Esc,
                other => KeyCode::Char(other),
            });
        }
        self
    }

    pub fn key(&mut self, code: KeyCode) -> &mut Self {
        self.send(&Event::Key(code.into()))
    }

    pub fn mouse(&mut self, kind: MouseEventKind, column: u16, row: u16) -> &mut Self {
        self.send(&Event::Mouse(MouseEvent { kind, column, row, modifiers: KeyModifiers::NONE }))
    }

    /// Clicks on the first place that shows this text.
    pub fn click(&mut self, text: &str) -> &mut Self {
        let screen = self.text();
        let mut lines = (0..).zip(screen.lines());
        let (row, before) =
            lines.find_map(|(row, line)| Some((row, line.split_once(text)?.0))).unwrap();
        self.mouse(MouseEventKind::Down(MouseButton::Left), before.chars().count() as u16, row)
    }

    pub fn send(&mut self, event: &Event) -> &mut Self {
        self.app.handle(event);
        self.settle();
        self
    }

    pub fn settle(&mut self) {
        while self.app.work() {}
        self.buffer.reset();
        self.app.draw(&mut self.buffer);
    }

    pub fn text(&self) -> String {
        let rows = self.buffer.content.chunks(self.buffer.area.width.max(1).into());
        let line = |row: &[ratatui::buffer::Cell]| {
            row.iter().map(|cell| cell.symbol()).collect::<String>().trim_end().to_owned()
        };
        rows.map(line).collect::<Vec<_>>().join("\n")
    }

    #[track_caller]
    pub fn shows(&mut self, text: &str) -> &mut Self {
        assert!(self.text().contains(text), "no `{text}` in:\n{}", self.text());
        self
    }

    #[track_caller]
    pub fn lacks(&mut self, text: &str) -> &mut Self {
        assert!(!self.text().contains(text), "`{text}` in:\n{}", self.text());
        self
    }
}

pub fn stream(name: &str, octets: Vec<u8>) -> Box<dyn Source> {
    profilens_capture::open_reader(name, Cursor::new(octets), &Options::default()).unwrap()
}
