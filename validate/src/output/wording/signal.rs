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
        let (station, percent) = (self.seen_in.unwrap_or_default(), self.percent);
        match self.signature {
            Signature::Overshoot => {
                write!(f, "the edges of station {station} overshoot by {percent} %")
            }
            Signature::Ringing => write!(
                f,
                "the edges of station {station} ring on, each swing {percent} % of the one before"
            ),
            Signature::Overswing => f.write_str("damaged frames swing further than a driver can"),
            Signature::Sag => {
                write!(f, "the level sags by {percent} % after the edges of station {station}")
            }
        }?;
        f.write_str(match self.signature.is_of_an_open_end() {
            true => ", as with an open end",
            false => ", as with an extra terminator",
        })?;
        self.distance.map_or(Ok(()), |distance| write!(f, " {distance}"))
    }
}

impl fmt::Display for Distance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ± {} m from ", self.metres, self.uncertainty_m)?;
        match self.from_station {
            Some(station) => write!(f, "station {station}"),
            None => f.write_str("the probe"),
        }
    }
}
