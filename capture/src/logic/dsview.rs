//! The `.dsl` session of DSView: a ZIP archive of a header and, for each channel, blocks of bits.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

use super::analyser::Analyser;
use super::clock::{Tick, TickClock};
use super::sigrok::{self, Metadata};
use super::split_session::{ChannelReader, SplitSession, Stretch};
use super::zip_members::{Archive, Member, MemberReader};
use crate::error::Refusal;
use crate::notice::file::FileNote;
use crate::options::Options;
use crate::source::{Progress, Source, SourceInfo};

const HEADER_LIMIT: u64 = 1 << 20;
/// Of eight samples each.
const OCTETS_AT_ONCE: usize = 2048;

pub(crate) fn is_session(archive: &Archive) -> bool {
    archive.member("header").is_some()
}

pub(crate) fn open(
    name: &str,
    archive: &Archive,
    options: &Options,
) -> Result<Box<dyn Source>, Refusal> {
    let header = archive.content("header", HEADER_LIMIT).transpose();
    let header = header
        .map_err(|cause| Refusal::new(format!("its header is cut short or damaged: {cause}")))?;
    let header = sigrok::parse_metadata(&header.unwrap_or_default());
    check_kind(&header)?;
    let clock = TickClock::of_samples(sigrok::sample_rate(&header, options)?);
    let mut blocks = BTreeMap::<u64, BTreeMap<u64, Member>>::new();
    for member in &archive.members {
        if let Some((channel, block)) = block_numbers(&member.name) {
            blocks.entry(channel).or_default().insert(block, member.clone());
        }
    }
    if !(1..=Analyser::CHANNEL_LIMIT).contains(&blocks.len()) {
        let (count, limit) = (blocks.len(), Analyser::CHANNEL_LIMIT);
        return Err(Refusal::new(format!(
            "this DSView session has samples of {count} channels; 1 to {limit} can be read"
        )));
    }
    let sizes = || blocks.values().flat_map(BTreeMap::values).map(|member| member.size);
    archive.unpacked_size(sizes())?;
    let block_length = sizes().max().unwrap_or(0).saturating_mul(8);
    let stated_length = header.get("total samples").and_then(|count| count.parse().ok());
    let file = Arc::new(archive.file.try_clone().map_err(Refusal::new)?);
    let channel = |(number, blocks): (u64, BTreeMap<u64, Member>)| {
        let name = header.get(&format!("probe{number}")).cloned().unwrap_or(number.to_string());
        let (file, length) = (Arc::clone(&file), stated_length.filter(|&length| length > 0));
        (name, Channel { file, blocks, block_length, length, current: None, now: 0 })
    };
    let info =
        SourceInfo { name: name.to_owned(), format: "DSView session".into(), is_live: false };
    let channels = blocks.into_iter().map(channel).collect();
    Ok(Box::new(SplitSession::new(info, channels, clock, archive.notes(), options)?))
}

fn check_kind(header: &Metadata) -> Result<(), Refusal> {
    let value = |key| header.get(key).map(String::as_str);
    let reason = match (value("version"), value("device mode")) {
        (Some("2" | "3"), None | Some("0")) => return Ok(()),
        (Some("2" | "3"), _) => {
            "was made in the oscilloscope or analogue mode, and cannot be read".into()
        }
        (version, _) => {
            format!("has version {}, but only 2 and 3 are known", version.unwrap_or("1"))
        }
    };
    Err(Refusal::new(format!("this DSView session {reason}: export its data as CSV")))
}

/// `L-3/7` is block 7 of channel 3.
fn block_numbers(name: &str) -> Option<(u64, u64)> {
    let (channel, block) = name.strip_prefix("L-")?.split_once('/')?;
    Some((channel.parse().ok()?, block.parse::<u32>().ok()?.into()))
}

struct Channel {
    file: Arc<File>,
    /// Those still to be read, by number.
    blocks: BTreeMap<u64, Member>,
    /// The samples in each block but the last.
    block_length: Tick,
    /// The samples in all, if the header says. The last block is padded beyond them.
    length: Option<Tick>,
    current: Option<(Member, MemberReader)>,
    now: Tick,
}

impl Channel {
    /// Returns `false` if there is no other block.
    fn open_next_block(&mut self) -> Result<bool, FileNote> {
        let Some(next) = self.blocks.first_entry() else {
            let missing = self.length.take().unwrap_or(0).saturating_sub(self.now);
            return if missing < 64 {
                Ok(false)
            } else {
                Err(FileNote::SamplesCut { count: missing })
            };
        };
        let start = next.key().saturating_mul(self.block_length).min(Tick::MAX / 2);
        if start > self.now {
            self.now = start;
            return Err(FileNote::SamplesMissing { before: next.get().name.clone() });
        }
        let member = next.remove();
        // Any bits are valid samples, so a damaged block would pass for damage on the bus.
        match member.verify(&self.file).and_then(|()| member.open(&self.file)) {
            Ok(reader) => self.current = Some((member, reader)),
            Err(cause) => return Err(self.give_up(&member, member.size, &cause)),
        }
        Ok(true)
    }

    fn give_up(&mut self, member: &Member, octets_left: u64, cause: &io::Error) -> FileNote {
        self.now = self.now.saturating_add(octets_left.saturating_mul(8)).min(Tick::MAX / 2);
        member.damaged(cause)
    }
}

impl ChannelReader for Channel {
    fn next(&mut self) -> Result<Option<Stretch>, FileNote> {
        let mut octets = [0; OCTETS_AT_ONCE];
        while self.length.is_none_or(|length| self.now < length) {
            let Some((member, mut reader)) = self.current.take() else {
                if self.open_next_block()? {
                    continue;
                }
                break;
            };
            let count = reader
                .read(&mut octets)
                .map_err(|cause| self.give_up(&member, reader.left, &cause))?;
            if count > 0 {
                self.current = Some((member, reader));
                let start = self.now;
                self.now = (start + 8 * count as Tick).min(self.length.unwrap_or(Tick::MAX));
                return Ok(Some(stretch(&octets[..count], start, self.now)));
            }
        }
        Ok(None)
    }

    fn progress(&self) -> Progress {
        let rest = self.blocks.values().map(|member| member.size).fold(0, u64::saturating_add);
        let done = self.now / 8;
        let current = self.current.as_ref().map_or(0, |(_, reader)| reader.left);
        Progress { done, total: done.saturating_add(rest).saturating_add(current) }
    }
}

/// The first sample is the lowest bit of `octets`.
fn stretch(octets: &[u8], start: Tick, end: Tick) -> Stretch {
    let is_high = octets[0] & 1 == 1;
    let (mut edges, mut previous) = (Vec::new(), u64::from(is_high));
    for (group, tick) in octets.chunks(8).zip((start..).step_by(64)) {
        let mut word = [0; 8];
        word[..group.len()].copy_from_slice(group);
        previous = super::samples::push_edges(u64::from_le_bytes(word), previous, tick, &mut edges);
    }
    edges.truncate(edges.partition_point(|&edge| edge < end));
    Stretch { start, is_high, edges, end }
}
