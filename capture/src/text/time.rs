//! Times as logs and exports write them, read without floating point.

use std::ops::Range;

use chrono::NaiveDate;
use profilens_units::Nanos;

const SECOND: i64 = 1_000_000_000;
const DAY: Nanos = Nanos::from_secs(86_400);
/// Seconds beyond this (the year 2001) count from the Unix epoch.
const EPOCH_LIKE: Nanos = Nanos::from_secs(1_000_000_000);

/// A time as it stands in the text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct WrittenTime {
    pub value: Nanos,
    /// The value of its last digit.
    pub resolution: Nanos,
    pub origin: Origin,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    Arbitrary,
    Midnight,
    Epoch,
}

impl WrittenTime {
    pub fn is_wall_clock(self) -> bool {
        self.origin == Origin::Epoch
    }
}

/// Carries times of day over midnight.
#[derive(Debug, Clone, Default)]
pub(crate) struct DayCounter {
    previous: Nanos,
    days: i64,
}

impl DayCounter {
    pub fn resolve(&mut self, time: WrittenTime) -> Nanos {
        if time.origin != Origin::Midnight {
            return time.value;
        }
        self.days += i64::from(self.previous - time.value > DAY / 2);
        self.previous = time.value;
        time.value + DAY * self.days
    }
}

/// Reads a cell that holds nothing but a time. A bare number counts ten to the `power` nanoseconds.
pub(crate) fn parse_time(cell: &[u8], power: i64) -> Option<WrittenTime> {
    let scanner = Scanner { line: cell, at: 0 };
    let is_whole = |&(_, end): &(WrittenTime, usize)| end == cell.len();
    let (time, _) =
        scanner.seconds(power).filter(is_whole).or_else(|| scanner.clock().filter(is_whole))?;
    Some(time)
}

/// The unit that a heading gives for times, as the power of ten that makes nanoseconds of it.
pub(crate) fn time_unit(heading: &[u8]) -> Option<i64> {
    let heading = String::from_utf8_lossy(heading).to_lowercase();
    let words: Vec<_> = heading
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !["", "in"].contains(word))
        .collect();
    words.windows(2).find_map(|pair| match pair {
        ["t" | "time" | "timestamp" | "zeit", unit] => match *unit {
            "ms" | "msec" | "millis" | "milliseconds" => Some(6),
            "us" | "µs" | "μs" | "usec" | "micros" | "microseconds" => Some(3),
            "ns" | "nsec" | "nanos" | "nanoseconds" => Some(0),
            _ => None,
        },
        _ => None,
    })
}

/// Finds the first time in a line of a log, and where it stands. `unit` is that of a bare number.
pub(crate) fn find_time(line: &[u8], unit: Option<i64>) -> Option<(WrittenTime, Range<usize>)> {
    if memchr::memchr3(b'.', b':', b',', line).is_none() && !line.contains(&b's') {
        return None;
    }
    (0..line.len().min(200)).find_map(|start| {
        let may_start = match line[..start] {
            [b'A' | b'P'] | [.., b'e' | b't', b':'] => true,
            [.., digit, b','] if digit.is_ascii_digit() => line[start..].contains(&b'.'),
            [.., before] => !before.is_ascii_alphanumeric() && !b".:-/#_".contains(&before),
            [] => true,
        };
        if !may_start || !matches!(line[start], b'0'..=b'9' | b'-') {
            return None;
        }
        let scanner = Scanner { line, at: start };
        let (time, end) = scanner.clock().or_else(|| scanner.logged_seconds(unit))?;
        Some((time, start..end))
    })
}

/// Reads the whole number that a line begins with as a time, and tells where it stands.
pub(crate) fn whole_time(line: &[u8], power: i64) -> Option<(WrittenTime, Range<usize>)> {
    let start = line.iter().position(|c| !b" \t[\"".contains(c))?;
    let end = start + line[start..].iter().position(|c| !c.is_ascii_digit())?;
    let time =
        parse_time(&line[start..end], power).filter(|_| b" \t,;:]\"".contains(&line[end]))?;
    Some((time, start..end))
}

#[derive(Clone, Copy)]
struct Scanner<'a> {
    line: &'a [u8],
    at: usize,
}

