//! Decodes B minus A, and keeps each frame's samples until it has been measured.

use profilens_units::{BitRate, Nanos};

use super::comparator::{self, Comparator, Thresholds};
use super::measure::{BITS_AFTER, BITS_BEFORE, Burst, Meter, Window};
use crate::event::{Chunk, Event, HoleCause, TapId, Timing};
use crate::frames;
use crate::logic::characters::Characters;
use crate::logic::clock::TickClock;
use crate::logic::uart::Uart;
use crate::sink::Sink;

/// Characters that start further apart belong to different frames.
const SPACING_BITS: u32 = 17;

pub(super) struct Receiver {
    thresholds: Thresholds,
    rate: BitRate,
    /// Seconds from one sample to the next.
    interval: f64,
    uncertainty: Nanos,
    clock: TickClock,
    comparator: Comparator,
    uart: Uart,
    samples: Vec<f32>,
    /// How many samples before these were dropped since the clock's origin.
    dropped: u64,
    /// How many of `samples` the comparator has seen.
    compared: usize,
    /// Decoded, and waiting until the line after them has been seen.
    characters: Characters,
    is_first_burst: bool,
    meter: Meter,
}

impl Receiver {
    pub fn new(
        thresholds: Thresholds,
        rate: BitRate,
        interval: f64,
        start: Nanos,
        uncertainty: Nanos,
    ) -> Self {
        let clock = comparator::clock(interval, start);
        Self {
            thresholds,
            rate,
            interval,
            uncertainty,
            clock,
            comparator: Comparator::new(thresholds, true),
            uart: Uart::new(clock, rate, 0, true),
            samples: Vec::new(),
            dropped: 0,
            compared: 0,
            characters: Characters::default(),
            is_first_burst: true,
            meter: Meter::new(rate, interval),
        }
    }

    pub fn samples_per_bit(&self) -> f64 {
        1.0 / (self.interval * f64::from(self.rate.per_second()))
    }

    /// Where the next samples are appended before [`Self::process`].
    pub fn input(&mut self) -> &mut Vec<f32> {
        &mut self.samples
    }

    pub fn process(&mut self, sink: Sink<'_>) {
        let Self { comparator, uart, characters, .. } = self;
        comparator.feed(&self.samples[self.compared..], |edge| uart.edge(edge, characters));
        let horizon = self.clock.time(uart.advance(comparator.now(), characters));
        self.hand_on(horizon, sink);
        let first_needed = self.characters.starts.first().map_or(horizon, |&start| start);
        sink.event(Event::Listened(first_needed));
        let needless = self.window().index_of(first_needed - self.rate.time_of(BITS_BEFORE + 1));
        // Moving the rest pays only once it is the smaller part.
        let needless = (needless as usize).min(self.samples.len());
        if needless > self.samples.len() / 2 {
            self.samples.drain(..needless);
            self.dropped += needless as u64;
        }
        self.compared = self.samples.len();
    }

    /// No sample follows on from the last.
    pub fn flush(&mut self, sink: Sink<'_>) {
        self.uart.advance(self.comparator.now(), &mut self.characters);
        self.hand_on(Nanos::MAX, sink);
    }

    /// Samples are missing, and the next one was taken at `start`.
    pub fn interrupt(&mut self, start: Nanos, cause: HoleCause, sink: Sink<'_>) {
        self.flush(sink);
        sink.event(Event::Hole(TapId(0), cause));
        let fresh = Self::new(self.thresholds, self.rate, self.interval, start, self.uncertainty);
        self.meter = std::mem::replace(self, fresh).meter;
        self.meter.interrupt();
    }

    pub fn into_meter(self) -> Meter {
        self.meter
    }

    fn window(&self) -> Window<'_> {
        Window::new(&self.samples, self.clock.origin, self.dropped, self.interval)
    }

    /// Measures and hands on the frames that ended well before `horizon`.
    fn hand_on(&mut self, horizon: Nanos, sink: Sink<'_>) {
        let spacing = self.rate.time_of(SPACING_BITS);
        let (character, after) = (self.rate.time_of(11), self.rate.time_of(BITS_AFTER));
        let mut done = 0;
        while done < self.characters.len() {
            let end = done + self.characters.burst_length(done, spacing);
            let Characters { octets, starts, errors } = &self.characters;
            if starts[end - 1] + character + after > horizon {
                break;
            }
            if std::mem::take(&mut self.is_first_burst) {
                self.characters.drop_cut_burst(self.clock.origin, spacing);
                continue;
            }
            let next_error = errors.get(errors.partition_point(|error| error.offset < done));
            let burst = Burst {
                octets: &octets[done..end],
                starts: &starts[done..end],
                is_intact: next_error.is_none_or(|error| error.offset >= end)
                    && frames::length(&octets[done..end]) == Some(end - done),
                next_start: starts.get(end).copied(),
            };
            let window = Window::new(&self.samples, self.clock.origin, self.dropped, self.interval);
            self.meter.measure(&burst, window);
            done = end;
        }
        if done > 0 {
            let Characters { octets, starts, errors } = &self.characters;
            sink.event(Event::Octets(Chunk {
                tap: TapId(0),
                octets: &octets[..done],
                errors: &errors[..errors.partition_point(|error| error.offset < done)],
                timing: Timing::PerOctet { starts: &starts[..done], uncertainty: self.uncertainty },
                packet: None,
            }));
            self.characters.remove_first(done);
        }
    }
}
