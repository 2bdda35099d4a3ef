//! All that is kept of one kind of duration, such as one station's turnarounds.

use profilens_plan::Bound;
use profilens_units::Nanos;

use super::histogram::Histogram;
use super::trend::{Extremes, Merge, Trend};

/// The statistics of one kind of duration, in fixed memory.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Series {
    count: u64,
    sum: Nanos,
    histogram: Histogram,
    trend: Trend<Extremes>,
    /// The closest call against the lower bound.
    pub least: Option<Margin>,
    /// The closest call against the upper bound.
    pub most: Option<Margin>,
    /// The closest call against the slot time.
    pub slot: Option<Margin>,
}

/// A bound, and how much room was left to it at worst. Negative room is a miss.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Margin {
    /// The bound that came closest to being missed.
    pub bound: Bound,
    /// What was left to it.
    pub room: Nanos,
}

impl Margin {
    /// Keeps whichever call was closer.
    #[inline]
    pub fn tighten(margin: &mut Option<Self>, bound: Bound, room: Nanos) {
        if margin.is_none_or(|margin| room < margin.room) {
            *margin = Some(Self { bound, room });
        }
    }
}

impl Series {
    /// Adds a duration that ended `elapsed` after the first frame.
    #[inline(always)]
    pub fn record(&mut self, elapsed: Nanos, value: Nanos) {
        self.count += 1;
        self.sum += value;
        self.histogram.record(value);
        self.trend.at(elapsed).include(value);
    }

    /// The number of durations.
    #[inline]
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Whether there has been none.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// The shortest.
    pub fn min(&self) -> Option<Nanos> {
        self.extremes().map(|(min, _)| min)
    }

    /// The longest.
    pub fn max(&self) -> Option<Nanos> {
        self.extremes().map(|(_, max)| max)
    }

    /// The arithmetic mean.
    pub fn mean(&self) -> Option<Nanos> {
        self.sum.0.checked_div(self.count.try_into().ok()?).map(Nanos)
    }

    /// Never too low, and at most 1.6 % too high.
    pub fn p99(&self) -> Option<Nanos> {
        self.quantile(0.99)
    }

    /// The value that `share` of all values do not exceed, rounded up to its bucket.
    pub fn quantile(&self, share: f64) -> Option<Nanos> {
        let (min, max) = self.extremes()?;
        Some(self.histogram.quantile(share)?.to.clamp(min, max))
    }

    /// How they are distributed.
    pub fn histogram(&self) -> &Histogram {
        &self.histogram
    }

    /// Their extremes over the time of the capture.
    pub fn trend(&self) -> &Trend<Extremes> {
        &self.trend
    }

    fn extremes(&self) -> Option<(Nanos, Nanos)> {
        self.trend.slots().iter().copied().fold(Extremes::default(), Merge::merge).get()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_outlier_in_a_thousand_moves_the_max_but_not_the_p99() {
        let mut series = Series::default();
        for index in 0..1000 {
            series
                .record(Nanos::from_millis(index), Nanos(if index == 500 { 100_100 } else { 100 }));
        }
        let figures = [series.min(), series.mean(), series.p99(), series.max()];
        assert_eq!(figures, [100, 200, 100, 100_100].map(|nanos| Some(Nanos(nanos))));
    }
}
