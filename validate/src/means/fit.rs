//! From a log to the mean and error of each quantity.

use std::collections::BTreeMap;

use super::design::Design;
use super::estimate::{Mean, MeansObstacle};
use super::kind::{Kind, Quantity, Sequel};
use super::latency::Waking;
use super::log::{Log, LoggedRead};
use super::numbers::{CHARACTER_BITS, clipped_variance, dot, quantile};
use super::ruler::{self, Distortion, Strength};
use super::scatter::Scatter;
use super::shares::{Census, Shares};
use super::solver::{Pulls, Solver};
use super::{latency, mobility, pause, ticks, whole_frames};

/// With fewer reads, their scatter is not known well enough to state an error.
const LEAST_POINTS: usize = 256;
/// From the one that suits a fast bus to the one that suits widely varying gaps.
const REACHES: [f64; 3] = [0.9, 0.6, 0.0];
/// In bits: a character must be measured at least this finely, or the method is unchecked.
const COARSEST_RULER: f64 = 1.5;
/// In bits: one kind of frame may seem this much longer or shorter than it is.
const WORST_FRAME: f64 = 2.0 * CHARACTER_BITS;
/// Reads that keep to certain places by more than this follow the traffic, and not only a timer.
const MOST_LOCK_WITH_TICKS: f64 = 0.25;
/// With this much, and this many reads, more of them would end at the same places again.
const FULL_LOCK: (f64, usize) = (0.9, 4 * LEAST_POINTS);
const PAUSE_STEPS: usize = 4;
const CLIPPING_STEPS: usize = 3;
/// How far a station's bit clock may be off.
const CLOCK_TOLERANCE: f64 = 0.003;
/// The fastest that NTP slews a computer's clock, and a poor crystal.
const HOST_CLOCK_TOLERANCE: f64 = 0.0006;

/// Where the times of a design come from.
#[derive(Clone, Copy)]
enum Times<'a> {
    Computer,
    Ticks {
        period: f64,
    },
    /// The ticks, and frames that were placed between them. Where those lie follows from the read
    /// before, which the ruler would take for a distortion. So it is that of the ticks alone.
    WholeFrames {
        period: f64,
        bias: f64,
        ruler: &'a [Strength],
    },
}

struct Fit {
    means: BTreeMap<Quantity, Mean>,
    /// The sharpest measurement of each of [`Distortion::all`].
    ruler: Vec<Strength>,
}

/// The solution with one of the [`REACHES`].
struct Candidate {
    means: Vec<f64>,
    pulls: Pulls,
    distortions: Vec<Strength>,
}

/// None if the reads are too few.
fn solvers(design: &Design) -> Vec<Solver<'_>> {
    let is_ample = design.linked().count() >= LEAST_POINTS;
    REACHES.iter().filter(|_| is_ample).filter_map(|&reach| Solver::new(design, reach)).collect()
}

/// How many bits a character seems to take, and how far that may be off.
pub(super) fn character<K>(log: &Log<K>) -> Option<(f64, f64)> {
    let design = Design::new(log, &log.reads);
    let best = Distortion::characters(&design).sharpest(&solvers(&design), &design.idle());
    best.map(|(excess, margin)| (CHARACTER_BITS + excess, margin))
}

pub(super) fn fit(log: &Log<Kind>) -> Result<BTreeMap<Quantity, Mean>, MeansObstacle> {
    let plain = Design::new(log, &log.reads);
    let Some((ticked, mut reads, period)) = at_ticks(log, &plain) else {
        return Ok(fit_times(log, plain, Times::Computer)?.means);
    };
    let Fit { mut means, ruler } = fit_times(log, ticked, Times::Ticks { period })?;
    if let Some(bias) = whole_frames::place(log, &mut reads, period)
        && let Ok(fit) = fit_times(
            log,
            Design::new(log, &reads),
            Times::WholeFrames { period, bias, ruler: &ruler },
        )
    {
        for (quantity, mean) in fit.means {
            let known = means.entry(quantity).or_insert(mean);
            if mean.noise + mean.bias < known.noise + known.bias {
                *known = mean;
            }
        }
    }
    Ok(means)
}

