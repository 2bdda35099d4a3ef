//! Notes about a source as data: what happened, with its values.
//!
//! Each family of sources has its own list of kinds. In JSON the families are not visible: a
//! notice is one object, with `level`, `message`, `hint`, a kebab-case `kind` and the kind's values.

pub mod file;
pub mod logic;
pub mod pcap;
pub mod port;
pub mod text;
pub mod waveform;

use std::fmt;

use profilens_units::Printable;
use serde::Serialize;

use crate::event::Note;
use crate::hint::{Hint, HintNames};
use file::FileNote;
use logic::LogicNote;
use pcap::PcapNote;
use port::PortNote;
use text::TextNote;
use waveform::WaveformNote;

/// Something that the user should know about a source. A [`Note`] is its level and message alone.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Notice {
    /// Whether input was lost.
    pub level: Level,
    /// What happened.
    #[serde(flatten)]
    pub kind: NoteKind,
    /// The option that the message recommends.
    pub hint: Option<Hint>,
    /// The kind in words. Safe to print.
    pub message: String,
}

/// How much a [`Notice`] matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Level {
    /// Explains how the input was read.
    Info,
    /// Part of the input could not be used.
    Warning,
}

impl Notice {
    /// A notice that explains how the input was read.
    pub fn info(kind: impl Into<NoteKind>) -> Self {
        Self::new(Level::Info, kind.into())
    }

    /// A notice that part of the input could not be used.
    pub fn warning(kind: impl Into<NoteKind>) -> Self {
        Self::new(Level::Warning, kind.into())
    }

    fn new(level: Level, kind: NoteKind) -> Self {
        Self { level, hint: kind.hint(), message: Printable(&kind).to_string(), kind }
    }

    /// The same notice with the caller's own name for its hint in the message.
    #[must_use]
    pub fn with_names(self, names: HintNames) -> Self {
        Self { message: Hint::rename(&self.message, names), ..self }
    }

    /// The level and the message, without the values.
    pub fn to_note(&self) -> Note {
        match self.level {
            Level::Info => Note::Info(self.message.clone()),
            Level::Warning => Note::Warning(self.message.clone()),
        }
    }
}

impl From<&Note> for Notice {
    fn from(note: &Note) -> Self {
        let (level, text) = match note {
            Note::Info(text) => (Level::Info, text.clone()),
            Note::Warning(text) => (Level::Warning, text.clone()),
        };
        Self::new(level, FileNote::Other { text }.into())
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Declares [`NoteKind`] with one variant for each family.
macro_rules! families {
    ($($(#[$doc:meta])* $variant:ident($family:ty),)*) => {
        /// What a [`Notice`] says. `Display` words it.
        #[derive(Debug, Clone, PartialEq, Eq, Serialize)]
        #[serde(untagged)]
        #[non_exhaustive]
        pub enum NoteKind {
            $($(#[$doc])* $variant($family),)*
        }

        impl fmt::Display for NoteKind {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Self::$variant(note) => note.fmt(f),)*
                }
            }
        }

        $(impl From<$family> for NoteKind {
            fn from(note: $family) -> Self {
                Self::$variant(note)
            }
        })*
    };
}

families! {
    /// About a file of any format.
    File(FileNote),
    /// About a line or word of a text.
    Text(TextNote),
    /// About a pcap or pcapng file.
    Pcap(PcapNote),
    /// About the signal that a logic analyser recorded.
    Logic(LogicNote),
    /// About an oscilloscope's waveform.
    Waveform(WaveformNote),
    /// About a serial port.
    Port(PortNote),
}

impl NoteKind {
    /// Whether it says that the input ends before its format does.
    pub fn is_cut_short(&self) -> bool {
        match self {
            Self::File(note) => note.is_cut_short(),
            Self::Text(note) => note.is_cut_short(),
            Self::Waveform(note) => note.is_cut_short(),
            _ => false,
        }
    }

    fn hint(&self) -> Option<Hint> {
        match self {
            Self::File(note) => note.hint(),
            Self::Waveform(_) => None,
            Self::Text(note) => note.hint(),
            Self::Pcap(note) => note.hint(),
            Self::Logic(note) => note.hint(),
            Self::Port(note) => note.hint(),
        }
    }
}
