//! What pcapng has no field for, as comments of the form `profilens/1 key=value key=value`.
//!
//! Both directions stand side by side here. Unknown keys are skipped, so keys can be added without
//! a new version.

use std::fmt::{Display, Write};

use profilens_units::{LineCoding, Nanos};

use crate::event::{
    CharacterError, CharacterFault, ClockKind, HoleCause, Packet, PortRead, Stamp, TapInfo,
};

const PREFIX: &str = "profilens/1";
/// The one key whose value is free text. It comes last.
const DOMAIN: &str = " domain=";

const CLOCKS: &[(ClockKind, &str)] = &[
    (ClockKind::Untimed, "none"),
    (ClockKind::Host, "host"),
    (ClockKind::Resolution, "resolution"),
    (ClockKind::Stated, "stated"),
    (ClockKind::Samples, "samples"),
];
const STAMPS: &[(Stamp, &str)] = &[(Stamp::Start, "start"), (Stamp::End, "end")];
const FAULTS: &[(CharacterFault, &str)] = &[
    (CharacterFault::Parity, "parity"),
    (CharacterFault::Framing, "framing"),
    (CharacterFault::ParityOrFraming, "character"),
    (CharacterFault::Unreadable, "unreadable"),
];
const HOLES: &[(HoleCause, &str)] = &[
    (HoleCause::Unplugged, "unplugged"),
    (HoleCause::Overrun, "overrun"),
    (HoleCause::Dropped, "dropped"),
    (HoleCause::DroppedEarlier, "dropped-earlier"),
    (HoleCause::Unreadable, "unreadable"),
    (HoleCause::Paused, "paused"),
    (HoleCause::Skipped, "skipped"),
    (HoleCause::Silence, "silence"),
];

