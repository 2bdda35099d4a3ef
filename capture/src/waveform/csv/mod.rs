//! Tables of samples in volts: Rigol, Siglent, Keysight, Tektronix, PicoScope, Saleae and sigrok.

mod heading;
mod layout;
mod number;

use self::layout::{Column, Layout};
use self::number::Number;
use super::channel::Description;
use super::scope::{Record, Scope};
use crate::event::HoleCause;
use crate::logic::table::{self, Rows, Table, cells};
use crate::options::Options;
use crate::parser::{Detection, Head, found};
use crate::signal::Signal;
use crate::sink::Sink;
use crate::source::Flow;

/// Instruments write a huge number, 9.9e37, for a sample that was off the screen.
const OFF_SCREEN: f64 = 1e30;

pub(crate) fn recognise(head: Head<'_>, options: &Options) -> Detection {
    let mut lines = table::head_lines(head);
    lines.retain(|line| !line.iter().all(|octet| b" \t,;\"\x1A".contains(octet)));
    let Some(layout) = Layout::of(&lines, options)? else {
        return Ok(None);
    };
    let Layout { delimiter, first_row, time, channels, interval } = layout;
    let described = channels.iter().map(|(name, _)| Description::named(name)).collect();
    let scope = Scope::new(Record { channels: described, interval, limitation: None }, options)?;
    let columns: Vec<_> = scope.channels.iter().map(|channel| channels[channel.index].1).collect();
    let width = columns.iter().chain(&time).map(|column| column.index + 1).max().unwrap_or(0);
    let rows = Samples {
        scope,
        delimiter,
        time,
        columns,
        interval,
        numbers: vec![None; width],
        last_time: None,
        has_lost_rows: false,
    };
    found(Table::new(first_row.checked_sub(1).map(|header| lines[header]), rows))
}

struct Samples {
    scope: Scope,
    delimiter: u8,
    time: Option<Column>,
    /// For each channel of the scope.
    columns: Vec<Column>,
    /// Seconds from one row to the next, by the table's own times.
    interval: f64,
    /// The cells of the current row.
    numbers: Vec<Option<Number>>,
    /// In seconds.
    last_time: Option<Number>,
    has_lost_rows: bool,
}

impl Samples {
    /// How many seconds late a row comes, if that is more than rounding explains.
    fn jump(&mut self, time: Number) -> Option<f64> {
        let last = self.last_time.replace(time)?;
        let late = time.value - last.value - self.interval;
        // Trailing zeros may have been dropped, so the finer of the two tells the digits. Some
        // instruments compute their times in single precision.
        let rounding = time.last_digit.min(last.last_digit) + time.value.abs() * 2.4e-7;
        (late.abs() > self.interval / 2.0 + rounding).then_some(late)
    }
}

impl Rows for Samples {
    fn format(&self) -> &'static str {
        "CSV of a waveform"
    }

    fn row(&mut self, row: &[u8], sink: Sink<'_>) -> Option<()> {
        let (mut cells, mut is_blank) = (cells(row, self.delimiter), true);
        for (index, number) in self.numbers.iter_mut().enumerate() {
            let cell = cells.next()?;
            *number = number::parse(cell);
            is_blank &= cell.is_empty() || self.columns.iter().all(|it| it.index != index);
        }
        // Keysight and Saleae write times for which they have no sample.
        if is_blank {
            return Some(());
        }
        self.columns.iter().try_for_each(|column| self.numbers[column.index].map(drop))?;
        let jump = match self.time {
            Some(Column { index, factor }) => {
                let Number { value, last_digit } = self.numbers[index]?;
                self.jump(Number { value: value * factor, last_digit: last_digit * factor })
            }
            None => None,
        };
        if std::mem::take(&mut self.has_lost_rows) {
            // A line between two rows that follow each other in time cost no sample.
            if jump.is_some() || self.time.is_none() {
                self.scope.interrupt(HoleCause::Unreadable, jump.unwrap_or(0.0), sink);
            }
        } else if let Some(late) = jump {
            self.scope.interrupt(HoleCause::Paused, late, sink);
        }
        for (channel, column) in self.scope.channels.iter_mut().zip(&self.columns) {
            let volts = self.numbers[column.index]?.value * column.factor;
            channel
                .block
                .push((if volts.abs() > OFF_SCREEN { volts * f64::MAX } else { volts }) as f32);
        }
        Some(())
    }

    fn interrupt(&mut self, _: Sink<'_>) {
        self.has_lost_rows = true;
    }

    fn flush(&mut self, flow: Flow, sink: Sink<'_>) {
        self.scope.process(sink);
        if flow == Flow::End {
            self.scope.finish(sink);
        }
    }

    fn take_signal(&mut self) -> Option<Signal> {
        self.scope.take_signal()
    }
}
