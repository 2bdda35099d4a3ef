//! The `.sal` session of Saleae Logic 2: a ZIP archive with the run lengths of each channel.
//!
//! Saleae does not document it. This layout was worked out from real files, so every chunk is
//! checked against its own length before it is used, and other versions are refused.

use std::io::{self, BufReader, Read};

use profilens_units::SampleRate;
use serde_json::Value;

use super::clock::{Tick, TickClock};
use super::split_session::{ChannelReader, SplitSession, Stretch};
use super::zip_members::{Archive, Member, MemberReader};
use crate::error::Refusal;
use crate::notice::file::FileNote;
use crate::options::Options;
use crate::source::{Progress, Source, SourceInfo};

const DIGITAL: u32 = 100;
/// The channels share this much memory for the chunks that they are reading.
const CHUNK_BUDGET: usize = 32 << 20;
const MOST_CHANNELS: usize = 64;
const META_LIMIT: u64 = 1 << 20;
const EDGES_AT_ONCE: usize = 2048;
const INDEX_ENTRY: u64 = 20;
const ADVICE: &str = "export its digital data as binary or CSV";

pub(crate) fn is_session(archive: &Archive) -> bool {
    archive.member("meta.json").is_some()
        || archive.members.iter().any(|member| channel_number(member).is_some())
}

pub(crate) fn open(
    name: &str,
    archive: &Archive,
    options: &Options,
) -> Result<Box<dyn Source>, Refusal> {
    let numbered = |member| Some((channel_number(member)?, member));
    let mut members: Vec<_> = archive.members.iter().filter_map(numbered).collect();
    members.sort_by_key(|&(number, _)| number);
    if members.len() > MOST_CHANNELS {
        return Err(Refusal::new(format!("has more than {MOST_CHANNELS} digital channels")));
    }
    archive.unpacked_size(members.iter().map(|(_, member)| member.size))?;
    // The names are a convenience, so a session that has lost them is still read.
    let meta = archive.content("meta.json", META_LIMIT).and_then(Result::ok);
    let meta: Value = meta.and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default();
    let (mut channels, mut notes, mut rate) = (Vec::new(), archive.notes(), None);
    for &(number, member) in &members {
        match Channel::open(archive, member, CHUNK_BUDGET / members.len()) {
            Ok((channel, own)) if *rate.get_or_insert(own) == own => {
                channels.push((channel_name(&meta, number), channel));
            }
            Ok(_) => notes.push(member.damaged("its sample rate is not that of the others")),
            Err(cause) if cause.kind() == io::ErrorKind::Unsupported => {
                return Err(Refusal::new(format!("this Saleae session {cause}: {ADVICE}")));
            }
            Err(cause) => notes.push(member.damaged(cause)),
        }
    }
    let Some(rate) = rate else {
        return Err(Refusal::new(match notes.last() {
            Some(note) => format!("this Saleae session is {note}"),
            None => {
                "this Saleae session has no digital channel that can be read: export its digital \
                     data, or its analogue data, as binary or CSV"
                    .into()
            }
        }));
    };
    let info =
        SourceInfo { name: name.to_owned(), format: "Saleae session".into(), is_live: false };
    let clock = TickClock::of_samples(options.sample_rate.unwrap_or(rate));
    Ok(Box::new(SplitSession::new(info, channels, clock, notes, options)?))
}

fn channel_number(member: &Member) -> Option<u64> {
    member.name.strip_prefix("digital-")?.strip_suffix(".bin")?.parse().ok()
}

fn channel_name(meta: &Value, number: u64) -> String {
    let mut rows = meta["data"]["rowsSettings"].as_array().into_iter().flatten();
    let row = rows.find(|row| {
        row["channel"]["type"] == "Digital" && row["channel"]["deviceChannel"] == number
    });
    let name = row.and_then(|row| row["name"].as_str());
    name.map_or_else(|| format!("Channel {number}"), String::from)
}

struct Channel {
    member: Member,
    input: BufReader<MemberReader>,
    version: u32,
    chunks_left: u64,
    chunk_limit: usize,
    /// The runs of the current chunk, and how much of them has been used.
    runs: Vec<u8>,
    used: usize,
    /// Where the next run begins, and its level.
    now: Tick,
    is_high: bool,
}

fn invalid(reason: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, reason)
}

impl Channel {
    fn open(
        archive: &Archive,
        member: &Member,
        chunk_limit: usize,
    ) -> io::Result<(Self, SampleRate)> {
        let mut channel = Self {
            member: member.clone(),
            input: BufReader::new(member.open(&archive.file)?),
            version: 0,
            chunks_left: 0,
            chunk_limit,
            runs: Vec::new(),
            used: 0,
            now: 0,
            is_high: false,
        };
        if channel.take()? != *b"<SALEAE>" {
            return Err(invalid("its signature is wrong"));
        }
        let (version, kind) =
            (u32::from_le_bytes(channel.take()?), u32::from_le_bytes(channel.take()?));
        if !matches!((version, kind), (1 | 2, DIGITAL)) {
            let reason = format!(
                "has data of version {version} and type {kind}, but only versions 1 and 2 of type {DIGITAL} are known"
            );
            return Err(io::Error::new(io::ErrorKind::Unsupported, reason));
        }
        channel.skip(1)?;
        let rate = SampleRate::new(f64::from_le_bytes(channel.take()?).round() as u64);
        // The time of day, and two optional values of unknown meaning.
        channel.skip(16)?;
        for _ in 0..2 {
            let [is_present] = channel.take()?;
            channel.skip(if is_present == 0 { 0 } else { 8 })?;
        }
        (channel.version, channel.chunks_left) = (version, channel.number()?);
        Ok((channel, rate.ok_or_else(|| invalid("it states no sample rate"))?))
    }

