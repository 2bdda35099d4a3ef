//! Finds out whether a second thread pays. On a virtual machine whose host is busy, it does not.

use std::time::{Duration, Instant};

use profilens_capture::Source;

/// So many octets of a file are timed on one thread, and at least as many on two.
const TRIAL_OCTETS: u64 = 2 << 20;
/// Two threads may take this share of the time. One thread is timed first, while the caches are cold.
const WORTHWHILE: f64 = 0.85;

#[derive(Debug, Clone, Copy)]
pub(super) enum Threads {
    TryingOne(Work),
    /// For as long as two are clearly quicker than one was.
    TryingTwo {
        one: Work,
        two: Work,
    },
    One,
    Two,
}

/// So much of a file took so long.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Work {
    octets: u64,
    time: Duration,
}

impl Threads {
    pub fn for_source(source: &dyn Source) -> Self {
        let has_cores = std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
        match (has_cores, source.progress()) {
            (false, _) => Self::One,
            (true, Some(_)) => Self::TryingOne(Work::default()),
            (true, None) => Self::Two,
        }
    }

    pub fn are_two(self) -> bool {
        matches!(self, Self::TryingTwo { .. } | Self::Two)
    }

    /// Lets `read` take from the source, and learns from the time that it needs.
    pub fn time<T>(
        &mut self,
        source: &mut dyn Source,
        read: impl FnOnce(&mut dyn Source) -> T,
    ) -> T {
        let (started, before) = (Instant::now(), source.progress());
        let outcome = read(source);
        if let Some((before, after)) = before.zip(source.progress()) {
            let octets = after.done.saturating_sub(before.done);
            *self = self.after(Work { octets, time: started.elapsed() });
        }
        outcome
    }

    fn after(self, work: Work) -> Self {
        let add = |sum: Work| Work { octets: sum.octets + work.octets, time: sum.time + work.time };
        let pace = |sum: Work| sum.time.as_secs_f64() / sum.octets as f64;
        match self {
            Self::TryingOne(one) if add(one).octets < TRIAL_OCTETS => Self::TryingOne(add(one)),
            Self::TryingOne(one) => Self::TryingTwo { one: add(one), two: Work::default() },
            Self::TryingTwo { one, two } => match add(two) {
                two if two.octets >= TRIAL_OCTETS && pace(two) > pace(one) * WORTHWHILE => {
                    Self::One
                }
                two => Self::TryingTwo { one, two },
            },
            Self::One | Self::Two => self,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn are_two_after(millis: &[u64]) -> bool {
        let work = |&millis| Work { octets: TRIAL_OCTETS, time: Duration::from_millis(millis) };
        millis.iter().map(work).fold(Threads::TryingOne(Work::default()), Threads::after).are_two()
    }

    #[test]
    fn the_second_thread_stays_while_two_are_quicker_on_the_whole() {
        assert!(!are_two_after(&[]) && are_two_after(&[100]));
        assert!(are_two_after(&[100, 60, 100]));
        assert!(!are_two_after(&[100, 60, 120]));
        assert!(!are_two_after(&[100, 90, 10]));
    }
}
