//! The file that a recording goes into, or the numbered files that follow each other.

use std::collections::{BTreeMap, VecDeque};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Instant;

use profilens_capture::{HoleCause, PcapngWriter, PortRead, Record, Seam, TapId, TapInfo};
use profilens_units::{Nanos, Printable};

use super::blocks::{Blocks, Destination};
use super::options::Rotation;
use super::status::{RecordError, Status};

/// More than a packet's block adds to its octets, unless it has many errors.
const BLOCK_ALLOWANCE: u64 = 160;

/// Anything that goes into a recording.
#[derive(Debug, Clone, Copy)]
pub(super) enum Entry<'a> {
    Tap(TapId, &'a TapInfo),
    Hole(TapId, HoleCause),
    /// With the reads of a serial port that began in it.
    Packet(Record<'a>, &'a [PortRead]),
}

pub(super) struct Files {
    base: PathBuf,
    rotation: Rotation,
    /// The files that count towards the cap, the current one last.
    paths: VecDeque<PathBuf>,
    last_number: u64,
    /// Where the file before the current one ended.
    seam: Option<Seam>,
    /// `None` once closed or failed.
    writer: Option<PcapngWriter<Blocks>>,
    /// When the current file got its first frame: by that frame's clock, and by ours.
    begun: Option<(Option<Nanos>, Instant)>,
    taps: BTreeMap<TapId, TapInfo>,
    status: Status,
    failure: Option<RecordError>,
}

impl Files {
    pub fn create(base: PathBuf, force: bool, rotation: Rotation) -> Result<Self, RecordError> {
        let mut files = Self {
            base: base.clone(),
            rotation,
            paths: VecDeque::new(),
            last_number: 0,
            seam: None,
            writer: None,
            begun: None,
            taps: BTreeMap::new(),
            status: Status::default(),
            failure: None,
        };
        if base == Path::new("-") {
            files.rotation = Rotation::default();
            files.status.file = "standard output".into();
            files.begin(Destination::StandardOutput, io::stdout().is_terminal())?;
        } else if rotation.is_on() {
            let earlier = existing_numbers(&base);
            files.last_number = earlier.last().copied().unwrap_or(0);
            if force {
                files.paths.extend(earlier.iter().map(|&number| numbered(&base, number)));
            }
            files.rotate()?;
        } else {
            files.open(base, force)?;
        }
        Ok(files)
    }

    pub fn status(&self) -> Status {
        self.status.clone()
    }

    pub fn take_failure(&mut self) -> Result<(), RecordError> {
        self.failure.take().map_or(Ok(()), Err)
    }

    pub fn write(&mut self, entry: Entry<'_>) {
        match entry {
            Entry::Tap(id, info) => {
                self.taps.insert(id, info.clone());
                self.attempt(|writer| writer.tap(id, info));
            }
            Entry::Hole(id, cause) => self.attempt(|writer| writer.hole(id, cause)),
            Entry::Packet(record, reads) => {
                if self.is_full(&record)
                    && let Err(failure) = self.rotate()
                {
                    (self.writer, self.failure) = (None, Some(failure));
                }
                self.begun.get_or_insert_with(|| (record.time, Instant::now()));
                self.attempt(|writer| writer.packet_with_reads(&record, reads));
                self.status.frames += u64::from(self.writer.is_some());
            }
        }
    }

    /// Marks on every tap that frames were left out here.
    pub fn pause(&mut self) {
        for id in self.taps.keys().copied().collect::<Vec<_>>() {
            self.write(Entry::Hole(id, HoleCause::Skipped));
        }
    }

    pub fn flush(&mut self) {
        self.attempt(PcapngWriter::flush);
    }

    pub fn close(&mut self) {
        if let Some(Err(cause)) = self.writer.take().map(PcapngWriter::finish) {
            self.failure = Some(self.failed(cause));
        }
    }

    pub fn remove_if_empty(&self) {
        if let Some(path) =
            self.paths.back().filter(|path| self.begun.is_none() && is_plain_file(path))
        {
            // The source's error is the one to tell.
            let _ = fs::remove_file(path);
        }
    }

    fn attempt(&mut self, step: impl FnOnce(&mut PcapngWriter<Blocks>) -> io::Result<()>) {
        if let Some(Err(cause)) = self.writer.as_mut().map(step) {
            (self.writer, self.failure) = (None, Some(self.failed(cause)));
        }
    }

