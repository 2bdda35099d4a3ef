//! What the binary formats share: a header, then samples of one width, the channels in turn.

use super::scope::Scope;
use crate::error::Refusal;
use crate::notice::waveform::WaveformNote;
use crate::parser::{Parser, Window};
use crate::signal::Signal;
use crate::sink::{Sink, warn};

/// How a sample is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Number {
    I8,
    U8,
    I16,
    U16,
    I24,
    I32,
    F32,
    F64,
}

impl Number {
    pub fn width(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I24 => 3,
            Self::I32 | Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    /// The codes from which on a sample is off the screen. Most oscilloscopes have eight bits,
    /// whatever the file's width, and some leave the lowest code unused.
    fn screen(self) -> Option<(f32, f32)> {
        let step = 256f32.powi(self.width() as i32 - 1);
        match self {
            Self::F32 | Self::F64 => None,
            Self::U8 | Self::U16 => Some((step, 255.0 * step)),
            _ => Some((-127.0 * step, 127.0 * step)),
        }
    }
}

/// How octets become volts.
#[derive(Debug, Clone, Copy)]
pub(super) struct Encoding {
    pub number: Number,
    pub is_big_endian: bool,
    /// Volts are the stored number times `scale`, plus `offset`.
    pub scale: f32,
    pub offset: f32,
}

impl Encoding {
    /// Little-endian numbers that need no scaling.
    pub const fn plain(number: Number) -> Self {
        Self { number, is_big_endian: false, scale: 1.0, offset: 0.0 }
    }

    pub fn volts(self, number: f32) -> f32 {
        number * self.scale + self.offset
    }

    /// See [`Description::screen`](super::channel::Description::screen).
    pub fn screen(self) -> Option<(f32, f32)> {
        let (a, b) = self.number.screen()?;
        let (a, b) = (self.volts(a), self.volts(b));
        Some((a.min(b), a.max(b)))
    }

    /// Appends the samples of channel `index` of `channels` to `out`.
    pub fn decode(self, data: &[u8], (index, channels): (usize, usize), out: &mut Vec<f32>) {
        let lane = Lane { encoding: self, data, index, channels };
        match self.number {
            Number::I8 => lane.decode(out, |it| i8::from_le_bytes(it).into()),
            Number::U8 => lane.decode(out, |it| u8::from_le_bytes(it).into()),
            Number::I16 => lane.decode(out, |it| i16::from_le_bytes(it).into()),
            Number::U16 => lane.decode(out, |it| u16::from_le_bytes(it).into()),
            Number::I24 => {
                lane.decode(out, |[a, b, c]| (i32::from_le_bytes([0, a, b, c]) >> 8) as f32);
            }
            Number::I32 => lane.decode(out, |it| i32::from_le_bytes(it) as f32),
            Number::F32 => lane.decode(out, f32::from_le_bytes),
            Number::F64 => lane.decode(out, |it| f64::from_le_bytes(it) as f32),
        }
    }
}

/// One channel's share of some octets.
struct Lane<'a> {
    encoding: Encoding,
    data: &'a [u8],
    index: usize,
    channels: usize,
}

impl Lane<'_> {
    /// A loop of its own for each layout, so that each is vectorised.
    fn decode<const N: usize>(self, out: &mut Vec<f32>, little_endian: impl Fn([u8; N]) -> f32) {
        let Self { encoding, data, index, channels } = self;
        let samples = data.as_chunks::<N>().0;
        let little = |&octets: &[u8; N]| encoding.volts(little_endian(octets));
        let big = |octets: &[u8; N]| little(&std::array::from_fn(|at| octets[N - 1 - at]));
        let own = samples.chunks_exact(channels).map(|all| &all[index]);
        match (channels, encoding.is_big_endian) {
            (1, false) => out.extend(samples.iter().map(little)),
            (1, true) => out.extend(samples.iter().map(big)),
            (_, false) => out.extend(own.map(little)),
            (_, true) => out.extend(own.map(big)),
        }
    }
}

/// Samples that follow each other up to a stated length.
pub(super) struct Samples {
    pub scope: Scope,
    pub encoding: Encoding,
    /// How many the file has, read or not.
    pub channels: usize,
    /// The octets still to come. `None` if they go on to the end of the input.
    pub left: Option<u64>,
}

impl Samples {
    /// Returns how many octets it has used.
    pub fn feed(&mut self, data: &[u8], sink: Sink<'_>) -> usize {
        let available = self.left.unwrap_or(u64::MAX).min(data.len() as u64) as usize;
        let used = available - available % self.width();
        for channel in &mut self.scope.channels {
            self.encoding.decode(&data[..used], (channel.index, self.channels), &mut channel.block);
        }
        self.scope.process(sink);
        self.left = self.left.map(|left| left - used as u64);
        used
    }

    /// The samples of each channel that are still to come.
    pub fn missing(&self) -> Option<u64> {
        self.left.map(|left| left / self.width() as u64)
    }

    pub fn finish(&mut self, sink: Sink<'_>) {
        if let Some(missing_samples @ 1..) = self.missing() {
            warn(sink, WaveformNote::RecordCutShort { missing_samples });
        }
        self.scope.finish(sink);
    }

    fn width(&self) -> usize {
        self.encoding.number.width() * self.channels
    }
}

/// A file of one header and one run of samples.
pub(super) struct BinaryFile {
    pub format: &'static str,
    pub header_length: usize,
    pub samples: Samples,
    /// So many octets may follow the samples without a warning.
    pub trailer_length: u64,
}

impl Parser for BinaryFile {
    fn format(&self) -> &'static str {
        self.format
    }

    fn parse(&mut self, window: Window<'_>, sink: Sink<'_>) -> Result<usize, Refusal> {
        let header = std::mem::take(&mut self.header_length);
        let mut used = header + self.samples.feed(&window.data[header..], sink);
        if self.samples.missing() == Some(0) {
            let rest = (window.data.len() - used) as u64;
            self.trailer_length = self.trailer_length.checked_sub(rest).unwrap_or_else(|| {
                warn(sink, WaveformNote::RestIgnored { offset: window.offset + used as u64 });
                u64::MAX
            });
            used = window.data.len();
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

/// The `N` octets at `at`.
pub(super) fn field<const N: usize>(data: &[u8], at: usize) -> Option<[u8; N]> {
    data.get(at..)?.first_chunk().copied()
}
