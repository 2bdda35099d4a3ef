//! Amplitudes and the idle level against their limits.

use profilens_capture::signal::{Levels, Signal};
use profilens_units::Volts;

use crate::findings::signal::{
    GREATEST_AMPLITUDE, LEAST_AMPLITUDE, RECEIVER_THRESHOLD, SignalFault,
};
use crate::rules::properties::Severity;

/// An oscilloscope and its probe measure to about this part of a level.
const GAIN_ERROR: f32 = 0.04;
/// Single frames scatter, so one counts as weak only below this part of its station's mean.
const DIP: f32 = 0.7;

pub(super) fn weak(levels: Levels) -> Option<(Severity, SignalFault)> {
    let amplitude_v = levels.amplitude();
    let dips_to_v = levels.weakest.filter(|weakest| weakest.0 < DIP * amplitude_v.0);
    let judged = dips_to_v.unwrap_or(amplitude_v);
    let is_certain = judged.0 * (1.0 + GAIN_ERROR) < LEAST_AMPLITUDE.0;
    let severity = if is_certain { Severity::Error } else { Severity::Warning };
    (judged < LEAST_AMPLITUDE).then_some((severity, SignalFault::Weak { amplitude_v, dips_to_v }))
}

pub(super) fn high(levels: Levels) -> Option<(Severity, SignalFault)> {
    let amplitude_v = levels.amplitude();
    (amplitude_v > GREATEST_AMPLITUDE)
        .then_some((Severity::Warning, SignalFault::High { amplitude_v }))
}

/// Two powered terminators give 1.1 V, one about 0.55 V, and none 0 V. An oscilloscope's offset
/// can be as large as half such a step, so the idle level is also measured from the middle
/// between high and low, which an offset moves alike. Terminators pull that middle up by a tenth
/// to a third of the idle level, so from there the three cases are about 0.85, 0.43 and 0 V.
pub(super) fn low_idle(idle: Volts, signal: &Signal) -> Option<(Severity, SignalFault)> {
    let levels = signal.stations.iter().filter_map(|station| station.levels);
    let strongest = levels.max_by(|a, b| a.amplitude().0.total_cmp(&b.amplitude().0))?;
    let above_middle = idle.0 - (strongest.high.0 + strongest.low.0) / 2.0;
    let is_low = (idle.0 < 0.75 && above_middle < 0.6) || (idle.0 < 0.95 && above_middle < 0.45);
    let is_floating = above_middle < RECEIVER_THRESHOLD.0 && idle.0 < 0.45;
    let is_certain = is_floating && idle < RECEIVER_THRESHOLD;
    let severity = if is_certain { Severity::Error } else { Severity::Warning };
    is_low.then_some((severity, SignalFault::LowIdle { idle_v: idle, is_floating }))
}
