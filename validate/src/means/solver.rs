//! The linear equations for the mean of each span.
//!
//! Least squares would be biased, since a long gap also changes where the next read ends. So each
//! equation looks only forward: from the reads in one kind of frame, the idle time ahead must on
//! average be the sum of the means. Nothing ahead can have decided where those reads ended, so that
//! holds however the gaps vary (Wald's identity).

use super::design::{Design, Point};
use super::numbers::{COVERAGE_FACTOR, add_scaled, dot, invert, margin_of_sum};
use super::scatter::Scatter;

/// The noise is judged by how much this many consecutive parts of the log differ.
const BATCHES: usize = 96;
/// A shorter batch would not be independent of the next.
const LEAST_BATCH_POINTS: usize = 16;
/// A shorter reach does not get from a point to what it foresees.
const FAR_REACH: f64 = 0.8;

pub(super) struct Solver<'a> {
    pub design: &'a Design,
    /// The weight of each further read ahead. To look far averages out the latency, but takes in
    /// the scatter of other gaps.
    reach: f64,
    inverse: Vec<Vec<f64>>,
}

/// The means that explain one signal.
pub(super) struct Solution {
    /// By unknown.
    pub means: Vec<f64>,
    /// By point: the weighted sum of the residuals ahead.
    pub ahead: Vec<f64>,
}

/// What chance did to the means.
pub(super) struct Pulls {
    /// By batch and unknown: how far that batch pulled the mean from that of the gaps themselves.
    batches: Vec<Vec<f64>>,
    /// By unknown: the variance that the batches do not show.
    unseen: Vec<f64>,
}

impl<'a> Solver<'a> {
    /// `None` if the equations do not fix the unknowns.
    pub fn new(design: &'a Design, reach: f64) -> Option<Self> {
        let size = Some(design.unknowns.len()).filter(|&size| size > 0)?;
        let (mut rows, mut ahead) = (vec![vec![0.0; size]; size], vec![0.0; size]);
        for (at, point) in design.points.iter().enumerate().rev() {
            if !point.is_linked {
                ahead.fill(0.0);
                continue;
            }
            // Left to decay, the weights would become subnormal numbers, which are very slow.
            ahead.iter_mut().for_each(|it| *it = if *it < 1e-12 { 0.0 } else { *it * reach });
            design.unknowns_after(at).for_each(|unknown| ahead[unknown] += 1.0);
            equations(point, reach).for_each(|row| add_scaled(&mut rows[row], 1.0, &ahead));
        }
        Some(Self { design, reach, inverse: invert(rows)? })
    }

    /// `signal` has a running total for each point, such as its idle time.
    pub fn solve(&self, signal: &[f64]) -> Solution {
        let nothing = vec![0.0; self.inverse.len()];
        let means = self.weigh(0, &self.ahead(signal, &nothing));
        Solution { ahead: self.ahead(signal, &means), means }
    }

    /// `solution` is that of `signal`.
    pub fn pulls(&self, signal: &[f64], solution: &Solution, scatter: Option<&Scatter>) -> Pulls {
        let (design, length) = (self.design, self.batch_length());
        let batches = solution.ahead.chunks(length).enumerate();
        let mut batches: Vec<_> =
            batches.map(|(batch, ahead)| self.weigh(batch * length, ahead)).collect();
        let Some(scatter) = scatter else {
            return Pulls { batches, unseen: Vec::new() };
        };
        let counts = design.counts();
        for at in design.linked() {
            let residual = design.unexplained(signal, &solution.means, at);
            for (unknown, share) in scatter.shares(design, at) {
                batches[at / length][unknown] -= share * residual / counts[unknown];
            }
        }
        let unseen = scatter.unseen(design).into_iter().zip(counts);
        Pulls { batches, unseen: unseen.map(|(sum, count)| sum / (count * count)).collect() }
    }

    pub fn batch_length(&self) -> usize {
        self.design.points.len().div_ceil(BATCHES).max(LEAST_BATCH_POINTS)
    }

    fn ahead(&self, signal: &[f64], means: &[f64]) -> Vec<f64> {
        let (mut values, mut sum) = (self.design.residuals(signal, means), 0.0);
        for (value, point) in values.iter_mut().zip(&self.design.points).rev() {
            sum = if point.is_linked { *value + self.reach * sum } else { 0.0 };
            *value = sum;
        }
        values
    }

    /// What the points from `first` on add to the means.
    fn weigh(&self, first: usize, ahead: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.inverse.len()];
        for (point, value) in self.design.points[first..].iter().zip(ahead) {
            equations(point, self.reach).for_each(|row| sums[row] += value);
        }
        self.inverse.iter().map(|row| dot(row, &sums)).collect()
    }
}

/// The unknowns whose equations a point is part of.
fn equations(point: &Point, reach: f64) -> impl Iterator<Item = usize> {
    [point.unknown].into_iter().chain(point.foresees.filter(|_| reach > FAR_REACH))
}

impl Pulls {
    /// How far chance may have moved this weighted sum of the means.
    pub fn margin(&self, weights: &[f64]) -> f64 {
        let unseen: f64 = self.unseen.iter().zip(weights).map(|(it, by)| it * by * by).sum();
        margin_of_sum(self.batches.iter().map(|pulls| dot(pulls, weights)))
            .hypot(COVERAGE_FACTOR * unseen.sqrt())
    }
}
