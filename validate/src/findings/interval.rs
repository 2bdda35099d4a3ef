//! Comparing an uncertain measurement with a bound.

use profilens_units::Nanos;

/// How a measurement stands to a bound.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Judgement {
    /// All of the interval keeps the bound.
    Pass,
    /// None of it does.
    Fail,
    /// The bound lies inside the interval.
    Inconclusive,
}

/// A measured duration: the true one lies within `uncertainty` of `time`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Interval {
    /// The middle of the interval.
    pub time: Nanos,
    /// Half its width.
    pub uncertainty: Nanos,
}

/// What a bound's allowance depends on. Two clocks differ a little, so a bound may be missed by
/// one bit plus 0.3 % of the bound and of the frame before the gap.
#[derive(Debug, Clone, Copy, Default)]
pub struct Allowance {
    /// The time of one bit.
    pub bit: Nanos,
    /// How long the frame before the gap lasted.
    pub frame_before: Nanos,
}

impl Allowance {
    fn on(self, bound: Nanos) -> Nanos {
        self.bit + (bound + self.frame_before) * 3 / 1000
    }
}

impl Interval {
    /// Holds this duration to a lower bound.
    #[inline]
    pub fn at_least(self, bound: Nanos, allowance: Allowance) -> Judgement {
        self.judge(bound - self.time, bound, allowance)
    }

    /// Holds this duration to an upper bound.
    #[inline]
    pub fn at_most(self, bound: Nanos, allowance: Allowance) -> Judgement {
        self.judge(self.time - bound, bound, allowance)
    }

    #[inline]
    fn judge(self, miss: Nanos, bound: Nanos, allowance: Allowance) -> Judgement {
        let worst = miss + self.uncertainty;
        // Nearly every gap passes on the first test, which saves the division.
        if worst <= allowance.bit || worst <= allowance.on(bound) {
            Judgement::Pass
        } else if miss - self.uncertainty > allowance.on(bound) {
            Judgement::Fail
        } else {
            Judgement::Inconclusive
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Judgement::{Fail, Inconclusive, Pass};
    use super::*;

    /// With a bound of 300 bits at 1 Mbit/s: 1 + 0.003 * (300 + 700) = 4 bits.
    const ALLOWANCE: Allowance = Allowance { bit: Nanos(1_000), frame_before: Nanos(700_000) };
    const BOUND: Nanos = Nanos(300_000);

    fn measured(time: i64, uncertainty: i64) -> Interval {
        Interval { time: Nanos(time), uncertainty: Nanos(uncertainty) }
    }

    #[test]
    fn a_bound_may_be_missed_by_the_allowance_and_no_more() {
        assert_eq!(measured(304_000, 0).at_most(BOUND, ALLOWANCE), Pass);
        assert_eq!(measured(304_001, 0).at_most(BOUND, ALLOWANCE), Fail);
        assert_eq!(measured(296_000, 0).at_least(BOUND, ALLOWANCE), Pass);
        assert_eq!(measured(295_999, 0).at_least(BOUND, ALLOWANCE), Fail);
    }

    #[test]
    fn only_a_whole_interval_passes_or_fails() {
        let judged = [294_000, 294_001, 314_000, 314_001]
            .map(|time| measured(time, 10_000).at_most(BOUND, ALLOWANCE));
        assert_eq!(judged, [Pass, Inconclusive, Inconclusive, Fail]);
    }
}
