//! How the line answers one edge of a station.
//!
//! On a long or fast line each edge still rings when the next ones come, so no single edge shows
//! that. But the line is linear and the bits of an intact frame are known. The level at one point
//! of a bit is then a weighted sum of this bit and the ones before it, and least squares over many
//! bits give the weights, with little noise. Added up, they are the response to a lone edge.

use profilens_units::BitRate;

use super::burst::{Burst, Pace};
use super::window::{Window, quantile};
use crate::signal::character_bits;

/// So many bits of a station are used.
const MOST_BITS: usize = 640;
/// The response is followed for this many round trips of the longest segment, within these bits.
const ROUND_TRIPS: f64 = 3.0;
const LENGTHS: (usize, usize) = (2, 20);
/// A response needs this many bits of the station's longest frame for each bit of its length.
const BITS_PER_WEIGHT: usize = 4;
/// On a scale from -1 for low to 1 for high: roughly the idle line before a frame.
const IDLE: f64 = 0.3;

/// The response to a rising edge, from one bit before it.
#[derive(Debug, Clone)]
pub(super) struct StepResponse {
    pub levels: Vec<f32>,
    /// So many levels make a bit.
    pub per_bit: usize,
}

/// The normal equations. Their unknowns are an offset, the weight of the next bit, of the bit
/// itself and of each one before it.
#[derive(Debug, Default)]
pub(super) struct Equations {
    /// The sums of the products of two factors.
    products: Vec<Vec<f64>>,
    /// For each factor, the sums of its products with the level at each point of the bit.
    levels: Vec<Vec<f32>>,
    bits: usize,
    longest_frame: usize,
}

impl Equations {
    pub fn add(&mut self, frame: &Burst<'_>, window: Window<'_>, pace: Pace) {
        if self.bits >= MOST_BITS {
            return;
        }
        let (unknowns, per_bit) = (length_in_bits(pace.rate) + 2, points_per_bit(pace));
        self.products.resize(unknowns, vec![0.0; unknowns]);
        self.levels.resize(unknowns, vec![0.0; per_bit]);
        let bits = frame.octets.iter().flat_map(|&octet| character_bits(octet));
        let signs: Vec<f64> = bits.map(|is_high| if is_high { 1.0 } else { -1.0 }).collect();
        self.longest_frame = self.longest_frame.max(signs.len());
        let starts = bit_starts(frame, window, pace);
        // The driver may let go during the last bit.
        for (bit, start) in starts.enumerate().take((signs.len() - 1).min(MOST_BITS - self.bits)) {
            let point = |point| window.at(start + point as f64 * pace.bit / per_bit as f64);
            let Some(levels) = (0..per_bit).map(point).collect::<Option<Vec<_>>>() else { break };
            let earlier = signs[..=bit + 1].iter().rev().copied().chain(std::iter::repeat(IDLE));
            let factors: Vec<_> = [1.0].into_iter().chain(earlier).take(unknowns).collect();
            for (row, &factor) in factors.iter().enumerate() {
                let products = self.products[row].iter_mut().zip(&factors);
                products.for_each(|(sum, other)| *sum += factor * other);
                let sums = self.levels[row].iter_mut().zip(&levels);
                sums.for_each(|(sum, level)| *sum += factor as f32 * level);
            }
            self.bits += 1;
        }
    }

    /// `None` if the frames' bits are too few or too regular.
    pub fn solve(mut self) -> Option<StepResponse> {
        let length = (self.longest_frame / BITS_PER_WEIGHT).max(LENGTHS.0);
        let unknowns = self.products.len().min(length + 2);
        // Gauss-Jordan elimination. The matrix is positive definite, so it needs no pivoting.
        for pivot in 0..unknowns {
            let (products, levels) = (self.products[pivot].clone(), self.levels[pivot].clone());
            if products[pivot] < 0.5 {
                return None;
            }
            for row in 0..unknowns {
                let own = if row == pivot { 1.0 } else { 0.0 };
                let factor = (self.products[row][pivot] - own) / products[pivot];
                self.products[row].iter_mut().zip(&products).for_each(|(a, b)| *a -= factor * b);
                self.levels[row].iter_mut().zip(&levels).for_each(|(a, b)| *a -= factor as f32 * b);
            }
        }
        let per_bit = self.levels.first()?.len();
        let mut levels = self.levels[1..unknowns].concat();
        (per_bit..levels.len()).for_each(|point| levels[point] += levels[point - per_bit]);
        Some(StepResponse { levels, per_bit })
    }
}

/// Edges fall anywhere between two samples, so many of them resolve more than the samples do.
fn points_per_bit(pace: Pace) -> usize {
    (pace.bit * if pace.bit < 64.0 { 2.0 } else { 1.0 }).ceil() as usize
}

fn length_in_bits(rate: BitRate) -> usize {
    const SECONDS_PER_METRE: f64 = 5e-9;
    let longest_segment_metres = match rate.per_second() {
        ..=93_750 => 1200.0,
        93_751..=187_500 => 1000.0,
        187_501..=500_000 => 400.0,
        500_001..=1_500_000 => 200.0,
        _ => 100.0,
    };
    let seconds = ROUND_TRIPS * 2.0 * longest_segment_metres * SECONDS_PER_METRE;
    ((seconds * f64::from(rate.per_second())).ceil() as usize + 1).clamp(LENGTHS.0, LENGTHS.1)
}

/// Where each bit began at the sender's clock. Echoes shift the edges that the receiver saw, so
/// the characters are put on a straight line, unless the sender paused between them.
fn bit_starts(frame: &Burst<'_>, window: Window<'_>, pace: Pace) -> impl Iterator<Item = f64> {
    let seen: Vec<f64> = frame.starts.iter().map(|&start| window.index_of(start)).collect();
    let median = |values: &mut dyn Iterator<Item = f64>| {
        quantile(&mut values.map(|it| it as f32).collect::<Vec<_>>(), 0.5).map(f64::from)
    };
    let (nominal, span) = (11.0 * pace.bit, (seen.len() / 2).max(1));
    let excess = seen.iter().zip(&seen[span..]).map(|(a, b)| (b - a) / span as f64 - nominal);
    let character = nominal + median(&mut excess.into_iter()).unwrap_or_default();
    let first = seen[0];
    let off_line = |(index, start): (usize, &f64)| start - first - index as f64 * character;
    let shift = median(&mut seen.iter().enumerate().map(off_line)).unwrap_or_default();
    let is_steady = (character / nominal - 1.0).abs() < 0.004
        && seen.iter().enumerate().all(|it| (off_line(it) - shift).abs() < pace.bit / 2.0);
    seen.into_iter().enumerate().flat_map(move |(index, start)| {
        let (start, bit) = match is_steady {
            true => (first + shift + index as f64 * character, character / 11.0),
            false => (start, pace.bit),
        };
        (0..11).map(move |index| start + f64::from(index) * bit)
    })
}
