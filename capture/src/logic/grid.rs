//! Finds the sample rate behind times that are written more finely than they were sampled.

use profilens_units::{BitRate, Nanos};

use super::clock::{Tick, TickClock};

/// A bit needs four samples, less a little for the clocks' error.
pub(super) const FEWEST_SAMPLES: f64 = 3.9;
/// Fewer pulses that are no whole number of bits may be glitches in a generated signal.
const CONVINCING_PULSES: usize = 8;
/// Rounded times would fit a grid of fewer last digits by chance.
const FINEST_GRID_IN_DIGITS: f64 = 8.0;
/// Bounds the work for a slow bus with finely written times.
const MOST_STEPS_IN_A_PULSE: u32 = 1 << 16;

/// The time from one sample to the next, if all of `edges` lie on the grid of an analyser.
///
/// A signal whose pulses are all whole bits was generated, not sampled, and has no such grid.
pub(super) fn sample_time(edges: &[Tick], clock: TickClock, rate: BitRate) -> Option<Nanos> {
    let mut widths: Vec<Tick> =
        edges.windows(2).map(|pair| pair[1].saturating_sub(pair[0])).collect();
    let (bit, digit) = (clock.ticks_per_bit(rate), clock.uncertainty_in_ticks());
    let is_odd =
        |&&width: &&Tick| (width as f64 - (width as f64 / bit).round() * bit).abs() > 1.5 * digit;
    let odd_pulses = widths.iter().filter(is_odd).count();
    widths.retain(|&width| width > 0);
    widths.sort_unstable();
    widths.dedup();
    let exact = widths.iter().copied().reduce(greatest_common_divisor)? as f64;
    let step = rounded_step(&widths, digit).map_or(exact, |rounded| rounded.max(exact));
    let is_sampled = match bit / step {
        FEWEST_SAMPLES.. => odd_pulses > 0,
        1.5.. => odd_pulses >= CONVINCING_PULSES,
        _ => false,
    };
    // The allowance keeps an error in the last place of a float from adding a nanosecond.
    is_sampled.then(|| Nanos((step * 1e9 / clock.ticks_per_second - 1e-6).ceil() as i64))
}

fn greatest_common_divisor(a: Tick, b: Tick) -> Tick {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

/// The longest step of which all `widths`, in ascending order, are multiples to within a `digit`.
fn rounded_step(widths: &[Tick], digit: f64) -> Option<f64> {
    let shortest = *widths.first()? as f64;
    let counts = (1..MOST_STEPS_IN_A_PULSE).map(f64::from);
    counts.take_while(|count| shortest / count >= FINEST_GRID_IN_DIGITS * digit).find_map(|count| {
        // Each width narrows the range of the step, and so tells the count of the next one.
        let (mut low, mut high) = ((shortest - digit) / count, (shortest + digit) / count);
        let mut told = 0;
        for width in widths.iter().map(|&width| width as f64) {
            let (fewest, most) = (((width - digit) / high).ceil(), ((width + digit) / low).floor());
            if fewest > most {
                return None;
            } else if fewest == most {
                (low, high) = (low.max((width - digit) / most), high.min((width + digit) / most));
                told += 1;
            }
        }
        (told * 2 > widths.len()).then_some(low)
    })
}
