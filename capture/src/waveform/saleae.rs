//! The binary export of one analogue channel from Saleae Logic 2.
//!
//! Version 0 holds one waveform. Version 1 holds several, each behind a header of its own.

use super::binary::{Encoding, Number, Samples, field};
use super::channel::Description;
use super::scope::{Record, Scope};
use crate::error::Refusal;
use crate::event::HoleCause;
use crate::notice::file::FileNote;
use crate::options::Options;
use crate::parser::{Detection, Head, Parser, Window, found};
use crate::signal::Signal;
use crate::sink::{Sink, warn};

const SIGNATURE: &[u8] = b"<SALEAE>";
const ANALOGUE: u32 = 1;
/// Where the first waveform's header begins in version 1, and how long such a header is.
const FIRST_WAVEFORM: usize = 24;
const WAVEFORM_HEADER: usize = 40;
const VERSION_0_HEADER: usize = 48;

pub(super) fn recognise(head: Head<'_>, options: &Options) -> Detection {
    let word = |at| field(head.data, at).map(u32::from_le_bytes);
    if !head.data.starts_with(SIGNATURE) || word(12) != Some(ANALOGUE) {
        return Ok(None);
    }
    let (first, header_length, count) = match word(8).unwrap_or_default() {
        0 => (Waveform::version_0(head.data), VERSION_0_HEADER, Some(1)),
        1 => (
            head.data.get(FIRST_WAVEFORM..).and_then(Waveform::version_1),
            FIRST_WAVEFORM + WAVEFORM_HEADER,
            field(head.data, 16).map(u64::from_le_bytes),
        ),
        version => {
            let reason = format!("version {version} of Saleae's analogue export is unknown");
            return Err(Refusal::new(format!("{reason}: export CSV")));
        }
    };
    let (current, count) =
        first.zip(count).ok_or_else(|| Refusal::new("cut short inside the Saleae header"))?;
    let channels = vec![Description::named("analog")];
    let record = Record { channels, interval: current.interval, limitation: None };
    let samples = Samples {
        scope: Scope::new(record, options)?,
        encoding: Encoding::plain(Number::F32),
        channels: 1,
        left: Some(current.octets()),
    };
    found(Export { header_length, samples, current, waveforms_left: count.saturating_sub(1) })
}

/// Times are in seconds.
#[derive(Debug, Clone, Copy)]
struct Waveform {
    begin: f64,
    interval: f64,
    samples: u64,
}

impl Waveform {
    fn version_0(file: &[u8]) -> Option<Self> {
        let integer = |at| field(file, at).map(u64::from_le_bytes);
        let interval = integer(32)? as f64 / integer(24)? as f64;
        Some(Self { begin: f64::from_bits(integer(16)?), interval, samples: integer(40)? })
    }

    fn version_1(header: &[u8]) -> Option<Self> {
        let integer = |at| field(header, at).map(u64::from_le_bytes);
        let interval = integer(24)? as f64 / f64::from_bits(integer(16)?);
        Some(Self { begin: f64::from_bits(integer(0)?), interval, samples: integer(32)? })
    }

    fn octets(self) -> u64 {
        self.samples.saturating_mul(4)
    }
}

struct Export {
    header_length: usize,
    samples: Samples,
    current: Waveform,
    waveforms_left: u64,
}

impl Parser for Export {
    fn format(&self) -> &'static str {
        "Saleae analogue binary"
    }

    fn parse(&mut self, window: Window<'_>, sink: Sink<'_>) -> Result<usize, Refusal> {
        let mut used = std::mem::take(&mut self.header_length);
        loop {
            used += self.samples.feed(&window.data[used..], sink);
            let offset = window.offset + used as u64;
            if self.samples.missing() != Some(0) {
                break;
            } else if self.waveforms_left == 0 {
                used = window.data.len();
                break;
            }
            let Some(next) = Waveform::version_1(&window.data[used..]) else {
                if window.is_last() {
                    warn(sink, FileNote::CutInRecord { offset });
                }
                break;
            };
            if next.interval != self.current.interval {
                warn(sink, FileNote::DamagedToEnd { from: offset });
                self.waveforms_left = 0;
                continue;
            }
            let end = self.current.begin + self.current.samples as f64 * self.current.interval;
            if (next.begin - end).abs() > next.interval / 2.0 {
                self.samples.scope.interrupt(HoleCause::Paused, next.begin - end, sink);
            }
            (self.current, self.samples.left) = (next, Some(next.octets()));
            self.waveforms_left -= 1;
            used += WAVEFORM_HEADER;
        }
        if window.is_last() {
            self.samples.finish(sink);
        }
        Ok(used)
    }

    fn take_signal(&mut self) -> Option<Signal> {
        self.samples.scope.take_signal()
    }
}
