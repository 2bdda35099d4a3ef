//! Recognises times that a computer stamped, in a file that passes them off as exact.
//!
//! Overlapping frames give such a clock away at once, and the framer sees those. This module looks
//! for the signs that remain when the writer has kept the frames apart.

use std::collections::HashMap;

use profilens_capture::{Stamp, TapId};
use profilens_decode::framing::{Frame, FrameKind, TimeSettings};
use profilens_units::{Address, LineCoding, Nanos};

use super::sample::Sample;

/// No station can hear a frame's end and begin its own within this many bits.
const TOUCHING_BITS: u32 = 3;
/// Fewer touching frames than this, or than one in this many, may be collisions.
const FEWEST_TOUCHING: (usize, usize) = (3, 200);
/// How many standard deviations from chance the neighbouring gaps have to be.
const CONVINCING_DEVIATIONS: f64 = 5.0;

/// What a frame is, as far as that decides the gaps around it.
type Shape = (FrameKind, Option<Address>, Option<Address>, usize);

struct Gap {
    time: Nanos,
    uncertainty: Nanos,
    between: (Shape, Shape),
}

impl Gap {
    fn is_turnaround(&self) -> bool {
        let (before, after) = self.between;
        before.0 == FrameKind::Request && matches!(after.0, FrameKind::Response | FrameKind::Ack)
    }
}

/// Whether the times are those of a computer that read the frames from a serial port.
pub(crate) fn is_host_clock(sample: &Sample, tap: TapId, coding: LineCoding, stamp: Stamp) -> bool {
    let gaps =
        gaps(sample, tap, TimeSettings { coding: Some(coding), stamp, ..Default::default() });
    frames_touch(&gaps, coding) || stamps_jitter(&gaps, coding)
}

/// The gap before each frame, where it is known.
fn gaps(sample: &Sample, tap: TapId, settings: TimeSettings) -> Vec<Option<Gap>> {
    let (mut gaps, mut previous) = (Vec::new(), None);
    sample.frames(tap, settings, |frame: &Frame<'_>| {
        let shape = frame
            .content
            .ok()
            .map(|it| (frame.kind(), it.source(), it.destination(), frame.length()));
        let current = frame.time.zip(shape);
        let pair = std::mem::replace(&mut previous, current).zip(current);
        gaps.push(pair.and_then(|((before, opener), (time, closer))| {
            (frame.follows.is_none() && !time.gap_unknown).then(|| Gap {
                time: time.start - before.end,
                uncertainty: time.uncertainty,
                between: (opener, closer),
            })
        }));
    });
    gaps
}

/// A writer that moves overlapping frames apart leaves them touching, whoever sent them. A faulty
/// station does that with its own frames only.
fn frames_touch(gaps: &[Option<Gap>], coding: LineCoding) -> bool {
    let limit = coding.rate.time_of(TOUCHING_BITS);
    let touches = |gap: &&Gap| {
        gap.time.abs() <= gap.uncertainty + limit / 2 && {
            // The times must be fine enough to tell this from the shortest lawful gap.
            let lawful = if gap.is_turnaround() { 11 } else { 33 };
            gap.time + gap.uncertainty + limit < coding.rate.time_of(lawful)
        }
    };
    let touching: Vec<_> = gaps.iter().flatten().filter(touches).collect();
    // A short acknowledge names no sender, but the request before it does.
    let sender = |gap: &Gap| gap.between.1.1.or(gap.between.0.2);
    touching.len() >= FEWEST_TOUCHING.0.max(gaps.len() / FEWEST_TOUCHING.1)
        && touching.iter().any(|gap| sender(gap) != sender(touching[0]))
}

/// A request that is stamped late lengthens the gap before it, and shortens the turnaround after
/// it. On the bus these two are set by different stations, and do not depend on each other.
fn stamps_jitter(gaps: &[Option<Gap>], coding: LineCoding) -> bool {
    let mut kinds = HashMap::<_, Vec<_>>::new();
    for pair in gaps.windows(2) {
        if let [Some(idle), Some(turnaround)] = pair
            && turnaround.is_turnaround()
        {
            kinds.entry((idle.between, turnaround.between)).or_default().push((idle, turnaround));
        }
    }
    let (mut opposite, mut alike) = (0.0, 0.0);
    for pairs in kinds.values() {
        // Each exchange is compared with one other of its kind, so that the comparisons are independent.
        for [(idle, turnaround), (next_idle, next_turnaround)] in pairs.as_chunks().0 {
            let changes = [next_idle.time - idle.time, next_turnaround.time - turnaround.time];
            let noise = idle.uncertainty * 2 + coding.rate.time_of(2);
            if changes.iter().all(|change| change.abs() > noise) {
                let is_alike = (changes[0] > Nanos::ZERO) == (changes[1] > Nanos::ZERO);
                *if is_alike { &mut alike } else { &mut opposite } += 1.0;
            }
        }
    }
    opposite - alike > CONVINCING_DEVIATIONS * f64::sqrt(opposite + alike)
}
