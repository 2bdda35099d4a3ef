//! What a filter can ask about a frame.

use profilens_decode::dp::Service;
use profilens_decode::fdl::{Pdu, ResponseStatus, Sap, Telegram};
use profilens_decode::framing::FrameKind;
use profilens_decode::link::{Arrival, Link};
use profilens_units::{Address, Nanos};

use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::pipeline::observation::Observation;
use crate::rules::catalogue::Rule;
use crate::rules::properties::Severity;

/// One line of a help screen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FieldHelp {
    /// What to type.
    pub name: &'static str,
    /// What the field holds.
    pub meaning: &'static str,
}

/// Every field has whole numbers as values: none, one or several for a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Field {
    Frame,
    Time,
    Tap,
    Length,
    Kind,
    Service,
    Address,
    Source,
    Destination,
    Master,
    Slave,
    Sap,
    SourceSap,
    DestinationSap,
    Control,
    Status,
    Ident,
    Slot,
    Index,
    Idle,
    Turnaround,
    Rotation,
    Retry,
    Late,
    Finding,
    Severity,
    DataLength,
    /// Present if not empty. Compared through a [`Condition`](super::Condition) of its own.
    Whole(Octets),
    /// Read as a big-endian number.
    Slice {
        of: Octets,
        start: u8,
        length: u8,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Octets {
    Data,
    Frame,
}

/// What a field may be compared with.
pub(super) enum Domain {
    /// From 0 up to this.
    Numbers(i64),
    Durations,
    Names(Vec<(&'static str, i64)>),
    Octets(Octets),
    /// It is only there or not.
    Nothing,
}

/// The first name of each is the documented one.
const FIELDS: [(&[&str], Field, &str); 29] = [
    (&["frame", "frame.number"], Field::Frame, "the frame's number"),
    (&["time"], Field::Time, "its start, since the first frame's"),
    (&["tap"], Field::Tap, "the tap that heard it, counted from 0"),
    (&["len", "length", "frame.len"], Field::Length, "its length in octets"),
    (&["kind"], Field::Kind, "request, response, ack, token or damaged"),
    (&["service"], Field::Service, "data_exchange, slave_diag, set_prm and so on"),
    (
        &["addr", "address", "station"],
        Field::Address,
        "either station, also of a short acknowledge",
    ),
    (&["sa", "src"], Field::Source, "the source address"),
    (&["da", "dst"], Field::Destination, "the destination address"),
    (&["master"], Field::Master, "the station that asked"),
    (&["slave"], Field::Slave, "the station that was asked"),
    (&["sap"], Field::Sap, "either SAP"),
    (&["ssap"], Field::SourceSap, "the source SAP"),
    (&["dsap"], Field::DestinationSap, "the destination SAP"),
    (&["fc"], Field::Control, "the frame control octet"),
    (&["status"], Field::Status, "of a response: ok, dl, dh, nr, ue, rr, rs, rdl or rdh"),
    (&["ident"], Field::Ident, "the slave's ident number, once known"),
    (&["slot"], Field::Slot, "the slot of a DP-V1 read or write"),
    (&["index"], Field::Index, "the index of a DP-V1 read or write"),
    (&["idle", "gap"], Field::Idle, "the idle time before the frame"),
    (&["turnaround"], Field::Turnaround, "of a reply: the time since its request"),
    (&["rotation"], Field::Rotation, "of a token: the time since its receiver last had it"),
    (&["retry"], Field::Retry, "of a repeated request: which repeat it is"),
    (&["late"], Field::Late, "a reply that came after the master had moved on"),
    (&["finding", "rule"], Field::Finding, "the rule of a finding raised at this frame"),
    (&["severity"], Field::Severity, "of such a finding: warning or error"),
    (&["data"], Field::Whole(Octets::Data), "the octets after the SAPs; data[0], data[2:4]"),
    (&["data.len"], Field::DataLength, "how many those are"),
    (&["bytes"], Field::Whole(Octets::Frame), "all octets of the frame; bytes[0]"),
];

const KINDS: [FrameKind; 5] =
    [FrameKind::Request, FrameKind::Response, FrameKind::Ack, FrameKind::Token, FrameKind::Damaged];

const STATUSES: [ResponseStatus; 9] = [
    ResponseStatus::Ok,
    ResponseStatus::DataLow,
    ResponseStatus::DataHigh,
    ResponseStatus::NoData,
    ResponseStatus::UserError,
    ResponseStatus::NoResources,
    ResponseStatus::NoService,
    ResponseStatus::DataLowNoResources,
    ResponseStatus::DataHighNoResources,
];

pub(super) fn help() -> impl Iterator<Item = FieldHelp> + Clone {
    FIELDS.iter().map(|&(names, _, meaning)| FieldHelp { name: names[0], meaning })
}

impl Octets {
    pub fn of<'a>(self, observation: &Observation<'a>) -> &'a [u8] {
        match self {
            Self::Data => pdu(observation).map_or(&[], |pdu| pdu.data),
            Self::Frame => observation.frame.octets,
        }
    }
}

impl Field {
    pub fn named(name: &str) -> Option<Self> {
        let entry = FIELDS.iter().find(|(names, ..)| names.contains(&name));
        entry.map(|&(_, field, _)| field)
    }

    pub fn domain(self) -> Domain {
        match self {
            Self::Address | Self::Source | Self::Destination | Self::Master | Self::Slave => {
                Domain::Numbers(Address::BROADCAST.number().into())
            }
            Self::Sap | Self::SourceSap | Self::DestinationSap => Domain::Numbers(63),
            Self::Control | Self::Slot | Self::Index => Domain::Numbers(u8::MAX.into()),
            Self::Ident => Domain::Numbers(u16::MAX.into()),
            Self::Frame | Self::Tap | Self::Length | Self::DataLength | Self::Retry => {
                Domain::Numbers(i64::MAX)
            }
            Self::Slice { length, .. } => Domain::Numbers((1 << (8 * length)) - 1),
            Self::Time | Self::Idle | Self::Turnaround | Self::Rotation => Domain::Durations,
            Self::Kind => Domain::Names(KINDS.map(|kind| (kind.name(), kind as i64)).into()),
            Self::Service => Domain::Names(
                Service::ALL.iter().map(|&service| (service.key(), service as i64)).collect(),
            ),
            Self::Status => {
                Domain::Names(STATUSES.map(|status| (status.code(), status as i64)).into())
            }
            Self::Finding => Domain::Names(Rule::ALL.map(|rule| (rule.name(), rule as i64)).into()),
            Self::Severity => Domain::Names(
                [Severity::Warning, Severity::Error]
                    .map(|level| (level.name(), level as i64))
                    .into(),
            ),
            Self::Whole(octets) => Domain::Octets(octets),
            Self::Late => Domain::Nothing,
        }
    }

    /// Whether any of the frame's values for this field passes `test`.
    pub fn any_value(self, observation: &Observation<'_>, test: impl Fn(i64) -> bool) -> bool {
        let either =
            |fields: &[Self]| fields.iter().filter_map(|field| field.value(observation)).any(&test);
        let mut findings = observation.findings.iter();
        match self {
            Self::Address => either(&[Self::Source, Self::Destination, Self::Master, Self::Slave]),
            Self::Sap => either(&[Self::SourceSap, Self::DestinationSap]),
            Self::Finding => findings.any(|finding| test(finding.rule as i64)),
            Self::Severity => findings.any(|finding| test(finding.severity as i64)),
            _ => self.value(observation).is_some_and(test),
        }
    }

    fn value(self, observation: &Observation<'_>) -> Option<i64> {
        let Observation { frame, link, reading, .. } = observation;
        let telegram = frame.content.as_ref().ok();
        let address = |address: Address| address.number().into();
        let sap = |sap: Sap| sap.0.into();
        let nanos = |time: Nanos| time.0;
        match self {
            Self::Frame => frame.number.0.try_into().ok(),
            Self::Time => observation.elapsed.map(nanos),
            Self::Tap => Some(frame.tap.0.into()),
            Self::Length => frame.length().try_into().ok(),
            Self::Kind => Some(frame.kind() as i64),
            Self::Service => Some(reading.service as i64),
            Self::Source => telegram?.source().map(address),
            Self::Destination => telegram?.destination().map(address),
            Self::Master => link.call().map(|call| address(call.initiator)),
            Self::Slave => link.call().map(|call| address(call.responder)),
            Self::SourceSap => pdu(observation)?.source_sap.map(sap),
            Self::DestinationSap => pdu(observation)?.destination_sap.map(sap),
            Self::Control => match telegram? {
                Telegram::Request(control, _) => Some(control.0.into()),
                Telegram::Response(control, _) => Some(control.0.into()),
                Telegram::ShortAck | Telegram::Token(_) => None,
            },
            Self::Status => match telegram? {
                Telegram::Response(control, _) => Some(control.status() as i64),
                _ => None,
            },
            Self::Ident => observation.slave?.ident().map(|ident| ident.0.into()),
            Self::Slot => reading.record().map(|record| record.slot.into()),
            Self::Index => reading.record().map(|record| record.index.into()),
            Self::Idle => observation.idle.map(|idle| nanos(idle.time)),
            Self::Turnaround => observation.turnaround.map(|delay| nanos(delay.time)),
            Self::Rotation => observation.rotation.map(nanos),
            Self::Retry => match link {
                Link::Request(call) if call.retries > 0 => Some(call.retries.into()),
                _ => None,
            },
            Self::Late => {
                let shows_it = |finding: &Finding| matches!(finding.detail, Detail::Late { .. });
                (matches!(link, Link::Reply(_, Arrival::Late))
                    || observation.findings.iter().any(shows_it))
                .then_some(1)
            }
            Self::DataLength => pdu(observation)?.data.len().try_into().ok(),
            Self::Whole(octets) => (!octets.of(observation).is_empty()).then_some(1),
            Self::Slice { of, start, length } => {
                let octets = of.of(observation).get(start.into()..)?.get(..length.into())?;
                Some(octets.iter().fold(0, |number, &octet| number << 8 | i64::from(octet)))
            }
            Self::Address | Self::Sap | Self::Finding | Self::Severity => None,
        }
    }
}

fn pdu<'a>(observation: &Observation<'a>) -> Option<&'a Pdu<'a>> {
    observation.frame.content.as_ref().ok()?.pdu()
}
