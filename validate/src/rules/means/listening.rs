//! How long to listen. Noise falls with the square root of the time, and bias not at all.

use std::collections::BTreeMap;

use profilens_units::Nanos;

use crate::means::estimate::{GapKind, Mean, Means};
use crate::means::kind::Quantity;

/// About this many reads inside frames give the first means of a small bus.
const FIRST_READS: u64 = 2000;
/// Nobody waits longer at a cabinet.
const LONGEST: Nanos = Nanos::from_secs(8 * 3600);

/// Until each turnaround that can have a useful error has one. `None` if they all do.
pub(super) fn for_useful_errors(means: &BTreeMap<Quantity, Mean>, so_far: Nanos) -> Option<Nanos> {
    let turnarounds = means.iter().filter(|((kind, _), _)| *kind == GapKind::Turnaround);
    let times = turnarounds.filter_map(|(_, mean)| {
        let room = Some(Means::USEFUL_ERROR.0 - mean.bias).filter(|&room| room > 1.0)?;
        longer(so_far, (mean.noise / room).powi(2))
    });
    times.max()
}

/// `reads` have ended inside frames so far.
pub(super) fn for_first_means(reads: u64, so_far: Nanos) -> Option<Nanos> {
    longer(so_far, (FIRST_READS as f64 / reads as f64).max(4.0))
}

/// In whole seconds.
fn longer(so_far: Nanos, factor: f64) -> Option<Nanos> {
    let seconds = (so_far.as_secs() * factor).ceil();
    (factor > 1.0 && seconds > 0.0 && seconds < LONGEST.as_secs())
        .then(|| Nanos::from_secs(seconds as i64))
}
