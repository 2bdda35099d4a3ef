//! The interface of a format that is read from front to back.

use crate::error::Refusal;
use crate::signal::Signal;
use crate::sink::Sink;
use crate::source::{Flow, Source};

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

    /// See [`Source::take_signal`].
    fn take_signal(&mut self) -> Option<Signal> {
        None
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

/// The start of the input.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Head<'a> {
    pub data: &'a [u8],
    /// Nothing follows `data`.
    pub is_whole: bool,
}

impl<'a> Head<'a> {
    /// Input that shows no known format within this many octets is foreign.
    const LIMIT: usize = 256 * 1024;

    pub fn new(data: &'a [u8], has_ended: bool) -> Self {
        Self {
            data: &data[..data.len().min(Self::LIMIT)],
            is_whole: has_ended && data.len() < Self::LIMIT,
        }
    }

    /// Whether waiting would show no more.
    pub fn is_final(self) -> bool {
        self.is_whole || self.data.len() == Self::LIMIT
    }
}

/// `None` asks for more input, and is never the answer to a final head.
pub(crate) type Detection = Result<Option<Box<dyn Parser>>, Refusal>;

pub(crate) fn found(parser: impl Parser + 'static) -> Detection {
    Ok(Some(Box::new(parser)))
}
