//! A line of text being typed.

use std::ops::Range;

use profilens_validate::filter::Filter;
use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::widgets::{Canvas, Sheet, cut_bottom};
use crate::{theme, words};

const LONGEST: usize = 1_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Question {
    Filter,
    Place,
    File,
}

pub enum Reply {
    Typing,
    Cancelled,
    Entered(String),
}

/// Why an entry was not taken.
pub struct Objection {
    pub message: String,
    pub hint: String,
    /// The characters at fault.
    pub columns: Range<usize>,
}

impl Objection {
    pub fn new(message: impl ToString) -> Self {
        Self { message: message.to_string(), hint: String::new(), columns: 0..0 }
    }
}

pub struct Prompt {
    pub question: Question,
    text: Vec<char>,
    cursor: usize,
    objection: Option<Objection>,
    /// Earlier entries, oldest first. Up and down turn them like a wheel.
    earlier: Vec<String>,
}

impl Prompt {
    pub fn new(question: Question, text: &str, earlier: Vec<String>) -> Self {
        let text: Vec<_> = text.chars().collect();
        Self { question, cursor: text.len(), text, objection: None, earlier }
    }

    pub fn object(&mut self, objection: Objection) {
        self.objection = Some(objection);
    }

    pub fn type_key(&mut self, key: KeyEvent) -> Reply {
        let before = self.cursor.saturating_sub(1);
        // Windows reports AltGr, which brackets need on many keyboards, as Ctrl and Alt.
        let is_control = key.modifiers.contains(KeyModifiers::CONTROL)
            && !key.modifiers.contains(KeyModifiers::ALT);
        self.objection = None;
        match (is_control, key.code) {
            (_, KeyCode::Enter) => return Reply::Entered(self.text.iter().collect()),
            (_, KeyCode::Esc) | (true, KeyCode::Char('c')) => return Reply::Cancelled,
            (_, KeyCode::Left) => self.cursor = before,
            (_, KeyCode::Right) => self.cursor = self.text.len().min(self.cursor + 1),
            (_, KeyCode::Home) | (true, KeyCode::Char('a')) => self.cursor = 0,
            (_, KeyCode::End) | (true, KeyCode::Char('e')) => self.cursor = self.text.len(),
            (_, KeyCode::Backspace) | (true, KeyCode::Char('h')) => {
                self.remove(before..self.cursor)
            }
            (_, KeyCode::Delete) => self.remove(self.cursor..self.text.len().min(self.cursor + 1)),
            (true, KeyCode::Char('u')) => self.remove(0..self.cursor),
            (true, KeyCode::Char('w')) => {
                let blank = self.text[..before].iter().rposition(|&c| c == ' ');
                self.remove(blank.map_or(0, |blank| blank + 1)..self.cursor);
            }
            (_, code @ (KeyCode::Up | KeyCode::Down)) => self.recall(code == KeyCode::Up),
            (false, KeyCode::Char(c)) if !c.is_control() && self.text.len() < LONGEST => {
                self.text.insert(self.cursor, c);
                self.cursor += 1;
            }
            _ => {}
        }
        Reply::Typing
    }

    fn remove(&mut self, range: Range<usize>) {
        self.cursor = range.start;
        self.text.drain(range);
    }

    fn recall(&mut self, is_older: bool) {
        let text: String = self.text.iter().collect();
        let count = self.earlier.len();
        let place = self.earlier.iter().position(|entry| *entry == text).unwrap_or(count);
        let next = if is_older { place.saturating_sub(1) } else { place + 1 };
        if count > 0 {
            self.text =
                self.earlier.get(next).map(|entry| entry.chars().collect()).unwrap_or_default();
            self.cursor = self.text.len();
        }
    }

    /// Takes the rows that it needs off the bottom of the area.
    pub fn draw(&self, canvas: &mut Canvas<'_>, area: &mut Rect) {
        let title = match self.question {
            Question::Filter => "Filter: ",
            Question::Place => "Go to: ",
            Question::File => "Save as: ",
        };
        let room = usize::from(area.width).saturating_sub(title.len() + 2);
        let focus = self
            .objection
            .as_ref()
            .filter(|it| !it.columns.is_empty())
            .map_or(self.cursor, |it| it.columns.start + 1);
        let hidden = focus.saturating_sub(room);
        let part = |range: Range<usize>| -> String {
            self.text.iter().chain([&' ']).take(range.end).skip(range.start.max(hidden)).collect()
        };

        let mut sheet = Sheet::new(area.width);
        sheet.line(Line::from(vec![
            Span::styled(title, theme::HEADING),
            part(0..self.cursor).into(),
            Span::styled(part(self.cursor..self.cursor + 1), theme::INVERSE),
            part(self.cursor + 1..self.text.len()).into(),
        ]));
        match &self.objection {
            Some(Objection { message, hint, columns }) => {
                if !columns.is_empty() {
                    let indent =
                        " ".repeat(title.len() + Span::raw(part(0..columns.start)).width());
                    sheet.line(Span::styled(indent + &"^".repeat(columns.len()), theme::BAD));
                }
                sheet.text(message, theme::BAD);
                if !hint.is_empty() {
                    sheet.text(hint, theme::PLAIN);
                }
            }
            None => sheet.text(self.advice(), theme::DIM),
        }
        let place = cut_bottom(area, sheet.len());
        sheet.draw(canvas, place);
    }

    fn advice(&self) -> String {
        match self.question {
            Question::Filter => format!(
                "Such as: addr == 8 and turnaround > 200bit. Fields: {}",
                words::joined(Filter::fields().map(|field| field.name), " ")
            ),
            Question::Place => {
                "A frame number, or a time since the first frame such as 1.5s".to_owned()
            }
            Question::File => "All frames held go into it, whatever the filter says.".to_owned(),
        }
    }
}
