//! How long a frame lasts on a medium, and how soon a repeater can pass it on.

use profilens_units::{BitRate, LineCoding};

use super::bus::Bus;
use crate::standard::{EMPTY_LENGTH, SYNC_BITS};
use crate::time::Time;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum MediumKind {
    Rs485,
    Mbp,
    Radio,
}

impl MediumKind {
    pub fn label(self) -> &'static str {
        match self {
            Self::Rs485 => "RS-485",
            Self::Mbp => "MBP",
            Self::Radio => "radio",
        }
    }

    /// The usual line coding, and the bits until a frame's length is known.
    pub fn preset(self, rate: BitRate) -> (LineCoding, u16) {
        let (head_bits, tail_bits, character_bits, length_known_bits) = match self {
            Self::Rs485 => (0, 0, 11, 33),
            Self::Mbp => (16, 24, 8, 40),
            Self::Radio => (200, 0, 8, 150),
        };
        let coding = LineCoding {
            rate,
            head_bits,
            tail_bits,
            character_bits,
            drops_trailer: self == Self::Mbp,
        };
        (coding, length_known_bits)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Medium {
    pub kind: MediumKind,
    pub coding: LineCoding,
    pub length_known_bits: u16,
    pub bit: Time,
    /// What a master or repeater leaves between two frames of its own.
    pub min_idle: Time,
}

impl Medium {
    pub fn new(kind: MediumKind, coding: LineCoding, length_known_bits: u16, bus: &Bus) -> Self {
        let bit = Time::bit_at(coding.rate);
        let floor = if kind == MediumKind::Rs485 { SYNC_BITS } else { 1 };
        Self {
            kind,
            coding,
            length_known_bits,
            bit,
            min_idle: bus.min_idle_at(coding.rate).max(bit * floor),
        }
    }

    pub fn rate(&self) -> BitRate {
        self.coding.rate
    }

    #[inline]
    pub fn duration(&self, length: u8) -> Time {
        self.bit * self.coding.frame_bits(length.into()).into()
    }

    /// What a repeater leaves after a frame before it sends. After another sender's frame one bit
    /// is enough to keep the two apart.
    #[inline]
    pub fn spacing(&self, same_sender: bool) -> Time {
        if same_sender { self.min_idle } else { self.bit }
    }

    pub fn head(&self) -> Time {
        self.bit * self.coding.head_bits.into()
    }

    pub fn character(&self) -> Time {
        self.bit * self.coding.character_bits.into()
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Relaying {
    #[default]
    CutThrough,
    StoreAndForward,
    /// An ordinary RS-485 repeater or a pair of optical modules, which passes on each bit as it comes.
    Bit,
}

impl Relaying {
    pub fn label(self) -> &'static str {
        match self {
            Self::CutThrough => "cut-through",
            Self::StoreAndForward => "store-and-forward",
            Self::Bit => "bit",
        }
    }
}

/// From a frame's start on one medium until a repeater can start it on the next.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Relay {
    least: Time,
    base: Time,
    per_character: Time,
    drops_trailer: bool,
}

impl Relay {
    /// With `drops_trailer`, repeaters do not wait for the FCS and the end delimiter.
    pub fn new(from: &Medium, to: &Medium, relaying: Relaying, drops_trailer: bool) -> Self {
        match relaying {
            // The length must be known, and a faster medium must not run out of characters.
            Relaying::CutThrough => Self {
                least: (from.head() + from.character())
                    .max(from.bit * from.length_known_bits.into()),
                base: from.head() - to.head() - to.character(),
                per_character: from.character() - to.character(),
                drops_trailer,
            },
            Relaying::StoreAndForward => Self {
                least: Time::ZERO,
                base: from.duration(0),
                per_character: from.character(),
                drops_trailer: from.coding.drops_trailer,
            },
            Relaying::Bit => Self::default(),
        }
    }

    pub fn delayed_by(self, delay: Time) -> Self {
        Self { least: self.least + delay, base: self.base + delay, ..self }
    }

    #[inline]
    pub fn after(&self, length: u8) -> Time {
        let dropped = if self.drops_trailer && length >= EMPTY_LENGTH { 2 } else { 0 };
        self.least.max(self.base + self.per_character * (length - dropped).into())
    }
}
