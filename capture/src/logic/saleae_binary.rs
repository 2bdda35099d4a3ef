//! The binary export of one digital channel from Saleae Logic 2: chunks of edge times.
//!
//! Version 0 has one chunk. Version 1 has any number, and states the sample rate.

use profilens_units::SampleRate;

use super::analyser::Analyser;
use super::clock::{Tick, TickClock};
use crate::error::Refusal;
use crate::event::HoleCause;
use crate::notice::file::FileNote;
use crate::options::Options;
use crate::parser::{Detection, Head, Parser, Window, found};
use crate::sink::{Sink, Warnings, warn};

const SIGNATURE: &[u8] = b"<SALEAE>";
const DIGITAL: u32 = 0;
const INSIDE_A_SESSION: u32 = 100;

pub(super) fn recognise(head: Head<'_>, options: &Options) -> Detection {
    let Some(mut fields) = head.data.strip_prefix(SIGNATURE).map(Fields) else {
        return Ok(None);
    };
    let cut = || Refusal::new("cut short inside the Saleae header");
    let (version, kind) = fields.u32().zip(fields.u32()).ok_or_else(cut)?;
    let chunks_left = match (version, kind) {
        (0, DIGITAL) => 1,
        (1, DIGITAL) => fields.u64().ok_or_else(cut)?,
        (_, INSIDE_A_SESSION) => {
            return Err(Refusal::new(
                "this is a part of a Saleae session: give the whole .sal file",
            ));
        }
        _ => {
            return Err(Refusal::new(format!(
                "this Saleae export has version {version} and type {kind}, but only versions 0 and \
                 1 are known: export CSV"
            )));
        }
    };
    let header_length = head.data.len() - fields.0.len();
    let first = ChunkHeader::read(&mut fields, version).ok_or_else(cut)?;
    let clock = TickClock::of_nanos().sampled_at(options.sample_rate.or(first.sample_rate));
    found(SaleaeBinary {
        analyser: Analyser::new(vec!["digital".into()], clock, options)?,
        version,
        header_length,
        zero: first.begin,
        chunk: ChunkHeader { edges: 0, ..first },
        chunks_left,
        end: None,
        now: 0,
        warnings: Warnings::default(),
    })
}

/// Little-endian numbers, one after the other.
struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (first, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*first)
    }

    fn u32(&mut self) -> Option<u32> {
        self.take().map(u32::from_le_bytes)
    }

    fn u64(&mut self) -> Option<u64> {
        self.take().map(u64::from_le_bytes)
    }

    fn f64(&mut self) -> Option<f64> {
        self.take().map(f64::from_le_bytes)
    }
}

#[derive(Clone, Copy)]
struct ChunkHeader {
    is_high: bool,
    sample_rate: Option<SampleRate>,
    /// In seconds, as are the edges.
    begin: f64,
    end: f64,
    edges: u64,
}

impl ChunkHeader {
    /// Leaves `fields` as they are if they end inside the header.
    fn read(fields: &mut Fields<'_>, version: u32) -> Option<Self> {
        let mut ahead = Fields(fields.0);
        let header = Self {
            is_high: ahead.u32()? != 0,
            sample_rate: if version == 0 {
                None
            } else {
                SampleRate::new(ahead.f64()?.round() as u64)
            },
            begin: ahead.f64()?,
            end: ahead.f64()?,
            edges: ahead.u64()?,
        };
        *fields = ahead;
        Some(header)
    }
}

struct SaleaeBinary {
    analyser: Analyser,
    version: u32,
    header_length: usize,
    /// The time of tick 0.
    zero: f64,
    /// Its level and its count of edges follow the reading.
    chunk: ChunkHeader,
    chunks_left: u64,
    /// That of the current chunk. `None` before the first.
    end: Option<Tick>,
    now: Tick,
    warnings: Warnings,
}

impl SaleaeBinary {
    fn tick(&self, seconds: f64) -> Tick {
        (((seconds - self.zero) * 1e9).round() as Tick).min(Tick::MAX / 2)
    }

    fn begin_chunk(&mut self, chunk: ChunkHeader, sink: Sink<'_>) {
        let begin = self.tick(chunk.begin).max(self.now);
        let sample = chunk.sample_rate.map_or(0, |rate| 1_000_000_000 / rate.per_second());
        if let Some(end) = self.end.filter(|&end| begin > end + sample + 1) {
            self.analyser.interrupt(end.max(self.now), HoleCause::Paused, sink);
        }
        (self.chunk, self.end, self.now) = (chunk, Some(self.tick(chunk.end)), begin);
        self.chunks_left -= 1;
        self.analyser.set(0, begin, chunk.is_high);
    }

    fn edge(&mut self, seconds: f64, offset: u64, sink: Sink<'_>) {
        (self.chunk.edges, self.chunk.is_high) = (self.chunk.edges - 1, !self.chunk.is_high);
        let tick = self.tick(seconds);
        // One time far ahead must not make all that follow it step back.
        let is_beyond = self.chunk.end > self.chunk.begin && seconds > self.chunk.end + 1e-6;
        if tick < self.now || is_beyond {
            self.warnings.give(sink, FileNote::TimeStepsBack { offset });
            self.analyser.interrupt(self.now, HoleCause::Unreadable, sink);
        } else {
            self.now = tick;
            self.analyser.set(0, tick, self.chunk.is_high);
        }
    }
}

impl Parser for SaleaeBinary {
    fn format(&self) -> &'static str {
        "Saleae binary"
    }

    fn parse(&mut self, window: Window<'_>, sink: Sink<'_>) -> Result<usize, Refusal> {
        let mut fields =
            Fields(&window.data[if window.offset == 0 { self.header_length } else { 0 }..]);
        let offset =
            |fields: &Fields<'_>| window.offset + (window.data.len() - fields.0.len()) as u64;
        loop {
            let at = offset(&fields);
            if self.chunk.edges > 0 {
                let Some(seconds) = fields.f64() else { break };
                self.edge(seconds, at, sink);
            } else if self.chunks_left > 0 {
                let Some(chunk) = ChunkHeader::read(&mut fields, self.version) else { break };
                self.begin_chunk(chunk, sink);
            } else {
                fields.0 = &[];
                break;
            }
        }
        self.analyser.advance(self.now, sink);
        if window.is_last() {
            match (self.chunk.edges, self.chunks_left) {
                (0, 0) => self.now = self.now.max(self.end.unwrap_or(0)),
                (0, _) => warn(sink, FileNote::CutInRecord { offset: offset(&fields) }),
                (count, _) => warn(sink, FileNote::EdgesMissing { count }),
            }
            self.analyser.finish(self.now, sink);
        }
        Ok(window.data.len() - fields.0.len())
    }
}
