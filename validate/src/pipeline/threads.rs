//! Finds out whether a second thread pays. On a virtual machine whose host is busy, it does not.

use std::time::Duration;

/// So many octets of a file are timed on one thread, and then as many on two.
const TRIAL_OCTETS: u64 = 3 << 20;
/// Two threads are given up only if they are clearly slower, since the trial is short.
const MARGIN: f64 = 1.15;

#[derive(Debug, Clone, Copy)]
pub(super) enum Threads {
    TryingOne(Trial),
    TryingTwo { one: Trial, two: Trial },
    One,
    Two,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Trial {
    octets: u64,
    time: Duration,
}

impl Threads {
    pub fn are_two(self) -> bool {
        matches!(self, Self::TryingTwo { .. } | Self::Two)
    }

    /// Takes in that a read of `octets` took `time`.
    pub fn after(self, octets: u64, time: Duration) -> Self {
        let add = |trial: Trial| Trial { octets: trial.octets + octets, time: trial.time + time };
        let pace = |trial: Trial| trial.time.as_secs_f64() / trial.octets as f64;
        match self {
            Self::TryingOne(one) if add(one).octets < TRIAL_OCTETS => Self::TryingOne(add(one)),
            Self::TryingOne(one) => Self::TryingTwo { one: add(one), two: Trial::default() },
            Self::TryingTwo { one, two } if add(two).octets < TRIAL_OCTETS => {
                Self::TryingTwo { one, two: add(two) }
            }
            Self::TryingTwo { one, two } if pace(add(two)) > pace(one) * MARGIN => Self::One,
            Self::TryingTwo { .. } => Self::Two,
            Self::One | Self::Two => self,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_second_thread_stays_unless_it_is_clearly_slower() {
        let stays = |millis| {
            let start = Threads::TryingOne(Trial::default());
            let trying = start.after(TRIAL_OCTETS, Duration::from_millis(100));
            assert!(!start.are_two() && trying.are_two());
            trying.after(TRIAL_OCTETS * 2, Duration::from_millis(millis)).are_two()
        };
        assert_eq!([120, 220, 400].map(stays), [true, true, false]);
    }
}
