//! The times in a table of logic levels, with what exporters and spreadsheets have done to them.

use profilens_units::{Nanos, SampleRate};

use super::clock::{Tick, TickClock};
use super::table::{Header, cells};
use crate::text::{DayCounter, Precision, WrittenTime, parse_time};

pub(super) struct TimeColumn {
    pub column: usize,
    power: i64,
    days: DayCounter,
    digits: Precision,
    /// The written time of tick 0.
    zero: Nanos,
    /// The written time from one tick to the next.
    step: Nanos,
}

impl TimeColumn {
    pub fn learn(
        header: &Header<'_>,
        (column, power): (usize, i64),
        rate: Option<SampleRate>,
        is_sigrok: bool,
    ) -> Option<(TickClock, Self)> {
        let has_unit = header.names[column].ends_with("seconds");
        let as_seconds = |row: &&[u8]| parse_time(cells(row, header.delimiter).nth(column)?, 9);
        let seconds: Vec<_> = header.rows.iter().take(8).filter_map(as_seconds).collect();
        let is_counted =
            |pair: &[WrittenTime]| pair[1].value - pair[0].value >= Nanos::from_secs(1);
        let lacks_unit = is_sigrok && !has_unit && seconds.windows(2).all(is_counted);
        let power = rate.filter(|_| lacks_unit).map_or(power, sigrok_power);
        let time = |row: &&[u8]| parse_time(cells(row, header.delimiter).nth(column)?, power);
        let times: Vec<_> = header.rows.iter().filter_map(time).collect();
        let (first, finest) = (times.first()?, times.iter().map(|time| time.resolution).min()?);

        let counted = rate.filter(|_| has_unit || lacks_unit).and_then(|rate| {
            Some((
                TickClock::of_samples(rate),
                truncated_sample(&times, rate, Nanos(10i64.pow(power as u32)))?,
            ))
        });

        let in_nanos = TickClock { uncertainty: finest, ..TickClock::of_nanos() }.sampled_at(rate);
        let (clock, step) = counted.unwrap_or((in_nanos, Nanos(1)));
        let clock = TickClock {
            // Times before the trigger are negative, which a recording could not hold.
            origin: first.value.max(Nanos::ZERO),
            is_wall_clock: first.is_wall_clock(),
            ..clock
        };
        let column = Self {
            column,
            power,
            days: DayCounter::default(),
            digits: Precision::default(),
            zero: first.value,
            step,
        };
        Some((clock, column))
    }

    /// A time that steps back is `None`, and later ones then go on from `now`.
    pub fn tick(&mut self, cell: &[u8], now: Tick) -> Option<Tick> {
        let written = parse_time(cell, self.power)?;
        self.digits.note(written);
        let time = self.days.resolve(written);
        let ticks = (time - self.zero).0 / self.step.0;
        let tick = Tick::try_from(ticks).ok().filter(|&tick| tick >= now);
        if tick.is_none() {
            self.zero = time - self.step * now.cast_signed();
        }
        tick
    }

    pub fn resolution(&self) -> Nanos {
        self.digits.resolution()
    }
}

/// sigrok counts in the largest of s, ms, µs and ns that is no longer than a sample.
fn sigrok_power(rate: SampleRate) -> i64 {
    [9, 6, 3]
        .into_iter()
        .find(|&power| rate.per_second() <= 10u64.pow(9 - power))
        .unwrap_or(0)
        .into()
}

/// sigrok-cli 0.7 counts each sample as a whole number of units: 41 ns at 24 MS/s.
fn truncated_sample(times: &[WrittenTime], rate: SampleRate, unit: Nanos) -> Option<Nanos> {
    let sample = Nanos::from_secs(1).0 / i64::try_from(rate.per_second()).ok()?;
    let step = sample - sample % unit.0;
    let is_counted = match step > unit.0 {
        true => times.iter().all(|time| time.value.0 % step == 0),
        false => step > 0 && times.windows(2).all(|pair| pair[1].value - pair[0].value == unit),
    };
    is_counted.then_some(Nanos(step))
}
