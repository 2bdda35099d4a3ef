//! Finds out that a list of finely written edges was sampled too slowly for its bus.

use profilens_units::{BitRate, Nanos, SampleRate};

use super::clock::{Tick, TickClock};

/// A bit needs four samples, less a little for the clocks' error.
pub(super) const FEWEST_SAMPLES: f64 = 3.9;
/// The rates that analysers offer are these, times a power of ten.
const RATE_STEPS: [u64; 13] = [100, 120, 125, 160, 200, 240, 250, 300, 320, 400, 500, 625, 800];
/// Fewer pulses that are no whole number of bits may be glitches in a generated signal.
const CONVINCING_PULSES: usize = 8;

/// The sample time, if all edges lie on the grid of an analyser that is too slow for `rate`.
pub(super) fn coarse_sample(edges: &[Tick], clock: TickClock, rate: BitRate) -> Option<Nanos> {
    let widths = || edges.windows(2).map(|pair| (pair[1] - pair[0]) as f64);
    let offset = |width: f64, step: f64| (width - (width / step).round() * step).abs();
    let bit = clock.ticks_per_bit(rate);
    let tolerance = 1.5 * clock.uncertainty_in_ticks();
    let odd_pulses = widths().filter(|&width| offset(width, bit) > bit / 4.0).count();
    let explains = |&per_second: &u64| {
        let sample = clock.ticks_per_second / per_second as f64;
        (1.5..FEWEST_SAMPLES).contains(&(bit / sample))
            && sample > 8.0 * tolerance
            && widths().all(|width| offset(width, sample) <= tolerance)
    };
    let mut rates = (2..6).flat_map(|power| RATE_STEPS.map(|step| step * 10u64.pow(power)));
    let found = rates.find(explains).filter(|_| odd_pulses >= CONVINCING_PULSES)?;
    Some(TickClock::of_samples(SampleRate::new(found)?).uncertainty)
}
