//! Drives the parser of any format that is read from front to back.

use std::io;
use std::time::{Duration, Instant};

use crate::detect;
use crate::error::CaptureError;
use crate::event::{Event, PortRead, TapId};
use crate::input::Input;
use crate::notice::Notice;
use crate::notice::file::FileNote;
use crate::options::Options;
use crate::parser::{Head, Parser, Window};
use crate::signal::Signal;
use crate::sink::{EventSink, Sink, warn};
use crate::source::{Flow, Progress, Source, SourceInfo};

/// How long a slow pipe may take to show more of its format, once it has begun.
const TIMEOUT: Duration = Duration::from_millis(200);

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
            && self.waiting_since.get_or_insert_with(Instant::now).elapsed() > TIMEOUT;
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
            warn(sink, FileNote::ReadFailed { offset: end, cause: cause.to_string() });
        }
        Ok(())
    }
}

/// The caller has cut the input itself, so a complaint that it is cut short would mislead.
struct Stopping<'s>(Sink<'s>);

impl EventSink for Stopping<'_> {
    fn event(&mut self, event: Event<'_>) {
        self.0.event(event);
    }

    fn reads(&mut self, tap: TapId, reads: &[PortRead]) {
        self.0.reads(tap, reads);
    }

    fn notice(&mut self, notice: &Notice) {
        if !notice.kind.is_cut_short() {
            self.0.notice(notice);
        }
    }
}

impl Source for Stream {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self, mut sink: &mut dyn FnMut(Event<'_>)) -> Result<Flow, CaptureError> {
        self.read_into(&mut sink)
    }

    fn read_into(&mut self, sink: Sink<'_>) -> Result<Flow, CaptureError> {
        if self.is_finished {
            return self.successor.as_mut().map_or(Ok(Flow::End), |next| next.read_into(sink));
        }
        let flow = self.fill();
        self.parse(flow, sink)?;
        if let (Flow::End, Some(parser)) = (flow, &mut self.parser) {
            let name = &self.info.name;
            self.successor = parser.successor(name).map_err(|refusal| refusal.of(name))?;
            if let Some(next) = &self.successor {
                self.info.format.clone_from(&next.info().format);
            }
        }
        Ok(if self.successor.is_some() { Flow::More } else { flow })
    }

    fn stop(&mut self, mut sink: &mut dyn FnMut(Event<'_>)) {
        self.stop_into(&mut sink);
    }

    fn stop_into(&mut self, sink: Sink<'_>) {
        if !self.is_finished && self.info.is_live {
            // The caller is leaving, and has no use for an error about the rest.
            let _ = self.parse(Flow::End, &mut Stopping(sink));
        }
        self.is_finished = true;
    }

    fn take_signal(&mut self) -> Option<Signal> {
        match &mut self.successor {
            Some(next) => next.take_signal(),
            None => self.parser.as_mut()?.take_signal(),
        }
    }

    fn progress(&self) -> Option<Progress> {
        self.successor.as_ref().map_or_else(|| self.input.progress(), |next| next.progress())
    }
}
