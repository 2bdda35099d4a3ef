//! The members of a ZIP archive, also of one that has lost its directory.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use flate2::CrcReader;
use flate2::bufread::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use crate::error::Refusal;
use crate::notice::file::FileNote;

pub(crate) const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
const DESCRIPTOR_SIGNATURE: &[u8] = b"PK\x07\x08";
const HAS_DESCRIPTOR: u64 = 1 << 3;
/// Twice as many members as sigrok writes for a day of samples at 24 MS/s.
const MEMBER_LIMIT: usize = 1 << 20;
/// The best compression that deflate can reach. An archive that claims more has overlapping members.
const HIGHEST_RATIO: u64 = 1040;

#[derive(Debug, Clone)]
pub(crate) struct Member {
    pub name: String,
    pub start: u64,
    pub stored_size: u64,
    pub size: u64,
    is_deflated: bool,
    crc: u32,
}

impl Member {
    pub fn open(&self, archive: &File) -> io::Result<MemberReader> {
        let file = FileAt { file: archive.try_clone()?, offset: self.start };
        let stored = BufReader::with_capacity(32 * 1024, file.take(self.stored_size));
        let content: Box<dyn Read + Send> = match self.is_deflated {
            true => Box::new(DeflateDecoder::new(stored)),
            false => Box::new(stored),
        };
        Ok(MemberReader { content: CrcReader::new(content), left: self.size, crc: self.crc })
    }

    /// Fails if the member is damaged. One that the end of the archive cuts short is good that far.
    pub fn verify(&self, archive: &File) -> io::Result<()> {
        if self.start.saturating_add(self.stored_size) <= archive.metadata()?.len() {
            io::copy(&mut self.open(archive)?, &mut io::sink())?;
        }
        Ok(())
    }

    /// Finds the sizes of a member that was written as a stream, and returns where it ends.
    fn measure(&mut self, archive: &File) -> Option<u64> {
        let file = FileAt { file: archive.try_clone().ok()?, offset: self.start };
        let mut content = CrcReader::new(DeflateDecoder::new(BufReader::new(file)));
        let is_whole = io::copy(&mut content, &mut io::sink()).is_ok();
        self.crc = content.crc().sum();
        let decoder = content.into_inner();
        // A member that is cut short claims one octet more than it has, so that its reader says so.
        let missing = u64::from(!is_whole);
        (self.stored_size, self.size) =
            (decoder.total_in() + missing, decoder.total_out() + missing);
        let mut behind = Vec::new();
        decoder.into_inner().take(32).read_to_end(&mut behind).ok()?;
        let shortest = 12 + if behind.starts_with(DESCRIPTOR_SIGNATURE) { 4 } else { 0 };
        let is_zip64 = behind.get(shortest..).is_some_and(|next| !next.starts_with(b"PK"));
        Some(self.start + self.stored_size + shortest as u64 + if is_zip64 { 8 } else { 0 })
    }

    pub fn damaged(&self, cause: impl Display) -> FileNote {
        FileNote::ArchiveMemberDamaged { member: self.name.clone(), cause: cause.to_string() }
    }
}

/// Clones of a file share their position, so members that are read in turn must keep their own.
struct FileAt {
    file: File,
    offset: u64,
}

impl Read for FileAt {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.seek(SeekFrom::Start(self.offset))?;
        let count = self.file.read(buffer)?;
        self.offset += count as u64;
        Ok(count)
    }
}

/// Gives no more than the declared size, and fails at the end if that or the checksum is wrong.
pub(crate) struct MemberReader {
    content: CrcReader<Box<dyn Read + Send>>,
    pub left: u64,
    crc: u32,
}

impl Read for MemberReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (&mut self.content).take(self.left).read(buffer)?;
        self.left -= count as u64;
        match count {
            0 if self.left > 0 => Err(io::Error::other("it ends early")),
            0 if self.content.crc().sum() != self.crc => Err(io::Error::other("wrong checksum")),
            _ => Ok(count),
        }
    }
}

