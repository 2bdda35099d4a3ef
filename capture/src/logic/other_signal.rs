//! Names a signal that is not PROFIBUS: a clock, or the characters of another serial protocol.

use profilens_units::BitRate;

use super::clock::{Tick, TickClock};
use crate::notice::logic::{Framing, Parity};

const FEWEST_CHARACTERS: usize = 12;
/// A measured rate this close to a common one is taken for it.
const RATE_TOLERANCE: f64 = 0.02;
const COMMON_RATES: [u32; 15] = [
    300, 600, 1200, 2400, 4800, 14_400, 31_250, 38_400, 57_600, 115_200, 230_400, 250_000, 460_800,
    921_600, 1_000_000,
];

fn widths(edges: &[Tick], apart: usize) -> Vec<f64> {
    let mut widths: Vec<Tick> = edges.windows(apart + 1).map(|it| it[apart] - it[0]).collect();
    widths.sort_unstable();
    widths.into_iter().map(|width| width as f64).collect()
}

/// The frequency in hertz, if the signal is a square wave, perhaps in bursts as that of SPI.
pub(super) fn clock_frequency(edges: &[Tick], clock: TickClock) -> Option<u64> {
    let periods = widths(edges, 2);
    let usual = *periods.get(periods.len() / 2).filter(|&&usual| usual >= 4.0)?;
    let tolerance = (0.05 * usual).max(clock.uncertainty_in_ticks());
    let alike: Vec<_> = periods.iter().filter(|&&it| (it - usual).abs() <= tolerance).collect();
    let mean = alike.iter().copied().sum::<f64>() / alike.len() as f64;
    let pulses = widths(edges, 1);
    let is_square = pulses[pulses.len() / 4] * 4.0 >= usual;
    let is_steady = alike.len() * 5 >= periods.len() * 4 && tolerance * 4.0 <= usual;
    let is_clock = periods.len() >= 16 && is_steady && is_square;
    is_clock.then(|| three_digits(clock.ticks_per_second / mean))
}

/// The bit rate and framing, if the signal is that of a UART. `is_high` before the first edge.
pub(super) fn serial_format(
    edges: &[Tick],
    is_high: bool,
    clock: TickClock,
) -> Option<(BitRate, Framing)> {
    let widths = widths(edges, 1);
    let shortest = *widths.get(widths.len() / 50)?;
    // DMX with all lamps off has no pulse shorter than its two stop bits.
    [1.0, 2.0].into_iter().find_map(|bits| {
        let bit = bit_time(&widths, shortest / bits)
            .filter(|&bit| bit >= 2.5 * clock.uncertainty_in_ticks())?;
        let framings = [is_high, !is_high].into_iter().flat_map(|is_mark| {
            [8, 9, 7]
                .into_iter()
                .filter_map(move |bits| Characters::decode(edges, is_mark, bit, bits))
        });
        let best = framings.min_by_key(|characters| characters.errors)?;
        Some((common_rate(clock.ticks_per_second / bit)?, best.framing()))
    })
}

/// Refines a first `guess` by the pulses that lie inside characters, shortest first.
fn bit_time(widths: &[f64], guess: f64) -> Option<f64> {
    let (mut time, mut bits) = (guess, 1.0);
    for &width in widths {
        let count = (width * bits / time).round();
        if (1.0..=9.0).contains(&count) && (width * bits / time - count).abs() < 0.35 {
            (time, bits) = (time + width, bits + count);
        }
    }
    (bits > 1.0).then_some(time / bits)
}

fn common_rate(measured: f64) -> Option<BitRate> {
    let mut common = BitRate::STANDARD.into_iter().chain(COMMON_RATES.map(BitRate::of));
    let is_near =
        |rate: &BitRate| (f64::from(rate.per_second()) / measured - 1.0).abs() < RATE_TOLERANCE;
    common.find(is_near).or_else(|| BitRate::new(three_digits(measured)))
}

fn three_digits(value: f64) -> u64 {
    let unit = 10f64.powf(value.log10().floor() - 2.0).max(1.0);
    ((value / unit).round() * unit) as u64
}

struct Characters {
    /// Between the start bit and the first stop bit.
    bits: u8,
    values: Vec<u16>,
    /// From each start bit to the next, in whole bits.
    spacings: Vec<u32>,
    errors: usize,
}

impl Characters {
    /// `None` unless nearly all characters have their edges on the bits, and a stop bit.
    fn decode(edges: &[Tick], is_mark: bool, bit: f64, bits: u8) -> Option<Self> {
        let mut found = Self { bits, values: Vec::new(), spacings: Vec::new(), errors: 0 };
        let stop = f64::from(bits) + 1.5;
        let (mut at, mut before) = (usize::from(!is_mark), None);
        while let Some(&start) = edges.get(at) {
            let inside = edges[at + 1..].iter().map(|&edge| (edge - start) as f64 / bit);
            let inside: Vec<f64> = inside.take_while(|&time| time < stop).collect();
            let is_set = |index: &u8| {
                inside.iter().filter(|&&time| time < f64::from(*index) + 1.5).count() % 2 == 1
            };
            // A line that stays low is a break, as before each packet of DMX.
            if inside.len() % 2 == 1 && inside.iter().all(|time| (time - time.round()).abs() < 0.4)
            {
                found.values.push((0..bits).filter(is_set).map(|index| 1 << index).sum());
            } else if !inside.is_empty() {
                found.errors += 1;
            }
            let spacing = before.replace(start).map(|before| (start - before) as f64 / bit);
            found.spacings.extend(spacing.map(|bits| bits.round() as u32));
            at += (inside.len() + 1).next_multiple_of(2);
        }
        let count = found.values.len();
        let is_clean = found.errors * 25 <= count && count * 4 >= found.spacings.len() * 3;
        (count >= FEWEST_CHARACTERS && is_clean).then_some(found)
    }

    fn framing(mut self) -> Framing {
        self.spacings.sort_unstable();
        let closest = self.spacings.get(self.spacings.len() / 8).copied().unwrap_or(0);
        let stop_bits = if closest == u32::from(self.bits) + 3 { 2 } else { 1 };
        let count = self.values.len();
        let even = self.values.iter().filter(|value| value.count_ones() % 2 == 0).count();
        self.values.sort_unstable();
        self.values.dedup();
        // A few values may all have the same parity by chance, and eight data bits are the rule.
        let is_telling = self.bits == 9 || self.values.len() >= 10;
        let parity = match even * 100 / count {
            96.. if is_telling => Parity::Even,
            ..4 if is_telling => Parity::Odd,
            _ => Parity::None,
        };
        Framing { data_bits: self.bits - u8::from(parity != Parity::None), parity, stop_bits }
    }
}
