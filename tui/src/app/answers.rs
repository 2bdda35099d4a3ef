//! What is done with a filter, a place or a file name once it has been typed.

use std::thread;

use chrono::Local;
use profilens_capture::{HoleCause, TapId};
use profilens_decode::framing::FrameNumber;
use profilens_units::{Counted, Nanos};
use profilens_validate::Observer;
use profilens_validate::filter::{Filter, FilterError};
use profilens_validate::recorder::{Options, RecordError, Recorder};

use super::App;
use super::prompt::{Objection, Prompt, Question};
use crate::action::Page;
use crate::history::History;
use crate::job::ViewError;
use crate::ruler::Scale;
use crate::theme;

const MOST_RECALLED: usize = 50;

impl App {
    pub(super) fn ask(&mut self, question: Question) {
        let (text, earlier) = match question {
            Question::Filter => {
                let filter =
                    self.scene.model.selection().map(|selection| selection.filter.to_string());
                (filter.unwrap_or_default(), self.filters.clone())
            }
            _ if self.scene.model.history().len() == 0 => return self.say("No frame is held."),
            Question::File if self.saving.is_some() => return self.say("Still saving…"),
            Question::File => {
                (Local::now().format("profilens-%Y%m%d-%H%M%S.pcapng").to_string(), Vec::new())
            }
            Question::Place => Default::default(),
        };
        self.prompt = Some(Prompt::new(question, &text, earlier));
    }

    pub(super) fn answer(&mut self, question: Question, text: &str) -> Result<(), Objection> {
        match question {
            Question::Filter => self.filter(text),
            _ if text.trim().is_empty() => Ok(()),
            Question::Place => self.go_to(text.trim()),
            Question::File => self.save(text.trim()),
        }
    }

    pub(super) fn filter(&mut self, text: &str) -> Result<(), Objection> {
        if text.trim().is_empty() {
            self.scene.model.set_filter(None);
            return Ok(());
        }
        let filter: Filter = text.parse().map_err(|error: FilterError| Objection {
            message: error.message,
            hint: error.hint,
            columns: error.columns,
        })?;
        let text = filter.to_string();
        self.filters.retain(|earlier| *earlier != text);
        self.filters.push(text);
        self.filters.drain(..self.filters.len().saturating_sub(MOST_RECALLED));
        self.scene.model.set_filter(Some(filter));
        self.show_frames();
        Ok(())
    }

    fn go_to(&mut self, text: &str) -> Result<(), Objection> {
        let model = &self.scene.model;
        let number = match (text.replace([',', '_'], "").parse(), text.parse::<Nanos>()) {
            (Ok(number), _) => Some(FrameNumber(number)),
            (_, Ok(time)) if Scale::of(model) == Scale::Time => Scale::Time.frame_at(model, time),
            (_, Ok(_)) => {
                return Err(Objection::new("This capture has no times. Give a frame number."));
            }
            (_, Err(_)) => {
                return Err(Objection::new(
                    "That is neither a frame number nor a time such as 1.5s or 20ms.",
                ));
            }
        };
        let number = number.ok_or_else(|| Objection::new("No frame is shown."))?;
        self.reveal(number).map_err(Objection::new)?;
        self.show_frames();
        Ok(())
    }

    /// Stays on a screen that shows single frames, and otherwise opens one.
    pub(super) fn show_frames(&mut self) {
        if !self.page.lists_frames() {
            self.descend(Page::Frames);
        }
    }

    /// Writes on a thread of its own, since millions of frames take seconds.
    fn save(&mut self, name: &str) -> Result<(), Objection> {
        if name == "-" {
            return Err(Objection::new("Standard output is this screen. Give a file name."));
        }
        let recorder =
            Recorder::create(Options::new(name.into())).map_err(|error| match error {
                RecordError::Exists(name) => {
                    Objection::new(format_args!("{name} exists. Give another name."))
                }
                error => Objection::new(ViewError::from(error)),
            })?;
        let history = self.scene.model.history().clone();
        let taps = self.scene.model.summary().taps.iter();
        let marks: Vec<_> = taps
            .flat_map(|tap| {
                let silence = tap.final_silence.map(|_| HoleCause::Silence);
                let skipped = (history.dropped > 0).then_some(HoleCause::Skipped);
                silence.into_iter().chain(skipped).map(|cause| (tap.facts.id, cause))
            })
            .collect();
        self.say(format_args!("Saving {}…", Counted(history.len(), "frame")));
        self.saving = Some(thread::spawn(move || write(&history, &marks, recorder)));
        Ok(())
    }

    /// Waits for a file that is being saved.
    pub(crate) fn finish_saving(&mut self) -> Result<(), ViewError> {
        if let Some(saving) = self.saving.take() {
            let report = saving.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            self.message = Some((report, theme::GOOD));
        }
        Ok(())
    }
}

/// `marks` say what the frames alone do not, and keep the file from passing for the whole capture.
fn write(
    history: &History,
    marks: &[(TapId, HoleCause)],
    mut recorder: Recorder,
) -> Result<String, ViewError> {
    history.replay(&mut recorder).map_err(ViewError::Spool)?;
    marks.iter().for_each(|&(tap, cause)| recorder.hole(tap, cause));
    let status = recorder.finish()?;
    Ok(format!("Saved {} to {}.", Counted(status.frames, "frame"), status.file))
}
