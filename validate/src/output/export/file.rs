//! Writes the batches of a table to its file.

use std::fs::File;
use std::io;
use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};

use polars::prelude::{DataFrame, PolarsResult};

use super::batch::Batch;
use super::csv::CsvFile;
use super::format::Format;
use super::parquet::ParquetFile;

/// Encodes and writes on a thread of its own, while the next batch is filled.
pub(super) struct TableFile {
    batches: SyncSender<DataFrame>,
    /// `None` once it has told its failure.
    writer: Option<JoinHandle<PolarsResult<()>>>,
}

impl TableFile {
    /// Takes the columns from `blank`, and drops its rows.
    pub fn create(file: File, format: Format, blank: &mut Batch) -> PolarsResult<Self> {
        let mut encoder = Encoder::create(file, format, blank.take()?.clear())?;
        let (batches, received) = mpsc::sync_channel(1);
        let writer = thread::Builder::new().name("export".into()).spawn(move || {
            for batch in received {
                encoder.write(batch)?;
            }
            encoder.finish()
        })?;
        Ok(Self { batches, writer: Some(writer) })
    }

    pub fn write(&mut self, batch: &mut Batch) -> PolarsResult<()> {
        if batch.len() == 0 || self.batches.send(batch.take()?).is_ok() {
            return Ok(());
        }
        outcome(self.writer.take())
    }

    pub fn finish(self) -> PolarsResult<()> {
        drop(self.batches);
        outcome(self.writer)
    }
}

fn outcome(writer: Option<JoinHandle<PolarsResult<()>>>) -> PolarsResult<()> {
    let writer = writer.ok_or_else(|| io::Error::other("an earlier write has failed"))?;
    writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

enum Encoder {
    Parquet(Box<ParquetFile>),
    Csv(CsvFile),
}

impl Encoder {
    fn create(file: File, format: Format, columns: DataFrame) -> PolarsResult<Self> {
        Ok(match format {
            Format::Parquet => Self::Parquet(Box::new(ParquetFile::create(file, &columns)?)),
            Format::Csv => Self::Csv(CsvFile::create(file, columns)?),
        })
    }

    fn write(&mut self, rows: DataFrame) -> PolarsResult<()> {
        match self {
            Self::Parquet(file) => file.write(&rows),
            Self::Csv(file) => file.write(rows),
        }
    }

    fn finish(self) -> PolarsResult<()> {
        match self {
            Self::Parquet(file) => file.finish(),
            Self::Csv(file) => file.finish(),
        }
    }
}

#[cfg(test)]
mod tests {
    use polars::prelude::{DataType, ParquetReader, SerReader, TimeUnit};
    use profilens_units::Nanos;

    use super::*;

    fn add_row(batch: &mut Batch, number: Option<u8>) {
        let mut row = batch.row();
        row.octet("station", number);
        row.timestamp("timestamp", number.map(|number| Nanos::from_secs(number.into())));
        row.text("name", number.map(|_| "=name"));
    }

    fn written(batches: &[&[Option<u8>]]) -> DataFrame {
        let (file, mut batch) = (tempfile::tempfile().unwrap(), Batch::new(Format::Parquet));
        add_row(&mut batch, None);
        let mut table =
            TableFile::create(file.try_clone().unwrap(), Format::Parquet, &mut batch).unwrap();
        for rows in batches {
            rows.iter().for_each(|&number| add_row(&mut batch, number));
            table.write(&mut batch).unwrap();
        }
        table.finish().unwrap();
        ParquetReader::new(file).finish().unwrap()
    }

    #[test]
    fn columns_are_typed_even_in_an_empty_table() {
        let table = written(&[&[]]);
        let timestamp = DataType::Datetime(TimeUnit::Nanoseconds, None);
        assert_eq!(
            (table.height(), table.dtypes()),
            (0, vec![DataType::UInt8, timestamp, DataType::String, DataType::String])
        );
    }

    #[test]
    fn batches_are_read_back_as_one_table_with_their_text_unchanged() {
        let table = written(&[&[Some(8), None], &[Some(9)]]);
        let stations: Vec<_> = table.column("station").unwrap().u8().unwrap().iter().collect();
        assert_eq!(stations, [Some(8), None, Some(9)]);
        assert_eq!(table.column("name").unwrap().str().unwrap().get(0), Some("=name"));
    }
}
