//! The means of a capture of any length, in bounded memory.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use profilens_capture::PortRead;
use profilens_units::BitRate;

use super::estimate::{Mean, MeansObstacle};
use super::fit::fit;
use super::intake::Intake;
use super::kind::{Kind, Quantity};
use super::log::Log;

/// A log this long is halved: its first half is fitted for good, and only the result is kept.
const MOST_READS: usize = 1 << 17;
const MOST_GAPS: usize = 1 << 20;
/// The fit is made again when the log has grown by one part in this many.
const STALE_PART: usize = 8;
/// The mean of a smaller share of the capture's gaps does not stand for them all.
const LEAST_FITTED_SHARE: f64 = 0.9;

pub(crate) type Fitted = Result<BTreeMap<Quantity, Mean>, MeansObstacle>;

pub(crate) struct Estimator {
    intake: Intake<Kind>,
    earlier: BTreeMap<Quantity, Total>,
    /// Made when it is asked for, since a file needs it only once.
    fitted: OnceLock<Fitted>,
    /// The length of the log at which that is out of date.
    stale_at: usize,
}

/// One quantity over several logs.
#[derive(Debug, Clone, Copy, Default)]
struct Total {
    /// Also in the logs that gave no mean.
    heard: f64,
    fitted: Mean,
}

impl Estimator {
    pub fn new(rate: BitRate) -> Self {
        let (earlier, fitted) = Default::default();
        Self { intake: Intake::new(rate), earlier, fitted, stale_at: 0 }
    }

    /// See [`Intake::push`].
    pub fn push(&mut self, kind: Option<Kind>, length: u8, reads: &[PortRead]) {
        self.intake.push(kind, length, reads);
        let log = &mut self.intake.log;
        if log.reads.len() >= MOST_READS || log.gaps.len() >= MOST_GAPS {
            let rest = log.split_off(log.gaps.len().div_ceil(2));
            // Should it fail the ruler, its gaps count as unfitted.
            let _ = add(&mut self.earlier, &std::mem::replace(log, rest));
            self.refresh();
        } else if log.gaps.len() >= self.stale_at {
            self.refresh();
        }
    }

    /// Makes the next call of [`Self::means`] take in all that was heard.
    pub fn refresh(&mut self) {
        let gaps = self.intake.log.gaps.len();
        (self.fitted, self.stale_at) = (OnceLock::new(), gaps + gaps / STALE_PART);
    }

    pub fn means(&self) -> &Fitted {
        self.fitted.get_or_init(|| {
            let mut totals = self.earlier.clone();
            let obstacle = add(&mut totals, &self.intake.log).err();
            let whole =
                totals.into_iter().filter_map(|(quantity, it)| Some((quantity, it.mean()?)));
            Some(BTreeMap::from_iter(whole))
                .filter(|means| !means.is_empty())
                .ok_or(obstacle.unwrap_or(MeansObstacle::TooFewReads))
        })
    }
}

fn add(totals: &mut BTreeMap<Quantity, Total>, log: &Log<Kind>) -> Result<(), MeansObstacle> {
    let mut heard = BTreeMap::<Quantity, f64>::new();
    for (kind, count) in log.kinds.iter().zip(log.gap_counts()) {
        kind.quantities().for_each(|quantity| *heard.entry(quantity).or_default() += count as f64);
    }
    let fitted = fit(log);
    for (quantity, gaps) in heard {
        let total = totals.entry(quantity).or_default();
        total.heard += gaps;
        if let Some(mean) = fitted.as_ref().ok().and_then(|means| means.get(&quantity)) {
            total.fitted = total.fitted.joined(Mean { gaps, ..*mean });
        }
    }
    fitted.map(drop)
}

impl Total {
    fn mean(self) -> Option<Mean> {
        let share = self.fitted.gaps / self.heard;
        let bias = self.fitted.bias + (1.0 - share) * self.fitted.value.abs();
        (share >= LEAST_FITTED_SHARE).then_some(Mean { bias, ..self.fitted })
    }
}

impl Mean {
    /// The noise of two logs is independent, but their bias may well be the same.
    fn joined(self, other: Self) -> Self {
        let gaps = self.gaps + other.gaps;
        let (own, others) = (self.gaps / gaps, other.gaps / gaps);
        Self {
            gaps,
            value: own * self.value + others * other.value,
            noise: (own * self.noise).hypot(others * other.noise),
            bias: own * self.bias + others * other.bias,
            may_hold_pause: self.may_hold_pause || other.may_hold_pause,
        }
    }
}
