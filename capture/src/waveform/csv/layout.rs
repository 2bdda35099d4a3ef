//! Finds the columns of a table of samples from its rows, since every maker heads it differently.

use super::heading::{Heading, Unit};
use super::number::{self, Number};
use crate::error::Refusal;
use crate::hint::Hint;
use crate::logic::table::cells;
use crate::options::Options;

/// Fewer rows hold no character, and are likelier to be something else.
const FEWEST_ROWS: usize = 24;
const MOST_COLUMNS: usize = 64;

/// A column, and the factor that turns its numbers into seconds or volts.
#[derive(Debug, Clone, Copy)]
pub(super) struct Column {
    pub index: usize,
    pub factor: f64,
}

pub(super) struct Layout {
    pub delimiter: u8,
    /// An index into the lines.
    pub first_row: usize,
    pub time: Option<Column>,
    pub channels: Vec<(String, Column)>,
    /// Seconds from one row to the next.
    pub interval: f64,
}

impl Layout {
    /// `None` if the lines are no table of analogue samples.
    pub fn of(lines: &[&[u8]], options: &Options) -> Result<Option<Self>, Refusal> {
        let Some(table) = Numbers::of(lines) else {
            return Ok(None);
        };
        let heading = Heading::new(lines, table.first_row, table.delimiter);
        let is_time = |column: &&Values| {
            !matches!(heading.unit(column.index), Some(Unit::Volts(_))) && column.rises()
        };
        // Saleae's table may begin with the time since the trigger. Tektronix's TBS repeats the
        // time for each channel.
        let times: Vec<_> = table.columns.iter().filter(is_time).collect();
        let mut channels = Vec::new();
        let mut has_logic = false;
        let listed = heading.listed_names();
        let others = table.columns.iter().filter(|column| !is_time(column));
        for (place, column) in others.enumerate() {
            let name = heading.name(column.index).or(listed.get(place).copied());
            let name = name.map_or_else(|| format!("CH{}", place + 1), str::to_owned);
            let factor = match heading.unit(column.index) {
                Some(Unit::Volts(factor)) => factor,
                None if column.is_logic() => {
                    has_logic |= column.changes() || name.starts_with('D');
                    continue;
                }
                // Beside words, bare numbers are likelier those of a log.
                None if column.has_fractions() && !table.has_words => 1.0,
                _ => continue,
            };
            channels.push((name, Column { index: column.index, factor }));
        }
        let is_named = |(name, _): &(String, _)| {
            options.channels.iter().any(|wanted| wanted.eq_ignore_ascii_case(name))
        };
        if channels.is_empty() || (has_logic && !channels.iter().any(is_named)) {
            return Ok(None);
        }
        let stated = heading.interval();
        let time = times.first().filter(|_| !(heading.is_from_sigrok() && stated.is_some()));
        let time = time.map(|values| {
            let factor = match (heading.unit(values.index), stated) {
                (_, Some(interval)) if heading.counts_samples() => interval,
                (Some(Unit::Seconds(factor)), _) => factor,
                _ => options.time_unit.map_or(1.0, |unit| 10f64.powi(unit.power() as i32 - 9)),
            };
            (values, Column { index: values.index, factor })
        });
        let has_volts = |(_, column): &(_, Column)| heading.unit(column.index).is_some();
        let interval = match time {
            Some((values, column)) => values.step(column.factor, stated),
            None => stated.or(options.sample_rate.map(|rate| 1.0 / rate.per_second() as f64)),
        };
        let Some(interval) = interval else {
            return match (channels.iter().any(has_volts), time) {
                (false, _) => Ok(None),
                (true, Some(_)) => Err(Refusal::new(
                    "the samples of this waveform are not evenly spaced: export them without \
                     compression or decimation",
                )),
                (true, None) => Err(Refusal::new(format!(
                    "this table of volts has no times: give {}",
                    Hint::SampleRate
                ))),
            };
        };
        let Numbers { delimiter, first_row, .. } = table;
        Ok(Some(Self { delimiter, first_row, time: time.map(|it| it.1), channels, interval }))
    }
}

/// The first rows of the columns that hold numbers.
struct Numbers {
    delimiter: u8,
    first_row: usize,
    columns: Vec<Values>,
    /// Another column holds text.
    has_words: bool,
}

