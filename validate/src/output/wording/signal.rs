//! What is wrong with a waveform, in words.

use std::fmt;

use profilens_units::Address;

use crate::findings::signal::{
    Distance, GREATEST_AMPLITUDE, LEAST_AMPLITUDE, NOMINAL_IDLE, RECEIVER_THRESHOLD, Reflection,
    SignalFault, Signature,
};

pub(super) fn write(
    fault: SignalFault,
    station: Address,
    f: &mut fmt::Formatter<'_>,
) -> fmt::Result {
    match fault {
        SignalFault::Weak { amplitude_v, dips_to_v } => {
            write!(f, "station {station} has an amplitude of {amplitude_v}")?;
            if let Some(dip) = dips_to_v {
                write!(f, ", which dips to {dip}")?;
            }
            write!(f, "; the lower limit is {LEAST_AMPLITUDE}")
        }
        SignalFault::High { amplitude_v } => write!(
            f,
            "station {station} has an amplitude of {amplitude_v}; \
             the upper limit is {GREATEST_AMPLITUDE}"
        ),
        SignalFault::LowIdle { idle_v, is_floating: true } => write!(
            f,
            "the idle line floats at {idle_v}, as when no terminator has power; \
             a receiver needs {RECEIVER_THRESHOLD}, and {NOMINAL_IDLE} is usual"
        ),
        SignalFault::LowIdle { idle_v, is_floating: false } => write!(
            f,
            "the idle level is {idle_v}, as when one terminator has no power; {NOMINAL_IDLE} is usual"
        ),
        SignalFault::Reflection(reflection) => write!(f, "{reflection}"),
    }
}

impl fmt::Display for Reflection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { signature, seen_in, percent, distance } = self;
        match signature {
            Signature::Echo => write!(
                f,
                "an echo of {percent} % follows the frames of station {seen_in}, as from an open end"
            ),
            Signature::Overshoot => write!(
                f,
                "the edges of station {seen_in} overshoot by {percent} %, as near an open end"
            ),
            Signature::InvertedEcho => write!(
                f,
                "an inverted echo of {percent} % follows the frames of station {seen_in}, \
                 as from an extra terminator"
            ),
            Signature::Steps => write!(
                f,
                "the edges of station {seen_in} stop short and then rise by another {percent} %, \
                 as with an extra terminator at the probe"
            ),
        }?;
        distance.map_or(Ok(()), |distance| write!(f, " {distance} from the probe"))
    }
}

impl fmt::Display for Distance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ± {} m", self.metres, self.uncertainty_m)
    }
}