fn fit_times(log: &Log<Kind>, mut design: Design, times: Times<'_>) -> Result<Fit, MeansObstacle> {
    design.foresee(|kinds| {
        let mut sequels = kinds.iter().map(|&id| log.kinds[usize::from(id)].after);
        sequels.any(|sequel| matches!(sequel, Sequel::Broadcast | Sequel::GapPoll))
    });
    fit_design(log, &design, times).map_err(|obstacle| {
        let is_locked =
            design.points.len() >= FULL_LOCK.1 && ruler::lock(&design, log) > FULL_LOCK.0;
        if is_locked { MeansObstacle::SamePlaces } else { obstacle }
    })
}

/// The design, the reads and the period of the adapter's timer, if its ticks fit the traffic better
/// than the computer's times.
fn at_ticks(log: &Log<Kind>, plain: &Design) -> Option<(Design, Vec<LoggedRead>, f64)> {
    let residuals = |design: &Design| {
        let residuals = Solver::new(design, 0.0)?.solve(&design.idle()).ahead;
        Some(Vec::from_iter(design.linked().map(|at| residuals[at].abs())))
    };
    let (reads, period) = ticks::at_ticks(&log.reads)?;
    let ticked = Design::new(log, &reads);
    let (own, others) = (residuals(&ticked)?, residuals(plain)?);
    // About three standard deviations. What lies beyond is the gaps' doing, or a stall's.
    let limit = 10.0 * quantile(others.iter().copied(), 0.25);
    let is_better = clipped_variance(&own, limit) < clipped_variance(&others, limit);
    (is_better && ruler::lock(&ticked, log) <= MOST_LOCK_WITH_TICKS)
        .then_some((ticked, reads, period))
}

