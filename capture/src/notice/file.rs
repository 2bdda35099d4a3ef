//! Notes about a file of any format.

use std::fmt;

use serde::Serialize;

use crate::hint::Hint;

/// What went wrong in a file or a pipe.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FileNote {
    /// Reading or unpacking failed, and ended the input.
    ReadFailed {
        /// In octets from the start of the unpacked input.
        offset: u64,
        /// What the operating system or the decompressor reported.
        cause: String,
    },
    /// A damaged stretch was skipped, and reading went on behind it.
    DamageSkipped {
        /// The offset of the first octet that was skipped.
        from: u64,
        /// The offset of the next good record.
        to: u64,
    },
    /// No good record follows the damage.
    DamagedToEnd {
        /// The offset of the first octet that was skipped.
        from: u64,
    },
    /// The file ends inside a record.
    CutInRecord {
        /// In octets from the start of the unpacked input.
        offset: u64,
    },
    /// A ZIP archive lacks its end, so its members were found by their own headers.
    ArchiveDirectoryMissing,
    /// A member of a ZIP archive could not be read to its end.
    ArchiveMemberDamaged {
        /// Its name in the archive.
        member: String,
        /// What the operating system or the decompressor reported.
        cause: String,
    },
    /// A ZIP archive lacks some of its numbered members.
    SamplesMissing {
        /// The name of the member that follows the missing ones.
        before: String,
    },
    /// A channel has fewer samples than the header says.
    SamplesCut {
        /// How many are missing.
        count: u64,
    },
    /// The start of a file held no frame, so the rest was not read.
    GaveUp,
    /// A list of edges is shorter than its header says.
    EdgesMissing {
        /// How many are missing.
        count: u64,
    },
    /// An edge is earlier than the one before it, or later than the end of the capture.
    TimeStepsBack {
        /// In octets from the start of the unpacked input.
        offset: u64,
    },
    /// Further warnings like the last ones are left out.
    MoreWarnings,
    /// A note that came as words only, from a source outside this crate.
    Other {
        /// What it said.
        text: String,
    },
}

impl fmt::Display for FileNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ReadFailed { offset, cause } => {
                write!(f, "cut short or damaged after octet {offset}: {cause}")
            }
            Self::DamageSkipped { from, to } => {
                write!(f, "damaged from octet {from} to {to}, which was skipped")
            }
            Self::DamagedToEnd { from } => write!(
                f,
                "cut short or damaged from octet {from} to the end; all before it was read"
            ),
            Self::CutInRecord { offset } => {
                write!(f, "cut short inside the record at octet {offset}; all before it was read")
            }
            Self::ArchiveDirectoryMissing => {
                write!(f, "cut short or damaged: the archive's directory is missing")
            }
            Self::ArchiveMemberDamaged { member, cause } => {
                write!(f, "cut short or damaged in {member}: {cause}")
            }
            Self::SamplesMissing { before } => write!(f, "the samples before {before} are missing"),
            Self::EdgesMissing { count } => write!(f, "cut short: {count} edges are missing"),
            Self::TimeStepsBack { offset } => write!(f, "time steps back at octet {offset}"),
            Self::SamplesCut { count } => write!(f, "cut short: {count} samples are missing"),
            Self::GaveUp => write!(
                f,
                "the rest of the file was not read, since its start holds no frame; \
                 with {}, all of it is read",
                Hint::BitRate
            ),
            Self::MoreWarnings => write!(f, "more warnings of this kind are not shown"),
            Self::Other { text } => write!(f, "{text}"),
        }
    }
}

impl FileNote {
    pub(super) fn is_cut_short(&self) -> bool {
        matches!(
            self,
            Self::ReadFailed { .. }
                | Self::DamagedToEnd { .. }
                | Self::CutInRecord { .. }
                | Self::ArchiveDirectoryMissing
                | Self::ArchiveMemberDamaged { .. }
                | Self::EdgesMissing { .. }
                | Self::SamplesCut { .. }
        )
    }

    pub(super) fn hint(&self) -> Option<Hint> {
        (*self == Self::GaveUp).then_some(Hint::BitRate)
    }
}
