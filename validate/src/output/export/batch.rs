//! Rows collected column by column. A column's name and type stand once, where its cell is filled.

use std::fmt::{Display, Write};

use polars::prelude::{
    ChunkedBuilder, Column, DataFrame, Float64Type, Int64Type, IntoColumn, NewChunkedArray,
    PolarsResult, PrimitiveChunkedBuilder, StringChunked, StringChunkedBuilder, TimeUnit,
    UInt8Type, UInt64Type,
};
use profilens_units::{Address, BitRate, Hex, Nanos};

use super::format::Format;

/// Rows are written this many at a time, which is also the size of a Parquet row group.
const ROWS: usize = 16 * 1024;
/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Rows from one capture.
pub(super) struct Batch {
    columns: Vec<Cells>,
    rows: usize,
    /// The last column of every table.
    source: Column,
    format: Format,
    /// Where a cell is put into words, so that a row allocates nothing.
    text: String,
}

enum Cells {
    Octet(PrimitiveChunkedBuilder<UInt8Type>),
    Count(PrimitiveChunkedBuilder<UInt64Type>),
    Signed(PrimitiveChunkedBuilder<Int64Type>),
    Real(PrimitiveChunkedBuilder<Float64Type>),
    /// Nanoseconds since the Unix epoch.
    Timestamp(PrimitiveChunkedBuilder<Int64Type>),
    Text(StringChunkedBuilder),
}

impl Batch {
    pub fn new(format: Format) -> Self {
        Self {
            columns: Vec::new(),
            rows: 0,
            source: source_column(None),
            format,
            text: String::new(),
        }
    }

    /// Starts a row. Every row must fill the same columns in the same order.
    #[inline(always)]
    pub fn row(&mut self) -> Row<'_> {
        self.rows += 1;
        Row { batch: self, next: 0 }
    }

    pub fn len(&self) -> usize {
        self.rows
    }

    pub fn is_full(&self) -> bool {
        self.rows >= ROWS
    }

    /// Names the capture that the rows come from.
    pub fn set_source(&mut self, name: &str) {
        self.put_into_words(name);
        self.source = source_column(Some(&self.text));
    }

    /// Leaves the batch empty.
    pub fn take(&mut self) -> PolarsResult<DataFrame> {
        let rows = std::mem::take(&mut self.rows);
        // All its cells are the same, so the batches share them.
        if self.source.len() < rows {
            self.source = self.source.new_from_index(0, rows).take_materialized_series().into();
        }
        let columns = self.columns.drain(..).map(Cells::finish);
        DataFrame::new(rows, columns.chain([self.source.slice(0, rows)]).collect())
    }

    fn put_into_words(&mut self, value: impl Display) {
        self.text.clear();
        // Writing to a string cannot fail.
        let _ = write!(self.text, "{value}");
        if self.format == Format::Csv
            && self.text.trim_start_matches(' ').starts_with(FORMULA_STARTS)
        {
            self.text.insert(0, '\'');
        }
    }

    #[cold]
    fn add_column(&mut self, cells: impl FnOnce() -> Cells) {
        self.columns.push(cells());
    }
}

fn source_column(name: Option<&str>) -> Column {
    StringChunked::from_slice_options("source".into(), &[name]).into_column()
}

impl Cells {
    fn finish(self) -> Column {
        match self {
            Self::Octet(cells) => cells.finish().into_column(),
            Self::Count(cells) => cells.finish().into_column(),
            Self::Signed(cells) => cells.finish().into_column(),
            Self::Real(cells) => cells.finish().into_column(),
            Self::Timestamp(cells) => {
                cells.finish().into_datetime(TimeUnit::Nanoseconds, None).into_column()
            }
            Self::Text(cells) => cells.finish().into_column(),
        }
    }
}

pub(super) struct Row<'a> {
    batch: &'a mut Batch,
    next: usize,
}

macro_rules! push {
    ($row:ident, $name:ident, $variant:ident($builder:ident), $value:expr) => {{
        if $row.next == $row.batch.columns.len() {
            $row.batch.add_column(|| Cells::$variant($builder::new($name.into(), ROWS)));
        }
        match $row.batch.columns.get_mut($row.next) {
            Some(Cells::$variant(cells)) => cells.append_option($value),
            _ => debug_assert!(false, "column {} has changed its type", $name),
        }
        $row.next += 1;
    }};
}

impl Row<'_> {
    #[inline(always)]
    pub fn octet(&mut self, name: &'static str, value: Option<u8>) {
        push!(self, name, Octet(PrimitiveChunkedBuilder), value);
    }

    #[inline(always)]
    pub fn address(&mut self, name: &'static str, value: Option<Address>) {
        self.octet(name, value.map(Address::number));
    }

    #[inline(always)]
    pub fn count(&mut self, name: &'static str, value: Option<u64>) {
        push!(self, name, Count(PrimitiveChunkedBuilder), value);
    }

    #[inline(always)]
    pub fn signed(&mut self, name: &'static str, value: Option<i64>) {
        push!(self, name, Signed(PrimitiveChunkedBuilder), value);
    }

    #[inline(always)]
    pub fn nanos(&mut self, name: &'static str, value: Option<Nanos>) {
        self.signed(name, value.map(|nanos| nanos.0));
    }

    #[inline(always)]
    pub fn bits(&mut self, name: &'static str, value: Option<Nanos>, rate: Option<BitRate>) {
        let bits = value.zip(rate).map(|(time, rate)| rate.bits_in(time).rounded());
        push!(self, name, Real(PrimitiveChunkedBuilder), bits);
    }

    #[inline(always)]
    pub fn timestamp(&mut self, name: &'static str, value: Option<Nanos>) {
        push!(self, name, Timestamp(PrimitiveChunkedBuilder), value.map(|nanos| nanos.0));
    }

    /// One of the program's own words, which needs no guard against formulas.
    #[inline(always)]
    pub fn word(&mut self, name: &'static str, value: Option<&'static str>) {
        push!(self, name, Text(StringChunkedBuilder), value);
    }

    #[inline]
    pub fn text(&mut self, name: &'static str, value: Option<impl Display>) {
        let written = value.map(|value| self.batch.put_into_words(value));
        push!(self, name, Text(StringChunkedBuilder), written.map(|()| &self.batch.text));
    }

    pub fn hex(&mut self, name: &'static str, value: Option<&[u8]>) {
        self.batch.text.clear();
        let written = value.and_then(|octets| Hex(octets).write(&mut self.batch.text, false).ok());
        push!(self, name, Text(StringChunkedBuilder), written.map(|()| &self.batch.text));
    }
}
