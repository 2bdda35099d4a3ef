//! When stations stopped answering, and for how long.

use std::collections::VecDeque;

use profilens_decode::framing::FrameNumber;
use profilens_units::Address;

const MOST_OUTAGES: usize = 512;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Outage {
    pub station: Address,
    /// The first request that it missed, or the last token.
    pub frame: FrameNumber,
    /// Once it is back: the requests that it had left unanswered.
    pub unanswered: Option<u64>,
}

/// The latest outages, oldest first.
#[derive(Debug, Clone, Default)]
pub(crate) struct Outages(VecDeque<Outage>);

impl Outages {
    pub fn begin(&mut self, station: Address, frame: FrameNumber) {
        if self.0.len() == MOST_OUTAGES {
            self.0.pop_front();
        }
        self.0.push_back(Outage { station, frame, unanswered: None });
    }

    pub fn end(&mut self, station: Address, unanswered: u64) {
        if let Some(outage) = self.0.iter_mut().rfind(|outage| outage.station == station) {
            outage.unanswered = Some(unanswered);
        }
    }

    /// Forgets those that are over.
    pub fn reset(&mut self) {
        self.0.retain(|outage| outage.unanswered.is_none());
    }

    pub fn iter(&self) -> impl Iterator<Item = &Outage> + Clone {
        self.0.iter()
    }
}
