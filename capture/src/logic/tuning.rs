//! Finds the bit rate and polarity of a channel by decoding its first edges in every way.

use profilens_units::BitRate;

use super::characters::Characters;
use super::clock::{Tick, TickClock};
use super::other_signal;
use super::uart::Uart;
use crate::frames::FrameCount;
use crate::notice::logic::NoFramesReason;
use crate::options::Options;

/// Below this, a bit can fall between two samples.
const FEWEST_TICKS_PER_BIT: f64 = 1.9;

/// The edges of a channel that is not being decoded yet.
#[derive(Debug, Clone)]
pub(crate) struct Trace {
    pub start: Tick,
    /// The level at `start`.
    pub is_high: bool,
    pub edges: Vec<Tick>,
}

impl Trace {
    /// Forgets all but the last `kept` edges.
    pub fn shorten(&mut self, kept: usize) {
        let dropped = self.edges.len().saturating_sub(kept);
        self.is_high ^= dropped % 2 == 1;
        self.start = self.edges.drain(..dropped).next_back().unwrap_or(self.start);
    }

    /// Decodes the edges, and returns the receiver, which can go on from there.
    pub fn decode(&self, clock: TickClock, settings: UartSettings, out: &mut Characters) -> Uart {
        let is_mark = self.is_high != settings.is_inverted;
        let mut uart = Uart::new(clock, settings.rate, self.start, is_mark);
        for &edge in &self.edges {
            uart.edge(edge, out);
        }
        uart
    }

    /// Whether the times were rounded so coarsely that many pulses last only one last digit.
    fn is_rounded(&self, clock: TickClock) -> bool {
        let digit = clock.uncertainty_in_ticks();
        let is_short = |pair: &&[Tick]| (pair[1] - pair[0]) as f64 <= digit * 1.5;
        digit >= 10.0 && self.edges.windows(2).filter(is_short).count() * 8 > self.edges.len()
    }

    /// The rate at which the short pulses are one bit long.
    pub fn apparent_rate(&self, clock: TickClock) -> Option<BitRate> {
        let mut widths: Vec<Tick> = self.edges.windows(2).map(|pair| pair[1] - pair[0]).collect();
        widths.sort_unstable();
        let short = *widths.get(widths.len() / 8).filter(|&&width| width > 0)? as f64;
        let single: Vec<f64> = (widths.iter().map(|&width| width as f64))
            .filter(|width| (0.6 * short..1.5 * short).contains(width))
            .collect();
        let bit = single.iter().sum::<f64>() / single.len() as f64;
        BitRate::new((clock.ticks_per_second / bit).round() as u64)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct UartSettings {
    pub rate: BitRate,
    /// The line idles low.
    pub is_inverted: bool,
}

/// The result of decoding a trace with one bit rate and polarity.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Trial {
    pub settings: UartSettings,
    pub count: FrameCount,
    errors: usize,
}

impl Trial {
    /// The best of the rates that `options` allow; `None` if the clock is too coarse for all.
    pub fn best(trace: &Trace, clock: TickClock, options: &Options) -> Option<Self> {
        let rates = match options.bit_rate {
            Some(rate) => vec![rate],
            None => likely_rates(trace, clock, options.expected_bit_rate),
        };
        let usable =
            rates.into_iter().filter(|&rate| clock.ticks_per_bit(rate) >= FEWEST_TICKS_PER_BIT);
        usable
            .flat_map(|rate| [false, true].map(|is_inverted| UartSettings { rate, is_inverted }))
            .map(|settings| Self::of(trace, clock, settings))
            .min_by_key(|trial| std::cmp::Reverse(trial.score()))
    }

    fn of(trace: &Trace, clock: TickClock, settings: UartSettings) -> Self {
        let mut characters = Characters::default();
        let mut uart = trace.decode(clock, settings, &mut characters);
        uart.finish(*trace.edges.last().unwrap_or(&trace.start), &mut characters);
        Self {
            settings,
            count: FrameCount::of(&characters.octets),
            errors: characters.errors.len(),
        }
    }

    /// Frames count first, then characters without an error.
    pub fn score(self) -> (usize, i64) {
        let clean = self.count.total as i64 - 4 * self.errors as i64;
        (self.count.proven, clean + self.count.framed as i64)
    }

    /// Enough frames to settle on these settings without waiting for more edges.
    pub fn is_proven(self) -> bool {
        self.count.proven >= 2 && self.count.shows_profibus()
    }

    /// Good enough at the end of the capture. Other signals give a short acknowledge by chance.
    pub fn is_credible(self) -> bool {
        self.count.proven > 0 && self.count.shows_profibus()
    }
}

fn likely_rates(trace: &Trace, clock: TickClock, expected: Option<BitRate>) -> Vec<BitRate> {
    let mut rates: Vec<_> = expected.into_iter().chain(BitRate::STANDARD).collect();
    let is_new = |rate: &BitRate| {
        let is_near = |known: &BitRate| {
            known.per_second().abs_diff(rate.per_second()) <= known.per_second() / 8
        };
        !rates.iter().any(is_near)
    };
    rates.extend(trace.apparent_rate(clock).filter(is_new));
    rates
}

/// Says why the busiest channel gave no frames.
pub(crate) fn diagnose(
    name: &str,
    trace: &Trace,
    clock: TickClock,
    options: &Options,
) -> NoFramesReason {
    let channel = name.to_owned();
    let unaided = Trial::best(trace, clock, &Options::default());
    if let (Some(given), Some(found)) = (options.bit_rate, unaided.filter(|r| r.is_proven())) {
        return NoFramesReason::OtherBitRate { channel, found: found.settings.rate, given };
    }
    if let Some(frequency_hz) = other_signal::clock_frequency(&trace.edges, clock) {
        return NoFramesReason::Clock { channel, frequency_hz };
    } else if let Some((bit_rate, framing)) =
        other_signal::serial_format(&trace.edges, trace.is_high, clock)
    {
        return NoFramesReason::OtherProtocol { channel, bit_rate, framing };
    }
    match options.bit_rate.or(trace.apparent_rate(clock)) {
        _ if trace.edges.len() < 4 => NoFramesReason::Silent,
        _ if trace.is_rounded(clock) => {
            NoFramesReason::TimesRounded { channel, resolution_ns: clock.uncertainty }
        }
        Some(rate) if clock.ticks_per_bit(rate) < 3.0 => NoFramesReason::PulsesTooShort { channel },
        _ => NoFramesReason::NotProfibus { channel },
    }
}