impl Numbers {
    fn of(lines: &[&[u8]]) -> Option<Self> {
        // The last line may be cut.
        let late = lines.get(lines.len().checked_sub(FEWEST_ROWS)?..lines.len() - 1)?;
        let is_everywhere = |octet: &u8| late.iter().filter(|it| it.contains(octet)).count() > 12;
        let delimiter = b";\t".iter().copied().find(is_everywhere).unwrap_or(b',');
        let (mut numbers, mut words) = ([0; MOST_COLUMNS], 0);
        for line in late {
            for (count, cell) in numbers.iter_mut().zip(cells(line, delimiter)) {
                match number::parse(cell) {
                    Some(_) => *count += 1,
                    None => words += usize::from(!cell.is_empty()),
                }
            }
        }
        let indices: Vec<_> =
            (0..MOST_COLUMNS).filter(|&at| numbers[at] > late.len() / 2).collect();
        if indices.is_empty() {
            return None;
        }
        let row = |line: &[u8]| -> Option<Vec<Number>> {
            let cells: Vec<_> = cells(line, delimiter).collect();
            indices.iter().map(|&index| number::parse(cells.get(index)?)).collect()
        };
        let begins_rows = |three: &[&[u8]]| three.iter().all(|line| row(line).is_some());
        let first_row = lines.windows(3).position(begins_rows)?;
        let mut columns: Vec<_> =
            indices.iter().map(|&index| Values { index, numbers: Vec::new() }).collect();
        for row in lines[first_row..lines.len() - 1].iter().filter_map(|line| row(line)) {
            columns.iter_mut().zip(row).for_each(|(column, number)| column.numbers.push(number));
        }
        Some(Self { delimiter, first_row, columns, has_words: words > 2 })
    }
}

/// The first numbers of one column.
struct Values {
    index: usize,
    numbers: Vec<Number>,
}

impl Values {
    fn values(&self) -> impl Iterator<Item = f64> + Clone {
        self.numbers.iter().map(|number| number.value)
    }

    fn steps(&self) -> impl Iterator<Item = f64> {
        self.numbers.windows(2).map(|pair| pair[1].value - pair[0].value)
    }

    /// Whether it looks like a clock. Rounded times repeat, and a few may be out of order.
    fn rises(&self) -> bool {
        let forwards = self.steps().filter(|&step| step > 0.0).count();
        let backwards = self.steps().filter(|&step| step < 0.0).count();
        forwards > 16 * (backwards + 1)
    }

    fn is_logic(&self) -> bool {
        self.values().all(|value| value == 0.0 || value == 1.0)
    }

    fn changes(&self) -> bool {
        self.steps().any(|step| step != 0.0)
    }

    fn has_fractions(&self) -> bool {
        self.numbers.iter().any(|number| number.last_digit < 1.0)
    }

    /// The seconds from row to row, if they are even. Times have few digits, so a stated interval
    /// or a round one is taken where they allow it.
    fn step(&self, factor: f64, stated: Option<f64>) -> Option<f64> {
        // A stretch ends where rows were left out, or another record begins.
        let mut forwards: Vec<_> = self.steps().filter(|&step| step > 0.0).collect();
        forwards.sort_by(f64::total_cmp);
        let usual = *forwards.get(forwards.len() / 2)?;
        let is_even = |step: &f64| (0.0..=1.75 * usual).contains(step);
        let jumps = self.steps().filter(|step| !is_even(step)).count();
        let mut stretches: Vec<_> =
            self.numbers.chunk_by(|a, b| is_even(&(b.value - a.value))).collect();
        stretches.sort_by_key(|stretch| stretch.len());
        let stretch =
            stretches.pop().filter(|it| it.len() > 8 && jumps * 50 < self.numbers.len())?;
        let (first, rows) = (stretch[0].value, (stretch.len() - 1) as f64);
        let step = (stretch[stretch.len() - 1].value - first) / rows;
        let off_line = |(row, it): (usize, &Number)| (it.value - first - row as f64 * step).abs();
        let scatter = stretch.iter().enumerate().map(off_line).fold(0.0, f64::max);
        if scatter > 1.5 * usual {
            return None;
        }
        let (step, error) = (step * factor, (2.0 * scatter / rows + step * 1e-9) * factor);
        let rounded = |value: f64, digits: i32| {
            let unit = 10f64.powi(value.log10().floor() as i32 + 1 - digits);
            (value / unit).round() * unit
        };
        let round_ones =
            (1..=4).flat_map(|it| [rounded(step, it), rounded(step.recip(), it).recip()]);
        let mut candidates = stated.into_iter().chain(round_ones);
        Some(candidates.find(|candidate| (candidate - step).abs() <= error).unwrap_or(step))
    }
}
