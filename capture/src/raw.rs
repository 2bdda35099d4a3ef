//! Octets as they were on the wire, without times.

use crate::error::Refusal;
use crate::event::{Chunk, Event, TapId, TapInfo, Timing};
use crate::options::Options;
use crate::parser::{Parser, Window};
use crate::sink::Sink;

pub(crate) struct RawOctets {
    undescribed: Option<TapInfo>,
}

impl RawOctets {
    pub fn new(options: &Options) -> Self {
        Self { undescribed: Some(options.apply_to(TapInfo::default())) }
    }
}

impl Parser for RawOctets {
    fn format(&self) -> &'static str {
        "raw octets"
    }

    fn parse(&mut self, window: Window<'_>, sink: Sink<'_>) -> Result<usize, Refusal> {
        if let Some(tap) = self.undescribed.take() {
            sink.event(Event::Tap(TapId(0), &tap));
        }
        if !window.data.is_empty() {
            sink.event(Event::Octets(Chunk {
                tap: TapId(0),
                octets: window.data,
                errors: &[],
                timing: Timing::Unknown,
                packet: None,
            }));
        }
        Ok(window.data.len())
    }
}
