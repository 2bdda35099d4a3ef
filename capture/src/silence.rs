//! How long a running bus can be silent.

use profilens_units::{BitRate, Nanos};

/// Beyond this, any master with the usual slot time would have claimed the token.
pub fn longest_silence(rate: BitRate) -> Nanos {
    rate.time_of(60_000).max(Nanos::from_millis(150))
}

pub(crate) fn silence_note(line: &str, silence: Nanos) -> String {
    format!("{line} was silent for the last {silence}")
}
