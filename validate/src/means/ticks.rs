//! Takes the computer's latency out of reads that an adapter's timer set off.
//!
//! Such a timer ticks evenly, and what a read holds was decided at its tick. So where the reads
//! gather around an even row of ticks, those are better times than the computer's own.

use std::f64::consts::TAU;

use super::log::LoggedRead;
use super::numbers::{CHARACTER_BITS, quantile};

/// The period is refined between reads that lie this many apart.
const DISTANCES: [usize; 6] = [1, 4, 16, 64, 256, 1024];
/// At least this share of the reads is taken to come one tick after another: on a busy bus, and
/// on one with long gaps.
const ADJACENT_SHARES: [f64; 2] = [0.25, 0.05];
const MOST_PAIRS: usize = 8192;
/// With a shorter period, characters that follow each other would pass for ticks.
const SHORTEST_PERIOD: f64 = 3.0 * CHARACTER_BITS;
/// Reads that agree less than this, from 0 to 1, show no ticks.
const LEAST_AGREEMENT: f64 = 0.5;
/// Distant reads must agree nearly as well as neighbours. If not, the traffic moves the timer.
const LEAST_STEADINESS: f64 = 0.9;
/// This many reads on each side show where the ticks lie.
const NEIGHBOURS: usize = 64;
/// In periods. A read that lies further from a tick may belong to another.
const FURTHEST: f64 = 0.3;

/// The reads at the times of their ticks, without those whose tick is in doubt, and the period.
pub(super) fn at_ticks(reads: &[LoggedRead]) -> Option<(Vec<LoggedRead>, f64)> {
    let period = ADJACENT_SHARES.into_iter().find_map(|share| period(reads, share))?;
    let running = |sum: &mut Phases, read: &LoggedRead| {
        *sum = sum.with(read.time / period);
        Some(*sum)
    };
    let none = Phases::default();
    let sums: Vec<_> = [none].into_iter().chain(reads.iter().scan(none, running)).collect();
    let moved = reads.iter().enumerate().filter_map(|(at, read)| {
        let (first, end) = (at.saturating_sub(NEIGHBOURS), (at + NEIGHBOURS + 1).min(reads.len()));
        let near = sums[end].without(sums[first]);
        let ticks = read.time / period - near.mean();
        let late = ticks - ticks.round();
        (near.agreement() >= LEAST_AGREEMENT && late.abs() <= FURTHEST)
            .then_some(LoggedRead { time: read.time - late * period, ..*read })
    });
    Some((moved.collect(), period))
}

/// In bits. `None` unless the reads keep to one steady timer.
fn period(reads: &[LoggedRead], adjacent_share: f64) -> Option<f64> {
    let (mut period, mut least) = (None, LEAST_AGREEMENT);
    for distance in DISTANCES {
        let pairs = reads.windows(distance + 1).step_by(reads.len() / MOST_PAIRS + 1);
        let spacings = pairs.map(|pair| pair[distance].time - pair[0].time);
        let usual = quantile(spacings.clone(), if distance == 1 { adjacent_share } else { 0.25 });
        let guess = Some(period.unwrap_or(usual)).filter(|&guess| guess >= SHORTEST_PERIOD)?;
        // Over a long silence, an error of the guess would add up to whole periods.
        let spacings = spacings.filter(|&spacing| spacing <= 1.5 * usual);
        let phases = spacings.clone().fold(Phases::default(), |sum, it| sum.with(it / guess));
        if phases.count < NEIGHBOURS as f64 || phases.agreement() < least {
            return None;
        }
        least = least.max(LEAST_STEADINESS * phases.agreement());
        let spacing = spacings.sum::<f64>() / phases.count;
        period = Some(spacing / (spacing / guess - phases.mean()));
    }
    period
}

/// Fractions of a period, summed as points on a circle.
#[derive(Clone, Copy, Default)]
struct Phases {
    count: f64,
    x: f64,
    y: f64,
}

impl Phases {
    fn with(self, periods: f64) -> Self {
        let (y, x) = (periods.fract() * TAU).sin_cos();
        Self { count: self.count + 1.0, x: self.x + x, y: self.y + y }
    }

    fn without(self, other: Self) -> Self {
        Self { count: self.count - other.count, x: self.x - other.x, y: self.y - other.y }
    }

    /// In periods, from -0.5 to 0.5.
    fn mean(self) -> f64 {
        self.y.atan2(self.x) / TAU
    }

    /// 1 if all are the same, and near 0 if they lie anywhere.
    fn agreement(self) -> f64 {
        self.x.hypot(self.y) / self.count
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads that come up to 40 bits after each of the `ticks`.
    fn reads(ticks: impl Iterator<Item = f64>) -> Vec<LoggedRead> {
        let mut rng = fastrand::Rng::with_seed(0);
        let read =
            |time| LoggedRead { time, gap: 0, remaining: 1, size: 9, next_size: 9, blur: None };
        ticks.map(|tick| read(tick + 40.0 * rng.f64())).collect()
    }

    #[test]
    fn reads_are_moved_to_their_ticks_even_where_many_ticks_bring_nothing() {
        let ticks = || (0..20_000).filter(|tick| tick % 11 < 4).map(|tick| f64::from(tick) * 187.6);
        let (moved, _) = at_ticks(&reads(ticks())).unwrap();
        assert_eq!(moved.len(), ticks().count());
        assert!(
            moved.iter().zip(ticks()).all(|(read, tick)| (read.time - tick - 20.0).abs() < 5.0)
        );
    }

    #[test]
    fn a_timer_that_waits_for_the_traffic_has_no_ticks() {
        let mut rng = fastrand::Rng::with_seed(1);
        let next = |time: &f64| Some(time + 500.0 + 11.0 * rng.f64());
        assert!(at_ticks(&reads(std::iter::successors(Some(0.0), next).take(20_000))).is_none());
    }
}
