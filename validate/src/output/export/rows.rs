//! The interface of one kind of table.

use profilens_units::{AddressMap, Nanos};

use super::batch::{Batch, Row};
use crate::findings::finding::Finding;
use crate::findings::interval::Interval;
use crate::pipeline::facts::TapFacts;
use crate::pipeline::observation::Observation;

/// Turns observations into the rows of one table.
pub(super) trait Rows {
    /// A row of nothing, from which the batch learns the columns even if no other follows.
    fn blank(&self, row: &mut Row<'_>);
    fn frame(&mut self, observation: &Observation<'_>, context: &Context, batch: &mut Batch);
    fn closing_findings(&mut self, _findings: &[Finding], _context: &Context, _batch: &mut Batch) {}
    fn finish(&mut self, _context: &Context, _batch: &mut Batch) {}
}

/// What a row says beyond its own frames.
#[derive(Default)]
pub(super) struct Context {
    /// The wall-clock time of the first frame, if the capture has one.
    pub epoch: Option<Nanos>,
    pub names: AddressMap<Option<String>>,
}

impl Context {
    /// The columns that say when, which every table has.
    pub fn when(&self, row: &mut Row<'_>, elapsed: Option<Nanos>) {
        row.signed("time_ns", elapsed.map(|elapsed| elapsed.0));
        row.timestamp("timestamp", self.epoch.zip(elapsed).map(|(epoch, elapsed)| epoch + elapsed));
    }
}

/// A turnaround, unless it is no more than the noise of a coarse clock, such as a serial port's.
pub(super) fn known_turnaround(observation: &Observation<'_>) -> Option<Nanos> {
    let Interval { time, uncertainty } = observation.turnaround?;
    let bit_level = observation.rate.map(|rate| rate.time_of(TapFacts::BIT_LEVEL_BITS));
    (uncertainty < bit_level.unwrap_or_default().max(time)).then_some(time)
}
