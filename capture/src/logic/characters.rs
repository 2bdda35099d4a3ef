//! Decoded characters on their way out.

use profilens_units::Nanos;

use crate::event::{
    CharacterError, CharacterFault, Chunk, ClockKind, Event, TapId, TapInfo, Timing,
};
use crate::frames;
use crate::sink::Sink;

/// Characters of one channel, in order.
#[derive(Debug, Clone, Default)]
pub(crate) struct Characters {
    pub octets: Vec<u8>,
    pub starts: Vec<Nanos>,
    pub errors: Vec<CharacterError>,
}

impl Characters {
    pub fn len(&self) -> usize {
        self.octets.len()
    }

    #[inline]
    pub fn push(&mut self, start: Nanos, octet: u8, fault: Option<CharacterFault>) {
        self.octets.push(octet);
        self.starts.push(start);
        if let Some(fault) = fault {
            self.mark_last(fault);
        }
    }

    /// A character keeps the first fault that it is given.
    pub fn mark_last(&mut self, fault: CharacterFault) {
        if let Some(offset) = self.len().checked_sub(1)
            && self.errors.last().is_none_or(|last| last.offset < offset)
        {
            self.errors.push(CharacterError { offset, fault });
        }
    }

    pub fn remove_first(&mut self, count: usize) {
        self.octets.drain(..count);
        self.starts.drain(..count);
        self.errors.retain(|error| error.offset >= count);
        for error in &mut self.errors {
            error.offset -= count;
        }
    }

    /// How many characters from `first` on follow each other within `spacing`, up to a frame's worth.
    pub fn burst_length(&self, first: usize, spacing: Nanos) -> usize {
        let pairs = self.starts[first..].windows(2).take(frames::LONGEST - 1);
        1 + pairs.take_while(|pair| pair[1] - pair[0] <= spacing).count()
    }

    /// A capture that begins inside a character is out of step until the line is idle. The errors
    /// that this causes were not on the bus.
    pub fn drop_cut_burst(&mut self, start: Nanos, spacing: Nanos) {
        if let (Some(&first), Some(error)) = (self.starts.first(), self.errors.first())
            && first - start <= spacing / 2
            && let length = self.burst_length(0, spacing)
            && error.offset < length
        {
            self.remove_first(length);
        }
    }
}

/// One tap's characters that have not been handed on yet.
#[derive(Debug, Clone, Default)]
pub(crate) struct Queue {
    pub characters: Characters,
    /// Characters that start further apart than this belong to different frames.
    pub spacing: Nanos,
    /// `None` if the starts only give the order.
    uncertainty: Option<Nanos>,
    sent: usize,
}

impl Queue {
    /// One character and nearly as much idle time. Frames lie further apart.
    const SPACING_BITS: u32 = 21;

    pub fn for_tap(tap: &TapInfo) -> Self {
        let spacing = tap.coding.map(|coding| coding.rate.time_of(Self::SPACING_BITS));
        Self {
            spacing: spacing.unwrap_or_default(),
            uncertainty: (tap.clock.kind != ClockKind::Untimed).then_some(tap.clock.uncertainty),
            ..Self::default()
        }
    }

    /// Applies to the characters that wait, and to all later ones.
    pub fn set_uncertainty(&mut self, uncertainty: Nanos) {
        self.uncertainty = self.uncertainty.and(Some(uncertainty));
    }

    fn send(&mut self, tap: usize, count: usize, errors: &mut Vec<CharacterError>, sink: Sink<'_>) {
        let range = self.sent..self.sent + count;
        let all = &self.characters.errors;
        let from = all.partition_point(|error| error.offset < range.start);
        let inside = all[from..].iter().take_while(|error| error.offset < range.end);
        errors.clear();
        errors.extend(
            inside.map(|&error| CharacterError { offset: error.offset - range.start, ..error }),
        );
        self.sent = range.end;
        let starts = &self.characters.starts[range.clone()];
        sink.event(Event::Octets(Chunk {
            tap: TapId(tap as u8),
            octets: &self.characters.octets[range],
            errors,
            timing: match self.uncertainty {
                Some(uncertainty) => Timing::PerOctet { starts, uncertainty },
                None => Timing::Unknown,
            },
            packet: None,
        }));
    }
}

/// Hands on the characters of all taps: those of several taps burst by burst, in order of time.
#[derive(Debug, Default)]
pub(crate) struct Merger {
    pub queues: Vec<Queue>,
    errors: Vec<CharacterError>,
}

impl Merger {
    /// Beyond this many waiting characters, order matters less than memory.
    pub const BACKLOG_LIMIT: usize = 1 << 16;

    pub fn backlog(&self) -> usize {
        self.queues.iter().map(|queue| queue.characters.len()).sum()
    }

    /// `horizon` promises that every character which starts before it has been queued.
    pub fn flush(&mut self, horizon: Nanos, sink: Sink<'_>) {
        let is_urgent = horizon == Nanos::MAX || self.backlog() > 2 * Self::BACKLOG_LIMIT;
        while let Some((tap, count)) = self.next_burst((!is_urgent).then_some(horizon)) {
            self.queues[tap].send(tap, count, &mut self.errors, sink);
        }
        for queue in &mut self.queues {
            queue.characters.remove_first(std::mem::take(&mut queue.sent));
        }
    }

    fn next_burst(&self, horizon: Option<Nanos>) -> Option<(usize, usize)> {
        let is_past = |time: Nanos| horizon.is_none_or(|horizon| time < horizon);
        let waiting = self.queues.iter().enumerate();
        let (_, tap) = waiting
            .filter_map(|(tap, queue)| Some((*queue.characters.starts.get(queue.sent)?, tap)))
            .min()?;
        let queue = &self.queues[tap];
        let starts = &queue.characters.starts[queue.sent..];
        let count = if self.queues.len() == 1 {
            starts.iter().rposition(|&start| is_past(start))? + 1
        } else {
            let count = queue.characters.burst_length(queue.sent, queue.spacing);
            is_past(starts[count - 1] + queue.spacing).then_some(count)?
        };
        Some((tap, count))
    }
}
