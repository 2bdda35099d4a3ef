//! Tells the format of a capture from its first octets.

use crate::archive::Spool;
use crate::error::Refusal;
use crate::foreign;
use crate::frames::FrameCount;
use crate::hex::HexText;
use crate::logic::{self, RawSamples};
use crate::options::Options;
use crate::parser::{Detection, Head, found};
use crate::pcap;
use crate::raw::RawOctets;
use crate::swapped::looks_swapped;
use crate::text;
use crate::waveform;

pub(crate) fn parser_for(head: Head<'_>, options: &Options) -> Detection {
    if head.data.is_empty() {
        return Err(Refusal::new("is empty"));
    }
    if pcap::has_signature(head.data) {
        return pcap::parser_for(head, options);
    }
    foreign::check_signature(head.data)?;
    if head.data.starts_with(logic::ZIP_SIGNATURE) {
        return found(Spool::new(options)?);
    }
    let is_text = text::is_text(head.data);
    if let Some(parser) = waveform::binary_parser_for(head, options)? {
        return Ok(Some(parser));
    }
    if is_text && let Some(parser) = waveform::text_parser_for(head, options)? {
        return Ok(Some(parser));
    }
    if let Some(parser) = logic::binary_parser_for(head, options)? {
        return Ok(Some(parser));
    }
    if is_text && let Some(parser) = logic::text_parser_for(head, options)? {
        return Ok(Some(parser));
    }
    if let Some(rate) = options.sample_rate {
        return found(RawSamples::new(rate, options)?);
    }
    if FrameCount::of(head.data).shows_profibus() || (!is_text && looks_swapped(head.data)) {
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
