//! Gaps that vary far more than the reads do, as behind a coupler.
//!
//! Their mean differs from one part of a capture to the next. But what is wanted is the mean of the
//! gaps that were heard. As far as the reads show each of them, their scatter is no error.

use super::design::Design;
use super::numbers::{CHARACTER_BITS, quantile};

/// A gap varies widely if its variance is this many times that of the other residuals.
const WIDE_FACTOR: f64 = 4.0;
/// Fewer residuals give no variance to rely on.
const LEAST_RESIDUALS: usize = 30;
const STEPS: usize = 12;
/// Two reads each fall anywhere within a character.
const LEAST_VARIANCE: f64 = CHARACTER_BITS * CHARACTER_BITS / 6.0;
/// A quarter of a normal distribution lies within this many standard deviations.
const QUARTER: f64 = 0.319;

pub(super) struct Scatter {
    /// By unknown. Zero unless it varies widely.
    variances: Vec<f64>,
    /// The variance of a residual with none of those in it.
    pub rest: f64,
}

impl Scatter {
    /// `None` if no gap varies widely. There is a residual for each point.
    pub fn find(design: &Design, residuals: &[f64]) -> Option<Self> {
        let mut sizes = vec![Vec::new(); design.unknowns.len()];
        for at in design.linked() {
            design.unknowns_after(at).for_each(|unknown| sizes[unknown].push(residuals[at].abs()));
        }
        let usual = quantile(design.linked().map(|at| residuals[at].abs()), 0.25) / QUARTER;
        let rest = usual.powi(2).max(LEAST_VARIANCE);
        // The median, since a few late reads must not pass for gaps that vary.
        let first_guess = |sizes: Vec<f64>| match sizes.len() {
            ..LEAST_RESIDUALS => 0.0,
            _ => quantile(sizes.into_iter(), 0.5).powi(2),
        };
        let mut scatter = Self { variances: sizes.into_iter().map(first_guess).collect(), rest };
        scatter.keep_above(rest)?;
        (0..STEPS).for_each(|_| scatter.refine(design, residuals));
        scatter.keep_above(WIDE_FACTOR * rest)?;
        let others = design.linked().filter(|&at| scatter.of_gaps(design, at) == 0.0);
        let squares: Vec<_> =
            others.map(|at| residuals[at].powi(2) - design.blur_after(at)).collect();
        scatter.rest = (squares.iter().sum::<f64>() / squares.len() as f64).max(LEAST_VARIANCE);
        scatter.keep_above(WIDE_FACTOR * scatter.rest)?;
        (squares.len() >= LEAST_RESIDUALS).then_some(scatter)
    }

    fn keep_above(&mut self, least: f64) -> Option<()> {
        self.variances.iter_mut().filter(|it| **it <= least).for_each(|it| *it = 0.0);
        self.variances.iter().any(|&variance| variance > 0.0).then_some(())
    }

    /// One step towards the likeliest variances, which parts a wide gap from its neighbours.
    fn refine(&mut self, design: &Design, residuals: &[f64]) {
        let mut sums = vec![(0.0, f64::MIN_POSITIVE); self.variances.len()];
        for at in design.linked() {
            let variance = self.of_link(design, at);
            for unknown in design.unknowns_after(at) {
                sums[unknown].0 += (residuals[at] / variance).powi(2);
                sums[unknown].1 += 1.0 / variance;
            }
        }
        for (variance, (found, expected)) in self.variances.iter_mut().zip(sums) {
            *variance *= found / expected;
        }
    }

    /// The variance of the residual from a point to the next.
    fn of_link(&self, design: &Design, point: usize) -> f64 {
        self.rest + design.blur_after(point) + self.of_gaps(design, point)
    }

    fn of_gaps(&self, design: &Design, point: usize) -> f64 {
        design.unknowns_after(point).map(|at| self.variances[at]).sum()
    }

    /// The unknowns from a linked point to the next, each with its likely share of the residual.
    pub fn shares(&self, design: &Design, point: usize) -> impl Iterator<Item = (usize, f64)> {
        let all = self.of_link(design, point);
        design.unknowns_after(point).map(move |unknown| (unknown, self.variances[unknown] / all))
    }

    /// By unknown: the variance of the sum of its gaps that [`Self::shares`] leaves unexplained.
    pub fn unseen(&self, design: &Design) -> Vec<f64> {
        let mut counts = design.counts();
        for (unknown, share) in design.linked().flat_map(|at| self.shares(design, at)) {
            counts[unknown] -= share;
        }
        counts.into_iter().zip(&self.variances).map(|(count, variance)| count * variance).collect()
    }
}
