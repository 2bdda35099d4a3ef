//! Keeps the samples of frames for display, within a fixed amount of memory.

use profilens_units::{Address, Nanos};

use super::burst::{Burst, Pace};
use super::window::Window;
use crate::signal::FrameWaveform;
use crate::waveform::channel::extremes_and_sum;

/// Octets for all frames from the start, and then for those that are worth a look.
const ROOM_FOR_ALL: usize = 18 << 20;
const ROOM_FOR_NOTABLE: usize = 22 << 20;
/// Enough of the line to show the driver coming on, and the echo after it has let go.
const BITS_BEFORE: f64 = 3.0;
const BITS_AFTER: f64 = 6.0;

#[derive(Debug, Default)]
pub(super) struct Gallery {
    pub frames: Vec<FrameWaveform>,
    used: usize,
}

impl Gallery {
    pub fn offer(
        &mut self,
        burst: &Burst<'_>,
        window: Window<'_>,
        pace: Pace,
        sender: Option<Address>,
        is_notable: bool,
    ) {
        let (Some(&first), Some(&last)) = (burst.starts.first(), burst.starts.last()) else {
            return;
        };
        let range = window.range(
            window.index_of(first) - BITS_BEFORE * pace.bit,
            window.index_of(last) + (11.0 + BITS_AFTER) * pace.bit,
        );
        // The list of frames may be half empty.
        let size = range.len()
            + burst.octets.len() * size_of::<(Nanos, u8)>()
            + 2 * size_of::<FrameWaveform>();
        let room = if is_notable { ROOM_FOR_NOTABLE } else { ROOM_FOR_ALL };
        if self.used + size > room || range.is_empty() {
            return;
        }
        self.used += size;
        let from = window.time_of(range.start);
        let samples = &window.samples[range];
        let (lowest, highest, _) = extremes_and_sum(samples);
        let codes_per_volt = f32::from(u8::MAX) / (highest - lowest).max(f32::EPSILON);
        // Adding 2^23 rounds to a whole number in the lowest bits, and unlike a cast it vectorises.
        let code =
            |sample: &f32| ((sample - lowest) * codes_per_volt + 8_388_608.0).to_bits() as u8;
        self.frames.push(FrameWaveform {
            sender,
            rate: pace.rate,
            characters: burst.starts.iter().copied().zip(burst.octets.iter().copied()).collect(),
            from,
            nanos_per_sample: pace.interval * 1e9,
            lowest,
            highest,
            codes: samples.iter().map(code).collect(),
        });
    }
}
