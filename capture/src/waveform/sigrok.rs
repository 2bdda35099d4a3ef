//! The analogue channels of a sigrok session: numbered pieces of single-precision volts.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use super::binary::{Encoding, Number};
use super::channel::Description;
use super::scope::{Record, Scope};
use crate::error::{CaptureError, Refusal};
use crate::event::Event;
use crate::logic::sigrok::{Metadata, piece_number, sample_rate};
use crate::logic::zip_members::{Archive, Member, MemberReader};
use crate::notice::file::FileNote;
use crate::options::Options;
use crate::signal::Signal;
use crate::sink::{Sink, warn};
use crate::source::{BLOCK, Flow, Progress, Source, SourceInfo};

const ENCODING: Encoding = Encoding::plain(Number::F32);

/// The number and name of each analogue channel.
fn channels(metadata: &Metadata) -> Vec<(u32, &str)> {
    let numbered = metadata
        .iter()
        .filter_map(|(key, name)| Some((key.strip_prefix("analog")?.parse().ok()?, name.as_str())));
    let mut channels: Vec<_> = numbered.collect();
    channels.sort_unstable();
    channels
}

/// A session with both kinds of channel is read as logic, unless the user names an analogue one.
pub(crate) fn is_wanted(archive: &Archive, metadata: &Metadata, options: &Options) -> bool {
    let channels = channels(metadata);
    let is_named = |wanted: &String| channels.iter().any(|it| it.1.eq_ignore_ascii_case(wanted));
    let has_logic = archive.members.iter().any(|member| member.name.starts_with("logic"));
    !channels.is_empty() && (!has_logic || options.channels.iter().any(is_named))
}

pub(crate) struct Session {
    info: SourceInfo,
    archive: Archive,
    scope: Scope,
    /// For each channel of the scope.
    pieces: Vec<Pieces>,
    buffer: Vec<u8>,
    progress: Progress,
    is_finished: bool,
}

impl Session {
    pub fn open(
        name: &str,
        archive: Archive,
        metadata: &Metadata,
        options: &Options,
    ) -> Result<Self, Refusal> {
        let channels = channels(metadata);
        let record = Record {
            channels: channels.iter().map(|&(_, name)| Description::named(name)).collect(),
            interval: 1.0 / sample_rate(metadata, options)?.per_second() as f64,
            limitation: None,
        };
        let scope = Scope::new(record, options)?;
        let pieces: Vec<_> =
            scope.channels.iter().map(|it| Pieces::of(&archive, channels[it.index].0)).collect();
        let sizes = pieces.iter().flat_map(|pieces| &pieces.left).map(|(_, piece)| piece.size);
        let total = archive.unpacked_size(sizes)?;
        if total == 0 {
            return Err(Refusal::new("this sigrok session holds no samples"));
        }
        let format = "sigrok session, analogue".into();
        Ok(Self {
            info: SourceInfo { name: name.to_owned(), format, is_live: false },
            archive,
            scope,
            pieces,
            buffer: Vec::new(),
            progress: Progress { done: 0, total },
            is_finished: false,
        })
    }
}

impl Source for Session {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self, mut sink: &mut dyn FnMut(Event<'_>)) -> Result<Flow, CaptureError> {
        self.read_into(&mut sink)
    }

    /// Damage ends the reading: after it, the channels could not be told to be in step.
    fn read_into(&mut self, sink: Sink<'_>) -> Result<Flow, CaptureError> {
        if self.is_finished {
            return Ok(Flow::End);
        }
        let mut shortest = BLOCK;
        for (pieces, channel) in self.pieces.iter_mut().zip(&mut self.scope.channels) {
            self.buffer.clear();
            if let Err(note) = pieces.read_block(&self.archive.file, &mut self.buffer) {
                warn(sink, note);
            }
            ENCODING.decode(&self.buffer, (0, 1), &mut channel.block);
            self.progress.done += self.buffer.len() as u64;
            shortest = shortest.min(self.buffer.len());
        }
        let samples = shortest / ENCODING.number.width();
        self.scope.channels.iter_mut().for_each(|channel| channel.block.truncate(samples));
        self.scope.process(sink);
        if shortest < BLOCK {
            if self.archive.lacks_directory {
                warn(sink, FileNote::ArchiveDirectoryMissing);
            }
            self.scope.finish(sink);
            self.is_finished = true;
        }
        Ok(Flow::More)
    }

    fn progress(&self) -> Option<Progress> {
        Some(self.progress)
    }

    fn take_signal(&mut self) -> Option<Signal> {
        self.scope.take_signal()
    }
}

