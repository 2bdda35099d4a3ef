//! Places a single frame by its own reads, as exactly as the traffic shows the reads to be.
//!
//! A frame that comes in one read may have waited any time for a busy computer. But if one read
//! ends inside it, and the rest then follows at the pace of the wire, that read was fresh.

use profilens_capture::PortRead;
use profilens_decode::framing::{Frame, FrameTime};
use profilens_units::{LineCoding, Nanos};

use crate::stats::series::Series;

/// The reads are judged anew after this many, and not before.
const REVIEW_EVERY: u64 = 256;
/// A computer that catches up after a delay can take this long between two reads.
const LEAST_SPACING: Nanos = Nanos::from_micros(300);
/// No claim is finer than this, so that a serial port never passes for a clock that times bits.
const FEWEST_CHARACTERS: usize = 4;

pub(crate) struct Pace {
    coding: LineCoding,
    /// The read that the last frame ended in.
    last: Option<PortRead>,
    /// The end of the last frame, unless it was placed here.
    unplaced_end: Option<Nanos>,
    /// From a read that ended inside a frame to the next.
    spacings: Series,
    /// How far those differ from the time that the octets of the second took on the wire.
    differences: Series,
    /// The most by which a second read came too soon. The first was at least that late.
    worst_delay: Nanos,
    usual: Option<Usual>,
    /// The time of the first read, and the octets since.
    traffic: Option<(Nanos, u64)>,
}

#[derive(Clone, Copy)]
struct Usual {
    spacing: Nanos,
    difference: Nanos,
}

impl Pace {
    pub fn new(coding: LineCoding) -> Self {
        Self {
            coding,
            last: None,
            unplaced_end: Some(Nanos::MAX),
            spacings: Series::default(),
            differences: Series::default(),
            worst_delay: Nanos::ZERO,
            usual: None,
            traffic: None,
        }
    }

    /// How far the gap between two placed frames may be off.
    pub fn uncertainty(&self) -> Option<Nanos> {
        let least = self.coding.frame_time(1) + LEAST_SPACING;
        let scatter = self.usual?.difference.max(self.worst_delay).max(least);
        Some((scatter * 2).max(self.coding.frame_time(FEWEST_CHARACTERS)))
    }

    /// A better time for a frame in which `reads` began, if they give one.
    pub fn place(&mut self, frame: &Frame<'_>, reads: &[PortRead]) -> Option<FrameTime> {
        let time = frame.time?;
        if frame.follows.is_some() || frame.content.is_err() {
            // Octets may have been lost, and those of a damaged frame need not be back to back.
            self.last = None;
        }
        let start = self.start(reads).filter(|_| frame.content.is_ok());
        let uncertainty = self.uncertainty().filter(|&own| own <= time.uncertainty);
        let placed = start.zip(uncertainty).map(|(start, uncertainty)| FrameTime {
            start,
            end: start + (time.end - time.start),
            uncertainty,
            gap_unknown: self.unplaced_end.is_some_and(|end| time.gap_unknown || start < end),
            ..time
        });
        self.unplaced_end = placed.is_none().then_some(time.end);
        placed
    }

    fn start(&mut self, reads: &[PortRead]) -> Option<Nanos> {
        let mut first_inside = None;
        for &next in reads {
            self.traffic.get_or_insert((next.time, 0)).1 += u64::from(next.length);
            if let Some(read) = self.last.replace(next).filter(|_| next.offset > 0) {
                self.learn(read, next);
                first_inside.get_or_insert((read, next.offset));
            }
        }
        let ((read, octets), (last, usual)) = first_inside.zip(reads.last().zip(self.usual))?;
        let rest = self.on_wire(last.offset.saturating_add(last.length).saturating_sub(octets));
        let keeps_pace = last.time - read.time >= (usual.spacing.max(rest) / 2).max(LEAST_SPACING);
        // A driver that works off its backlog hands over full packets.
        let is_backlog = self.on_wire(read.length) > usual.spacing * 2 + self.on_wire(1);
        (keeps_pace && !is_backlog).then(|| read.time - self.on_wire(octets))
    }

    fn on_wire(&self, octets: u32) -> Nanos {
        self.coding.frame_time(octets as usize)
    }

    fn learn(&mut self, read: PortRead, next: PortRead) {
        let spacing = next.time - read.time;
        let too_soon = self.on_wire(next.length) - spacing;
        self.worst_delay = self.worst_delay.max(too_soon);
        // A pile of octets had gaps between its frames, so it took longer than its characters.
        let is_pile = self
            .usual
            .is_some_and(|usual| self.on_wire(next.length) > usual.spacing + self.on_wire(1));
        if let Some((first, octets)) = self.traffic.filter(|_| is_pile && too_soon > LEAST_SPACING)
        {
            let per_octet = (next.time - first) / octets.max(1).cast_signed();
            self.worst_delay = self.worst_delay.max(per_octet * i64::from(next.length) - spacing);
        }
        self.spacings.record(Nanos::ZERO, spacing);
        self.differences.record(Nanos::ZERO, too_soon.abs());
        if self.spacings.count().is_multiple_of(REVIEW_EVERY) {
            let usual = self.spacings.quantile(0.5).zip(self.differences.quantile(0.9));
            self.usual = usual.map(|(spacing, difference)| Usual { spacing, difference });
        }
    }
}
