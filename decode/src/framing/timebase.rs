//! From a source's timestamps to the start and end of each frame.

use profilens_capture::{Clock, Packet, Stamp};
use profilens_units::{LineCoding, Nanos};

use super::frame::{Break, FrameTime};
use crate::fdl::layout::LONGEST_FRAME;

const USUAL_GAP_BITS: i64 = 100;
/// With this many bits of uncertainty, a clock cannot show that two frames collided.
const COARSE_BITS: i64 = 33;

/// How to read a tap's timestamps.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct TimeSettings {
    /// The bit rate and medium, from which a frame's duration follows.
    pub coding: Option<LineCoding>,
    /// The edge of a chunk that its timestamp marks.
    pub stamp: Stamp,
    /// No time is better than this, whatever its chunk says.
    pub least_uncertainty: Nanos,
    /// Frames that overlap prove the clock worse than it claims, and widen the uncertainty.
    pub widens: bool,
    /// A chunk's uncertainty holds for each of its octets, not only for the stamped edge.
    pub covers_chunk: bool,
}

/// A chunk's timestamp, and where a frame lies within that chunk.
#[derive(Debug, Clone, Copy)]
pub(super) struct Anchor {
    pub time: Nanos,
    pub uncertainty: Nanos,
    /// The octets between the stamped edge and the frame.
    pub distance: usize,
    /// The time since the chunk before. A frame that does not touch the stamped edge can lie
    /// anywhere in it.
    pub spacing: Nanos,
}

pub(super) struct Timebase {
    settings: TimeSettings,
    /// By length. A division per frame would be the slowest step of the pipeline.
    durations: [Nanos; LONGEST_FRAME + 1],
    bit: Nanos,
    /// Added to every time since the clock stepped back.
    shift: Nanos,
    previous: Previous,
    /// The previous frame did not touch its chunk's stamped edge, so its time is only a guess.
    previous_was_loose: bool,
    /// The time of the last read of a serial port.
    last_read: Nanos,
    /// The clock has made a small step back.
    has_slipped: bool,
}

/// The last frame's time, or a time before all others.
#[derive(Clone, Copy)]
struct Previous {
    start: Nanos,
    end: Nanos,
    uncertainty: Nanos,
}

impl Timebase {
    pub fn new(settings: TimeSettings) -> Self {
        let duration = |length| settings.coding.map_or(Nanos::ZERO, |c| c.frame_time(length));
        Self {
            settings,
            durations: std::array::from_fn(duration),
            bit: settings.coding.map_or(Nanos::ZERO, |coding| coding.rate.time_of(1)),
            shift: Nanos::ZERO,
            previous: Previous { start: -Nanos::MAX, end: -Nanos::MAX, uncertainty: Nanos::ZERO },
            previous_was_loose: false,
            last_read: -Nanos::MAX,
            has_slipped: false,
        }
    }

    pub fn settings(&self) -> TimeSettings {
        self.settings
    }

    pub fn set_settings(&mut self, settings: TimeSettings) {
        *self = Self { shift: self.shift, previous: self.previous, ..Self::new(settings) };
    }

    /// Start bits at least this far apart more likely belong to two frames than to one.
    pub fn boundary_spacing(&self) -> Option<Nanos> {
        self.settings.coding.map(|_| self.duration(1) + self.bit * 9)
    }

    #[inline]
    fn duration(&self, length: usize) -> Nanos {
        match self.durations.get(length) {
            Some(&duration) => duration,
            None => self.settings.coding.map_or(Nanos::ZERO, |coding| coding.frame_time(length)),
        }
    }

    #[inline]
    pub fn of_packet(
        &mut self,
        time: Nanos,
        uncertainty: Nanos,
        length: usize,
        packet: Packet,
    ) -> FrameTime {
        let duration = self.duration(length) + packet.stretch;
        let start = match self.settings.stamp {
            Stamp::Start => time,
            Stamp::End => time - duration,
        };
        let gap_unknown = packet.gap_unknown | std::mem::take(&mut self.previous_was_loose);
        FrameTime { start, end: start + duration, uncertainty, pause: packet.pause, gap_unknown }
    }

    pub fn of_stamped(&mut self, anchor: Anchor, length: usize, shares_chunk: bool) -> FrameTime {
        let is_inside = anchor.distance > 0;
        let away = if is_inside { self.duration(anchor.distance) } else { Nanos::ZERO };
        let duration = self.duration(length);
        let start = match self.settings.stamp {
            Stamp::Start => anchor.time + away,
            Stamp::End => anchor.time - away - duration,
        };
        let previous_was_loose = std::mem::replace(&mut self.previous_was_loose, is_inside);
        FrameTime {
            start,
            end: start + duration,
            uncertainty: anchor.uncertainty + if is_inside { anchor.spacing } else { Nanos::ZERO },
            pause: Nanos::ZERO,
            gap_unknown: shares_chunk || is_inside || previous_was_loose,
        }
    }