impl<'a> Scanner<'a> {
    fn rest(self) -> &'a [u8] {
        &self.line[self.at..]
    }

    fn one_of(&mut self, choices: &[u8]) -> Option<u8> {
        let next = *self.rest().first().filter(|next| choices.contains(next))?;
        self.at += 1;
        Some(next)
    }

    fn digits(&mut self) -> &'a [u8] {
        let rest = self.rest();
        let count = rest.iter().take_while(|c| c.is_ascii_digit()).count();
        self.at += count;
        &rest[..count]
    }

    fn number(&mut self, digit_counts: std::ops::RangeInclusive<usize>) -> Option<i64> {
        let digits = self.digits();
        digit_counts.contains(&digits.len()).then(|| {
            let append = |value, digit: &u8| value * 10 + i64::from(digit - b'0');
            digits.iter().fold(0, append)
        })
    }

    /// Runs `step`, and moves on only if it succeeds.
    fn attempt<T>(&mut self, step: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let result = step(&mut ahead)?;
        *self = ahead;
        Some(result)
    }

    /// Takes `word`, in either case and perhaps after a blank, if no letter or digit follows.
    fn word(&mut self, word: &str) -> bool {
        self.attempt(|s| {
            s.one_of(b" ");
            let (found, after) = s.rest().split_at_checked(word.len())?;
            s.at += word.len();
            let ends = !after.first().is_some_and(u8::is_ascii_alphanumeric);
            (found.eq_ignore_ascii_case(word.as_bytes()) && ends).then_some(())
        })
        .is_some()
    }

    fn fraction(&mut self, marks: &[u8]) -> &'a [u8] {
        self.attempt(|s| {
            s.one_of(marks)?;
            Some(s.digits()).filter(|digits| !digits.is_empty())
        })
        .unwrap_or_default()
    }

    /// A time of day, perhaps behind a date and before a zone.
    fn clock(mut self) -> Option<(WrittenTime, usize)> {
        let letter = self.line[..self.at].last().copied();
        let date = self.attempt(Self::date).flatten();
        let mut hour = self.number(1..=2).filter(|&hour| hour < 24)?;
        self.one_of(b":")?;
        let minute = self.number(2..=2).filter(|&minute| minute < 60)?;
        self.one_of(b":")?;
        let second = self.number(2..=2).filter(|&second| second <= 60)?;
        // Two digits after a comma or colon are the first octet, not a fraction.
        let fraction = self
            .attempt(|s| Some(s.fraction(b",:")).filter(|digits| digits.len() > 2))
            .unwrap_or_else(|| self.fraction(b"."));
        if matches!(self.rest(), [b':', next, ..] if next.is_ascii_hexdigit()) {
            return None;
        }
        if self.word("pm") || letter == Some(b'P') {
            hour = hour % 12 + 12;
        } else if self.word("am") || letter == Some(b'A') {
            hour %= 12;
        }
        let zone = self.attempt(Self::zone);
        let (fraction, resolution) = scaled(&[], fraction, 9)?;
        let seconds = date.unwrap_or(0) + hour * 3600 + minute * 60 + second - zone.unwrap_or(0);
        let origin = match (date, zone) {
            (Some(_), Some(_)) => Origin::Epoch,
            (Some(_), None) => Origin::Arbitrary,
            (None, _) => Origin::Midnight,
        };
        let time = WrittenTime {
            value: Nanos(seconds.checked_mul(SECOND)?) + fraction,
            resolution,
            origin,
        };
        Some((time, self.at))
    }

    /// Skips a date. Its midnight, in seconds from 1970, is known only if the order is certain.
    fn date(&mut self) -> Option<Option<i64>> {
        let first = self.number(1..=4)?;
        let mark = self.one_of(b"-./")?;
        let month = self.number(1..=2)?;
        self.one_of(&[mark])?;
        let last = self.number(1..=4)?;
        self.one_of(b"Tt _,;\t")?;
        while self.one_of(b" ").is_some() {}
        let (year, day) = match mark {
            _ if first > 1900 => (first, last),
            b'.' if last > 1900 => (last, first),
            _ => return Some(None),
        };
        let date = NaiveDate::from_ymd_opt(year as i32, month as u32, day as u32);
        Some(date.map(|date| i64::from(date.to_epoch_days()) * 86_400))
    }

    /// The zone's lead over UTC, in seconds.
    fn zone(&mut self) -> Option<i64> {
        if self.word("z") || self.word("utc") {
            return Some(0);
        }
        let sign = if self.one_of(b"+-")? == b'-' { -1 } else { 1 };
        let hhmm = self.attempt(|s| s.number(4..=4)).or_else(|| {
            let hours = self.number(2..=2)?;
            self.one_of(b":")?;
            Some(hours * 100 + self.number(2..=2)?)
        })?;
        Some(sign * (hhmm / 100 * 3600 + hhmm % 100 * 60))
    }

    /// A number in a log. It needs a fraction or a unit, or it could be an octet or a counter.
    fn logged_seconds(self, unit: Option<i64>) -> Option<(WrittenTime, usize)> {
        let (time, end) = self.seconds(unit.unwrap_or(9))?;
        let (number, after) = (&self.line[self.at..end], &self.line[end..]);
        let continues = match after {
            [b'.', next, ..] => next.is_ascii_digit(),
            [next, ..] => next.is_ascii_alphanumeric(),
            [] => false,
        };
        let is_marked = match number.iter().position(|&c| c == b',') {
            None => number.contains(&b'.') || number.ends_with(b"s"),
            // `53,16` is two octets, and `1,0.25` a counter and a time.
            Some(comma) => match after.first() {
                Some(b';' | b'\t' | b']' | b'"') if self.at <= 1 => true,
                Some(b',') | None => false,
                Some(_) => number.len() - comma > 3,
            },
        };
        (is_marked && !continues).then_some((time, end))
    }

    /// A number with an optional sign, fraction, exponent and unit.
    fn seconds(mut self, bare_power: i64) -> Option<(WrittenTime, usize)> {
        let is_negative = self.one_of(b"+-") == Some(b'-');
        let whole = self.digits();
        let fraction = self.fraction(b".,");
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        let exponent = self.attempt(|s| {
            s.one_of(b"eE")?;
            let sign = if s.one_of(b"+-") == Some(b'-') { -1 } else { 1 };
            Some(sign * s.number(1..=3)?)
        });
        let units = [("s", 9), ("ms", 6), ("us", 3), ("µs", 3), ("ns", 0)];
        let has_more = !self.rest().is_empty();
        let unit = units.into_iter().find(|(name, _)| has_more && self.word(name));
        let power = unit.map_or(bare_power, |(_, power)| power) + exponent.unwrap_or(0);
        let (size, resolution) = scaled(whole, fraction, power)?;
        let value = if is_negative { -size } else { size };
        let origin = if value > EPOCH_LIKE { Origin::Epoch } else { Origin::Arbitrary };
        let time = WrittenTime { value, resolution, origin };
        Some((time, self.at))
    }
}

