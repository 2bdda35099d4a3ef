//! A finding's evidence, as data.

use profilens_decode::dp::Ident;
use profilens_decode::fdl::{Damage, ResponseStatus};
use profilens_decode::framing::FrameNumber;
use profilens_units::{Address, BitRate, Nanos};
use serde::{Serialize, Serializer};

use super::problem::{Identity, Problem};
use super::serialize::{as_code, as_hex};
use super::signal::SignalFault;
use crate::means::estimate::GapKind;
use crate::stats::bit_clock::ClockOffset;

/// What a finding knows beyond its rule, station and measurement.
///
/// What can happen on every frame has a variant that needs no allocation.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[expect(missing_docs, reason = "each variant's comment explains its fields")]
pub enum Detail {
    /// The rule, the station and the measurement say it all.
    None,
    /// The other party: the master that asked, or that passed the token.
    #[serde(serialize_with = "as_master")]
    Peer(Address),
    /// The gap followed a token from this master.
    #[serde(serialize_with = "as_master")]
    AfterToken(Address),
    /// The reply to `request` came when the master had stopped waiting for it.
    Late { master: Address, request: FrameNumber },
    /// The master repeated a request; the first repeat is attempt 1.
    Retry { master: Address, attempt: u8 },
    /// What is wrong with the octets.
    #[serde(serialize_with = "as_damage")]
    Damage(Damage),
    /// The station gave the master a negative reply.
    Refusal {
        master: Address,
        #[serde(serialize_with = "as_code")]
        status: ResponseStatus,
    },
    /// The master asked this often, and got no reply.
    Silence { master: Address, attempts: u64 },
    /// A frame had more characters than the plan's limit.
    TooLong { length: u8, limit: u8 },
    /// A master stopped taking the token.
    LeftRing,
    /// Why a DP slave does not run.
    Problem(Box<Problem>),
    /// A slave reports two ident numbers by turns.
    TwoIdents { present: Ident, former: Ident },
    /// This many of a station's replies were damaged, and hardly any other frame.
    Garbled { damaged: u64, replies: u64 },
    /// A slave reports another ident number than the planned one.
    OtherIdent { reported: Ident, planned: Ident },
    /// A slave accepted other identifiers than the planned ones, first in this slot, counted from 1.
    OtherModules {
        #[serde(serialize_with = "as_hex")]
        accepted: Vec<u8>,
        #[serde(serialize_with = "as_hex")]
        planned: Vec<u8>,
        slot: usize,
    },
    /// A station was heard in this domain, but is planned in another.
    OtherDomain { domain: String },
    /// The GSD file of a device does not list the rate of its line.
    OtherRates { rate: BitRate, device: Identity, supported: Vec<BitRate> },
    /// A stream, or one of several that look alike, missed its bound.
    Stream { names: Vec<String>, from: Address, to: Address, miss: StreamMiss },
    /// A bridge never had the slave's reply to this master's start-up.
    NoStartUp { master: Address },
    /// A handoff, or its phase 1 to 4, took too long.
    Handoff { phase: Option<u8>, has_ended: bool },
    /// A roaming master is still waiting for the token.
    NoToken,
    /// What an oscilloscope's waveform shows.
    Signal(SignalFault),
    /// Something happened this often, in `of` occasions, which is beyond the accepted share.
    Share { count: u64, of: u64, limit_percent: f64 },
    /// A station's bit clock is further off than is accepted.
    BitClock { offset: ClockOffset, limit_percent: f64 },
    /// A constant delay of this length on the line would explain a reply that came late.
    LineDelay {
        #[serde(rename = "delay_ns")]
        delay: Nanos,
    },
    /// The measurement is the mean of this many gaps. `line_delay` of it may be the line's.
    Mean {
        of: GapKind,
        gaps: u64,
        #[serde(rename = "line_delay_ns")]
        line_delay: Option<Nanos>,
    },
    /// The inputs for `master`, or its outputs, had `length` octets.
    DataLength { master: Address, is_input: bool, length: usize, configured: usize },
    /// A master sent no request, or none to one slave, for so many cycles after frame `since`.
    Stall { slave: Option<Address>, since: FrameNumber, cycles: u64 },
    /// A slave got to data exchange only after so many requests, which took `time`. A start-up may
    /// take up to `limit`.
    LateStart {
        master: Address,
        unanswered: u64,
        not_ready: u64,
        #[serde(rename = "time_ns")]
        time: Option<Nanos>,
        #[serde(rename = "limit_ns")]
        limit: Nanos,
    },
    /// The GAP polls of `master` end at the `highest` address.
    AboveHighest { master: Address, highest: Address },
    /// The whole message, safe to print. For a program that stores findings as text: no rule
    /// raises it.
    #[serde(serialize_with = "as_text")]
    Sentence(String),
}

/// How a stream missed its deadline or response time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum StreamMiss {
    /// Its next request is overdue.
    NotSent {
        /// How often the request is planned.
        #[serde(rename = "period_ns")]
        period: Nanos,
    },
    /// Its reply is overdue.
    NoReply,
    /// Its reply came too late.
    Late,
}

fn as_master<S: Serializer>(master: &Address, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map([("master", master)])
}

fn as_text<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map([("text", text)])
}

fn as_damage<S: Serializer>(damage: &Damage, serializer: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Fields {
        defect: String,
        offset: u16,
    }
    Fields { defect: damage.defect.to_string(), offset: damage.offset }.serialize(serializer)
}