    /// Places a frame by the reads of a serial port, whose times are never early.
    ///
    /// `last` is the read with the frame's last octet. `first` is the one with its first octet, if
    /// that is another, and its distance counts from the frame's start.
    pub fn of_reads(
        &mut self,
        last: Anchor,
        first: Option<Anchor>,
        length: usize,
        shares_chunk: bool,
    ) -> FrameTime {
        let duration = self.duration(length);
        let behind = if last.distance > 0 { self.duration(last.distance) } else { Nanos::ZERO };
        let (mut start, mut uncertainty) = (last.time - behind - duration, last.uncertainty);
        let is_in_order = std::mem::replace(&mut self.last_read, last.time) <= last.time;
        if let Some(first) = first.filter(|first| first.time <= last.time) {
            // The characters of a frame follow each other at once, so the rest was held up.
            let delay = start - (first.time - self.duration(first.distance));
            if delay > uncertainty {
                self.widen(delay * 2);
            }
            start -= delay.max(Nanos::ZERO);
            uncertainty = uncertainty.max(first.uncertainty);
        }
        // A read that ends a long wait with further frames may have been held up as a whole.
        let opening = first.unwrap_or(last);
        let may_be_late = last.distance > 0 && opening.spacing > uncertainty;
        let mut gap_unknown = shares_chunk || may_be_late;
        // Frames cannot overlap, so the frame before was stamped late, and this one shares its error.
        let early = self.previous.end - self.shift - start;
        if is_in_order && early > Nanos::ZERO {
            start += early;
            uncertainty = uncertainty.max(self.previous.uncertainty);
            if early > uncertainty {
                (uncertainty, gap_unknown) = (early * 2, true);
                self.widen(uncertainty);
            }
        }
        FrameTime { start, end: start + duration, uncertainty, pause: Nanos::ZERO, gap_unknown }
    }

    pub fn of_characters(&self, starts: &[Nanos], uncertainty: Nanos) -> Option<FrameTime> {
        let (&start, &last) = (starts.first()?, starts.last()?);
        let character = self.duration(1);
        let nominal_end = start + self.duration(starts.len());
        let measured_end = last + character;
        let is_nominal = (measured_end - nominal_end).abs() <= uncertainty;
        let spacing = starts.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or_default();
        let pauses =
            self.settings.coding.is_some() && spacing > character + self.bit + uncertainty * 2;
        Some(FrameTime {
            start,
            end: if is_nominal { nominal_end } else { measured_end },
            uncertainty,
            pause: if pauses { spacing - character } else { Nanos::ZERO },
            gap_unknown: false,
        })
    }

    /// Fits a frame's time in after the one before.
    ///
    /// `may_collide` excuses an overlap that the bus itself can have caused.
    #[inline(always)]
    pub fn settle(&mut self, time: FrameTime, may_collide: bool) -> (FrameTime, Option<Break>) {
        let FrameTime { start, end, uncertainty, .. } = time;
        let mut step = None;
        if start + self.shift < self.previous.end {
            let may_collide = may_collide && uncertainty < self.bit * COARSE_BITS;
            step = self.reconcile(start, end, uncertainty, may_collide || time.gap_unknown);
        }
        let (start, end) = (start + self.shift, end + self.shift);
        let uncertainty = uncertainty.max(self.settings.least_uncertainty);
        self.previous = Previous { start, end, uncertainty };
        (FrameTime { start, end, uncertainty, ..time }, step)
    }

    /// Explains a frame that starts before the last one has ended.
    #[cold]
    fn reconcile(
        &mut self,
        start: Nanos,
        end: Nanos,
        uncertainty: Nanos,
        is_excused: bool,
    ) -> Option<Break> {
        let (previous, start, end) = (self.previous, start + self.shift, end + self.shift);
        let overlap = previous.end - start;
        let stepped_back = match self.settings.stamp {
            Stamp::Start => previous.start - start,
            Stamp::End => previous.end - end,
        };
        if stepped_back > uncertainty.max(previous.uncertainty) * 2 {
            // A clock is set back once. Small steps that recur are jitter.
            if stepped_back < Clock::HOST_UNCERTAINTY
                && std::mem::replace(&mut self.has_slipped, true)
            {
                self.widen(Clock::HOST_GAP_UNCERTAINTY);
            }
            self.shift += overlap;
            return Some(Break::ClockStep);
        }
        if !is_excused && overlap > uncertainty + self.bit {
            // The clock was off by the overlap plus the true gap, and may be off further elsewhere.
            // Stamps in rising order cannot overlap by more than a frame, so an overlap of about
            // that size puts no limit on the error.
            let is_unlimited = overlap * 2 >= (previous.end - previous.start).min(end - start);
            let widened = (overlap + self.bit * USUAL_GAP_BITS) * 4;
            self.widen(if is_unlimited {
                widened.max(Clock::HOST_GAP_UNCERTAINTY)
            } else {
                widened
            });
        }
        None
    }

    fn widen(&mut self, uncertainty: Nanos) {
        if self.settings.widens {
            self.settings.least_uncertainty = self.settings.least_uncertainty.max(uncertainty);
        }
    }
}
