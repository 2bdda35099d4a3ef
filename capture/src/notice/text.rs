//! Notes about captures in text form.

use std::fmt;

use serde::Serialize;

use crate::hint::Hint;

/// What was odd in a log, a table or a value change dump.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TextNote {
    /// The text ends between the digits of an octet.
    CutInOctet {
        /// Counted from 1.
        line: u64,
    },
    /// A table ends inside a row.
    CutInLine {
        /// Counted from 1.
        line: u64,
    },
    /// A value change dump ends inside a word.
    CutInWord {
        /// In octets from the start of the unpacked input.
        offset: u64,
    },
    /// Among the octets of a line stands something that is none.
    UnreadableOctet {
        /// Counted from 1.
        line: u64,
    },
    /// A row of a table was skipped.
    UnreadableLine {
        /// Counted from 1.
        line: u64,
    },
    /// A word of a value change dump was skipped.
    UnreadableWord {
        /// In octets from the start of the unpacked input.
        offset: u64,
    },
    /// The times are bare numbers that cannot be seconds, so they are not used.
    TimeUnitUnknown,
    /// What looked like times keeps stepping back, so it is not used.
    TimesStepBack,
    /// Every request comes twice, and the second copy is left out.
    Echo,
    /// A frame was written only in part, and is left out.
    FrameShortened {
        /// Counted from 1.
        line: u64,
    },
    /// Numbers in a row stand where no frame does, and are left out. Only the first such line is named.
    NumbersLeftOut {
        /// Counted from 1.
        line: u64,
    },
}

impl fmt::Display for TextNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CutInOctet { line } => write!(f, "cut short inside an octet in line {line}"),
            Self::CutInLine { line } => write!(f, "cut short in line {line}"),
            Self::CutInWord { offset } => write!(f, "cut short at octet {offset}"),
            Self::UnreadableOctet { line } => {
                write!(f, "line {line} holds something that is not a hex octet")
            }
            Self::UnreadableLine { line } => write!(f, "line {line} is unreadable or out of order"),
            Self::UnreadableWord { offset } => {
                write!(f, "the word at octet {offset} is no value change or later time")
            }
            Self::TimesStepBack => f.write_str("the times keep stepping back, so they are durations and no clock, and are left out"),
Self::Echo => f.write_str("every request comes twice, which is the adapter's echo: the copies are left out"),
Self::FrameShortened { line } => write!(f, "line {line} shows only a part of its frame, which is left out"),
Self::NumbersLeftOut { line } => write!(f, "line {line} has numbers where no frame stands: such lines are left out"),
Self::TimeUnitUnknown => write!(
                f,
                "the times have no unit and are too far apart for seconds, so they are left out; \
                 name the unit with {}",
                Hint::TimeUnit
            ),
        }
    }
}

impl TextNote {
    pub(super) fn is_cut_short(&self) -> bool {
        matches!(self, Self::CutInOctet { .. } | Self::CutInLine { .. } | Self::CutInWord { .. })
    }

    pub(super) fn hint(&self) -> Option<Hint> {
        match self {
            Self::TimeUnitUnknown => Some(Hint::TimeUnit),
            _ => None,
        }
    }
}
