//! From findings and statistics to the few causes that an engineer would go and fix.
//!
//! Each step looks for one pattern, and takes the findings that it explains away from the steps
//! after it. So the steps run from the most far-reaching fault to the most local one.

mod catalogue;
mod cause;
pub(crate) mod evidence;
mod interference;
mod late_replies;
mod line;
mod links;
mod masters;
mod outages;
mod patterns;
mod polling;
mod signal;
mod slaves;
mod timing;
mod words;

use std::cmp::Reverse;

pub use self::catalogue::{CauseKind, UnknownCause};
pub use self::cause::{Cause, Confidence};
use self::evidence::Evidence;

const STEPS: &[fn(&mut Evidence<'_>)] = &[
    // A waveform shows the fault itself, where the frames show only what follows from it.
    signal::reflection,
    signal::idle_level,
    signal::amplitudes,
    line::tap,
    masters::parameters_differ,
    line::foreign_rate,
    masters::second_token,
    masters::second_sender,
    outages::cable_break,
    masters::failed,
    masters::excluded,
    polling::stalled,
    polling::always_too_slow,
    slaves::protocol,
    timing::clocks,
    late_replies::slot_time,
    outages::absent,
    slaves::duplicate,
    slaves::start_up,
    slaves::data,
    line::disturbances,
    polling::too_slow,
    outages::restarts,
    line::remaining_retries,
    timing::masters,
    timing::stations,
    masters::silent,
];

/// The causes at one tap, the most fundamental first.
pub(crate) fn diagnose(mut evidence: Evidence<'_>) -> Vec<Cause> {
    STEPS.iter().for_each(|step| step(&mut evidence));
    let mut causes = evidence.into_causes();
    rank(&mut causes);
    causes
}

/// Puts the causes of several taps in order. Where the taps hear one bus, a fault is told once.
pub(crate) fn merge(all: Vec<Cause>, is_one_network: bool) -> Vec<Cause> {
    let mut merged: Vec<Cause> = Vec::new();
    for cause in all {
        let is_same =
            |known: &&mut Cause| (known.kind, &known.stations) == (cause.kind, &cause.stations);
        match merged.iter_mut().find(is_same).filter(|_| is_one_network) {
            Some(known) => known.explain(cause.symptoms),
            None => merged.push(cause),
        }
    }
    rank(&mut merged);
    merged
}

fn rank(causes: &mut [Cause]) {
    causes
        .sort_by_key(|cause| (Reverse(cause.severity), cause.kind, Reverse(cause.finding_count())));
}
