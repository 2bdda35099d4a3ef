//! CSV files, with a heading row.

use std::fs::File;
use std::io::{BufWriter, Write};

use chrono::DateTime;
use polars::prelude::{
    Column, CsvWriter, DataFrame, DatetimeChunked, IntoColumn, PolarsResult, SerWriter,
    StringChunkedBuilder,
};

const NANOS_PER_SECOND: i64 = 1_000_000_000;

pub(super) struct CsvFile(BufWriter<File>);

impl CsvFile {
    pub fn create(file: File, mut columns: DataFrame) -> PolarsResult<Self> {
        let mut file = BufWriter::new(file);
        CsvWriter::new(&mut file).finish(&mut columns)?;
        Ok(Self(file))
    }

    pub fn write(&mut self, rows: DataFrame) -> PolarsResult<()> {
        let columns = rows.columns().iter().map(|column| match column.try_datetime() {
            Some(times) if times.null_count() < times.len() => as_text(times),
            _ => column.clone(),
        });
        let mut rows = DataFrame::new(rows.height(), columns.collect())?;
        // Each further thread would hold a buffer, and the analysis needs the other cores.
        CsvWriter::new(&mut self.0).include_header(false).n_threads(1).finish(&mut rows)
    }

    pub fn finish(mut self) -> PolarsResult<()> {
        Ok(self.0.flush()?)
    }
}

/// In UTC, to the nanosecond. The date is formatted once for each second, and not for each row.
fn as_text(times: &DatetimeChunked) -> Column {
    let mut texts = StringChunkedBuilder::new(times.name().clone(), times.len());
    let (mut second, mut text) = (None, Vec::new());
    for time in times.physical().iter() {
        texts.append_option(time.and_then(|time| {
            let this_second = time.div_euclid(NANOS_PER_SECOND);
            if second.replace(this_second) != Some(this_second) {
                let whole = DateTime::from_timestamp_nanos(time).format("%FT%T%.9fZ");
                text = whole.to_string().into_bytes();
            }
            let mut fraction = time.rem_euclid(NANOS_PER_SECOND);
            for digit in text.iter_mut().rev().skip(1).take(9) {
                (*digit, fraction) = (b'0' + (fraction % 10) as u8, fraction / 10);
            }
            str::from_utf8(&text).ok()
        }));
    }
    texts.finish().into_column()
}

#[cfg(test)]
mod tests {
    use polars::prelude::{Int64Chunked, NewChunkedArray, TimeUnit};

    use super::*;

    #[test]
    fn times_are_written_to_the_nanosecond_within_a_second_and_across_one() {
        let times = [
            Some(86_399_000_000_001),
            None,
            Some(86_399_999_999_999),
            Some(86_400_000_000_020),
            Some(-1),
        ];
        let times = Int64Chunked::from_slice_options("timestamp".into(), &times);
        let texts = as_text(&times.into_datetime(TimeUnit::Nanoseconds, None));
        let expected = [
            Some("1970-01-01T23:59:59.000000001Z"),
            None,
            Some("1970-01-01T23:59:59.999999999Z"),
            Some("1970-01-02T00:00:00.000000020Z"),
            Some("1969-12-31T23:59:59.999999999Z"),
        ];
        assert_eq!(texts.str().unwrap().iter().collect::<Vec<_>>(), expected);
    }
}
