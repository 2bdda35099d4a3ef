//! WAV, which has a sample rate but no voltage scale.

use super::binary::{BinaryFile, Encoding, Number, Samples, field};
use super::channel::Description;
use super::scope::{Record, Scope};
use crate::error::Refusal;
use crate::options::Options;
use crate::parser::{Detection, Head, found};
use crate::signal::Limitation;

const INTEGER: u16 = 1;
const FLOAT: u16 = 3;
/// The real format follows further on in the chunk.
const EXTENSIBLE: u16 = 0xFFFE;

pub(super) fn recognise(head: Head<'_>, options: &Options) -> Detection {
    let is_riff = matches!(field(head.data, 0).as_ref(), Some(b"RIFF" | b"RF64"));
    if !is_riff || field(head.data, 8) != Some(*b"WAVE") {
        return Ok(None);
    }
    let cut = || Refusal::new("cut short or damaged inside the WAV header");
    let (format, header_length, length) = chunks(head.data).ok_or_else(cut)?;
    let short = |at| field(format, at).map(u16::from_le_bytes).ok_or_else(cut);
    let kind = if short(0)? == EXTENSIBLE { short(24)? } else { short(0)? };
    let number = match (kind, short(14)?.div_ceil(8)) {
        (INTEGER, 1) => Number::U8,
        (INTEGER, 2) => Number::I16,
        (INTEGER, 3) => Number::I24,
        (INTEGER, 4) => Number::I32,
        (FLOAT, 4) => Number::F32,
        (FLOAT, 8) => Number::F64,
        _ => return Err(Refusal::new("this WAV file is compressed or unusual: save it as PCM")),
    };
    // Full scale becomes 1.
    let scale = if kind == FLOAT { 1.0 } else { 2.0 / 256f32.powi(number.width() as i32) };
    let offset = if number == Number::U8 { -1.0 } else { 0.0 };
    let encoding = Encoding { scale, offset, ..Encoding::plain(number) };
    let channels = usize::from(short(2)?);
    let channel = |number| Description { name: format!("CH{number}"), screen: encoding.screen() };
    let record = Record {
        channels: (1..=channels).map(channel).collect(),
        interval: 1.0 / f64::from(field(format, 4).map(u32::from_le_bytes).ok_or_else(cut)?),
        limitation: Some(Limitation::NoScale),
    };
    // A writer that cannot go back to fill in the length leaves one of these.
    let left =
        (!matches!(length, 0 | 0x7FFF_0000..=0x8000_0000 | u32::MAX)).then_some(length.into());
    let samples = Samples { scope: Scope::new(record, options)?, encoding, channels, left };
    found(BinaryFile { format: "WAV", header_length, samples, trailer_length: u64::MAX })
}

/// The format chunk, and the start and stated length of the samples.
fn chunks(data: &[u8]) -> Option<(&[u8], usize, u32)> {
    let (mut at, mut format) = (12, None);
    loop {
        let (length, start) = (u32::from_le_bytes(field(data, at + 4)?), at + 8);
        match &field(data, at)? {
            b"data" => return Some((format?, start, length)),
            b"fmt " => format = data.get(start..)?.get(..length as usize),
            _ => {}
        }
        at = start.checked_add(length.checked_next_multiple_of(2)? as usize)?.min(data.len());
    }
}
