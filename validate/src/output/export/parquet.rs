//! Parquet files, with an encoding chosen for each column.
//!
//! polars' own writer first estimates how many different values each column has, which takes longer
//! than the analysis of the capture.

use std::fs::File;
use std::io::{BufWriter, Write};

use polars::prelude::{
    ArrowDataType, CompatLevel, DataFrame, PolarsError, PolarsResult, SchemaExt,
};
use polars_parquet::parquet::error::ParquetError;
use polars_parquet::write::{
    CompressionOptions, Compressor, DynIter, DynStreamingIterator, Encoding,
    FallibleStreamingIterator, FileWriter, StatisticsOptions, Version, WriteOptions,
    array_to_columns,
};

/// Only in these columns do a group's least and greatest value help a query to skip it.
const RISING: [&str; 3] = ["frame", "time_ns", "timestamp"];

pub(super) struct ParquetFile(FileWriter<BufWriter<File>>);

impl ParquetFile {
    pub fn create(file: File, columns: &DataFrame) -> PolarsResult<Self> {
        let options = WriteOptions {
            // Here it stands for an index of the pages, which needs statistics of every column.
            statistics: StatisticsOptions::empty(),
            version: Version::V1,
            compression: CompressionOptions::Snappy,
            data_page_size: None,
        };
        let schema = columns.schema().to_arrow(CompatLevel::newest());
        FileWriter::try_new(BufWriter::new(file), schema, options).map(Self)
    }

    pub fn write(&mut self, rows: &DataFrame) -> PolarsResult<()> {
        for group in rows.iter_chunks(CompatLevel::newest(), false) {
            let mut columns = Vec::new();
            for (array, kind) in group.columns().iter().zip(self.0.parquet_schema().fields()) {
                let (mut options, mut encoding) = (self.0.options(), Encoding::Plain);
                if *array.dtype() == ArrowDataType::UInt8 {
                    encoding = Encoding::RleDictionary;
                }
                if RISING.contains(&kind.name()) {
                    options.statistics = StatisticsOptions::default();
                }
                for pages in array_to_columns(array, kind.clone(), options, &[encoding])? {
                    let pages = pages.map(|page| {
                        page.map_err(|error| ParquetError::FeatureNotSupported(error.to_string()))
                    });
                    let pages = Compressor::new_from_vec(pages, options.compression, Vec::new());
                    columns.push(Ok(DynStreamingIterator::new(pages.map_err(PolarsError::from))));
                }
            }
            self.0.write(group.len() as u64, DynIter::new(columns.into_iter()))?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> PolarsResult<()> {
        self.0.end(None)?;
        Ok(self.0.into_inner().flush()?)
    }
}
