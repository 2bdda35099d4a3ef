//! What an oscilloscope's waveform shows of the line and of each station's signal.
//!
//! These are measurements. `profilens-validate` holds them against limits. All levels are those
//! of B minus A at the probe, whichever way round it was attached.

use std::fmt;

use profilens_units::{Address, BitRate, Nanos, Volts};
use serde::Serialize;

/// The measurements of one waveform, from [`Source::take_signal`](crate::Source::take_signal).
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Signal {
    /// Every channel that was read, whether it carries a bus or not.
    pub channels: Vec<ChannelRange>,
    /// The time from one sample to the next, rounded up.
    pub sample_interval: Nanos,
    /// Why levels cannot be judged. Empty if they can.
    pub limitations: Vec<Limitation>,
    /// The level while nobody drives the line. `None` if the record never shows it in volts.
    pub idle: Option<Volts>,
    /// The stations that sent an intact frame, in ascending order.
    pub stations: Vec<StationSignal>,
    /// In order of time. A long record keeps its first frames, and some that are worth a look.
    pub frames: Vec<FrameWaveform>,
}

impl Signal {
    /// The signal of one station.
    pub fn station(&self, address: Address) -> Option<&StationSignal> {
        self.stations.iter().find(|station| station.address == address)
    }

    /// The waveform that holds the character which starts at `time` by the capture's clock.
    pub fn frame_at(&self, time: Nanos) -> Option<&FrameWaveform> {
        let later = self.frames.partition_point(|frame| frame.start() <= time);
        let frame = self.frames.get(later.checked_sub(1)?)?;
        frame.characters.last().is_some_and(|&(last, _)| time <= last).then_some(frame)
    }

    /// Whether the samples are B minus A in volts, though perhaps clipped or wrongly scaled.
    pub fn is_in_volts(&self) -> bool {
        let hides_volts = |it: &Limitation| matches!(it, Limitation::OneWire | Limitation::NoScale);
        !self.limitations.iter().any(hides_volts)
    }
}

/// What one channel of the file holds, in the file's own scale.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ChannelRange {
    /// Safe to print.
    pub name: String,
    /// How many samples were read.
    pub samples: u64,
    /// The lowest sample.
    #[serde(rename = "lowest_v")]
    pub lowest: Volts,
    /// The highest sample.
    #[serde(rename = "highest_v")]
    pub highest: Volts,
    /// The mean of all samples.
    #[serde(rename = "mean_v")]
    pub mean: Volts,
}

/// Why a waveform's levels cannot be held against a limit. `Display` words it, with the remedy.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Limitation {
    /// The signal stays on one side of zero: one wire against ground, or a receiver's output.
    OneWire,
    /// The file does not say how many volts a sample stands for.
    NoScale,
    /// The input was AC coupled, which moves every level.
    AcCoupled,
    /// Overshoots ran off the screen.
    PeaksClipped,
    /// Settled levels ran off the screen.
    LevelsClipped,
    /// A bit has fewer than four samples.
    TooFewSamples,
    /// The levels are too high for any RS-485 line.
    ScaleTooHigh,
    /// All levels are too low by the same factor.
    ScaleTooLow,
}

impl Limitation {
    /// Whether the oscilloscope was set wrongly, so that a new record would show the levels.
    pub fn is_a_wrong_setting(self) -> bool {
        !matches!(self, Self::OneWire | Self::NoScale)
    }
}

impl fmt::Display for Limitation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::OneWire => {
                "The waveform is of one wire only, or of a receiver's output, so amplitudes, the \
                 idle level and reflections cannot be measured. Record both A and B."
            }
            Self::NoScale => {
                "The file has no voltage scale, so amplitudes and the idle level cannot be measured."
            }
            Self::AcCoupled => "The input was AC coupled, so no level was judged. Use DC coupling.",
            Self::PeaksClipped | Self::LevelsClipped => {
                "The waveform is clipped, so no level was judged. Choose more volts a division."
            }
            Self::TooFewSamples => {
                "A bit has fewer than 4 samples, so no level was judged. Raise the sample rate."
            }
            Self::ScaleTooHigh => {
                "The levels are too high for RS-485, so none was judged. \
                 Set the channel to the probe factor that is in use."
            }
            Self::ScaleTooLow => {
                "Every level is too low by the same factor, so none was judged. \
                 Set the channel to the probe factor that is in use, and record both A and B."
            }
        })
    }
}

/// One station's signal, over its intact frames.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct StationSignal {
    /// A short acknowledge counts for the station that was asked.
    pub address: Address,
    /// How many frames were measured.
    pub frames: u64,
    /// `None` where the samples are not in volts, or too clipped or too few to show levels.
    pub levels: Option<Levels>,
    /// From 10 to 90 % of a lone edge. The sample interval bounds how short it can appear.
    pub edge: Option<Nanos>,
    /// How far the level strays from the settled one after a lone edge, as a part of the amplitude.
    pub ringing: Option<f32>,
    /// `None` where the waveform cannot show them.
    pub reflections: Option<Reflections>,
    /// The first echo, unless it is below 5 %.
    pub echo: Option<Echo>,
}

