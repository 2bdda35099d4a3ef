//! Rows collected column by column. A column's name and type stand once, where its cell is filled.

use std::fmt::{Display, Write};
use std::ops::Range;

use profilens_units::{Address, BitRate, Nanos};

/// The number of rows, and each column with its name.
pub(super) type Columns = (usize, Vec<(&'static str, Cells)>);

#[derive(Debug, Default)]
pub(super) struct Batch {
    columns: Vec<(&'static str, Cells)>,
    /// The last column of every table, with a cell for each row.
    sources: Texts,
    source: Option<String>,
}

#[derive(Debug)]
pub(super) enum Cells {
    Octet(Vec<Option<u8>>),
    Count(Vec<Option<u64>>),
    Signed(Vec<Option<i64>>),
    Real(Vec<Option<f64>>),
    /// Nanoseconds since the Unix epoch.
    Timestamp(Vec<Option<i64>>),
    Text(Texts),
}

/// Cells that share one buffer, so that a row allocates nothing.
#[derive(Debug, Default)]
pub(super) struct Texts {
    buffer: String,
    cells: Vec<Option<Range<usize>>>,
}

impl Texts {
    fn push(&mut self, value: Option<impl Display>) {
        let start = self.buffer.len();
        let written = value.and_then(|value| write!(self.buffer, "{value}").ok());
        self.cells.push(written.map(|()| start..self.buffer.len()));
    }

    fn repeat_or_push(&mut self, value: Option<&str>) {
        match self.cells.last() {
            Some(last) if self.get(last) == value => self.cells.push(last.clone()),
            _ => self.push(value),
        }
    }

    fn get(&self, cell: &Option<Range<usize>>) -> Option<&str> {
        self.buffer.get(cell.clone()?)
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Option<&str>> {
        self.cells.iter().map(|cell| self.get(cell))
    }
}

impl Batch {
    /// Starts a row. Every row must fill the same columns in the same order.
    pub fn row(&mut self) -> Row<'_> {
        self.sources.repeat_or_push(self.source.as_deref());
        Row { columns: &mut self.columns, next: 0 }
    }

    pub fn len(&self) -> usize {
        self.sources.cells.len()
    }

    /// Names the capture that the next rows come from.
    pub fn set_source(&mut self, name: &str) {
        self.source = Some(name.to_owned());
    }

    /// Leaves the batch empty.
    pub fn take(&mut self) -> Columns {
        let (rows, mut columns) = (self.len(), std::mem::take(&mut self.columns));
        columns.push(("source", Cells::Text(std::mem::take(&mut self.sources))));
        (rows, columns)
    }
}

pub(super) struct Row<'a> {
    columns: &'a mut Vec<(&'static str, Cells)>,
    next: usize,
}

macro_rules! push {
    ($row:ident, $name:ident, $variant:ident, $value:expr) => {{
        if $row.next == $row.columns.len() {
            $row.columns.push(($name, Cells::$variant(Default::default())));
        }
        match $row.columns.get_mut($row.next) {
            Some((_, Cells::$variant(cells))) => cells.push($value),
            _ => debug_assert!(false, "column {} has changed its type", $name),
        }
        $row.next += 1;
    }};
}

impl Row<'_> {
    pub fn octet(&mut self, name: &'static str, value: Option<u8>) {
        push!(self, name, Octet, value);
    }

    pub fn address(&mut self, name: &'static str, value: Option<Address>) {
        self.octet(name, value.map(Address::number));
    }

    pub fn count(&mut self, name: &'static str, value: Option<u64>) {
        push!(self, name, Count, value);
    }

    pub fn signed(&mut self, name: &'static str, value: Option<i64>) {
        push!(self, name, Signed, value);
    }

    pub fn nanos(&mut self, name: &'static str, value: Option<Nanos>) {
        self.signed(name, value.map(|nanos| nanos.0));
    }

    pub fn bits(&mut self, name: &'static str, value: Option<Nanos>, rate: Option<BitRate>) {
        push!(self, name, Real, value.zip(rate).map(|(time, rate)| rate.bits_in(time).rounded()));
    }

    pub fn timestamp(&mut self, name: &'static str, value: Option<Nanos>) {
        push!(self, name, Timestamp, value.map(|nanos| nanos.0));
    }

    pub fn text(&mut self, name: &'static str, value: Option<impl Display>) {
        push!(self, name, Text, value);
    }
}
