//! A master that keeps a fixed cycle pauses less after a cycle with more traffic.
//!
//! Left alone, that would make the extra traffic, such as a GAP poll, seem to take no time. So the
//! part of each pause that only makes up for its cycle is measured, and taken out of the times.

use super::design::Design;
use super::kind::Kind;
use super::log::Log;
use super::numbers::{CHARACTER_BITS, quantile};

/// In usual idle times. A shorter wait has too little room to make up for anything.
const SHORTEST_PAUSE: f64 = 4.0 / 3.0;
/// In bits: the least T_ID1 of the standard.
const LEAST_IDLE: f64 = 37.0;

/// By span: for a pause, how much longer than usual the cycle before it was.
pub(super) fn overruns(design: &Design, is_pause: &[bool], means: &[f64]) -> Vec<f64> {
    let (mut cycles, mut began, mut idle) = (Vec::new(), None, 0.0);
    for span in &design.spans {
        let now = span.octet * CHARACTER_BITS + idle;
        let pause = span.unknown.filter(|&unknown| is_pause[unknown]);
        cycles.push(pause.zip(began).map(|(unknown, began)| (unknown, now - began)));
        match pause {
            Some(_) => began = Some(now),
            // That may have been a pause too, of a kind that is too rare to be fitted.
            None if span.unknown.is_none() => began = None,
            None => idle += span.unknown.map_or(0.0, |unknown| means[unknown]),
        }
    }
    let mut sums = vec![(0.0, 0.0); means.len()];
    for &(unknown, cycle) in cycles.iter().flatten() {
        sums[unknown] = (sums[unknown].0 + cycle, sums[unknown].1 + 1.0);
    }
    let overrun = |(unknown, cycle): (usize, f64)| cycle - sums[unknown].0 / sums[unknown].1;
    cycles.into_iter().map(|cycle| cycle.map_or(0.0, overrun)).collect()
}

/// By unknown: whether it is the longest wait that comes before about every cycle.
pub(super) fn find(design: &Design, log: &Log<Kind>, means: &[f64]) -> Option<Vec<bool>> {
    let counts = design.counts();
    let place = |unknown: usize| {
        let mut kinds = design.unknowns[unknown].iter().map(|&id| log.kinds[usize::from(id)]);
        kinds.find(|kind| kind.may_begin_cycle()).map(|kind| kind.before)
    };
    let cycles = quantile(counts.iter().copied(), 0.75);
    let idle = |unknown: usize| counts[unknown] * means[unknown];
    let is_usual = |unknown: &usize| matches!(design.unknowns[*unknown][..], [id] if log.kinds[usize::from(id)].usual_idle_of().is_some());
    let usual = quantile((0..means.len()).filter(is_usual).map(|unknown| means[unknown]), 0.25);
    let candidates = (0..means.len()).filter(|&unknown| {
        place(unknown).is_some()
            && means[unknown] > SHORTEST_PAUSE * usual.max(LEAST_IDLE)
            && counts[unknown] * 3.0 > cycles
    });
    let longest = place(candidates.max_by(|&a, &b| idle(a).total_cmp(&idle(b)))?);
    Some((0..means.len()).map(|unknown| place(unknown) == longest).collect())
}