fn name_of<T: PartialEq>(table: &[(T, &'static str)], value: T) -> &'static str {
    let entry = table.iter().find(|(known, _)| *known == value);
    entry.map_or("", |(_, name)| name)
}

fn named<T: Copy>(table: &[(T, &str)], name: &str) -> Option<T> {
    let entry = table.iter().find(|(_, known)| *known == name);
    entry.map(|(value, _)| *value)
}

/// The text behind the prefix, if the comment is one of ours.
fn ours(comment: &[u8]) -> Option<&str> {
    let text = str::from_utf8(comment.strip_prefix(PREFIX.as_bytes())?).ok()?;
    text.starts_with(' ').then_some(text)
}

fn pairs(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split(' ').filter_map(|pair| pair.split_once('='))
}

fn put(text: &mut String, key: &str, value: impl Display) {
    if text.is_empty() {
        text.push_str(PREFIX);
    }
    // Writing to a string cannot fail.
    let _ = write!(text, " {key}={value}");
}

/// An uncertainty that cannot be read must not become a small one.
fn uncertainty(value: &str) -> Nanos {
    let nanos = value.parse().ok().filter(|&nanos| nanos >= 0);
    nanos.map_or(Nanos::MAX, Nanos)
}

/// `OFFSET,LENGTH,TIME`, in a packet of `packet` octets.
fn port_read(value: &str, packet: usize) -> Option<PortRead> {
    let mut fields = value.split(',');
    let (offset, length) = (fields.next()?.parse().ok()?, fields.next()?.parse().ok()?);
    let time = Nanos(fields.next()?.parse().ok()?);
    ((offset as usize) < packet).then_some(PortRead { time, offset, length })
}

/// Says that a file goes on from the one whose last packet has this timestamp.
pub(super) fn write_section(follows: u64) -> String {
    let mut text = String::new();
    put(&mut text, "follows", follows);
    text
}

pub(super) fn read_section(comment: &[u8]) -> Option<u64> {
    pairs(ours(comment)?).find(|&(key, _)| key == "follows")?.1.parse().ok()
}

/// `replaces` is the interface that described the same tap until now.
pub(super) fn write_tap(tap: &TapInfo, replaces: Option<u32>) -> String {
    let mut text = String::new();
    put(&mut text, "clock", name_of(CLOCKS, tap.clock.kind));
    put(&mut text, "uncertainty_ns", tap.clock.uncertainty.0);
    put(&mut text, "wall_clock", tap.clock.is_wall_clock);
    if let Some(stamp) = tap.stamp {
        put(&mut text, "stamp", name_of(STAMPS, stamp));
    }
    if let Some(coding) = tap.coding.filter(|coding| !coding.is_rs485()) {
        put(&mut text, "head_bits", coding.head_bits);
        put(&mut text, "tail_bits", coding.tail_bits);
        put(&mut text, "character_bits", coding.character_bits);
        put(&mut text, "drops_trailer", coding.drops_trailer);
    }
    if tap.filtered {
        put(&mut text, "filtered", true);
    }
    if tap.undersampled {
        put(&mut text, "undersampled", true);
    }
    if let Some(interface) = replaces {
        put(&mut text, "replaces", interface);
    }
    if let Some(domain) = &tap.domain {
        text.extend([DOMAIN, domain]);
    }
    text
}

/// Adds what `comment` says to `tap`, and returns the interface that it replaces.
pub(super) fn read_tap(comment: &[u8], tap: &mut TapInfo) -> Option<usize> {
    let mut text = ours(comment)?;
    if let Some((before, domain)) = text.split_once(DOMAIN) {
        tap.domain = Some(domain.to_owned());
        text = before;
    }
    let mut replaces = None;
    for (key, value) in pairs(text) {
        match key {
            "clock" => tap.clock.kind = named(CLOCKS, value).unwrap_or(ClockKind::Stated),
            "uncertainty_ns" => tap.clock.uncertainty = uncertainty(value),
            "wall_clock" => tap.clock.is_wall_clock = value == "true",
            "stamp" => tap.stamp = named(STAMPS, value),
            "filtered" => tap.filtered = value == "true",
            "undersampled" => tap.undersampled = value == "true",
            "replaces" => replaces = value.parse().ok(),
            _ => tap.coding = tap.coding.map(|coding| with_field(coding, key, value)),
        }
    }
    replaces
}

fn with_field(mut coding: LineCoding, key: &str, value: &str) -> LineCoding {
    match (key, value.parse()) {
        ("head_bits", Ok(bits)) => coding.head_bits = bits,
        ("tail_bits", Ok(bits)) => coding.tail_bits = bits,
        ("character_bits", Ok(bits @ 1..)) => coding.character_bits = bits,
        ("drops_trailer", _) => coding.drops_trailer = value == "true",
        _ => {}
    }
    coding
}

/// Where a packet differs from what its block and its interface say.
#[derive(Debug, Default)]
pub(super) struct Annotations {
    /// The holes before the packet.
    pub holes: Vec<HoleCause>,
    pub errors: Vec<CharacterError>,
    /// Their times count from the packet's own.
    pub reads: Vec<PortRead>,
    /// A time, or the lack of one, that the block's timestamp cannot express.
    pub time: Option<Option<Nanos>>,
    pub uncertainty: Option<Nanos>,
    /// `missing` is not among the annotations, and `damaged` only where the flags would mislead.
    pub packet: Packet,
}

impl Annotations {
    pub fn clear(&mut self) {
        self.holes.clear();
        self.errors.clear();
        self.reads.clear();
        (self.time, self.uncertainty, self.packet) = Default::default();
    }

    /// Leaves `text` empty if there is nothing to say.
    pub fn write(&self, text: &mut String) {
        text.clear();
        for &hole in &self.holes {
            put(text, "hole", name_of(HOLES, hole));
        }
        match self.time {
            Some(Some(time)) => put(text, "time_ns", time.0),
            Some(None) => put(text, "time_ns", "unknown"),
            None => {}
        }
        if let Some(uncertainty) = self.uncertainty {
            put(text, "uncertainty_ns", uncertainty.0);
        }
        if self.packet.gap_unknown {
            put(text, "gap", "unknown");
        }
        if self.packet.stretch != Nanos::ZERO {
            put(text, "stretch_ns", self.packet.stretch.0);
        }
        if self.packet.pause != Nanos::ZERO {
            put(text, "pause_ns", self.packet.pause.0);
        }
        if !self.errors.is_empty() {
            put(text, "damaged", self.packet.damaged);
        }
        for error in &self.errors {
            put(text, name_of(FAULTS, error.fault), error.offset);
        }
        for PortRead { time, offset, length } in &self.reads {
            put(text, "read", format_args!("{offset},{length},{}", time.0));
        }
    }

    /// Adds what `comment` says of a packet of `length` octets.
    pub fn read(&mut self, comment: &[u8], length: usize) {
        for (key, value) in pairs(ours(comment).unwrap_or_default()) {
            let nanos = || value.parse().ok().map(Nanos);
            match key {
                "hole" => self.holes.push(named(HOLES, value).unwrap_or(HoleCause::Dropped)),
                "time_ns" => self.time = Some(nanos()),
                "uncertainty_ns" => self.uncertainty = Some(uncertainty(value)),
                "gap" => self.packet.gap_unknown = true,
                "stretch_ns" => self.packet.stretch = nanos().unwrap_or_default(),
                "pause_ns" => self.packet.pause = nanos().unwrap_or_default(),
                "read" => self.reads.extend(port_read(value, length)),
                "damaged" => self.packet.damaged = value == "true",
                _ => {
                    if let (Some(fault), Ok(offset)) = (named(FAULTS, key), value.parse())
                        && offset < length
                        && self.errors.last().is_none_or(|last| last.offset <= offset)
                    {
                        self.errors.push(CharacterError { offset, fault });
                    }
                }
            }
        }
    }
}
