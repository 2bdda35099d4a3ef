//! Drives the parser of any format that is read from front to back.

use std::io;
use std::time::{Duration, Instant};

use crate::detect::{self, Head};
use crate::error::Refusal;
use crate::event::{Sink, warn};
use crate::input::Input;
use crate::{CaptureError, Event, Flow, Note, Options, Progress, Source, SourceInfo};

/// How long a slow pipe may take to show more of its format, once it has begun.
const PATIENCE: Duration = Duration::from_millis(200);

/// Turns the octets of one format into events.
pub(crate) trait Parser: Send {
    fn format(&self) -> &'static str;

    /// Returns how many octets it has used. The rest comes again, with more behind it, so a parser
    /// must limit how much it leaves.
    fn parse(&mut self, window: Window<'_>, sink: Sink<'_>) -> Result<usize, Refusal>;

    /// The source that takes over at the end of the input, for a format that is not read in order.
    fn successor(&mut self, _name: &str) -> Result<Option<Box<dyn Source>>, Refusal> {
        Ok(None)
    }
}

/// The part of the input that a parser has not used yet.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Window<'a> {
    pub data: &'a [u8],
    /// Where `data` begins in the input.
    pub offset: u64,
    /// What follows `data`.
    pub flow: Flow,
}

impl<'a> Window<'a> {
    pub fn is_last(self) -> bool {
        self.flow == Flow::End
    }

    pub fn after(self, count: usize) -> Self {
        Self { data: &self.data[count..], offset: self.offset + count as u64, flow: self.flow }
    }
}

pub(crate) struct Stream {
    info: SourceInfo,
    input: Input,
    options: Options,
    /// `None` until the format is known.
    parser: Option<Box<dyn Parser>>,
    /// When detection was last tried, or the first octet came.
    waiting_since: Option<Instant>,
    has_input_ended: bool,
    /// What ended the input early.
    failure: Option<io::Error>,
    is_finished: bool,
    successor: Option<Box<dyn Source>>,
}

impl Stream {
    pub fn live(name: String, input: Input, options: &Options) -> Self {
        Self {
            info: SourceInfo { name, format: "pipe".into(), is_live: true },
            input,
            options: options.clone(),
            parser: None,
            waiting_since: None,
            has_input_ended: false,
            failure: None,
            is_finished: false,
            successor: None,
        }
    }

    pub fn recorded(name: String, input: Input, options: &Options) -> Result<Self, CaptureError> {
        let mut stream = Self::live(name, input, options);
        stream.info.is_live = false;
        while stream.parser.is_none() {
            let flow = stream.fill();
            stream.detect(flow)?;
        }
        Ok(stream)
    }

    fn fill(&mut self) -> Flow {
        if self.has_input_ended {
            return Flow::End;
        }
        let flow = self.input.fill().unwrap_or_else(|error| {
            self.failure = Some(error);
            Flow::End
        });
        self.has_input_ended = flow == Flow::End;
        flow
    }

    /// Looks for the format once there is a fair sample, or once a slow pipe has had its time.
    fn detect(&mut self, flow: Flow) -> Result<(), CaptureError> {
        let head = Head::new(self.input.data(), flow == Flow::End);
        let is_overdue = self.info.is_live
            && !head.data.is_empty()
            && self.waiting_since.get_or_insert_with(Instant::now).elapsed() > PATIENCE;
        if !(head.is_final() || is_overdue) {
            return Ok(());
        }
        self.waiting_since = None;
        self.parser = detect::parser_for(head, &self.options).map_err(|refusal| {
            match self.failure.take() {
                Some(cause) => CaptureError::io(&self.info.name, cause),
                None => refusal.of(&self.info.name),
            }
        })?;
        if let Some(parser) = &self.parser {
            self.info.format = parser.format().into();
        }
        Ok(())
    }

    fn parse(&mut self, flow: Flow, sink: Sink<'_>) -> Result<(), CaptureError> {
        if self.parser.is_none() {
            self.detect(flow)?;
        }
        let Some(parser) = &mut self.parser else {
            return Ok(());
        };
        let window = Window { data: self.input.data(), offset: self.input.offset(), flow };
        let end = window.offset + window.data.len() as u64;
        self.is_finished = window.is_last();
        let used = parser.parse(window, sink);
        self.input.consume(used.map_err(|refusal| refusal.of(&self.info.name))?);
        if let Some(cause) = self.failure.take() {
            let text = format!("cut short or damaged after octet {end}: {cause}");
            warn(sink, text);
        }
        Ok(())
    }
}

impl Source for Stream {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self, sink: Sink<'_>) -> Result<Flow, CaptureError> {
        if self.is_finished {
            return self.successor.as_mut().map_or(Ok(Flow::End), |next| next.read(sink));
        }
        let flow = self.fill();
        self.parse(flow, sink)?;
        if let (Flow::End, Some(parser)) = (flow, &mut self.parser) {
            let name = &self.info.name;
            self.successor = parser.successor(name).map_err(|refusal| refusal.of(name))?;
        }
        Ok(if self.successor.is_some() { Flow::More } else { flow })
    }

    fn stop(&mut self, sink: Sink<'_>) {
        if !self.is_finished && self.info.is_live {
            // The caller cut the input, so a complaint that it is cut short would mislead.
            let _ = self.parse(Flow::End, &mut |event| {
                if !matches!(event, Event::Note(Note::Warning(text)) if text.starts_with("cut short")) {
                    sink(event);
                }
            });
        }
        self.is_finished = true;
    }

    fn progress(&self) -> Option<Progress> {
        self.successor.as_ref().map_or_else(|| self.input.progress(), |next| next.progress())
    }
}