fn fit_design(log: &Log<Kind>, design: &Design, times: Times<'_>) -> Result<Fit, MeansObstacle> {
    let (period, own_bias, known) = match times {
        Times::Computer => (None, 0.0, &[][..]),
        Times::Ticks { period } => (Some(period), 0.0, &[][..]),
        Times::WholeFrames { period, bias, ruler } => (Some(period), bias, ruler),
    };
    let solvers = solvers(design);
    let first = solvers.first().ok_or(MeansObstacle::TooFewReads)?;
    let (heard, pauses) = without_pauses(design, log, &solvers);
    let mut means = first.solve(&heard).means;
    let mut idle = heard.clone();
    // The scatter of placed frames is no latency. It differs from kind to kind, and has no tail.
    if !matches!(times, Times::WholeFrames { .. })
        && let Some(neighbours) = latency::neighbours(design, &heard, &means)
    {
        for _ in 0..CLIPPING_STEPS {
            idle = latency::clipped(design, &heard, &idle, &means, neighbours);
            means = first.solve(&idle).means;
        }
    }
    let census = Census::new(log, design, &heard, &means);
    let distortions = Distortion::all(design, &means, period);
    let nearest = solvers.last().unwrap_or(first).solve(&idle).means;
    let scatter = Scatter::find(design, &design.residuals(&idle, &nearest));
    let lock = ruler::lock(design, log);
    let waking = Waking::new(design, &design.residuals(&heard, &nearest), scatter.as_ref());
    let waking = |gap: f64| if period.is_some() { 0.0 } else { waking.bias_of(gap) };
    let candidate = |solver: &Solver<'_>| {
        let solution = solver.solve(&idle);
        let measure = |it: &Distortion| it.measure(solver, &solution, &census.frames);
        // Reads that keep to certain places see only certain cycles, which do not show the pauses.
        let pauses = pauses.iter().map(|it| measure(it).hidden_up_to(lock * lock));
        let mut distortions: Vec<_> = distortions.iter().map(measure).chain(pauses).collect();
        distortions.iter_mut().zip(known).for_each(|(own, known)| own.take_measurement(known));
        Candidate {
            distortions,
            pulls: solver.pulls(&idle, &solution, scatter.as_ref()),
            means: solution.means,
        }
    };
    let candidates: Vec<_> = solvers.iter().map(candidate).collect();
    if !candidates.iter().any(|candidate| candidate.distortions[0].hidden < COARSEST_RULER) {
        return Err(MeansObstacle::TooFewReads);
    }
    let strengths = || candidates.iter().flat_map(|candidate| &candidate.distortions);
    let local_bias = strengths().map(|strength| strength.local_bias).fold(0.0, f64::max);
    if local_bias > WORST_FRAME || strengths().any(|strength| strength.is_too_strong) {
        return Err(MeansObstacle::CharacterTime);
    }
    let common_bias = local_bias + own_bias + lock * ruler::unevenness(log) * CHARACTER_BITS;
    let best = |weights: &[f64]| {
        let means = candidates.iter().map(|candidate| candidate.mean(weights));
        let best = means.clone().min_by(|a, b| a.noise.total_cmp(&b.noise)).unwrap_or_default();
        // Where they disagree beyond chance, something is amiss that no ruler has shown.
        let differences = means.map(|other| ((other.value - best.value).abs(), other.noise));
        let disagreements =
            differences.filter(|(difference, noise)| *difference > noise + best.noise);
        Mean { bias: disagreements.fold(best.bias, |bias, (it, _)| bias.max(it)), ..best }
    };
    let complete = |(quantity, shares): (Quantity, Shares)| {
        let mean = best(&shares.weights);
        let clocks = HOST_CLOCK_TOLERANCE * mean.value.abs() + CLOCK_TOLERANCE * shares.frame_bits;
        let mean = Mean {
            gaps: shares.gaps,
            value: mean.value,
            noise: mean.noise.hypot(shares.rare_steps),
            bias: mean.bias + common_bias + clocks + waking(mean.value) + shares.bias(mean.value),
            may_hold_pause: shares.may_hold_pause,
        };
        (mean.noise + mean.bias).is_finite().then_some((quantity, mean))
    };
    let weighted = |weights: &[f64]| {
        let mean = best(weights);
        (mean.value, mean.noise)
    };
    let mut all: BTreeMap<_, _> =
        census.shares(&weighted).into_iter().filter_map(complete).collect();
    let unexplained = |point| design.unexplained(&heard, &means, point);
    let idle_of = |quantity| Some(all.get(&quantity)?.value);
    if let Some((quantity, mean)) = mobility::period(design, log, unexplained, idle_of) {
        all.entry(quantity).or_insert(Mean { bias: mean.bias + common_bias, ..mean });
    }
    let is_impossible = |mean: &Mean| mean.value + mean.noise + mean.bias < 0.0;
    if all.values().any(is_impossible) {
        return Err(MeansObstacle::CharacterTime);
    }
    let sharpest = |at: usize| {
        let strengths = candidates.iter().map(|candidate| &candidate.distortions[at]);
        strengths.min_by(|a, b| a.measured.1.total_cmp(&b.measured.1)).cloned()
    };
    Ok(Fit { means: all, ruler: (0..distortions.len()).filter_map(sharpest).collect() })
}

/// The idle time at each point, less what the master's pauses only make up for.
fn without_pauses(
    design: &Design,
    log: &Log<Kind>,
    solvers: &[Solver<'_>],
) -> (Vec<f64>, Option<Distortion>) {
    let heard = design.idle();
    let mut means = vec![0.0; design.unknowns.len()];
    let (mut idle, mut distortion) = (heard.clone(), None);
    let Some((first, pauses)) = solvers
        .first()
        .and_then(|first| Some((first, pause::find(design, log, &first.solve(&heard).means)?)))
    else {
        return (idle, None);
    };
    // A first fit would make all cycles equally long, so they begin as their characters alone.
    for _ in 0..PAUSE_STEPS {
        let overruns = pause::overruns(design, &pauses, &means);
        idle.clone_from(&heard);
        distortion.insert(Distortion::pauses(design, &overruns)).remove(solvers, &mut idle);
        means = first.solve(&idle).means;
    }
    (idle, distortion)
}

impl Candidate {
    /// A weighted sum of the unknowns.
    fn mean(&self, weights: &[f64]) -> Mean {
        let (value, noise) = (dot(&self.means, weights), self.pulls.margin(weights));
        self.distortions.iter().fold(Mean { value, noise, ..Mean::default() }, |mean, strength| {
            let (noise, bias) = strength.on(weights);
            Mean { noise: mean.noise.hypot(noise), bias: mean.bias + bias, ..mean }
        })
    }
}
