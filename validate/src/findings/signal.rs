//! What is wrong with a waveform, as data.

use profilens_units::{Address, Nanos, Volts};
use serde::Serialize;

/// The least amplitude: the red line of commercial bus testers.
pub const LEAST_AMPLITUDE: Volts = Volts(2.5);
/// Above this, the manual of the NetTEST II tester suspects reflections or a faulty supply.
pub const GREATEST_AMPLITUDE: Volts = Volts(7.2);
/// An RS-485 receiver may take a level nearer to zero for either bit.
pub const RECEIVER_THRESHOLD: Volts = Volts(0.2);
/// What terminators of 390, 220 and 390 ohm on 5 V give.
pub const NOMINAL_IDLE: Volts = Volts(1.1);

/// The evidence of a finding about the signal.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(tag = "fault", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SignalFault {
    /// A station's amplitude is below [`LEAST_AMPLITUDE`].
    Weak {
        /// The mean over its frames.
        amplitude_v: Volts,
        /// That of its weakest frame, if only some frames are weak.
        dips_to_v: Option<Volts>,
    },
    /// A station's amplitude is above [`GREATEST_AMPLITUDE`].
    High {
        /// The mean over its frames.
        amplitude_v: Volts,
    },
    /// The idle level is too low.
    LowIdle {
        /// As the oscilloscope measured it.
        idle_v: Volts,
        /// No terminator has power, and not just one of the two.
        is_floating: bool,
    },
    /// Part of the signal comes back along the cable.
    Reflection(Reflection),
}

/// An echo that a well terminated segment does not have.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reflection {
    /// How it shows.
    pub signature: Signature,
    /// The station whose frames show it best. It is not at fault.
    pub seen_in: Option<Address>,
    /// Its size, as the signature explains.
    pub percent: u16,
    /// Where it comes from.
    pub distance: Option<Distance>,
}

/// How a reflection shows in the waveform.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Signature {
    /// Edges overshoot by so many percent: an open end beyond the probe.
    Overshoot,
    /// Edges ring on, and each swing keeps so many percent of the last: an open end.
    Ringing,
    /// Damaged frames swing further than a driver can, for so many percent of their time: an open
    /// end at a high bit rate.
    Overswing,
    /// Edges stay so many percent short of the settled level for a while: an extra terminator.
    Sag,
}

impl Signature {
    /// Whether a terminator is missing, and not one too many.
    pub fn is_of_an_open_end(self) -> bool {
        self != Self::Sag
    }
}

/// A length of cable, from the time that an echo takes there and back.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Distance {
    /// The likeliest value.
    pub metres: u32,
    /// How far that may be off either way.
    pub uncertainty_m: u32,
    /// Where it is counted from, in one direction or the other. `None` stands for the probe.
    pub from_station: Option<Address>,
}

impl Distance {
    /// Cable A takes 4.2 to 5 ns for a metre.
    const NANOS_PER_METRE: f64 = 4.5;
    const SPEED_UNCERTAINTY: f64 = 0.1;

    /// From the probe. `resolution` is how far the delay may be off.
    pub fn of_echo(delay: Nanos, resolution: Nanos) -> Self {
        let [metres, blur] =
            [delay, resolution].map(|it| it.0 as f64 / 2.0 / Self::NANOS_PER_METRE);
        let uncertainty = metres * Self::SPEED_UNCERTAINTY + blur;
        Self {
            metres: metres.round() as u32,
            uncertainty_m: uncertainty.ceil() as u32,
            from_station: None,
        }
    }
}