    fn take<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut octets = [0; N];
        self.input.read_exact(&mut octets).map(|()| octets)
    }

    fn number(&mut self) -> io::Result<u64> {
        self.take().map(u64::from_le_bytes)
    }

    fn skip(&mut self, length: u64) -> io::Result<()> {
        let skipped = io::copy(&mut (&mut self.input).take(length), &mut io::sink())?;
        if skipped == length { Ok(()) } else { Err(invalid("it ends early")) }
    }

    fn read_chunk(&mut self) -> io::Result<()> {
        let (first, end) = (self.number()?, self.number()?);
        let mut is_high = false;
        match self.version {
            // The length and the sample rate again.
            1 => self.skip(24)?,
            _ => is_high = self.take()? != [0, 0],
        }
        let length = usize::try_from(self.number()?).ok().filter(|&it| it <= self.chunk_limit);
        self.runs.resize(length.ok_or_else(|| invalid("a chunk is too long"))?, 0);
        self.input.read_exact(&mut self.runs)?;
        if self.version == 1 {
            // An index follows, whose first entry ends in the chunk's first level.
            let others =
                self.number()?.checked_sub(1).ok_or_else(|| invalid("a chunk has no level"))?;
            self.skip(INDEX_ENTRY - 4)?;
            is_high = self.take()? != [0; 4];
            self.skip(others.saturating_mul(INDEX_ENTRY))?;
        }
        let (mut rest, mut reached) = (&self.runs[..], Some(first));
        while !rest.is_empty() && reached.is_some() {
            reached = reached.and_then(|tick| tick.checked_add(next_run(&mut rest)?));
        }
        if reached != Some(end) || first < self.now || end > Tick::MAX / 2 {
            return Err(invalid("the runs of a chunk do not add up to its length"));
        }
        (self.now, self.is_high, self.used) = (first, is_high, 0);
        Ok(())
    }
}

/// A run is its samples less one: six bits in the first octet, and seven in each further one.
fn next_run(runs: &mut &[u8]) -> Option<Tick> {
    let first = *runs.split_off_first()?;
    let (mut value, mut goes_on) = (Tick::from(first & 0x3F), first & 0x40 != 0);
    while goes_on {
        let next = *runs.split_off_first()?;
        (value, goes_on) = (value.checked_mul(0x80)? | Tick::from(next & 0x7F), next & 0x80 != 0);
    }
    value.checked_add(1)
}

impl ChannelReader for Channel {
    fn next(&mut self) -> Result<Option<Stretch>, FileNote> {
        if self.used == self.runs.len() {
            let Some(left) = self.chunks_left.checked_sub(1) else {
                return Ok(None);
            };
            self.chunks_left = left;
            if let Err(cause) = self.read_chunk() {
                (self.chunks_left, self.used) = (0, self.runs.len());
                return Err(self.member.damaged(cause));
            }
        }
        let mut stretch = Stretch { start: self.now, is_high: self.is_high, ..Stretch::default() };
        let mut rest = &self.runs[self.used..];
        while stretch.edges.len() < EDGES_AT_ONCE
            && let Some(run) = next_run(&mut rest)
        {
            (self.now, self.is_high) = (self.now + run, !self.is_high);
            stretch.edges.push(self.now);
        }
        self.used = self.runs.len() - rest.len();
        // Whether the level changes where the stretch ends is for the next one to say.
        stretch.end = stretch.edges.pop().unwrap_or(self.now);
        Ok(Some(stretch))
    }

    fn progress(&self) -> Progress {
        Progress { done: self.member.size - self.input.get_ref().left, total: self.member.size }
    }
}

#[cfg(test)]
mod tests {
    use std::fs::{self, File};
    use std::path::Path;

    use super::*;

    #[test]
    fn a_run_counts_its_samples_less_one_in_groups_of_bits() {
        let mut runs = &[0x41, 0x91, 0x5E, 0x00, 0x3F, 0x40][..];
        assert_eq!([(); 4].map(|()| next_run(&mut runs)), [Some(18_655), Some(1), Some(64), None]);
    }

    #[test]
    #[ignore = "needs PROFILENS_CORPUS"]
    fn a_real_session_has_the_edges_that_logic_exports_from_it() {
        let folder =
            Path::new(&std::env::var("PROFILENS_CORPUS").unwrap()).join("captures/instruments");
        let archive = Archive::new(File::open(folder.join("cap1.sal")).unwrap());
        let member = archive.member("digital-0.bin").unwrap();
        let (mut channel, rate) = Channel::open(&archive, member, CHUNK_BUDGET).unwrap();
        let export = fs::read(folder.join("digital_0.bin")).unwrap();
        let (mut edges, mut is_high) = (Vec::new(), export[16] != 0);
        while let Some(stretch) = channel.next().unwrap() {
            edges.extend((stretch.is_high != is_high).then_some(stretch.start));
            is_high = stretch.is_high ^ (stretch.edges.len() % 2 == 1);
            edges.extend(stretch.edges);
        }
        let tick = |seconds: &[u8; 8]| {
            (f64::from_le_bytes(*seconds) * rate.per_second() as f64).round() as Tick
        };
        let exported: Vec<_> = export[44..].as_chunks().0.iter().map(tick).collect();
        let end = tick(export[28..].first_chunk().unwrap());
        edges.retain(|&edge| edge <= end);
        assert!(edges.len() > 900);
        assert_eq!(edges, exported);
    }
}
