//! What one station's frames add up to.

use profilens_units::{Address, Volts};

use super::burst::{Burst, Pace};
use super::response::Equations;
use super::shape::Shape;
use super::window::{Window, quantile};
use crate::signal::{Echo, Levels, StationSignal, character_bits};

/// The first characters of a frame give its levels.
const MEASURED_CHARACTERS: usize = 16;
/// A token or a short acknowledge has too few settled bits to be judged by itself.
const LONG_ENOUGH: usize = 6;
/// The first frames of each station are kept for its eye diagram.
const NOTABLE_FRAMES: u64 = 4;

#[derive(Debug, Default)]
pub(super) struct Station {
    frames: u64,
    /// The levels of the frames, each times its number of characters, and the sum of those.
    high: f64,
    low: f64,
    weight: f64,
    weakest: Option<f32>,
    equations: Equations,
}

impl Station {
    /// Takes an intact frame, and tells whether it is worth a look.
    pub fn measure(&mut self, frame: &Burst<'_>, window: Window<'_>, pace: Pace) -> bool {
        self.frames += 1;
        let Some((high, low)) = settled_levels(frame, window, pace) else {
            return false;
        };
        let weight = frame.octets.len().min(MEASURED_CHARACTERS) as f64;
        self.high += f64::from(high) * weight;
        self.low += f64::from(low) * weight;
        self.weight += weight;
        let amplitude = high - low;
        let is_weakest =
            frame.octets.len() >= LONG_ENOUGH && self.weakest.is_none_or(|it| amplitude < it);
        if is_weakest {
            self.weakest = Some(amplitude);
        }
        self.equations.add(frame, window, pace);
        is_weakest || self.frames <= NOTABLE_FRAMES
    }

    pub fn levels(&self) -> Option<Levels> {
        let volts = |sum: f64| Volts((sum / self.weight) as f32);
        (self.weight > 0.0).then(|| Levels {
            high: volts(self.high),
            low: volts(self.low),
            weakest: self.weakest.map(Volts),
        })
    }

    /// `is_linear`: the samples follow B minus A faithfully, though perhaps not in volts.
    pub fn result(self, address: Address, pace: Pace, is_linear: bool) -> StationSignal {
        let levels = self.levels();
        let shape = self.equations.solve().and_then(|it| Shape::of(it, pace.rate.time_of(1)));
        // Samples that are further apart show no echo of any segment.
        let is_fine = is_linear && pace.interval <= 1e-6;
        let reflections = shape.as_ref().filter(|_| is_fine).map(Shape::reflections);
        let echo = reflections.and_then(|it| it.first_echo).filter(|it| it.ratio().abs() >= 0.05);
        StationSignal {
            address,
            frames: self.frames,
            levels,
            edge: shape.as_ref().and_then(Shape::edge_time),
            ringing: shape.as_ref().map(Shape::ringing),
            reflections,
            echo: echo.map(|step| Echo { ratio: step.ratio(), delay: step.delay }),
        }
    }
}

/// The median high and low of the bits that repeat the one before, taken late in the bit but
/// clear of the next edge.
fn settled_levels(frame: &Burst<'_>, window: Window<'_>, pace: Pace) -> Option<(f32, f32)> {
    const PHASES: [f64; 3] = [0.5, 0.65, 0.8];
    let mut values = [[0.0; MEASURED_CHARACTERS * 10]; 2];
    let mut counts = [0; 2];
    for (&octet, &start) in frame.octets.iter().zip(frame.starts).take(MEASURED_CHARACTERS) {
        let (bits, start) = (character_bits(octet), window.index_of(start));
        for index in (1..bits.len()).filter(|&index| bits[index] == bits[index - 1]) {
            let sample = |phase| {
                let position = start + (index as f64 + phase) * pace.bit;
                window.samples.get(position as u32 as usize)
            };
            if let [Some(a), Some(b), Some(c)] = PHASES.map(sample) {
                let side = usize::from(bits[index]);
                values[side][counts[side]] = (a + b + c) / 3.0;
                counts[side] += 1;
            }
        }
    }
    let low = quantile(&mut values[0][..counts[0]], 0.5)?;
    let high = quantile(&mut values[1][..counts[1]], 0.5)?;
    (high > low).then_some((high, low))
}
