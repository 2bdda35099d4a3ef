//! Hands the rows to polars, and writes the file.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::mpsc::{self, SyncSender};
use std::thread::{self, JoinHandle};

use polars::prelude::{
    Column, CsvWriter, DataFrame, DataType, IntoColumn, PolarsResult, SerWriter,
    StringChunkedBuilder, TimeUnit,
};

use super::batch::{Batch, Cells, Columns};
use super::parquet::ParquetFile;

/// The kind of file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// Typed and compressed.
    Parquet,
    /// With a heading row.
    Csv,
}

impl Format {
    /// By the extension of the name.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_lowercase().as_str() {
            "parquet" | "pq" => Some(Self::Parquet),
            "csv" => Some(Self::Csv),
            _ => None,
        }
    }
}

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Encodes and writes on a thread of its own, while the next batch is filled.
pub(super) struct TableFile {
    batches: SyncSender<Columns>,
    /// `None` once it has told its failure.
    writer: Option<JoinHandle<PolarsResult<()>>>,
}

impl TableFile {
    /// Takes the columns from `blank`, and drops its rows.
    pub fn create(file: File, format: Format, blank: &mut Batch) -> PolarsResult<Self> {
        let mut encoder = Encoder::create(file, format, data_frame(blank.take(), format)?.clear())?;
        let (batches, received) = mpsc::sync_channel(0);
        let writer = thread::Builder::new().name("export".into()).spawn(move || {
            for batch in received {
                encoder.write(data_frame(batch, format)?)?;
            }
            encoder.finish()
        })?;
        Ok(Self { batches, writer: Some(writer) })
    }

    pub fn write(&mut self, batch: &mut Batch) -> PolarsResult<()> {
        if batch.len() == 0 || self.batches.send(batch.take()).is_ok() {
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
    Csv(BufWriter<File>),
}

impl Encoder {
    fn create(file: File, format: Format, mut columns: DataFrame) -> PolarsResult<Self> {
        Ok(match format {
            Format::Parquet => Self::Parquet(Box::new(ParquetFile::create(file, &columns)?)),
            Format::Csv => {
                let mut file = BufWriter::new(file);
                CsvWriter::new(&mut file).finish(&mut columns)?;
                Self::Csv(file)
            }
        })
    }

    fn write(&mut self, mut rows: DataFrame) -> PolarsResult<()> {
        match self {
            Self::Parquet(file) => file.write(&rows),
            // Each further thread would hold a buffer, and the analysis needs the other cores.
            Self::Csv(file) => CsvWriter::new(file)
                .include_header(false)
                .n_threads(1)
                .with_datetime_format(Some("%Y-%m-%dT%H:%M:%S%.9fZ".into()))
                .finish(&mut rows),
        }
    }

    fn finish(self) -> PolarsResult<()> {
        match self {
            Self::Parquet(file) => file.finish(),
            Self::Csv(mut file) => Ok(file.flush()?),
        }
    }
}

fn data_frame((height, columns): Columns, format: Format) -> PolarsResult<DataFrame> {
    let columns = columns.into_iter().map(|(name, cells)| column(name, cells, format));
    DataFrame::new(height, columns.collect::<PolarsResult<_>>()?)
}

fn column(name: &str, cells: Cells, format: Format) -> PolarsResult<Column> {
    let name = name.into();
    Ok(match cells {
        Cells::Octet(cells) => Column::new(name, cells),
        Cells::Count(cells) => Column::new(name, cells),
        Cells::Signed(cells) => Column::new(name, cells),
        Cells::Real(cells) => Column::new(name, cells),
        Cells::Timestamp(cells) => {
            Column::new(name, cells).cast(&DataType::Datetime(TimeUnit::Nanoseconds, None))?
        }
        Cells::Text(cells) => {
            let mut texts = StringChunkedBuilder::new(name, cells.iter().len());
            for cell in cells.iter() {
                match cell {
                    Some(text) if format == Format::Csv && is_formula(text) => {
                        texts.append_value(format!("'{text}"));
                    }
                    _ => texts.append_option(cell),
                }
            }
            texts.finish().into_column()
        }
    })
}

fn is_formula(text: &str) -> bool {
    text.trim_start_matches(' ').starts_with(FORMULA_STARTS)
}

#[cfg(test)]
mod tests {
    use polars::prelude::{ParquetReader, SerReader};
    use profilens_units::Nanos;

    use super::*;

    fn add_row(batch: &mut Batch, number: Option<u8>) {
        let mut row = batch.row();
        row.octet("station", number);
        row.timestamp("timestamp", number.map(|number| Nanos::from_secs(number.into())));
        row.text("name", number.map(|_| "=name"));
    }

    fn written(batches: &[&[Option<u8>]]) -> DataFrame {
        let (file, mut batch) = (tempfile::tempfile().unwrap(), Batch::default());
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
