//! Why a project gives no network file.

use profilens_plan::NetworkError;
use profilens_units::Printable;

/// Why a project cannot be imported. Its text is safe to print.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ImportError {
    /// The text is in neither format.
    #[error(
        "this is neither a STEP 7 HW Config export (.cfg) nor a pyprofibus configuration (.conf)"
    )]
    UnknownFormat,
    /// The text breaks the rules of its format.
    #[error("line {line}: {cause}")]
    Malformed {
        /// Counted from 1.
        line: usize,
        /// What is wrong there.
        cause: Malformed,
    },
    /// The station has no PROFIBUS or MPI subnet.
    #[error("the export has no PROFIBUS subnet; export the station with its subnets")]
    NoSubnet,
    /// No subnet has the name that was asked for.
    #[error("the project has no subnet `{}`; it has: {}", Printable(.name), Printable(.known.join(", ")))]
    UnknownSubnet {
        /// As it was asked for.
        name: String,
        /// Those that there are.
        known: Vec<String>,
    },
    /// The project's values contradict each other.
    #[error("the project makes no valid network: {}", .0.cause)]
    Invalid(NetworkError),
}

/// What is wrong with one line of a project.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Malformed {
    /// A record's BEGIN has no END.
    #[error("this record has no END; is the export cut short?")]
    Unclosed,
    /// An END has no BEGIN.
    #[error("this END has no BEGIN")]
    StrayEnd,
    /// A line of a `.conf` file is no section, value or comment.
    #[error("this is neither a [section], a `key=value` within one, nor a comment")]
    NoKeyAndValue,
    /// A value is missing without which nothing can be made of the project.
    #[error("`{0}` is missing here")]
    Lacks(&'static str),
    /// Such a value cannot be read.
    #[error("`{key}` cannot be `{}`", Printable(.value))]
    Value {
        /// Its key.
        key: &'static str,
        /// Its start.
        value: String,
    },
}

impl Malformed {
    pub(crate) fn value(key: &'static str, value: &str) -> Self {
        Self::Value { key, value: excerpt(value) }
    }

    pub(crate) fn at(self, line: usize) -> ImportError {
        ImportError::Malformed { line, cause: self }
    }
}

/// Text from the project, short enough for a message.
pub(crate) fn excerpt(text: &str) -> String {
    text.chars().take(60).collect()
}
