//! The classic pcap format: a file header, then a header before each packet.

use profilens_units::Nanos;

use super::byte_order::ByteOrder;
use super::damage::DamagedStretch;
use super::payload::{LONGEST_PACKET, Payload};
use super::survey::Survey;
use crate::error::Refusal;
use crate::event::{Chunk, Event, HoleCause, Packet, TapId, TapInfo, Timing};
use crate::frames;
use crate::options::Options;
use crate::parser::{Parser, Window};
use crate::sink::Sink;
use crate::source::Flow;

pub(super) const FILE_HEADER: usize = 24;
const LINK_TYPE_AT: usize = 20;
const RECORD_HEADER: usize = 16;
/// As seconds, a magic number lies in the year 2055.
const MAGIC_LIKE: u32 = 0xA1B2_0000;
/// A record found behind damage must lie this close to the last good one.
const NEARBY_SECONDS: u32 = 86_400;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Magic {
    order: ByteOrder,
    /// Nanoseconds per unit of a time's fraction.
    tick: i64,
}

impl Magic {
    pub fn of(head: &[u8]) -> Option<Self> {
        [ByteOrder::Little, ByteOrder::Big].into_iter().find_map(|order| {
            match order.u32(head, 0)? {
                0xA1B2_C3D4 => Some(Self { order, tick: 1000 }),
                0xA1B2_3C4D => Some(Self { order, tick: 1 }),
                _ => None,
            }
        })
    }

    #[inline]
    fn header(self, data: &[u8]) -> Option<Header> {
        let data = data.first_chunk::<RECORD_HEADER>()?;
        Some(Header {
            seconds: self.order.u32(data, 0)?,
            nanos: i64::from(self.order.u32(data, 4)?) * self.tick,
            captured: self.order.u32(data, 8)?,
            original: self.order.u32(data, 12)?,
        })
    }
}

#[derive(Debug, Clone, Copy)]
struct Header {
    seconds: u32,
    nanos: i64,
    captured: u32,
    original: u32,
}

impl Header {
    #[inline]
    fn is_plausible(self) -> bool {
        self.nanos <= 1_000_000_000
            && self.original <= LONGEST_PACKET
            && self.captured <= self.original
            && (self.original > 0 || (1..MAGIC_LIKE).contains(&self.seconds))
    }

    #[inline]
    fn record_length(self) -> usize {
        RECORD_HEADER + self.captured as usize
    }
}

pub(super) struct Pcap {
    magic: Magic,
    payload: Payload,
    tap: TapInfo,
    last_seconds: Option<u32>,
    damage: DamagedStretch,
}

impl Pcap {
    pub fn new(head: &[u8], options: &Options, survey: &Survey) -> Result<Self, Refusal> {
        let (magic, link) = Magic::of(head)
            .and_then(|magic| Some((magic, magic.order.u32(head, LINK_TYPE_AT)?)))
            .ok_or_else(|| Refusal::new("cut short inside the pcap file header"))?;
        let resolution = Nanos(magic.tick);
        // The upper half of the field is about Ethernet checksums.
        let payload = Payload::of(link as u16, resolution, survey, 0)?;
        let tap = options
            .apply_to(TapInfo { clock: payload.clock(resolution, survey), ..TapInfo::default() });
        Ok(Self { magic, payload, tap, last_seconds: None, damage: DamagedStretch::default() })
    }

    /// Hands on records until one is incomplete or damaged, and returns their length.
    fn read_records(&mut self, window: Window<'_>, sink: Sink<'_>) -> usize {
        let (magic, uncertainty) = (self.magic, self.tap.clock.uncertainty);
        let is_framed = self.payload != Payload::SerialChunks;
        let (mut rest, mut last_seconds) = (window.data, self.last_seconds);
        while let Some(header) = magic.header(rest) {
            if header.original == 0 && Magic::of(rest) == Some(magic) {
                // Another file was appended to this one.
                let Some(after) = rest.get(FILE_HEADER..) else {
                    break;
                };
                sink.event(Event::Hole(TapId(0), HoleCause::Paused));
                rest = after;
                continue;
            }
            let is_good = match header.is_plausible() {
                true if header.captured as usize > frames::LONGEST => {
                    self.is_followed_by_a_record(header, rest, window.flow)
                }
                is_plausible => Some(is_plausible),
            };
            if is_good == Some(false) {
                self.damage.since = Some(window.offset + (window.data.len() - rest.len()) as u64);
            }
            let (Some(true), Some((record, after))) =
                (is_good, rest.split_at_checked(header.record_length()))
            else {
                break;
            };
            let missing = header.original - header.captured;
            let time = Nanos(i64::from(header.seconds) * 1_000_000_000 + header.nanos);
            if header.captured > 0 {
                sink.event(Event::Octets(Chunk {
                    tap: TapId(0),
                    octets: &record[RECORD_HEADER..],
                    errors: &[],
                    timing: Timing::Stamped { time, uncertainty },
                    packet: is_framed.then_some(Packet { missing, ..Packet::default() }),
                }));
            }
            if missing > 0 && (!is_framed || header.captured == 0) {
                sink.event(Event::Hole(TapId(0), HoleCause::Dropped));
            }
            last_seconds = Some(header.seconds);
            rest = after;
        }
        self.last_seconds = last_seconds;
        window.data.len() - rest.len()
    }

    /// Confirms a doubtful record by the next one. `None` asks for more input.
    fn is_followed_by_a_record(&self, header: Header, data: &[u8], flow: Flow) -> Option<bool> {
        let after = data.get(header.record_length()..);
        match after.and_then(|after| self.magic.header(after)) {
            Some(next) => Some(next.is_plausible()),
            // A live writer falls silent between records.
            None if flow == Flow::Idle && after == Some(&[]) => Some(true),
            None => (flow == Flow::End).then_some(after.is_some()),
        }
    }

    /// Skips damage until a record is found or more input is needed, and returns its length.
    fn skip_damage(&mut self, window: Window<'_>, sink: Sink<'_>) -> usize {
        let mut at = 0;
        while let Some(header) = self.magic.header(&window.data[at..]) {
            let is_nearby = |last: u32| last.abs_diff(header.seconds) <= NEARBY_SECONDS;
            if header.is_plausible()
                && header.captured > 0
                && self.last_seconds.is_none_or(is_nearby)
            {
                match self.is_followed_by_a_record(header, &window.data[at..], window.flow) {
                    None => break,
                    Some(false) => {}
                    Some(true) => {
                        self.damage.ends(window.offset + at as u64, sink);
                        sink.event(Event::Hole(TapId(0), HoleCause::Unreadable));
                        break;
                    }
                }
            }
            at += 1;
        }
        at
    }
}

impl Parser for Pcap {
    fn format(&self) -> &'static str {
        "pcap"
    }

    fn parse(&mut self, window: Window<'_>, sink: Sink<'_>) -> Result<usize, Refusal> {
        let mut used = 0;
        if window.offset == 0 {
            sink.event(Event::Tap(TapId(0), &self.tap));
            self.payload.explain(sink);
            used = FILE_HEADER;
        }
        loop {
            let was_damaged = self.damage.since.is_some();
            used += if was_damaged {
                self.skip_damage(window.after(used), sink)
            } else {
                self.read_records(window.after(used), sink)
            };
            if was_damaged == self.damage.since.is_some() {
                break;
            }
        }
        if window.is_last() {
            self.damage.finish(window.after(used), sink);
        }
        Ok(used)
    }
}
