//! A capture as a table of typed columns, in Parquet or CSV.

mod batch;
mod file;
mod findings;
mod frames;
mod tokens;
mod transactions;
mod trend;

use std::fs::File;
use std::path::Path;

use profilens_units::{AddressMap, Nanos};

use self::batch::{Batch, Row};
use self::file::TableFile;
use crate::{Finding, Observation, Observer, Settings, TapFacts};

/// Rows are written this many at a time, which is also the size of a Parquet row group.
const BATCH_ROWS: usize = 32 * 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Table {
    Frames,
    Transactions,
    Tokens,
    Findings,
    /// One row for each station and interval of this length.
    Trend(Nanos),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Parquet,
    Csv,
}

impl Format {
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_lowercase().as_str() {
            "parquet" | "pq" => Some(Self::Parquet),
            "csv" => Some(Self::Csv),
            _ => None,
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct ExportError(#[from] polars::error::PolarsError);

/// Turns observations into the rows of one table.
trait Rows {
    /// A row of nothing, from which the batch learns the columns even if no other follows.
    fn blank(&self, row: &mut Row<'_>);
    fn frame(&mut self, observation: &Observation<'_>, context: &Context, batch: &mut Batch);
    fn closing_findings(&mut self, _findings: &[Finding], _context: &Context, _batch: &mut Batch) {}
    fn finish(&mut self, _context: &Context, _batch: &mut Batch) {}
}

/// What a row says beyond its own frames.
#[derive(Default)]
struct Context {
    /// The wall-clock time of the first frame, if the capture has one.
    epoch: Option<Nanos>,
    names: AddressMap<Option<String>>,
}

impl Context {
    /// The columns that say when, which every table has.
    fn when(&self, row: &mut Row<'_>, elapsed: Option<Nanos>) {
        row.signed("time_ns", elapsed.map(|elapsed| elapsed.0));
        row.timestamp("timestamp", self.epoch.zip(elapsed).map(|(epoch, elapsed)| epoch + elapsed));
    }
}

/// Writes a table while it observes a session.
pub struct Exporter {
    rows: Box<dyn Rows>,
    context: Context,
    is_wall_clock: bool,
    batch: Batch,
    file: TableFile,
    written: u64,
    failure: Option<ExportError>,
}

impl Exporter {
    pub fn new(
        table: Table,
        format: Format,
        file: File,
        settings: &Settings,
    ) -> Result<Self, ExportError> {
        let rows: Box<dyn Rows> = match table {
            Table::Frames => Box::new(frames::Frames),
            Table::Transactions => Box::<transactions::Transactions>::default(),
            Table::Tokens => Box::<tokens::Tokens>::default(),
            Table::Findings => Box::new(findings::Findings),
            Table::Trend(interval) => Box::new(trend::Trend::new(interval)),
        };
        let mut context = Context::default();
        for station in settings.plan.iter().flat_map(|plan| plan.network().stations()) {
            context.names[station.address] = Some(station.name.clone());
        }
        let mut batch = Batch::default();
        rows.blank(&mut batch.row());
        let file = TableFile::create(file, format, &mut batch)?;
        Ok(Self { rows, context, is_wall_clock: false, batch, file, written: 0, failure: None })
    }

    /// Tells whether a write has failed since the last call.
    pub fn check(&mut self) -> Result<(), ExportError> {
        self.failure.take().map_or(Ok(()), Err)
    }

    /// Completes the file, and gives the number of rows.
    pub fn finish(mut self) -> Result<u64, ExportError> {
        self.rows.finish(&self.context, &mut self.batch);
        self.write();
        self.check()?;
        self.file.finish()?;
        Ok(self.written)
    }

    fn write(&mut self) {
        self.written += self.batch.len() as u64;
        if let Err(error) = self.file.write(&mut self.batch) {
            self.failure.get_or_insert(error.into());
        }
    }
}

impl Observer for Exporter {
    fn tap(&mut self, facts: &TapFacts) {
        self.is_wall_clock |= facts.clock.is_wall_clock;
    }

    fn frame(&mut self, observation: &Observation<'_>) {
        if self.is_wall_clock && self.context.epoch.is_none() {
            let times = observation.frame.time.zip(observation.elapsed);
            self.context.epoch = times.map(|(time, elapsed)| time.start - elapsed);
        }
        self.rows.frame(observation, &self.context, &mut self.batch);
        if self.batch.len() >= BATCH_ROWS {
            self.write();
        }
    }

    fn closing_findings(&mut self, findings: &[Finding]) {
        self.rows.closing_findings(findings, &self.context, &mut self.batch);
    }
}
