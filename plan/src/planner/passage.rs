//! One frame on its way through the repeaters, and the frame that answers it.

use crate::time::Time;
use crate::topology::{FIRST_LEG, Leg, LegId, Routes};

/// When a frame starts on each leg of its routes.
pub(crate) struct Passage<'a> {
    pub routes: &'a Routes,
    length: u8,
    starts: Vec<Time>,
}

impl<'a> Passage<'a> {
    /// A frame sent at `start`. `admit` turns the time at which it is ready for a leg into the time
    /// at which it starts there, given its start on the leg before.
    pub fn walk(
        routes: &'a Routes,
        length: u8,
        start: Time,
        admit: impl Fn(LegId, Time, Time) -> Time,
    ) -> Self {
        let mut starts = Vec::with_capacity(routes.legs.len());
        starts.push(start);
        for (id, leg) in routes.legs.iter().enumerate().skip(1) {
            let before = starts[leg.parent];
            let ready = before + leg.relay.after(length);
            starts.push(if leg.is_unbuffered { ready } else { admit(id, ready, before) });
        }
        Self { routes, length, starts }
    }

    /// A frame sent at time zero that waits until each leg is `free`.
    pub fn behind(routes: &'a Routes, length: u8, free: &[Time]) -> Self {
        Self::walk(routes, length, Time::ZERO, |leg, ready, _| ready.max(free[leg]))
    }

    /// The worst case as seen from the leg `anchor`.
    ///
    /// Times are measured from the anchor, so a wait before it cannot lengthen any of them. The
    /// worst case therefore has no wait on the way to the anchor, and the longest everywhere else.
    pub fn seen_from(routes: &'a Routes, length: u8, free: &[Time], anchor: LegId) -> Self {
        let mut free = free.to_vec();
        for leg in routes.back_from(anchor) {
            free[leg] = Time::LONG_AGO;
        }
        Self::behind(routes, length, &free)
    }

    /// A reply to this frame from a station beside its sender, `gap` after it.
    pub fn answered_locally(&self, length: u8, gap: Time) -> Self {
        Self::walk(self.routes, length, self.end(FIRST_LEG) + gap, |leg, ready, _| {
            ready.max(self.clears(&self.routes.legs[leg]))
        })
    }

    pub fn start(&self, leg: LegId) -> Time {
        self.starts[leg]
    }

    pub fn end(&self, leg: LegId) -> Time {
        self.starts[leg] + self.routes.legs[leg].medium.duration(self.length)
    }

    /// The sum of the waits on the way to `leg`.
    pub fn queuing(&self, leg: LegId) -> Time {
        self.starts[leg] - self.starts[FIRST_LEG] - self.routes.latency(leg, self.length)
    }

    /// When this frame lets the next one, whoever sends it, start on `leg`.
    pub fn clears(&self, leg: &Leg) -> Time {
        self.routes.on(leg.channel).map_or(Time::LONG_AGO, |own| {
            let same_sender = self.routes.legs[own].repeater == leg.repeater;
            self.end(own) + leg.medium.spacing(same_sender)
        })
    }

    /// When the next frame, sent along `routes` at `start`, starts on `last`.
    pub fn followed_by(&self, routes: &Routes, length: u8, start: Time, last: LegId) -> Time {
        if last == FIRST_LEG {
            return start;
        }
        let leg = &routes.legs[last];
        let ready = self.followed_by(routes, length, start, leg.parent) + leg.relay.after(length);
        if leg.is_unbuffered { ready } else { ready.max(self.clears(leg)) }
    }
}

/// The backlog that a frame leaves for the frame that follows it after `idle`.
pub(super) fn left_by(frame: &Passage, idle: Time) -> Vec<Time> {
    let next = frame.end(FIRST_LEG) + idle;
    frame.routes.legs.iter().map(|leg| frame.clears(leg) - next).collect()
}

/// Raises each time of a backlog to the new one. Returns whether any grew that can hold a frame up.
pub(super) fn raise(known: &mut [Time], new: impl IntoIterator<Item = Time>) -> bool {
    let mut grown = false;
    for (known, new) in known.iter_mut().zip(new).skip(1) {
        // What is over before the frame even starts cannot hold it up.
        grown |= new > (*known).max(Time::ZERO);
        *known = new.max(*known);
    }
    grown
}
