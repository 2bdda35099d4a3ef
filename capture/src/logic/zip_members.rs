//! The members of a ZIP archive, also of one that has lost its directory.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use flate2::CrcReader;
use flate2::bufread::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use crate::error::Refusal;

pub(crate) const ZIP_SIGNATURE: &[u8] = b"PK\x03\x04";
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
        let mut file = archive.try_clone()?;
        file.seek(SeekFrom::Start(self.start))?;
        let stored = BufReader::with_capacity(32 * 1024, file.take(self.stored_size));
        let content: Box<dyn Read + Send> = match self.is_deflated {
            true => Box::new(DeflateDecoder::new(stored)),
            false => Box::new(stored),
        };
        Ok(MemberReader { content: CrcReader::new(content), left: self.size, crc: self.crc })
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
        let member = local_header(archive, at)?;
        at = member.start + member.stored_size;
        Some(member)
    };
    std::iter::from_fn(next).take(MEMBER_LIMIT).collect()
}

fn local_header(mut archive: &File, at: u64) -> Option<Member> {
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
    Some(Member {
        name,
        start: at + header.len() as u64 + name_length + extra_length,
        stored_size,
        size,
        is_deflated: method != 0,
        crc: crc as u32,
    })
}
