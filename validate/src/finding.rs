//! One broken rule, at one frame.

use std::fmt;

use profilens_capture::TapId;
use profilens_decode::fdl::{Damage, ResponseStatus};
use profilens_decode::framing::FrameNumber;
use profilens_plan::{Bound, Origin};
use profilens_units::{Address, BitRate, Bits, Counted, Nanos};

use crate::{Interval, Rule, Severity};

/// Its `Display` is the one-sentence message.
#[derive(Debug, Clone, PartialEq)]
pub struct Finding {
    pub rule: Rule,
    pub severity: Severity,
    /// For a timing rule, the frame that ends the gap.
    pub frame: FrameNumber,
    pub tap: TapId,
    /// When the finding was made, since the first frame's start.
    pub elapsed: Option<Nanos>,
    /// The station that broke the rule, or that the finding is about.
    pub station: Option<Address>,
    pub measurement: Option<Measurement>,
    pub detail: Detail,
}

/// A duration and the bound that it missed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Measurement {
    pub measured: Interval,
    /// Absent where the order of frames proves the fault, whatever the bound.
    pub bound: Option<Bound>,
    pub rate: Option<BitRate>,
}

impl Measurement {
    pub fn measured_bits(&self) -> Option<Bits> {
        Some(self.rate?.bits_in(self.measured.time))
    }

    pub fn bound_bits(&self) -> Option<Bits> {
        Some(self.rate?.bits_in(self.bound?.time))
    }

    /// How far the bound was missed.
    pub fn excess(&self) -> Option<Nanos> {
        Some((self.measured.time - self.bound?.time).abs())
    }
}

/// What the message says beyond rule, station and measurement.
///
/// What can happen on every frame has a variant that needs no allocation.
#[derive(Debug, Clone, PartialEq)]
pub enum Detail {
    None,
    /// The other party: the master that asked, or that passed the token.
    Peer(Address),
    /// The gap followed a token from this master.
    AfterToken(Address),
    /// The reply came when the master had stopped waiting for it.
    Late {
        master: Address,
        request: FrameNumber,
    },
    Retry {
        master: Address,
        attempt: u8,
    },
    Damage(Damage),
    Refusal {
        master: Address,
        status: ResponseStatus,
    },
    Silence {
        master: Address,
        attempts: u64,
    },
    TooLong {
        length: u8,
        limit: u8,
    },
    /// The whole message, safe to print.
    Sentence(String),
}

/// Where a bound came from, to follow its value in a sentence.
pub fn origin_phrase(origin: Origin) -> &'static str {
    match origin {
        Origin::Protocol => "fixed by the protocol",
        Origin::Configured => "from the network file",
        Origin::Planned => "planned",
        Origin::Derived => "derived for the tap's position",
        Origin::DeviceFile => "from its GSD file",
        Origin::Parameters => "from its parameters",
        Origin::Measured => "only assumed, from the silence after unanswered requests",
        Origin::Assumed => "only assumed, from the standard's defaults",
    }
}

