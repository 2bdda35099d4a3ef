//! Takes the long tail off the latency of the reads.
//!
//! A read can be very late but never early, so the early ones tell most. Where the latency scatters
//! far more than the gaps do, each read is compared with its neighbours, and all that are later
//! than usual count alike.

use super::design::Design;
use super::numbers::{CHARACTER_BITS, quantile};

/// On each side of a read: as many as the gaps allow.
const NEIGHBOURS: [usize; 3] = [16, 8, 4];
/// The share of the reads that keep their time.
const KEPT_SHARE: f64 = 0.7;
/// The furthest neighbours may scatter by only so much more than the nearest. Beyond that the gaps
/// vary too, and to clip them would move their mean.
const MOST_GROWTH: f64 = 1.12;

/// By point: how far it lies from where `means` put it, up to a constant for each linked run.
fn levels(design: &Design, idle: &[f64], means: &[f64]) -> Vec<f64> {
    let running = |sum: &mut f64, residual| Some(std::mem::replace(sum, *sum + residual));
    design.residuals(idle, means).into_iter().scan(0.0, running).collect()
}

/// The points that are linked to each other, as ranges.
fn runs(design: &Design) -> impl Iterator<Item = std::ops::Range<usize>> {
    design.points.split_inclusive(|point| !point.is_linked).scan(0, |start, run| {
        let first = std::mem::replace(start, *start + run.len());
        Some(first..*start)
    })
}

/// Over how many reads the scatter is nearly all latency.
pub(super) fn neighbours(design: &Design, idle: &[f64], means: &[f64]) -> Option<usize> {
    let levels = levels(design, idle, means);
    // With and without the tail: a few wide gaps hide in it, and it hides the narrow ones.
    let scatter = |distance: usize| {
        let steps = runs(design).flat_map(|run| levels[run].windows(distance + 1));
        let steps: Vec<_> = steps.map(|window| (window[distance] - window[0]).abs()).collect();
        [0.95, 0.999].map(|share| {
            let limit = quantile(steps.iter().copied(), share);
            steps.iter().map(|step| step.min(limit).powi(2)).sum::<f64>() / steps.len() as f64
        })
    };
    // Less scatter than a character's is not the host's, and has no tail.
    let nearest = Some(scatter(1)).filter(|scatter| scatter[0] > CHARACTER_BITS.powi(2))?;
    NEIGHBOURS.into_iter().find(|&distance| {
        scatter(distance).iter().zip(nearest).all(|(&far, near)| far < MOST_GROWTH * near)
    })
}

/// One Newton step of an M-estimate: idle times whose plain fit is the robust one. `earlier` is
/// the result of the last step, or `idle` itself.
pub(super) fn clipped(
    design: &Design,
    idle: &[f64],
    earlier: &[f64],
    means: &[f64],
    neighbours: usize,
) -> Vec<f64> {
    let levels = levels(design, earlier, means);
    let mut lateness = vec![0.0; idle.len()];
    for run in runs(design).filter(|run| run.len() > 1) {
        for at in run.clone() {
            let near =
                at.saturating_sub(neighbours).max(run.start)..(at + neighbours + 1).min(run.end);
            let others =
                (levels[near.clone()].iter().sum::<f64>() - levels[at]) / (near.len() - 1) as f64;
            lateness[at] = levels[at] + idle[at] - earlier[at] - others;
        }
    }
    let limit = quantile(lateness.iter().copied(), KEPT_SHARE);
    let mean = lateness.iter().map(|late| late.min(limit)).sum::<f64>() / idle.len() as f64;
    let clip = |(idle, late): (&f64, f64)| idle - late + (late.min(limit) - mean) / KEPT_SHARE;
    idle.iter().zip(lateness).map(clip).collect()
}
