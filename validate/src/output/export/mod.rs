//! A capture as a table of typed columns, in Parquet or CSV.

mod batch;
mod csv;
mod file;
mod findings;
mod format;
mod frames;
mod parquet;
mod rows;
mod tokens;
mod transactions;
mod trend;

use std::fs::File;

use profilens_units::Nanos;

use self::batch::Batch;
use self::file::TableFile;
pub use self::format::Format;
use self::rows::{Context, Rows};
use crate::findings::finding::Finding;
use crate::pipeline::facts::TapFacts;
use crate::pipeline::observation::Observation;
use crate::pipeline::observer::{Observer, TryObserver, Update};
use crate::pipeline::settings::Settings;

/// What a row stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Table {
    /// A frame, intact or damaged.
    Frames,
    /// A request with its retries and its reply.
    Transactions,
    /// A token pass.
    Tokens,
    /// A finding.
    Findings,
    /// One row for each station and interval of this length.
    Trend(Nanos),
}

impl Table {
    fn rows(self) -> Box<dyn Rows> {
        match self {
            Self::Frames => Box::new(frames::Frames),
            Self::Transactions => Box::<transactions::Transactions>::default(),
            Self::Tokens => Box::<tokens::Tokens>::default(),
            Self::Findings => Box::new(findings::Findings),
            Self::Trend(interval) => Box::new(trend::Trend::new(interval)),
        }
    }
}

/// The table cannot be written.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct ExportError(#[from] polars::error::PolarsError);

/// Writes a table while it observes a session, or several in turn.
pub struct Exporter {
    table: Table,
    rows: Box<dyn Rows>,
    context: Context,
    is_wall_clock: bool,
    batch: Batch,
    file: TableFile,
    written: u64,
    failure: Option<ExportError>,
}

impl Exporter {
    /// Writes the start of the file.
    pub fn new(
        table: Table,
        format: Format,
        file: File,
        settings: &Settings,
    ) -> Result<Self, ExportError> {
        let rows = table.rows();
        let mut context = Context::default();
        for station in settings.plan.iter().flat_map(|plan| plan.network().stations()) {
            context.names[station.address] = Some(station.name.clone());
        }
        let mut batch = Batch::new(format);
        rows.blank(&mut batch.row());
        let file = TableFile::create(file, format, &mut batch)?;
        Ok(Self {
            table,
            rows,
            context,
            is_wall_clock: false,
            batch,
            file,
            written: 0,
            failure: None,
        })
    }

    /// The rows that follow are those of another session. They get `name` in their column `source`.
    pub fn begin_capture(&mut self, name: &str) {
        self.rows.finish(&self.context, &mut self.batch);
        self.write();
        self.batch.set_source(name);
        (self.rows, self.context.epoch, self.is_wall_clock) = (self.table.rows(), None, false);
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

impl TryObserver for Exporter {
    type Error = ExportError;

    fn observe(&mut self, update: Update<'_>) -> Result<(), ExportError> {
        update.tell(self);
        self.check()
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
        if self.batch.is_full() {
            self.write();
        }
    }

    fn closing_findings(&mut self, findings: &[Finding]) {
        self.rows.closing_findings(findings, &self.context, &mut self.batch);
    }
}
