//! Phrases that the causes share.

use profilens_units::AddressSet;

/// Longer lists end in "and N more".
const MOST_LISTED: usize = 8;

/// `station 8`, or `stations 8, 9 and 20`.
pub(super) fn named(noun: &str, stations: AddressSet) -> String {
    let mut names: Vec<_> =
        stations.iter().take(MOST_LISTED).map(|address| address.to_string()).collect();
    names.extend(
        (stations.len() > MOST_LISTED).then(|| format!("{} more", stations.len() - MOST_LISTED)),
    );
    match names.split_last() {
        Some((last, [])) => format!("{noun} {last}"),
        Some((last, others)) => format!("{noun}s {} and {last}", others.join(", ")),
        None => format!("no {noun}"),
    }
}

/// `12 of 300 (4.0 %)`.
pub(super) fn share(count: u64, of: u64) -> String {
    format!("{count} of {of} ({:.1} %)", count as f64 * 100.0 / of.max(1) as f64)
}

/// The next multiple of `step`, as a value to enter.
pub(super) fn round_up(value: f64, step: u64) -> u64 {
    ((value / step as f64).ceil() as u64).saturating_mul(step)
}
