//! Measures each frame's samples, and sums them up for its sender.

mod burst;
mod gallery;
mod response;
mod shape;
mod station;
mod window;

use std::collections::BTreeMap;

use profilens_units::{Address, BitRate, Nanos, Volts};

pub(super) use self::burst::Burst;
use self::burst::Pace;
use self::gallery::Gallery;
use self::station::Station;
pub(super) use self::window::Window;
use self::window::{mean, quantile};
use crate::frames::{REQUEST_BIT, SD1, SD2, SD3, SHORT_ACK, TOKEN};
use crate::signal::{Limitation, Signal};

/// A bit needs four samples, less a little for the clocks' error.
pub(super) const FEWEST_SAMPLES: f64 = 3.9;
/// How much of the line before and after a frame its measurement needs.
pub(super) const BITS_BEFORE: u32 = 16;
pub(super) const BITS_AFTER: u32 = 25;
/// So many gaps give the idle level.
const IDLE_GAPS: usize = 4096;

pub(super) struct Meter {
    pace: Pace,
    stations: BTreeMap<Address, Station>,
    idle_levels: Vec<f32>,
    last_end: Option<Nanos>,
    /// The station that the last frame asked.
    asked: Option<Address>,
    gallery: Gallery,
}

impl Meter {
    pub fn new(rate: BitRate, interval: f64) -> Self {
        let bit = 1.0 / (interval * f64::from(rate.per_second()));
        Self {
            pace: Pace { rate, interval, bit },
            stations: BTreeMap::new(),
            idle_levels: Vec::new(),
            last_end: None,
            asked: None,
            gallery: Gallery::default(),
        }
    }

    /// Samples are missing here.
    pub fn interrupt(&mut self) {
        (self.last_end, self.asked) = (None, None);
    }

    pub fn measure(&mut self, burst: &Burst<'_>, window: Window<'_>) {
        let (Some(&start), Some(&last)) = (burst.starts.first(), burst.starts.last()) else {
            return;
        };
        let (rate, bit) = (self.pace.rate, self.pace.bit);
        let end = last + rate.time_of(11);
        // Drivers are switched on a little before a frame, and echoes outlast it.
        let gap = self.last_end.replace(end).map(|last_end| start - last_end);
        if gap.is_none_or(|gap| gap >= rate.time_of(BITS_AFTER)) {
            let at = window.index_of(start);
            self.note_idle(window, at - f64::from(BITS_BEFORE) * bit, at - 7.0 * bit);
        }
        if self.idle_levels.is_empty() && burst.next_start.is_none() {
            let at = window.index_of(end);
            self.note_idle(window, at + 11.0 * bit, at + 20.0 * bit);
        }
        let sender = self.sender(burst);
        let is_notable = sender.is_none_or(|address| {
            let station = self.stations.entry(address).or_default();
            station.measure(burst, window, self.pace)
        });
        self.gallery.offer(burst, window, self.pace, sender, is_notable);
    }

    /// Fills in what was measured, as far as the limitations, known and found, allow.
    pub fn complete(mut self, signal: &mut Signal) {
        let strongest = (self.stations.values().filter_map(Station::levels))
            .max_by(|a, b| a.amplitude().0.total_cmp(&b.amplitude().0))
            .unwrap_or_default();
        let amplitude = strongest.amplitude().0;
        // Some stations hold the line long after a frame, which makes a gap look high. A line
        // that is always held, as by a receiver's output, has no idle level.
        let idle = quantile(&mut self.idle_levels, 1.0 / 3.0)
            .filter(|&idle| idle < strongest.high.0 - 0.05 * amplitude);
        let limitations = &mut signal.limitations;
        if self.pace.bit < FEWEST_SAMPLES {
            limitations.push(Limitation::TooFewSamples);
        }
        if amplitude > 0.0 && strongest.high.0.min(-strongest.low.0) < 0.1 * amplitude {
            limitations.retain(|&limitation| limitation == Limitation::TooFewSamples);
            limitations.insert(0, Limitation::OneWire);
        }
        let hides_all = |limitation: &Limitation| {
            use Limitation::{LevelsClipped, OneWire, TooFewSamples};
            matches!(limitation, OneWire | LevelsClipped | TooFewSamples)
        };
        let has_shape = !limitations.iter().any(hides_all);
        let has_levels = has_shape && !limitations.contains(&Limitation::NoScale);
        if has_levels && amplitude > 0.0 {
            limitations.extend(wrong_scale(amplitude, idle));
        }
        for (address, station) in self.stations {
            let mut it = station.result(address, self.pace, has_shape);
            it.levels = it.levels.filter(|_| has_levels);
            signal.stations.push(it);
        }
        signal.idle = idle.map(Volts).filter(|_| signal.is_in_volts());
        signal.frames = self.gallery.frames;
    }

    fn note_idle(&mut self, window: Window<'_>, from: f64, to: f64) {
        const POINTS: usize = 64;
        let samples = &window.samples[window.range(from, to)];
        if (samples.len() as f64) < 2.0 * self.pace.bit || self.idle_levels.len() == IDLE_GAPS {
            return;
        }
        let step = samples.len().div_ceil(POINTS);
        let points: Vec<f32> = samples.iter().copied().step_by(step).collect();
        self.idle_levels.extend(mean(&points));
    }

    fn sender(&mut self, burst: &Burst<'_>) -> Option<Address> {
        let asked = self.asked.take();
        let source = match *Some(burst.octets).filter(|_| burst.is_intact)? {
            [SHORT_ACK] => asked?,
            [TOKEN, _, source] => Address::from_octet(source),
            [SD1 | SD3, destination, source, control, ..]
            | [SD2, _, _, _, destination, source, control, ..] => {
                let destination = Address::from_octet(destination);
                self.asked = (control & REQUEST_BIT != 0).then_some(destination);
                Address::from_octet(source)
            }
            _ => return None,
        };
        (!source.is_broadcast()).then_some(source)
    }
}

/// Drivers run on 5 V and terminators give 1.1 V, so a wrong probe factor shows as levels that no
/// line has, or as an idle level that is off by the same factor as the strongest station.
fn wrong_scale(strongest: f32, idle: Option<f32>) -> Option<Limitation> {
    let is_in_proportion = idle.is_some_and(|idle| idle > 0.15 * strongest);
    let idle = idle.unwrap_or_default();
    if strongest > 14.0 || (strongest > 8.0 && idle > 1.7) {
        Some(Limitation::ScaleTooHigh)
    } else if strongest < 1.0 || (strongest < 3.5 && idle < 0.7 && is_in_proportion) {
        Some(Limitation::ScaleTooLow)
    } else {
        None
    }
}