/// A step in the level some time after an edge.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Echo {
    /// See [`Step::ratio`].
    pub ratio: f32,
    /// Since the edge.
    pub delay: Nanos,
}

/// The settled levels of a station: those of the second of two equal bits.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Levels {
    /// Of a one.
    pub high: Volts,
    /// Of a zero.
    pub low: Volts,
    /// The amplitude of the weakest frame that is long enough to measure by itself.
    pub weakest: Option<Volts>,
}

impl Levels {
    /// Settled high minus settled low.
    pub fn amplitude(self) -> Volts {
        self.high - self.low
    }
}

/// What follows a lone edge of a station. Levels go from 0 before the edge to 1 when it has settled,
/// and count only if they last for 30 ns.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Reflections {
    /// How far the highest level lies above the settled one.
    pub overshoot: f32,
    /// The first of the larger steps after the edge.
    pub first_echo: Option<Step>,
    /// A stretch below the settled level that ends in a step upwards.
    pub sag: Option<Sag>,
    /// Swings to either side of the settled level that die down.
    pub oscillation: Option<Oscillation>,
}

/// A change of level after an edge, and as sharp as the edge.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The level before it.
    pub from: f32,
    /// The level after it.
    pub to: f32,
    /// Since the edge.
    pub delay: Nanos,
}

impl Step {
    /// Its height as a part of the level before it. Negative if it goes against the edge.
    pub fn ratio(self) -> f32 {
        (self.to - self.from) / self.from.max(0.1)
    }
}

/// See [`Reflections::sag`].
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Sag {
    /// Since the edge. Zero if the edge itself stopped short.
    pub begin: Nanos,
    /// The step that ends it.
    pub end: Step,
}

impl Sag {
    /// How long it lasts.
    pub fn duration(self) -> Nanos {
        self.end.delay - self.begin
    }
}

/// See [`Reflections::oscillation`].
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Oscillation {
    /// The time from one swing to the opposite one.
    pub half_period: Nanos,
    /// What is left of a swing in the next one.
    pub decay: f32,
    /// The share of the level's variance that it explains.
    pub fit: f32,
}

/// The samples of one frame or one run of damage, with a few bits of the line on either side.
#[derive(Debug, Clone, PartialEq)]
pub struct FrameWaveform {
    pub(crate) sender: Option<Address>,
    pub(crate) rate: BitRate,
    pub(crate) characters: Box<[(Nanos, u8)]>,
    /// The time of the first sample.
    pub(crate) from: Nanos,
    pub(crate) nanos_per_sample: f64,
    pub(crate) lowest: f32,
    pub(crate) highest: f32,
    /// Eight bits a sample are as many as a picture needs.
    pub(crate) codes: Box<[u8]>,
}

impl FrameWaveform {
    /// The station that sent it, if it is intact and that is known.
    pub fn sender(&self) -> Option<Address> {
        self.sender
    }

    /// The rate at which it was decoded.
    pub fn rate(&self) -> BitRate {
        self.rate
    }

    /// The start of each character by the capture's clock, and its octet.
    pub fn characters(&self) -> &[(Nanos, u8)] {
        &self.characters
    }

    /// The start of the first character.
    pub fn start(&self) -> Nanos {
        self.characters.first().map_or(self.from, |&(start, _)| start)
    }

    /// The lowest and the highest sample.
    pub fn range(&self) -> (Volts, Volts) {
        (Volts(self.lowest), Volts(self.highest))
    }

    /// Where `time` lies, in bits after [`Self::start`].
    pub fn position(&self, time: Nanos) -> f64 {
        self.rate.bits_in(time - self.start()).0
    }

    /// Each sample's [position](Self::position) and level.
    pub fn samples(&self) -> impl ExactSizeIterator<Item = (f64, Volts)> + Clone {
        let first = self.position(self.from);
        let step = self.nanos_per_sample * f64::from(self.rate.per_second()) / 1e9;
        let volts_per_code = (self.highest - self.lowest) / f32::from(u8::MAX);
        self.codes.iter().enumerate().map(move |(index, &code)| {
            (first + index as f64 * step, Volts(self.lowest + f32::from(code) * volts_per_code))
        })
    }
}

/// The levels of a character's eleven bits: start, data from the lowest up, even parity, stop.
pub fn character_bits(octet: u8) -> [bool; 11] {
    let bits = u32::from(octet) << 1 | (octet.count_ones() & 1) << 9 | 1 << 10;
    std::array::from_fn(|index| bits >> index & 1 == 1)
}
