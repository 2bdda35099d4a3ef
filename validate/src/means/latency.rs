//! Takes the long tail off the latency of the reads.
//!
//! A read can be very late but never early, so the early ones tell most. Where the latency scatters
//! far more than the gaps do, each read is compared with its neighbours. The earliest count most,
//! and the latest all count alike.

use super::design::Design;
use super::numbers::{CHARACTER_BITS, clipped_variance, quantile};
use super::scatter::Scatter;

/// On each side of a read: as many as the gaps allow.
const NEIGHBOURS: [usize; 3] = [16, 8, 4];
/// A share of the reads, from the earliest on, and the weight that their times get. The weights add up.
const KEPT_SHARES: [(f64, f64); 2] = [(0.15, 0.7), (0.8, 0.3)];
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
            clipped_variance(&steps, limit)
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
    let slope: f64 = KEPT_SHARES.iter().map(|(share, weight)| share * weight).sum();
    let limits =
        KEPT_SHARES.map(|(share, weight)| (quantile(lateness.iter().copied(), share), weight));
    let kept = |late: f64| limits.iter().map(|&(limit, by)| by * late.min(limit)).sum::<f64>();
    let mean = lateness.iter().map(|&late| kept(late)).sum::<f64>() / idle.len() as f64;
    let clip = |(idle, late): (&f64, f64)| idle - late + (kept(late) - mean) / slope;
    idle.iter().zip(lateness).map(clip).collect()
}

/// The first read after a silence finds the computer waiting, or asleep, so its latency may be
/// any of those that the reads have. That cannot be told from a longer or shorter silence.
pub(super) struct Waking {
    /// In bits: the usual time from one read to the next. A longer gap is a silence.
    spacing: f64,
    bias: f64,
}

impl Waking {
    /// There is a residual for each point.
    pub fn new(design: &Design, residuals: &[f64], scatter: Option<&Scatter>) -> Self {
        let spacings = design.points.windows(2).map(|pair| {
            pair[1].idle - pair[0].idle + (pair[1].octet - pair[0].octet) * CHARACTER_BITS
        });
        let sizes: Vec<_> = design.linked().map(|at| residuals[at].abs()).collect();
        let limit = quantile(sizes.iter().copied(), 0.95);
        let variance = scatter.map_or_else(|| clipped_variance(&sizes, limit), |it| it.rest);
        // A residual holds two latencies, and up to half a character that is none.
        let latency = (variance - (CHARACTER_BITS / 2.0).powi(2)).max(0.0) / 2.0;
        // An even spread reaches √3 standard deviations.
        let bias = (3.0 * latency).sqrt();
        Self { spacing: quantile(spacings, 0.25), bias }
    }

    /// For gaps of this mean.
    pub fn bias_of(&self, gap: f64) -> f64 {
        if gap > self.spacing { self.bias } else { 0.0 }
    }
}
