//! One broken rule, at one frame.

use profilens_capture::TapId;
use profilens_decode::framing::FrameNumber;
use profilens_plan::Origin;
use profilens_units::{Address, Bits, Nanos};

use super::detail::Detail;
use super::measurement::Measurement;
use crate::rules::catalogue::Rule;
use crate::rules::properties::Severity;

/// Its `Display` is the one-sentence message.
#[derive(Debug, Clone, PartialEq)]
pub struct Finding {
    /// The rule that was broken.
    pub rule: Rule,
    /// The rule's level, or only a warning if the bound was assumed.
    pub severity: Severity,
    /// For a timing rule, the frame that ends the gap.
    pub frame: FrameNumber,
    /// The tap that heard it.
    pub tap: TapId,
    /// When the finding was made, since the first frame's start.
    pub elapsed: Option<Nanos>,
    /// The station that broke the rule, or that the finding is about.
    pub station: Option<Address>,
    /// For a timing rule.
    pub measurement: Option<Measurement>,
    /// The rest of the evidence.
    pub detail: Detail,
}

impl serde::Serialize for Finding {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(serde::Serialize)]
        struct Fields<'a> {
            rule: Rule,
            severity: Severity,
            frame: FrameNumber,
            station: Option<Address>,
            measured_bits: Option<Bits>,
            bound_bits: Option<serde_json::Number>,
            message: String,
            tap: u8,
            time_ns: Option<Nanos>,
            measured_ns: Option<Nanos>,
            uncertainty_ns: Option<Nanos>,
            bound_ns: Option<Nanos>,
            bound_origin: Option<Origin>,
            detail: Option<&'a Detail>,
        }
        let measurement = self.measurement.as_ref();
        let bound = measurement.and_then(|measurement| measurement.bound);
        // A bound is nearly always a whole number of bits, and is then written as one.
        let number = |bits: Bits| match bits.rounded() {
            whole if whole.fract() == 0.0 => Some((whole as i64).into()),
            other => serde_json::Number::from_f64(other),
        };
        Fields {
            rule: self.rule,
            severity: self.severity,
            frame: self.frame,
            station: self.station,
            measured_bits: measurement.and_then(Measurement::measured_bits),
            bound_bits: measurement.and_then(Measurement::bound_bits).and_then(number),
            message: self.to_string(),
            tap: self.tap.0,
            time_ns: self.elapsed,
            measured_ns: measurement.map(|measurement| measurement.measured.time),
            uncertainty_ns: measurement.map(|measurement| measurement.measured.uncertainty),
            bound_ns: bound.map(|bound| bound.time),
            bound_origin: bound.map(|bound| bound.origin),
            detail: Some(&self.detail).filter(|detail| **detail != Detail::None),
        }
        .serialize(serializer)
    }
}

impl Finding {
    /// What it has in common with the others of its [`Group`](crate::Group).
    pub fn group_key(&self) -> (Rule, Severity, Option<Address>, TapId) {
        (self.rule, self.severity, self.station, self.tap)
    }
}