/// A duration in bits where the rate is known and the number stays readable, else in time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Span(pub Nanos, pub Option<BitRate>);

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.1.map(|rate| rate.bits_in(self.0)) {
            Some(bits) if bits.0.abs() < 100_000.0 => bits.fmt(f),
            _ => self.0.fmt(f),
        }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let station = self.station.unwrap_or_default();
        let Measurement { measured, bound, rate } = self.measurement.unwrap_or(Measurement {
            measured: Interval::default(),
            bound: None,
            rate: None,
        });
        let took = Span(measured.time, rate);
        let limit = |f: &mut fmt::Formatter<'_>, name: &str| match bound {
            Some(bound) => write!(
                f,
                "; {name} is {} ({})",
                Span(bound.time, rate),
                origin_phrase(bound.origin)
            ),
            None => Ok(()),
        };
        match (self.rule, &self.detail) {
            (_, Detail::Sentence(sentence)) => f.write_str(sentence),
            (_, Detail::Damage(damage)) => match self.station {
                Some(station) if self.measurement.is_some() => write!(
                    f,
                    "{damage}, {took} after the request to station {station}: \
                     a late reply may have run into the retry, so check the slot time"
                ),
                Some(station) => write!(f, "{damage}, where station {station} was due to reply"),
                None => damage.fmt(f),
            },
            (_, Detail::Late { master, request }) => {
                write!(
                    f,
                    "station {station} answered frame {request} after master {master} had stopped waiting"
                )?;
                if self.measurement.is_some() {
                    write!(f, ", {took} after the request")?;
                }
                limit(f, "the slot time")
            }
            (_, Detail::Retry { master, attempt }) => {
                write!(
                    f,
                    "master {master} repeated its request to station {station} (retry {attempt})"
                )
            }
            (_, Detail::Refusal { master, status }) => {
                write!(
                    f,
                    "station {station} refused master {master} with {}: {}",
                    status.code(),
                    status.meaning()
                )
            }
            (_, Detail::TooLong { length, limit }) => {
                write!(
                    f,
                    "station {station} sent {length} characters; the plan assumes at most {limit}"
                )
            }
            (Rule::MissingStation, Detail::Silence { master, attempts }) => {
                let asked = Counted(*attempts, "request");
                write!(f, "planned station {station} never answered master {master} ({asked})")
            }
            (_, Detail::Silence { master, attempts }) => {
                write!(
                    f,
                    "station {station} stopped answering master {master} ({})",
                    Counted(*attempts, "attempt")
                )
            }
            (Rule::SlotTime, Detail::AfterToken(from)) => {
                write!(
                    f,
                    "master {station} delivered its first character {took} after the token from {from}"
                )?;
                limit(f, "the slot time")
            }
            (Rule::SlotTime, _) => {
                write!(
                    f,
                    "station {station} delivered the first character of its reply after {took}"
                )?;
                limit(f, "the slot time")
            }
            (Rule::TurnaroundMax, _) => {
                write!(f, "station {station} replied after {took}")?;
                limit(f, "the longest turnaround")
            }
            (Rule::TurnaroundMin, _) => {
                write!(f, "station {station} replied after only {took}")?;
                limit(f, "the shortest turnaround")
            }
            (Rule::SyncTime, _) => {
                write!(f, "master {station} sent after only {took} of idle line")?;
                limit(f, "T_SYN")
            }
            (Rule::MobilityPeriod, _) => {
                write!(f, "master {station} resumed {took} after the beacon trigger")?;
                limit(f, "the mobility period")
            }
            (Rule::IdleTime1, detail) => {
                let before =
                    if matches!(detail, Detail::AfterToken(_)) { "the token" } else { "a reply" };
                write!(f, "master {station} waited {took} after {before}")?;
                limit(f, "T_ID1")
            }
            (Rule::IdleTime2, _) => {
                write!(f, "master {station} waited {took} after an unacknowledged request")?;
                limit(f, "T_ID2")
            }
            (Rule::EarlyRetry, _) => {
                write!(f, "master {station} gave up waiting after {took}")?;
                limit(f, "the slot time")
            }
            (Rule::MobilityInterval, _) => {
                write!(f, "master {station} sent no beacon trigger for {}", measured.time)?;
                limit(f, "the longest interval")
            }
            (Rule::TokenLost, _) if self.measurement.is_some() => {
                write!(f, "master {station} claimed the token after {} of silence", measured.time)?;
                limit(f, "the shortest time-out")
            }
            (Rule::TokenLost, _) => write!(f, "master {station} claimed the token anew"),
            (Rule::TokenRetry, Detail::Peer(from)) => {
                write!(f, "master {from} had to repeat the token to master {station}")
            }
            (Rule::TokenRotation, _) => {
                write!(f, "the token came back to master {station} after {took}")?;
                limit(f, "the longest rotation")
            }
            (Rule::UnplannedStation, _) => {
                write!(f, "station {station} is not in the network file")
            }
            (Rule::DuplicateAddress, _) => {
                write!(
                    f,
                    "station {station} answered one request twice: two devices may share the address"
                )
            }
            (Rule::Watchdog, _) => {
                write!(f, "slave {station} was not polled for {}", measured.time)?;
                bound.map_or(Ok(()), |bound| write!(f, "; its watchdog is set to {}", bound.time))
            }
            (Rule::SlaveInterval, _) => {
                write!(f, "slave {station} was polled again after {}", measured.time)?;
                bound.map_or(Ok(()), |bound| {
                    write!(f, "; its GSD file asks for at least {}", bound.time)
                })
            }
            (Rule::CharacterGap, _) => write!(f, "station {station} paused {took} inside a frame"),
            (rule, _) => f.write_str(rule.guidance().meaning),
        }
    }
}

impl serde::Serialize for Finding {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(serde::Serialize)]
        struct Fields {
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
        }
        .serialize(serializer)
    }
}
