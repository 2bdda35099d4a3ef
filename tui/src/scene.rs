//! What all screens share: the data, the place in it, and the user's preferences.

use profilens_decode::dissect::Dissection;
use profilens_decode::dp::Device;
use profilens_decode::framing::FrameNumber;
use profilens_units::{Address, AddressSet, Nanos};
use profilens_validate::dp::Slave;
use profilens_validate::summary::TapSummary;

use crate::history::Entry;
use crate::model::{Model, Rows};
use crate::words::{self, Unit};

#[derive(Default)]
pub struct Scene {
    pub model: Model,
    /// `None` follows the newest frame.
    pub frame: Option<FrameNumber>,
    pub station: Option<Address>,
    pub shows_wall_clock: bool,
    pub prefers_time: bool,
    /// The slaves whose process data the user wants read as PA values.
    pub assume_pa: AddressSet,
}

impl Scene {
    /// The chosen row of a list.
    pub fn row(&self, rows: Rows) -> Option<FrameNumber> {
        self.model.row_near(rows, self.frame.unwrap_or(FrameNumber(u64::MAX)))
    }

    pub fn entry(&self, rows: Rows) -> Option<Entry> {
        self.model.entry(self.row(rows)?)
    }

    /// The chosen station, which is at first the lowest one heard.
    pub fn station(&self) -> Address {
        let first = || Some(self.model.tap()?.stations.first()?.address);
        self.station.or_else(first).unwrap_or_default()
    }

    pub fn unit(&self, tap: &TapSummary) -> Unit {
        Unit(tap.facts.certain_rate().filter(|_| !self.prefers_time))
    }

    /// The first frame's start since the Unix epoch, if the capture knows it.
    pub fn wall_origin(&self) -> Option<Nanos> {
        let is_wall_clock = self.model.tap()?.facts.clock.is_wall_clock;
        self.model.summary().origin.filter(|_| is_wall_clock)
    }

    /// A time since the first frame, to the microsecond.
    pub fn time(&self, elapsed: Nanos) -> String {
        match self.wall_origin().filter(|_| self.shows_wall_clock) {
            Some(origin) => words::wall_clock(origin + elapsed, "%H:%M:%S%.6f"),
            None => format!("{:.6}", elapsed.as_secs()),
        }
    }

    /// Explains a frame with what is known by now of its slave.
    pub fn dissect<T>(&self, entry: &Entry, look: impl FnOnce(Dissection<'_>) -> T) -> T {
        self.model.observe(entry, |observation| {
            let known = observation.slave.map(Slave::device).unwrap_or_default();
            let is_asked_for =
                entry.reading.responder().is_some_and(|slave| self.assume_pa.contains(slave));
            let device = Device { assume_pa: known.assume_pa || is_asked_for, ..known };
            look(Dissection::new(observation.frame, entry.reading, device))
        })
    }

    pub fn toggle_pa(&mut self, slave: Address) {
        if !self.assume_pa.remove(slave) {
            self.assume_pa.insert(slave);
        }
    }
}
