//! sigrok's session file: a ZIP archive of metadata and numbered pieces of samples.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};

use profilens_units::SampleRate;

use super::samples::Samples;
use super::zip_members::{Archive, Member, MemberReader};
use crate::error::{CaptureError, Refusal};
use crate::event::Event;
use crate::hint::Hint;
use crate::notice::file::FileNote;
use crate::options::Options;
use crate::sink::{Sink, Warnings, warn};
use crate::source::{Flow, Progress, Source, SourceInfo};

pub(crate) const FORMAT: &str = "sigrok session";
const METADATA_LIMIT: u64 = 1 << 20;
const WIDEST_SAMPLE: usize = 16;
const BUFFER: usize = 256 * 1024;

/// Its keys are in lower case.
pub(crate) type Metadata = HashMap<String, String>;

pub(crate) struct Session {
    info: SourceInfo,
    archive: File,
    /// The pieces still to be read, with their numbers, the next one last.
    pieces: Vec<(u64, Member)>,
    last_number: u64,
    current: Option<(Member, MemberReader)>,
    samples: Samples,
    buffer: Vec<u8>,
    /// The octets of an incomplete sample at the start of `buffer`.
    carried: usize,
    progress: Progress,
    lacks_directory: bool,
    is_finished: bool,
    warnings: Warnings,
}

impl Session {
    pub fn open(
        name: &str,
        mut archive: Archive,
        metadata: &Metadata,
        options: &Options,
    ) -> Result<Self, Refusal> {
        let samples = samples_for(metadata, options)?;
        let base = metadata.get("capturefile").map_or("logic-1", String::as_str);
        let mut pieces: Vec<_> = (archive.members.drain(..))
            .filter_map(|member| Some((piece_number(&member.name, base)?, member)))
            .collect();
        pieces.sort_by_key(|&(number, _)| std::cmp::Reverse(number));
        if pieces.is_empty() {
            return Err(Refusal::new("this sigrok session holds no logic samples"));
        }
        let total = archive.unpacked_size(pieces.iter().map(|(_, piece)| piece.size))?;
        let Archive { file: archive, lacks_directory, .. } = archive;
        Ok(Self {
            info: SourceInfo { name: name.to_owned(), format: FORMAT.into(), is_live: false },
            archive,
            pieces,
            last_number: 0,
            current: None,
            samples,
            buffer: vec![0; BUFFER],
            carried: 0,
            progress: Progress { done: 0, total },
            lacks_directory,
            is_finished: false,
            warnings: Warnings::default(),
        })
    }

    fn open_next_piece(&mut self, sink: Sink<'_>) -> io::Result<()> {
        let Some((number, piece)) = self.pieces.pop() else {
            if self.lacks_directory {
                warn(sink, FileNote::ArchiveDirectoryMissing);
            }
            self.samples.finish(sink);
            self.is_finished = true;
            return Ok(());
        };
        if number > self.last_number.saturating_add(1) {
            self.warnings.give(sink, FileNote::SamplesMissing { before: piece.name.clone() });
            self.samples.skip(0, sink);
        }
        self.last_number = number;
        let reader = piece.open(&self.archive)?;
        self.current = Some((piece, reader));
        Ok(())
    }
}

impl Source for Session {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self, mut sink: &mut dyn FnMut(Event<'_>)) -> Result<Flow, CaptureError> {
        self.read_into(&mut sink)
    }

    fn read_into(&mut self, sink: Sink<'_>) -> Result<Flow, CaptureError> {
        if self.is_finished {
            return Ok(Flow::End);
        }
        let Some((piece, reader)) = &mut self.current else {
            let opened = self.open_next_piece(sink);
            opened.map_err(|cause| CaptureError::io(&self.info.name, cause))?;
            return Ok(Flow::More);
        };
        match reader.read(&mut self.buffer[self.carried..]) {
            Ok(0) => self.current = None,
            Ok(count) => {
                self.progress.done += count as u64;
                let filled = self.carried + count;
                let used = self.samples.feed(&self.buffer[..filled], sink);
                self.buffer.copy_within(used..filled, 0);
                self.carried = filled - used;
            }
            Err(cause) => {
                self.warnings.give(sink, piece.damaged(cause));
                self.samples.skip(reader.left, sink);
                (self.current, self.carried) = (None, 0);
            }
        }
        Ok(Flow::More)
    }

    fn progress(&self) -> Option<Progress> {
        Some(self.progress)
    }
}

/// The keys of the first device.
pub(crate) fn read_metadata(archive: &Archive) -> Result<Metadata, Refusal> {
    let text = archive.content("metadata", METADATA_LIMIT);
    let text = text.ok_or_else(|| Refusal::new(other_archive(&archive.members)))?;
    let damaged = |cause| Refusal::new(format!("its metadata is cut short or damaged: {cause}"));
    Ok(parse_metadata(&text.map_err(damaged)?))
}

pub(super) fn parse_metadata(text: &[u8]) -> Metadata {
    String::from_utf8_lossy(text)
        .lines()
        .take_while(|line| line.trim() != "[device 2]")
        .filter_map(|line| line.split_once('='))
        .map(|(key, value)| (key.trim().to_lowercase(), value.trim().to_owned()))
        .collect()
}

fn other_archive(members: &[Member]) -> &'static str {
    let has = |name| members.iter().any(|member| member.name == name);
    if has("[Content_Types].xml") {
        "not a capture: this is an Office document (save a table as CSV)"
    } else if has("version") || members.is_empty() {
        "this archive is cut short or damaged before its metadata"
    } else {
        "not a capture: this ZIP archive is no sigrok session, nor one of Saleae or DSView (unpack it first)"
    }
}

pub(crate) fn sample_rate(metadata: &Metadata, options: &Options) -> Result<SampleRate, Refusal> {
    let stated_rate = metadata.get("samplerate").and_then(|rate| rate.parse().ok());
    options.sample_rate.or(stated_rate).ok_or_else(|| {
        Refusal::new(format!("this session states no sample rate: give {}", Hint::SampleRate))
    })
}

fn samples_for(metadata: &Metadata, options: &Options) -> Result<Samples, Refusal> {
    let rate = sample_rate(metadata, options)?;
    let unit = metadata.get("unitsize").map_or(Ok(1), |unit| unit.parse());
    let unit = unit.ok().filter(|unit| (1..=WIDEST_SAMPLE).contains(unit));
    let unit = unit.ok_or_else(|| {
        Refusal::new(format!("its unitsize is not a number from 1 to {WIDEST_SAMPLE}"))
    })?;
    let named = |bit| Some((bit, metadata.get(&format!("probe{}", bit + 1))?.clone()));
    let mut channels: Vec<_> = (0..unit * 8).filter_map(named).collect();
    if channels.is_empty() {
        channels.extend((0..unit * 8).map(|bit| (bit, format!("D{bit}"))));
    }
    Samples::new(channels, unit, rate, options)
}

/// `logic-1-7` is piece 7. Old files have the one piece `logic-1`.
pub(crate) fn piece_number(name: &str, base: &str) -> Option<u64> {
    match name.strip_prefix(base)? {
        "" => Some(0),
        suffix => suffix.strip_prefix('-')?.parse().ok(),
    }
}
