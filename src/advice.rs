//! The options that would help with a library's error. The libraries know no command line.

use std::error::Error;

use profilens_validate::SessionError;
use profilens_validate::learn::LearnError;
use profilens_validate::recorder::RecordError;

/// The error with its causes, and what to type to get past it.
pub fn explain(error: &anyhow::Error) -> String {
    match error.chain().find_map(advice) {
        Some(advice) => format!("{error:#}; {advice}"),
        None => format!("{error:#}"),
    }
}

fn advice(error: &(dyn Error + 'static)) -> Option<&'static str> {
    if let Some(RecordError::Exists(_)) = error.downcast_ref() {
        return Some("give --force to overwrite it");
    }
    if let Some(LearnError::SeveralTaps) = error.downcast_ref() {
        return Some("give --channel or --network");
    }
    Some(match error.downcast_ref()? {
        SessionError::Capture(_) => return None,
        SessionError::Domain(_) => "check --tap",
        SessionError::DomainWithoutNetwork => "--tap needs --network",
        SessionError::OtherRate { .. } => {
            "correct the file, or say with --tap where the capture was made"
        }
        SessionError::TapCount { .. } => {
            "give --tap once for each, in the capture's order, or choose with --channel"
        }
    })
}
