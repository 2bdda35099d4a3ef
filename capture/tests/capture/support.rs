//! Reads a source to its end and keeps all that it said.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use profilens_capture::{
    CaptureError, CharacterError, Event, Flow, HoleCause, Note, Options, Packet, Source, TapId,
    TapInfo, Timing,
};
use profilens_units::Nanos;

pub const POLL: &[u8] = &[0x10, 0x08, 0x02, 0x49, 0x53, 0x16];
pub const DIAGNOSIS: &[u8] = &[0x68, 5, 5, 0x68, 0x88, 0x82, 0x6D, 0x3C, 0x3E, 0xF1, 0x16];
pub const TOKEN: &[u8] = &[0xDC, 0x02, 0x02];
pub const ACK: &[u8] = &[0xE5];

#[derive(Debug, Clone, Default, PartialEq)]
pub struct HeardChunk {
    pub tap: TapId,
    pub octets: Vec<u8>,
    pub errors: Vec<CharacterError>,
    /// One for the chunk, one for each octet, or none.
    pub times: Vec<Nanos>,
    pub uncertainty: Nanos,
    pub packet: Option<Packet>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Heard {
    pub format: String,
    pub taps: Vec<(TapId, TapInfo)>,
    pub chunks: Vec<HeardChunk>,
    /// Each with the number of octets before it.
    pub holes: Vec<(usize, HoleCause)>,
    pub listened_until: Option<Nanos>,
    pub infos: Vec<String>,
    pub warnings: Vec<String>,
}

impl Heard {
    pub fn all_of(mut source: Box<dyn Source>) -> Result<Self, CaptureError> {
        let mut heard = Self::default();
        while source.read(&mut |event| heard.take(event))? != Flow::End {}
        heard.format = source.info().format.clone();
        Ok(heard)
    }

    pub fn take(&mut self, event: Event<'_>) {
        match event {
            Event::Tap(id, info) => self.taps.push((id, info.clone())),
            Event::Hole(_, cause) => {
                let before = self.chunks.iter().map(|chunk| chunk.octets.len()).sum();
                self.holes.push((before, cause));
            }
            Event::Listened(time) => self.listened_until = Some(time),
            Event::Note(Note::Info(text)) => self.infos.push(text.clone()),
            Event::Note(Note::Warning(text)) => self.warnings.push(text.clone()),
            Event::Octets(chunk) => {
                assert!(self.taps.iter().any(|(id, _)| *id == chunk.tap));
                assert!(chunk.errors.is_sorted_by_key(|error| error.offset));
                assert!(chunk.errors.iter().all(|e| e.offset < chunk.octets.len()));
                let (times, uncertainty) = match chunk.timing {
                    Timing::Unknown => (Vec::new(), Nanos::ZERO),
                    Timing::Stamped { time, uncertainty } => (vec![time], uncertainty),
                    Timing::PerOctet { starts, uncertainty } => {
                        assert_eq!(starts.len(), chunk.octets.len());
                        (starts.to_vec(), uncertainty)
                    }
                };
                self.chunks.push(HeardChunk {
                    tap: chunk.tap,
                    octets: chunk.octets.to_vec(),
                    errors: chunk.errors.to_vec(),
                    times,
                    uncertainty,
                    packet: chunk.packet,
                });
            }
        }
    }

    pub fn octets(&self) -> Vec<u8> {
        self.chunks.iter().flat_map(|c| c.octets.clone()).collect()
    }

    pub fn times(&self) -> Vec<Nanos> {
        self.chunks.iter().flat_map(|c| c.times.clone()).collect()
    }

    /// With offsets into [`Self::octets`].
    pub fn errors(&self) -> Vec<CharacterError> {
        let (mut errors, mut before) = (Vec::new(), 0);
        for chunk in &self.chunks {
            errors.extend(
                chunk
                    .errors
                    .iter()
                    .map(|&error| CharacterError { offset: before + error.offset, ..error }),
            );
            before += chunk.octets.len();
        }
        errors
    }

    /// The last description of the last tap.
    pub fn tap(&self) -> &TapInfo {
        &self.taps.last().unwrap().1
    }
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/captures/formats").join(name)
}

pub fn fixture_octets(name: &str) -> Vec<u8> {
    std::fs::read(fixture(name)).unwrap()
}

/// Reads `content` from a file without an extension.
pub fn try_read(content: &[u8], options: &Options) -> Result<Heard, CaptureError> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(content).unwrap();
    Heard::all_of(profilens_capture::open(file.path(), options)?)
}

pub fn read(content: impl AsRef<[u8]>) -> Heard {
    try_read(content.as_ref(), &Options::default()).unwrap()
}

pub fn refusal(content: impl AsRef<[u8]>, options: &Options) -> String {
    try_read(content.as_ref(), options).unwrap_err().to_string()
}

/// Reads `content` from a pipe that delivers it in random pieces.
pub fn try_read_piped(content: &[u8], options: &Options, seed: u64) -> Result<Heard, CaptureError> {
    let pieces = Pieces(io::Cursor::new(content.to_vec()), fastrand::Rng::with_seed(seed));
    Heard::all_of(profilens_capture::open_reader("pipe", pieces, options)?)
}

struct Pieces(io::Cursor<Vec<u8>>, fastrand::Rng);

impl Read for Pieces {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.1.usize(1..2000).min(buffer.len());
        self.0.read(&mut buffer[..length])
    }
}

pub fn gzip(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

pub fn channels(names: &[&str]) -> Options {
    Options { channels: names.iter().map(|&name| name.to_owned()).collect(), ..Options::default() }
}
