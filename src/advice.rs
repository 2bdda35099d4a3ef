//! The options that would help with a library's error. The libraries know no command line.

use std::error::Error;

use profilens_capture::{Bpf, Hint};
use profilens_validate::SessionError;
use profilens_validate::learn::LearnError;
use profilens_validate::recorder::RecordError;

/// What the command line calls the options that a source's errors and notes recommend.
pub fn flag(hint: Hint) -> Option<&'static str> {
    Some(match hint {
        Hint::BitRate => "--baud",
        Hint::SampleRate => "--sample-rate",
        Hint::Channels => "--channel",
        Hint::Domains => "--tap",
        Hint::TimeUnit => "--time-unit",
        Hint::Accuracy => "--accuracy",
        Hint::ListPorts => "`profilens ports`",
        Hint::DeviceFile => "goes after --gsd",
        Hint::NetworkFile => "goes after --network or `plan`",
        Hint::Filter => "--filter",
        _ => return None,
    })
}

/// Parses the value of `--bpf`.
pub fn bpf(text: &str) -> Result<Bpf, String> {
    text.parse::<Bpf>().map_err(|error| Hint::rename(&error.to_string(), flag))
}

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
