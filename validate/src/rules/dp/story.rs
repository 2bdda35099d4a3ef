//! What happened to a slave, in bounded memory.

use profilens_decode::dp::Service;
use profilens_decode::fdl::ResponseStatus;
use profilens_decode::framing::FrameNumber;
use profilens_units::{Address, Nanos};

use super::frame::DpFrame;
use crate::findings::finding::Finding;

/// The first start-up is kept for good. Of the rest, the latest entries are.
pub(super) const KEPT_FIRST: usize = 12;
const KEPT_LATEST: usize = 36;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Event {
    Diagnosis,
    Parameters,
    Configuration,
    OwnConfiguration,
    NewAddress,
    Refusal(Service, ResponseStatus),
    Start,
    Expiry,
    Loss,
}

/// Keeps the octets that were heard. They are put into words only when someone asks.
#[derive(Debug, Clone)]
pub(super) struct Entry {
    pub event: Event,
    pub master: Address,
    pub data: Box<[u8]>,
    pub frame: FrameNumber,
    pub elapsed: Option<Nanos>,
    pub count: u64,
    pub last_frame: FrameNumber,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Story {
    pub entries: Vec<Entry>,
    pub omitted: u64,
}

impl Story {
    pub fn tell(&mut self, frame: &DpFrame<'_>, event: Event, data: &[u8]) {
        self.add(event, frame.call.initiator, data, frame.step.frame.number, elapsed(frame));
    }

    pub fn tell_start(&mut self, frame: &DpFrame<'_>, master: Address) {
        self.add(Event::Start, master, &[], frame.step.frame.number, elapsed(frame));
    }

    pub fn tell_loss(&mut self, finding: &Finding) {
        self.add(Event::Loss, Address::default(), &[], finding.frame, finding.elapsed);
    }

    pub fn tell_expiry(&mut self, finding: &Finding) {
        self.add(Event::Expiry, Address::default(), &[], finding.frame, finding.elapsed);
    }

    fn add(
        &mut self,
        event: Event,
        master: Address,
        data: &[u8],
        frame: FrameNumber,
        elapsed: Option<Nanos>,
    ) {
        let is_turn = |event| matches!(event, Event::Start | Event::Loss);
        let mut chapter = self.entries.iter_mut().rev().take_while(|entry| !is_turn(entry.event));
        if let Some(entry) =
            chapter.find(|entry| (entry.event, entry.master, &*entry.data) == (event, master, data))
        {
            entry.count += 1;
            entry.last_frame = frame;
            return;
        }
        if self.entries.len() == KEPT_FIRST + KEPT_LATEST {
            self.entries.remove(KEPT_FIRST);
            self.omitted += 1;
        }
        let data = data.into();
        self.entries.push(Entry {
            event,
            master,
            data,
            frame,
            elapsed,
            count: 1,
            last_frame: frame,
        });
    }
}

fn elapsed(frame: &DpFrame<'_>) -> Option<Nanos> {
    frame.step.frame.time.map(|_| frame.step.elapsed)
}
