//! Times that are written with a fixed number of digits get coarser as they grow.

use profilens_units::Nanos;

use super::time::WrittenTime;

/// A spreadsheet writes times below this as `2.09E-05`, and larger ones in full.
const SMALL: Nanos = Nanos::from_micros(100);
const SMALL_RESOLUTION: Nanos = Nanos(100);
/// So many times in a row with only three digits show that they were rounded.
const CONVINCING_RUN: u8 = 8;

/// Follows a column of times. One with few digits may only have lost its trailing zeros, so the
/// most digits seen count.
#[derive(Debug, Clone, Default)]
pub(crate) struct Precision {
    /// The greatest time, in units of its last digit.
    most: i64,
    /// The latest time is left out: it may be the round end of the capture.
    largest: i64,
    latest: i64,
    /// The small times in a row that had three digits at most. Stops at [`CONVINCING_RUN`].
    rounded_run: u8,
}

impl Precision {
    pub fn note(&mut self, time: WrittenTime) {
        let size = time.value.abs().0;
        let steps = size / time.resolution.0;
        self.most = self.most.max(steps);
        self.largest = self.largest.max(std::mem::replace(&mut self.latest, size));
        if self.rounded_run < CONVINCING_RUN {
            let is_rounded = size < SMALL.0 && steps < 1000;
            let counts = is_rounded && time.resolution >= SMALL_RESOLUTION;
            self.rounded_run = if is_rounded { self.rounded_run + u8::from(counts) } else { 0 };
        }
    }

    /// The value of the last digit in the coarsest time so far.
    pub fn resolution(&self) -> Nanos {
        let magnitude = |number: i64| number.checked_ilog10().unwrap_or(0);
        let largest =
            Nanos(10i64.pow(magnitude(self.largest).saturating_sub(magnitude(self.most))));
        if self.rounded_run < CONVINCING_RUN { largest } else { largest.max(SMALL_RESOLUTION) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::time::parse_time;

    fn resolution(times: &str) -> i64 {
        let mut digits = Precision::default();
        times.split(' ').for_each(|time| digits.note(parse_time(time.as_bytes(), 9).unwrap()));
        digits.resolution().0
    }

    #[test]
    fn six_digits_are_ten_microseconds_from_one_second_on() {
        assert_eq!(resolution("0.000123456 0.987654 0.987655"), 1_000);
        assert_eq!(resolution("0.000123456 1.23456 1.23457"), 10_000);
    }

    #[test]
    fn trailing_zeros_that_a_spreadsheet_dropped_cost_nothing() {
        assert_eq!(resolution("0.000123456 0.5 0.500007333 0.6 100"), 1);
    }
}