/// `whole.fraction` times ten to the `power`, rounded, and the value of its last digit.
fn scaled(whole: &[u8], fraction: &[u8], power: i64) -> Option<(Nanos, Nanos)> {
    let kept = whole.len() as i64 + power;
    let mut value = 0i64;
    for (index, digit) in (0..=kept).zip(whole.iter().chain(fraction)) {
        let digit = i64::from(digit - b'0');
        value = if index < kept {
            value.checked_mul(10)?.checked_add(digit)?
        } else {
            value.checked_add(i64::from(digit >= 5))?
        };
    }
    let missing_digits = u32::try_from(power - fraction.len() as i64).unwrap_or(0);
    let resolution = 10i64.checked_pow(missing_digits)?;
    Some((Nanos(value.checked_mul(resolution)?), Nanos(resolution)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn time_in(line: &str) -> Option<i64> {
        find_time(line.as_bytes(), None).map(|(time, _)| time.value.0)
    }

    #[test]
    fn every_spelling_of_a_time_is_read_exactly() {
        let half_past_twelve = 45_000_732_000_000;
        for (line, nanos) in [
            ("0.254023 dc 01 01", 254_023_000),
            ("0,254023;dc;01;01", 254_023_000),
            ("7,0.254023,dc,01,01", 254_023_000),
            ("[  12.5] e5", 12_500_000_000),
            ("-2.375e-05 e5", -23_750),
            ("RX 1250 ms: e5", 1_250_000_000),
            ("12:30:00.732 e5", half_past_twelve),
            ("12:30:00,732 e5", half_past_twelve),
            ("P12:30:00.732A 47", half_past_twelve),
            ("7/6/2024 12:30:00.732 PM e5", half_past_twelve),
            ("2024-07-06T23:54:02.105977601+02:00 e5", 1_720_302_842_105_977_601),
            ("1720302842.105977601 e5", 1_720_302_842_105_977_601),
        ] {
            assert_eq!(time_in(line), Some(nanos), "{line}");
        }
    }

    #[test]
    fn a_heading_can_name_the_unit_of_bare_times() {
        let units = ["Time [ms],Data", "time_us,frame", "Zeit in ns", "latency in ms", "Time [s]"];
        assert_eq!(
            units.map(|heading| time_unit(heading.as_bytes())),
            [Some(6), Some(3), Some(0), None, None]
        );
        assert_eq!(find_time(b"0.177,e5", Some(6)).unwrap().0.value, Nanos(177_000));
    }

    #[test]
    fn octets_are_never_taken_for_a_time() {
        for line in ["10:08:02:49:53:16", "10,08,02,49,53,16", "53,16", "10 08"] {
            assert_eq!(time_in(line), None, "{line}");
        }
    }

    #[test]
    fn times_of_day_run_on_past_midnight() {
        let mut days = DayCounter::default();
        let [before, after] = ["23:59:59.9", "00:00:00.1"]
            .map(|text| days.resolve(find_time(text.as_bytes(), None).unwrap().0));
        assert_eq!(after - before, Nanos::from_millis(200));
    }
}
