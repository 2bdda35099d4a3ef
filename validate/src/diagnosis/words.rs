//! Phrases that the causes share.

/// `12 of 300 (4.0 %)`.
pub(super) fn share(count: u64, of: u64) -> String {
    format!("{count} of {of} ({:.1} %)", count as f64 * 100.0 / of.max(1) as f64)
}

/// The next multiple of `step`, as a value to enter.
pub(super) fn round_up(value: f64, step: u64) -> u64 {
    ((value / step as f64).ceil() as u64).saturating_mul(step)
}