/// One channel's members.
struct Pieces {
    /// With their numbers, the next one last.
    left: Vec<(u64, Member)>,
    last_number: u64,
    current: Option<(Member, MemberReader)>,
    /// All readers of an archive share one place in the file, so each puts its own back.
    position: u64,
}

impl Pieces {
    fn of(archive: &Archive, channel: u32) -> Self {
        let base = format!("analog-1-{channel}");
        let numbered = |member: &Member| Some((piece_number(&member.name, &base)?, member.clone()));
        let mut left: Vec<_> = archive.members.iter().filter_map(numbered).collect();
        left.sort_by_key(|&(number, _)| std::cmp::Reverse(number));
        Self { left, last_number: 0, current: None, position: 0 }
    }

    /// Fills `out` to a whole block, unless the channel ends first.
    fn read_block(&mut self, mut file: &File, out: &mut Vec<u8>) -> Result<(), FileNote> {
        let damaged = |piece: &Member, cause: io::Error| FileNote::ArchiveMemberDamaged {
            member: piece.name.clone(),
            cause: cause.to_string(),
        };
        while out.len() < BLOCK {
            if let Some((piece, reader)) = &mut self.current {
                let wanted = (BLOCK - out.len()) as u64;
                let read = (file.seek(SeekFrom::Start(self.position)))
                    .and_then(|_| reader.take(wanted).read_to_end(out))
                    .and_then(|_| file.stream_position());
                self.position = read.map_err(|cause| damaged(piece, cause))?;
                self.current.take_if(|_| out.len() < BLOCK);
                continue;
            }
            let Some((number, piece)) = self.left.pop() else { break };
            if number > std::mem::replace(&mut self.last_number, number).saturating_add(1) {
                return Err(FileNote::SamplesMissing { before: piece.name });
            }
            let reader = piece.open(file).map_err(|cause| damaged(&piece, cause))?;
            self.position = piece.start;
            self.current = Some((piece, reader));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Cursor, Write};

    use crate::event::{Event, Note};
    use crate::options::Options;
    use crate::signal::{Signal, character_bits};
    use crate::source::Flow;

    const REQUEST: [u8; 6] = [0x10, 8, 2, 0x49, 0x53, 0x16];

    /// A logic channel, and the two wires of ten requests in pieces of different lengths.
    fn session() -> Vec<u8> {
        let bits = REQUEST.into_iter().flat_map(character_bits);
        let levels = [1.0; 40].into_iter().chain(bits.map(|it| if it { 3.0 } else { -2.0 }));
        let volts = Vec::from_iter(levels.flat_map(|level: f32| [level; 32])).repeat(10);
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        let mut add = |name: &str, content: &[u8]| {
            archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
            archive.write_all(content).unwrap();
        };
        add("metadata", b"[device 1]\nsamplerate=48 MHz\nprobe1=D0\nanalog9=A\nanalog10=B\n");
        add("logic-1-1", &[0; 100]);
        for (channel, sign, length) in [(9, -0.5, 7000), (10, 0.5, 20_000)] {
            for (index, piece) in volts.chunks(length).enumerate() {
                let wire = piece.iter().flat_map(|volts| (2.5 + sign * volts).to_le_bytes());
                add(&format!("analog-1-{channel}-{}", index + 1), &Vec::from_iter(wire));
            }
        }
        archive.finish().unwrap().into_inner()
    }

    fn read(file: Vec<u8>, channels: &[&str]) -> (Option<Signal>, Vec<Note>) {
        let channels = channels.iter().map(ToString::to_string).collect();
        let options = Options { channels, ..Options::default() };
        let mut source = crate::open::open_reader("session", Cursor::new(file), &options).unwrap();
        let mut warnings = Vec::new();
        let mut keep = |event: Event<'_>| {
            if let Event::Note(note @ Note::Warning(_)) = event {
                warnings.push(note.clone());
            }
        };
        while source.read(&mut keep).unwrap() != Flow::End {}
        (source.take_signal(), warnings)
    }

    #[test]
    fn two_analogue_channels_are_read_in_step_when_they_are_named() {
        let (signal, warnings) = read(session(), &["A", "B"]);
        let master = &signal.unwrap().stations[0];
        assert_eq!((master.levels.unwrap().amplitude().0, warnings), (5.0, vec![]));
        assert!(master.frames >= 9);
        assert_eq!(read(session(), &[]).0, None);
    }

    #[test]
    fn a_cut_session_keeps_its_whole_frames() {
        let mut file = session();
        file.truncate(memchr::memmem::find(&file, b"analog-1-10-2").unwrap() + 40);
        let (signal, warnings) = read(file, &["A", "B"]);
        assert!(signal.unwrap().stations[0].frames >= 5);
        assert!(format!("{warnings:?}").contains("cut short"));
    }
}
