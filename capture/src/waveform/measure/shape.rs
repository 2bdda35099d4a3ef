//! Reads edge time, ringing and echoes off a station's step response.

use profilens_units::Nanos;

use super::response::StepResponse;
use super::window::{last_rise_through, mean, rise_through};
use crate::signal::{Oscillation, Reflections, Sag, Step};

/// A level counts once it has lasted this long. A probe's ground lead rings more briefly.
const SHORTEST_LEVEL_NANOS: f32 = 30.0;
/// Stubs and probes oscillate with shorter half periods.
const SHORTEST_HALF_PERIOD_NANOS: f32 = 70.0;
/// Below this part of the settled level, a stretch is a sag.
const SAG_LEVEL: f32 = 0.92;

/// A step response that goes from 0 to 1.
pub(super) struct Shape {
    /// The whole response.
    levels: Vec<f32>,
    /// Where it is about halfway up. All else is counted from there.
    middle: usize,
    /// The points that the edge takes, and that a level has to last.
    width: usize,
    span: usize,
    /// The mean of the `span` points from each one on.
    means: Vec<f32>,
    nanos_per_point: f32,
}

impl Shape {
    /// `None` if the response is no edge, or too short to show what follows it.
    pub fn of(response: StepResponse, bit: Nanos) -> Option<Self> {
        let StepResponse { mut levels, per_bit } = response;
        let last_third = (levels.len().checked_sub(per_bit)? / 3).max(per_bit);
        let settled = mean(&levels[levels.len() - last_third..]).filter(|&level| level > 0.0)?;
        levels.iter_mut().for_each(|level| *level /= settled);
        // The first step may stop well short of the settled level, so its lower part gives its speed.
        let middle = rise_through(&levels, 0, 0.45)?;
        let width = (3.5 * (middle - last_rise_through(&levels, middle, 0.2)?)).ceil().max(2.0);
        let nanos_per_point = bit.0 as f32 / per_bit as f32;
        let span = width.max((SHORTEST_LEVEL_NANOS / nanos_per_point).ceil()) as usize;
        let (middle, width) = (middle.ceil() as usize, width as usize);
        let means: Vec<_> = levels[middle..].windows(span).filter_map(mean).collect();
        let is_long_enough = means.len() > width + span;
        is_long_enough.then_some(Self { levels, middle, width, span, means, nanos_per_point })
    }

    /// From 10 to 90 %.
    pub fn edge_time(&self) -> Option<Nanos> {
        let begin = last_rise_through(&self.levels, self.middle as f32, 0.1)?;
        Some(self.time_of(rise_through(&self.levels, begin as usize, 0.9)? - begin))
    }

    /// The furthest from the settled level, once the edge has stopped rising.
    pub fn ringing(&self) -> f32 {
        let pairs = self.means.iter().zip(&self.means[self.span..]);
        let rising = pairs.take_while(|&(&now, later)| now < 1.0 && later - now > 0.03).count();
        self.means[rising..].iter().fold(0.0, |most, level| (level - 1.0).abs().max(most))
    }

    pub fn reflections(&self) -> Reflections {
        Reflections {
            overshoot: self.means.iter().fold(0.0, |most, level| (level - 1.0).max(most)),
            first_echo: self.first_echo(),
            sag: self.sag(),
            oscillation: self.oscillation(),
        }
    }

    fn time_of(&self, points: f32) -> Nanos {
        Nanos((points * self.nanos_per_point).round() as i64)
    }

    /// For each point after the edge, the levels just before and just after a step there would be.
    /// An echo is as sharp as the edge, whereas a lossy cable creeps up with no step.
    fn steps(&self) -> impl Iterator<Item = (usize, f32, f32)> + Clone {
        let pairs = self.means.iter().zip(self.means.iter().skip(self.span + self.width));
        pairs.enumerate().skip(self.width.div_ceil(2)).map(|(at, (&from, &to))| (at, from, to))
    }

    /// Where one of [`Self::steps`] is halfway.
    fn middle_of(&self, (at, from, to): (usize, f32, f32)) -> usize {
        let around = self.levels[self.middle + at..].iter().take(2 * self.span + self.width);
        at + around.filter(|&level| (level - from).abs() < (level - to).abs()).count()
    }

