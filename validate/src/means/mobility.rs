//! The mobility period, where beacon triggers are too rare for reads to end inside them.
//!
//! It lasts milliseconds, so the reads on either side show it well enough: it is the idle time
//! between them that the fit does not explain.

use super::design::Design;
use super::estimate::{GapKind, Mean};
use super::kind::{Kind, Quantity};
use super::log::Log;
use super::numbers::margin_of_sum;

const FEWEST_PERIODS: usize = 6;

/// `idle_of` gives a master's mean idle time, which stands in for the one before its trigger.
pub(super) fn period(
    design: &Design,
    log: &Log<Kind>,
    unexplained: impl Fn(usize) -> f64,
    idle_of: impl Fn(Quantity) -> Option<f64>,
) -> Option<(Quantity, Mean)> {
    let quantity =
        log.kinds.iter().map(|kind| kind.quantity).find(|it| it.0 == GapKind::MobilityPeriod)?;
    let idle =
        idle_of((GapKind::UsualIdle1, quantity.1)).or(idle_of((GapKind::Idle1, quantity.1)))?;
    let (mut periods, mut assumed) = (Vec::new(), 0.0);
    for point in (0..design.points.len()).filter(|&at| !design.points[at].is_linked) {
        let unfitted = design.spans_after(point).iter().filter(|span| span.unknown.is_none());
        let gaps = unfitted.flat_map(|span| &log.gaps[span.gaps.clone()]);
        let kinds = gaps.map(|gap| gap.kind.map(|id| log.kinds[usize::from(id)].quantity));
        let count = |wanted| kinds.clone().filter(|&kind| kind == Some(wanted)).count();
        let idle_times = count((GapKind::Idle1, quantity.1));
        if count(quantity) == 1 && kinds.count() == 1 + idle_times {
            periods.push(unexplained(point) - idle * idle_times as f64);
            assumed += idle * idle_times as f64;
        }
    }
    let gaps = periods.len() as f64;
    let value = periods.iter().sum::<f64>() / gaps;
    let noise = margin_of_sum(periods.iter().map(|period| period - value)) / gaps;
    // What stood in may be wrong by as much as it is.
    let mean = Mean { gaps, value, noise, bias: assumed / gaps, may_hold_pause: true };
    (periods.len() >= FEWEST_PERIODS).then_some((quantity, mean))
}
