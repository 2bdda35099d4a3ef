//! Tells the format of a capture from its first octets.

use crate::error::Refusal;
use crate::frames::Census;
use crate::hex::HexText;
use crate::logic::{self, RawSamples};
use crate::raw::RawOctets;
use crate::stream::Parser;
use crate::{Options, foreign, looks_swapped, pcap, text};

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

pub(crate) fn parser_for(head: Head<'_>, options: &Options) -> Detection {
    if head.data.is_empty() {
        return Err(Refusal::new("is empty"));
    }
    if pcap::has_signature(head.data) {
        return pcap::parser_for(head, options);
    }
    foreign::check_signature(head.data)?;
    let is_text = text::is_text(head.data);
    if let Some(parser) = logic::binary_parser_for(head, options)? {
        return Ok(Some(parser));
    }
    if is_text && let Some(parser) = logic::text_parser_for(head, options)? {
        return Ok(Some(parser));
    }
    if let Some(rate) = options.sample_rate {
        return found(RawSamples::new(rate, options)?);
    }
    if Census::of(head.data).shows_profibus() || (!is_text && looks_swapped(head.data)) {
        return found(RawOctets::new(options));
    }
    if is_text && let Some(parser) = HexText::recognise(head, options) {
        return found(parser);
    }
    match (head.is_final(), is_text) {
        (false, _) => Ok(None),
        (true, true) => Err(foreign::text(head.data)),
        (true, false) => Err(foreign::binary()),
    }
}