    fn failed(&self, source: io::Error) -> RecordError {
        let name = self.status.file.clone();
        match source.kind() {
            io::ErrorKind::AlreadyExists => RecordError::Exists(name),
            _ => RecordError::Write { name, source },
        }
    }

    fn is_full(&self, next: &Record<'_>) -> bool {
        let (Some(writer), Some((first_time, opened))) = (&self.writer, self.begun) else {
            return false;
        };
        let size = writer.written() + next.octets.len() as u64 + BLOCK_ALLOWANCE;
        let age = || match next.time.zip(first_time) {
            Some((time, first)) => time - first,
            None => opened.elapsed().into(),
        };
        self.rotation.size.is_some_and(|limit| size > limit.0)
            || self.rotation.time.is_some_and(|limit| age() >= limit)
    }

    fn rotate(&mut self) -> Result<(), RecordError> {
        self.seam = self.writer.as_ref().and_then(PcapngWriter::seam);
        self.close();
        self.take_failure()?;
        // Deleting first makes room on a disk that the cap was chosen to fit.
        let others = self.rotation.keep.map(|keep| keep.get() - 1);
        while self.paths.len() > others.unwrap_or(0) {
            if let (Some(oldest), Some(_)) = (self.paths.pop_front(), others)
                && let Err(cause) = fs::remove_file(oldest)
                && cause.kind() != io::ErrorKind::NotFound
            {
                return Err(self.failed(cause));
            }
        }
        self.last_number = self.last_number.saturating_add(1);
        self.open(numbered(&self.base, self.last_number), false)
    }

    fn open(&mut self, path: PathBuf, force: bool) -> Result<(), RecordError> {
        self.status.file = Printable(path.display()).to_string();
        let file = create_file(&path, force).map_err(|cause| self.failed(cause))?;
        self.paths.push_back(path);
        let is_terminal = file.is_terminal();
        self.begin(Destination::File(file), is_terminal)
    }

    fn begin(&mut self, destination: Destination, is_terminal: bool) -> Result<(), RecordError> {
        if is_terminal {
            return Err(RecordError::Terminal(self.status.file.clone()));
        }
        let start = || {
            let mut writer = PcapngWriter::following(Blocks::new(destination), self.seam)?;
            self.taps.iter().try_for_each(|(&id, info)| writer.tap(id, info))?;
            writer.flush().map(|()| writer)
        };
        self.writer = Some(start().map_err(|cause| self.failed(cause))?);
        self.begun = None;
        self.status.files += 1;
        Ok(())
    }
}

fn is_plain_file(path: &Path) -> bool {
    // Windows opens a named pipe to read its metadata, which uses up the reader's one connection.
    !path.as_os_str().as_encoded_bytes().starts_with(br"\\.\")
        && fs::symlink_metadata(path).is_ok_and(|entry| entry.is_file())
}

fn create_file(path: &Path, force: bool) -> io::Result<File> {
    if !force {
        return File::create_new(path);
    }
    // Unlinking spares a reader of the old file, which may be this very program.
    if is_plain_file(path) {
        fs::remove_file(path)?;
    }
    File::create(path)
}

/// `bus.pcapng` becomes `bus-00007.pcapng`.
fn numbered(base: &Path, number: u64) -> PathBuf {
    let mut name = base.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{number:05}"));
    if let Some(extension) = base.extension() {
        name.extend([OsStr::new("."), extension]);
    }
    base.with_file_name(name)
}

/// The numbers that earlier recordings under this name have used, in ascending order.
fn existing_numbers(base: &Path) -> Vec<u64> {
    let folder = base.parent().filter(|folder| !folder.as_os_str().is_empty());
    let entries = fs::read_dir(folder.unwrap_or(Path::new("."))).into_iter().flatten().flatten();
    let number_of = |entry: fs::DirEntry| {
        let name = entry.file_name();
        let text = name.to_string_lossy();
        let candidates = text.split(['-', '.']).filter_map(|part| part.parse().ok());
        { candidates }.find(|&number| numbered(base, number).file_name() == Some(&name))
    };
    let mut numbers: Vec<u64> = entries.filter_map(number_of).collect();
    numbers.sort_unstable();
    numbers
}
