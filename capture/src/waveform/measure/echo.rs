//! The echo that is left on the line when a driver lets go of it.
//!
//! While a driver is on, its low impedance hides most of an echo and adds echoes of its own. Once
//! it is off, all that the probe still sees above the idle level is what comes back along the
//! cable: a copy of the frame's end, delayed by the way there and back. An open end returns half
//! of the level, an extra terminator about -0.35 of it, and a good terminator about a tenth. None
//! of that depends on the driver.

use profilens_units::{BitRate, Nanos};

use super::window::{Window, last_rise_through, mean, rise_through};
use super::{Burst, Idle, Pace};
use crate::signal::Echo;

/// Faster samples are averaged to about this, against noise.
const RESOLUTION: Nanos = Nanos(10);
/// A driver may stay on for so many bits after its frame.
const LATEST_RELEASE_BITS: f64 = 8.0;
/// The level is on its way down between these parts of its fall. The smallest first step, that
/// on a line with an open end, passes both.
const FALL_BEGUN: f32 = 0.12;
const FALL_CERTAIN: f32 = 0.3;

/// The echo after an intact frame, with a ratio of 0 if nothing stands out of the noise. `None` if
/// the frame cannot show one.
pub(super) fn after_release(
    frame: &Burst<'_>,
    window: Window<'_>,
    pace: Pace,
    idle: Idle,
    amplitude: f32,
) -> Option<Echo> {
    let stride = (pace.samples_in(RESOLUTION) as usize).max(1);
    let (bit, noise) = (pace.bit / stride as f64, idle.noise / (stride as f32).sqrt());
    let longest = pace.samples_in(longest_echo(pace.rate));
    let end = window.index_of(*frame.starts.last()?) + 11.0 * pace.bit;
    let next = frame.next_start.map_or(f64::MAX, |next| window.index_of(next) - 2.0 * pace.bit);
    let last = next.min(end + LATEST_RELEASE_BITS * pace.bit + longest);
    let first = (end - pace.bit - longest).max(window.index_of(frame.starts[0]));
    let range = window.range(first, last);
    let end = (end - range.start as f64) / stride as f64;
    let line: Vec<f32> = (window.samples[range].chunks_exact(stride))
        .filter_map(|samples| Some(mean(samples)? - idle.level))
        .collect();

    let from = (end - 0.3 * bit) as usize;
    let held = mean(line.get((end - 0.6 * bit) as usize..=from)?)?;
    if held < (0.12 * amplitude).max(6.0 * noise) {
        return None;
    }
    let fall: Vec<f32> = line[from..].iter().map(|level| 1.0 - level / held).collect();
    let certain = rise_through(&fall, 0, FALL_CERTAIN)?;
    let begun = last_rise_through(&fall, certain, FALL_BEGUN)?;
    // Wait as long as the whole fall would take at its first speed. What is left of a slow,
    // capacitive fall by then is too little to pass for an echo.
    let width = (0.9 * (certain - begun) / (FALL_CERTAIN - FALL_BEGUN)).max(1.0);
    let release = from as f32 + certain;
    let tail = (release + width).ceil() as usize;

    let mut best = Fit::default();
    // The echo's own edge is as slow, and must not be taken for its top.
    let mut delay = (1.5 * width).ceil() as usize + 2;
    while delay as f64 <= longest / stride as f64 {
        let Some(fit) = Fit::of(&line, tail..release as usize + delay, delay) else { break };
        best = if fit.explained > best.explained { fit } else { best };
        delay += 1 + delay / 64;
    }
    // Nothing passive returns nearly all of a level, so then the driver had not let go.
    if best.ratio > 0.8 {
        return None;
    }
    let is_real = best.explained > (5.0 * noise).powi(2) && best.explained > 0.6 * best.energy;
    let delay = pace.duration_of((best.delay * stride) as f64);
    Some(if is_real { Echo { ratio: best.ratio, delay } } else { Echo::default() })
}

/// The way there and back on the longest segment that a rate allows, at 5 ns/m, and a third more.
fn longest_echo(rate: BitRate) -> Nanos {
    let metres = match rate.per_second() {
        ..=93_750 => 1200,
        93_751..=187_500 => 1000,
        187_501..=500_000 => 400,
        500_001..=1_500_000 => 200,
        _ => 100,
    };
    Nanos(metres * 2 * 5 * 4 / 3)
}

/// The least-squares fit of the line's tail by a delayed copy of the line.
#[derive(Debug, Clone, Copy, Default)]
struct Fit {
    delay: usize,
    ratio: f32,
    /// The sum of the tail's squares, and how much of it the copy explains.
    energy: f32,
    explained: f32,
}

impl Fit {
    fn of(line: &[f32], tail: std::ops::Range<usize>, delay: usize) -> Option<Self> {
        let copy = line.get(tail.start.checked_sub(delay)?..)?;
        let (mut product, mut own, mut energy) = (0.0, f32::MIN_POSITIVE, 0.0);
        for (level, earlier) in line.get(tail)?.iter().zip(copy) {
            product += level * earlier;
            own += earlier * earlier;
            energy += level * level;
        }
        let ratio = product / own;
        Some(Self { delay, ratio, energy, explained: ratio * product })
    }
}
