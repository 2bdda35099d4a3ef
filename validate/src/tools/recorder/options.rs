//! What to record, and where.

use std::path::PathBuf;
use std::str::FromStr;

use profilens_units::{Decimal, Nanos, UnitError};

use crate::diagnosis::{Cause, CauseKind, UnknownCause};
use crate::findings::finding::Finding;
use crate::pipeline::observation::Observation;
use crate::rules::catalogue::{Rule, UnknownRule};
use crate::rules::properties::Severity;
use crate::tools::filter::{Filter, FilterError};

/// Tells the frames to keep.
pub type Selection = Box<dyn Fn(&Observation<'_>) -> bool + Send>;

/// What to record, and where.
pub struct Options {
    /// `-` is standard output.
    pub path: PathBuf,
    /// Overwrites the file, and lets rotation delete those of earlier recordings.
    pub force: bool,
    /// When to begin a new file.
    pub rotation: Rotation,
    /// With any, only the frames around each firing are written.
    pub triggers: Vec<Trigger>,
    /// The frames to keep before each trigger.
    pub frames_before: usize,
    /// The frames to keep after it.
    pub frames_after: usize,
    /// With one, the recording says that it is filtered.
    pub selection: Option<Selection>,
}

impl Options {
    /// The default for the frames before and after a trigger.
    pub const FRAMES_AROUND: usize = 500;

    /// Every frame, into one new file.
    pub fn new(path: PathBuf) -> Self {
        Self {
            path,
            force: false,
            rotation: Rotation::default(),
            triggers: Vec::new(),
            frames_before: Self::FRAMES_AROUND,
            frames_after: Self::FRAMES_AROUND,
            selection: None,
        }
    }
}

/// When to begin a new file. With a size or a time, the files are numbered.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rotation {
    /// No file grows beyond this.
    pub size: Option<FileSize>,
    /// By the frames' own times, where they have any.
    pub time: Option<Nanos>,
    /// The oldest files beyond this many are deleted.
    pub keep: Option<std::num::NonZeroUsize>,
}

impl Rotation {
    pub(super) fn is_on(self) -> bool {
        self.size.is_some() || self.time.is_some()
    }
}

/// In octets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FileSize(pub u64);

impl FromStr for FileSize {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        const SMALLEST: u64 = 1000;
        let read = || {
            let (number, unit) = Decimal::with_unit(text)?;
            number.times(match unit.strip_suffix('b').unwrap_or(&unit) {
                "" => 1,
                "k" => 1_000,
                "m" => 1_000_000,
                "g" => 1_000_000_000,
                "ki" => 1 << 10,
                "mi" => 1 << 20,
                "gi" => 1 << 30,
                _ => return None,
            })
        };
        let size = read().filter(|&size| size >= SMALLEST).map(Self);
        size.ok_or_else(|| UnitError::new(text, "a size of 1k or more, such as 100M or 2GiB"))
    }
}

/// What makes the recorder keep the frames around one.
#[derive(Debug, Clone)]
pub enum Trigger {
    /// Any finding of this rule.
    Rule(Rule),
    /// Any finding of the level error, or a bus that falls silent.
    Error,
    /// Any frame that matches.
    Filter(Filter),
    /// A cause of this kind, or of any: when it is first diagnosed, and whenever it shows again.
    Cause(Option<CauseKind>),
}

/// Why a text is no trigger.
#[derive(Debug, thiserror::Error)]
pub enum TriggerError {
    /// It is one word, and no rule's name.
    #[error(transparent)]
    Rule(UnknownRule),
    /// It is no valid filter.
    #[error(transparent)]
    Filter(FilterError),
    /// No cause has the name that follows `cause:`.
    #[error(transparent)]
    Cause(UnknownCause),
}

impl Trigger {
    pub(super) fn fires_on(&self, observation: &Observation<'_>) -> bool {
        match self {
            Self::Filter(filter) => filter.matches(observation),
            _ => self.fires_on_any(observation.findings),
        }
    }

    /// A bus that dies loses all its stations, but sends no frame that could carry the finding.
    pub(super) fn fires_on_silence(&self) -> bool {
        matches!(
            self,
            Self::Error
                | Self::Rule(Rule::StationLost | Rule::TokenLost | Rule::Watchdog)
                | Self::Cause(None | Some(CauseKind::BusSilent | CauseKind::MasterFailed))
        )
    }

    pub(super) fn fires_on_any(&self, findings: &[Finding]) -> bool {
        findings.iter().any(|finding| match self {
            Self::Rule(rule) => finding.rule == *rule,
            Self::Error => finding.severity == Severity::Error,
            Self::Filter(_) | Self::Cause(_) => false,
        })
    }

    pub(super) fn fires_on_cause(&self, cause: &Cause) -> bool {
        matches!(self, Self::Cause(kind) if kind.is_none_or(|kind| kind == cause.kind))
    }
}

impl FromStr for Trigger {
    type Err = TriggerError;

    fn from_str(text: &str) -> Result<Self, TriggerError> {
        if let Some(name) = text.strip_prefix("cause:") {
            return name.parse().map(|kind| Self::Cause(Some(kind))).map_err(TriggerError::Cause);
        }
        let is_one_word = text.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
        match (text.parse(), text.parse()) {
            _ if text.eq_ignore_ascii_case("error") => Ok(Self::Error),
            _ if text.eq_ignore_ascii_case("cause") => Ok(Self::Cause(None)),
            (Ok(rule), _) => Ok(Self::Rule(rule)),
            (_, Ok(filter)) if !text.trim().is_empty() => Ok(Self::Filter(filter)),
            (_, Err(mistake)) if !is_one_word => Err(TriggerError::Filter(mistake)),
            (Err(unknown), _) => {
                let cause = text.parse().map(|kind| Self::Cause(Some(kind)));
                cause.map_err(|_| TriggerError::Rule(unknown))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_decimal_and_binary_prefixes() {
        assert_eq!("1.5M".parse(), Ok(FileSize(1_500_000)));
        assert_eq!("2 KiB".parse(), Ok(FileSize(2048)));
        assert!("100".parse::<FileSize>().is_err());
    }

    #[test]
    fn a_name_that_a_rule_and_a_cause_share_means_the_rule_unless_marked() {
        assert!(matches!("duplicate-address".parse(), Ok(Trigger::Rule(Rule::DuplicateAddress))));
        assert!(matches!(
            "cause:duplicate-address".parse(),
            Ok(Trigger::Cause(Some(CauseKind::DuplicateAddress)))
        ));
        assert!(matches!("cable-break".parse(), Ok(Trigger::Cause(Some(CauseKind::CableBreak)))));
        assert!(matches!("cause".parse(), Ok(Trigger::Cause(None))));
        assert!(matches!("cause:cable".parse::<Trigger>(), Err(TriggerError::Cause(_))));
    }

    #[test]
    fn a_trigger_is_a_rule_or_else_a_filter() {
        assert!(matches!("slot-time".parse(), Ok(Trigger::Rule(Rule::SlotTime))));
        assert!(matches!("addr == 8".parse(), Ok(Trigger::Filter(_))));
        assert!(matches!("slot-tim".parse::<Trigger>(), Err(TriggerError::Rule(_))));
        assert!(matches!("addr ==".parse::<Trigger>(), Err(TriggerError::Filter(_))));
    }
}
