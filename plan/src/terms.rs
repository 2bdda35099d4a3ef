//! A sum that remembers its terms, so that it can be explained.

use crate::time::Time;

#[derive(Debug, Clone, Default)]
pub(crate) struct Terms(pub Vec<(String, Time)>);

impl Terms {
    pub fn total(&self) -> Time {
        self.0.iter().map(|&(_, time)| time).sum()
    }

    /// A term of zero is left out.
    pub fn plus(mut self, what: impl Into<String>, time: Time) -> Self {
        if time != Time::ZERO {
            self.0.push((what.into(), time));
        }
        self
    }

    /// Waits until `time`, if that is still to come.
    pub fn not_before(self, what: impl Into<String>, time: Time) -> Self {
        let wait = (time - self.total()).max(Time::ZERO);
        self.plus(what, wait)
    }

    pub fn longest(sums: impl IntoIterator<Item = Self>) -> Self {
        sums.into_iter().max_by_key(Self::total).unwrap_or_default()
    }
}