    fn step(&self, step @ (_, from, to): (usize, f32, f32)) -> Step {
        Step { from, to, delay: self.time_of(self.middle_of(step) as f32) }
    }

    /// The first step that is comparable to the largest.
    fn first_echo(&self) -> Option<Step> {
        let height = |&(_, from, to): &(usize, f32, f32)| (to - from).abs();
        let largest = self.steps().map(|step| height(&step)).fold(0.0, f32::max);
        let first = self.steps().skip_while(|step| height(step) < 0.6 * largest);
        let is_rising = first.clone().next().map(|(_, from, to)| to > from)?;
        let near = first.take(self.span + self.width).filter(|it| (it.2 > it.1) == is_rising);
        Some(self.step(near.max_by(|a, b| height(a).total_cmp(&height(b)))?))
    }

    /// The low stretch that ends in the largest step upwards, if that stands out of the noise.
    fn sag(&self) -> Option<Sag> {
        let low = self.steps().filter(|&(_, from, _)| from < SAG_LEVEL);
        let end @ (at, from, to) = low.max_by(|a, b| (a.2 - a.1).total_cmp(&(b.2 - b.1)))?;
        let late = &self.means[self.means.len() * 2 / 3..];
        let noise = Regression::of(late, late)?.deviation;
        let before = &self.levels[self.middle..=self.middle + at];
        let begin = before.iter().rposition(|&level| level > (from + to) / 2.0);
        (to - from > 5.0 * noise)
            .then(|| Sag { end: self.step(end), begin: self.time_of(begin.unwrap_or(0) as f32) })
    }

    /// Between a driver and an open end a wave goes to and fro. Each round trip inverts it and
    /// leaves about 0.7 of it, wherever the probe is. A good terminator ends that at once, so the
    /// second round trip has to fit as well as the first.
    fn oscillation(&self) -> Option<Oscillation> {
        const DECAY: std::ops::Range<f32> = 0.3..1.1;
        const LEAST_DEVIATION: f32 = 0.01;
        let shortest =
            ((SHORTEST_HALF_PERIOD_NANOS / self.nanos_per_point) as usize).max(2 * self.width);
        let delays = std::iter::successors(Some(shortest), |delay| Some(delay + 1 + delay / 50));
        let delays = delays.take_while(|delay| delay * 7 / 2 + self.width <= self.means.len());
        let oscillations = delays.filter_map(|delay| {
            let means = &self.means[self.width..self.means.len().min(7 * delay)];
            let all = Regression::of(means, &means[delay..])?;
            let late = Regression::of(&means[delay..], &means[2 * delay..])?;
            let is_it = DECAY.contains(&-all.slope) && DECAY.contains(&-late.slope);
            (is_it && late.deviation > LEAST_DEVIATION).then(|| Oscillation {
                half_period: self.time_of(delay as f32),
                decay: -all.slope.max(late.slope),
                fit: all.fit.min(late.fit),
            })
        });
        oscillations.max_by(|a, b| a.fit.total_cmp(&b.fit))
    }
}

/// The least-squares line through pairs of values.
struct Regression {
    slope: f32,
    /// The share of the variance of `y` that the line explains.
    fit: f32,
    /// The standard deviation of `y`.
    deviation: f32,
}

impl Regression {
    /// `x` may be the longer.
    fn of(x: &[f32], y: &[f32]) -> Option<Self> {
        let (mean_x, mean_y) = (mean(x.get(..y.len())?)?, mean(y)?);
        let (mut xx, mut xy, mut yy) = (1e-12, 0.0, 1e-12);
        for (x, y) in x.iter().zip(y) {
            let (x, y) = (x - mean_x, y - mean_y);
            (xx, xy, yy) = (xx + x * x, xy + x * y, yy + y * y);
        }
        Some(Self {
            slope: xy / xx,
            fit: xy / xx * xy / yy,
            deviation: (yy / y.len() as f32).sqrt(),
        })
    }
}
