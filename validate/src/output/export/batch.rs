//! Rows collected column by column. A column's name and type stand once, where its cell is filled.

use std::fmt::Display;

use profilens_units::{Address, BitRate, Nanos};

#[derive(Debug, Default)]
pub(super) struct Batch {
    columns: Vec<(&'static str, Cells)>,
    rows: usize,
}

#[derive(Debug)]
pub(super) enum Cells {
    Octet(Vec<Option<u8>>),
    Count(Vec<Option<u64>>),
    Signed(Vec<Option<i64>>),
    Real(Vec<Option<f64>>),
    /// Nanoseconds since the Unix epoch.
    Timestamp(Vec<Option<i64>>),
    Text(Vec<Option<String>>),
}

impl Batch {
    /// Starts a row. Every row must fill the same columns in the same order.
    pub fn row(&mut self) -> Row<'_> {
        self.rows += 1;
        Row { columns: &mut self.columns, next: 0 }
    }

    pub fn len(&self) -> usize {
        self.rows
    }

    /// Gives the number of rows and the columns, and leaves the batch empty.
    pub fn take(&mut self) -> (usize, Vec<(&'static str, Cells)>) {
        (std::mem::take(&mut self.rows), std::mem::take(&mut self.columns))
    }
}

pub(super) struct Row<'a> {
    columns: &'a mut Vec<(&'static str, Cells)>,
    next: usize,
}

macro_rules! push {
    ($row:ident, $name:ident, $variant:ident, $value:expr) => {{
        match $row.columns.get_mut($row.next) {
            Some((_, Cells::$variant(cells))) => cells.push($value),
            Some(_) => debug_assert!(false, "column {} has changed its type", $name),
            None => $row.columns.push(($name, Cells::$variant(vec![$value]))),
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
        push!(self, name, Text, value.map(|value| value.to_string()));
    }
}
