//! Tektronix `.isf`: `KEY value;` pairs, then `:CURVE #`, a length and the samples.

use super::binary::{BinaryFile, Encoding, Number, Samples};
use super::channel::Description;
use super::scope::{Record, Scope};
use crate::error::Refusal;
use crate::options::Options;
use crate::parser::{Detection, Head, found};
use crate::signal::Limitation;

/// An instrument may end its answer with a line end.
const TRAILER_LENGTH: u64 = 4;

pub(super) fn recognise(head: Head<'_>, options: &Options) -> Detection {
    let start = head.data.strip_prefix(b":").unwrap_or(head.data);
    if !(start.starts_with(b"WFMP") || start.starts_with(b"WFMO")) {
        return Ok(None);
    }
    let cut = || Refusal::new("cut short or damaged inside the Tektronix header");
    let curve = memchr::memmem::find(head.data, b":CURV").ok_or_else(cut)?;
    let preamble = Preamble(String::from_utf8_lossy(&head.data[..curve]).into_owned());
    if preamble.text("ENC").is_some_and(|encoding| encoding.starts_with("ASC")) {
        return Err(Refusal::new("a Tektronix waveform in ASCII cannot be read: save it as CSV"));
    }
    if preamble.text("PT_F").is_some_and(|format| format.starts_with("ENV")) {
        return Err(Refusal::new(
            "holds an envelope, and no waveform: record in sample mode, without peak detection",
        ));
    }
    if preamble.text("XUN").is_some_and(|unit| !unit.eq_ignore_ascii_case("s")) {
        return Err(Refusal::new("holds no waveform over time, but a spectrum or the like"));
    }
    let (header_length, length) = block(head.data, curve).ok_or_else(cut)?;
    let encoding = preamble.encoding()?;
    let about = preamble.text("WFI").unwrap_or_default();
    let name = about.split(',').next().filter(|name| !name.is_empty()).unwrap_or("CH1");
    let record = Record {
        channels: vec![Description { name: name.into(), screen: encoding.screen() }],
        interval: preamble.number("XIN")?.unwrap_or_default(),
        limitation: match preamble.text("YUN") {
            Some(unit) if !unit.starts_with(['V', 'v']) => Some(Limitation::NoScale),
            _ if preamble.text("YMU").is_none() => Some(Limitation::NoScale),
            _ => about.contains("AC coupling").then_some(Limitation::AcCoupled),
        },
    };
    let samples =
        Samples { scope: Scope::new(record, options)?, encoding, channels: 1, left: length };
    found(BinaryFile {
        format: "Tektronix ISF",
        header_length,
        samples,
        trailer_length: TRAILER_LENGTH,
    })
}

/// Where the samples begin, and their length. `#3123` announces 123 octets, and `#0` any number.
fn block(data: &[u8], curve: usize) -> Option<(usize, Option<u64>)> {
    let mark = curve + data[curve..].iter().take(12).position(|&octet| octet == b'#')?;
    let digits = char::from(*data.get(mark + 1)?).to_digit(16)? as usize;
    let start = mark + 2 + digits;
    let length = str::from_utf8(data.get(mark + 2..start)?).ok()?;
    Some((start, if digits == 0 { None } else { Some(length.parse().ok()?) }))
}

struct Preamble(String);

impl Preamble {
    /// The value of the key that begins with `short`, since keys may be cut down to that.
    fn text(&self, short: &str) -> Option<&str> {
        self.0.rsplit(';').find_map(|pair| {
            let (path, value) = pair.trim().split_once(' ')?;
            path.rsplit(':').next()?.starts_with(short).then(|| value.trim().trim_matches('"'))
        })
    }

    fn number(&self, short: &str) -> Result<Option<f64>, Refusal> {
        let parse = |text: &str| {
            let number = text.parse().ok().filter(|number: &f64| number.abs() < 1e15);
            number.ok_or_else(|| {
                Refusal::new(format!("`{text}` after {short} in the Tektronix header is no number"))
            })
        };
        self.text(short).map(parse).transpose()
    }

    fn encoding(&self) -> Result<Encoding, Refusal> {
        let width = self.text("BYT_N").unwrap_or_default();
        let number = match (self.text("BN_F").unwrap_or("RI"), width) {
            ("RI", "1") => Number::I8,
            ("RP", "1") => Number::U8,
            ("RI", "2") => Number::I16,
            ("RP", "2") => Number::U16,
            ("RI", "4") => Number::I32,
            ("FP", "4") => Number::F32,
            (format, _) => {
                return Err(Refusal::new(format!(
                    "Tektronix samples of format `{format}` and width `{width}` cannot be read"
                )));
            }
        };
        let scale = self.number("YMU")?.unwrap_or(1.0);
        let zero_code = self.number("YOF")?.unwrap_or_default();
        Ok(Encoding {
            number,
            is_big_endian: self.text("BYT_O") != Some("LSB"),
            scale: scale as f32,
            offset: (self.number("YZE")?.unwrap_or_default() - zero_code * scale) as f32,
        })
    }
}