/// An open ZIP archive.
pub(crate) struct Archive {
    pub file: File,
    pub members: Vec<Member>,
    /// The members were found by their own headers.
    pub lacks_directory: bool,
}

impl Archive {
    pub fn new(file: File) -> Self {
        let listed = listed(&file);
        let lacks_directory = listed.is_err();
        let members = listed.unwrap_or_else(|_| from_local_headers(&file));
        Self { file, members, lacks_directory }
    }

    pub fn member(&self, name: &str) -> Option<&Member> {
        self.members.iter().find(|member| member.name == name)
    }

    /// The first `limit` octets of a member, if there is one of that name.
    pub fn content(&self, name: &str, limit: u64) -> Option<io::Result<Vec<u8>>> {
        let mut content = Vec::new();
        let read = self
            .member(name)?
            .open(&self.file)
            .and_then(|reader| reader.take(limit).read_to_end(&mut content));
        Some(read.map(|_| content))
    }

    /// What is wrong with the archive as a whole.
    pub fn notes(&self) -> Vec<FileNote> {
        self.lacks_directory.then_some(FileNote::ArchiveDirectoryMissing).into_iter().collect()
    }

    /// The sum of `sizes`, unless the archive cannot hold so much.
    pub fn unpacked_size(&self, sizes: impl Iterator<Item = u64>) -> Result<u64, Refusal> {
        let total = sizes.fold(0, u64::saturating_add);
        let length = self.file.metadata().map_err(Refusal::new)?.len();
        if total / HIGHEST_RATIO > length && !self.lacks_directory {
            return Err(Refusal::new(format!(
                "claims to unpack to more than {HIGHEST_RATIO} times its size, which is not possible"
            )));
        }
        Ok(total)
    }
}

/// The members that the directory lists.
fn listed(archive: &File) -> zip::result::ZipResult<Vec<Member>> {
    let mut archive = ZipArchive::new(BufReader::new(archive))?;
    (0..archive.len().min(MEMBER_LIMIT))
        .map(|index| {
            let member = archive.by_index_raw(index)?;
            Ok(Member {
                name: String::from_utf8_lossy(member.name_raw()).into(),
                start: member.data_start().unwrap_or(0),
                stored_size: member.compressed_size(),
                size: member.size(),
                is_deflated: member.compression() != CompressionMethod::Stored,
                crc: member.crc32(),
            })
        })
        .collect()
}

/// The members that their own headers announce, as far as those can be followed.
fn from_local_headers(archive: &File) -> Vec<Member> {
    let mut at = 0;
    let next = || {
        let (mut member, has_descriptor) = local_header(archive, at)?;
        at = if has_descriptor {
            member.measure(archive)?
        } else {
            member.start + member.stored_size
        };
        Some(member)
    };
    std::iter::from_fn(next).take(MEMBER_LIMIT).collect()
}

/// The member at `at`, and whether its sizes come only behind its data.
fn local_header(mut archive: &File, at: u64) -> Option<(Member, bool)> {
    let mut header = [0; 30];
    archive.seek(SeekFrom::Start(at)).ok()?;
    archive.read_exact(&mut header).ok()?;
    let field = |at: usize, size: usize| {
        let octets = header[at..at + size].iter().rev();
        octets.fold(0, |value, &octet| value << 8 | u64::from(octet))
    };
    let (method, crc, stored_size, size) = (field(8, 2), field(14, 4), field(18, 4), field(22, 4));
    let (name_length, extra_length) = (field(26, 2), field(28, 2));
    if !header.starts_with(ZIP_SIGNATURE) || name_length > 255 {
        return None;
    }
    let mut name = String::new();
    archive.take(name_length).read_to_string(&mut name).ok()?;
    let member = Member {
        name,
        start: at + header.len() as u64 + name_length + extra_length,
        stored_size,
        size,
        is_deflated: method != 0,
        crc: crc as u32,
    };
    Some((member, field(6, 2) & HAS_DESCRIPTOR != 0 && stored_size == 0 && method != 0))
}
