//! What the masters send: their streams, and the beacon trigger.

use profilens_units::{Address, Nanos};

use crate::standard::FRAMING_LENGTH;
use crate::time::Span;

/// A transaction that a master repeats.
#[derive(Debug, Clone, PartialEq)]
pub struct Stream {
    /// As stated, else `S` and its place in the list.
    pub name: String,
    /// The master that sends the requests.
    pub from: Address,
    /// A listed station, or for an unacknowledged stream also the broadcast address.
    pub to: Address,
    /// The length of the request, in characters of its RS-485 form.
    pub request: u8,
    /// `None` for an unacknowledged request.
    pub response: Option<u8>,
    /// How often it is queued. `None` is as often as possible.
    pub period: Option<Nanos>,
    /// The longest response time that the application can accept.
    pub deadline: Option<Nanos>,
}

impl Stream {
    /// The octets of request and reply that are not framing. SAPs count among them.
    pub(crate) fn data_octets(&self) -> u64 {
        let lengths = std::iter::once(self.request).chain(self.response);
        lengths.map(|length| u64::from(length.saturating_sub(FRAMING_LENGTH))).sum()
    }
}

/// How to recognise the beacon trigger among the mobility master's unacknowledged requests.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Trigger {
    /// The SAP that it is sent to. `None` matches any.
    pub dsap: Option<u8>,
    /// What its data starts with, after the SAPs.
    pub prefix: Vec<u8>,
    /// In characters of its RS-485 form.
    pub length: u8,
}

/// How stations behind repeaters change their radio cell: a master sends a trigger, and the bus
/// stays silent while the base stations send beacons.
#[derive(Debug, Clone, PartialEq)]
pub struct Mobility {
    /// The master that sends the trigger.
    pub master: Address,
    /// What the trigger looks like.
    pub trigger: Trigger,
    /// The longest time between two triggers, if stated.
    pub interval: Option<Nanos>,
    pub(crate) channels: u8,
    pub(crate) beacon: Span,
    pub(crate) beacon_gap: Span,
    pub(crate) channel_switch: Span,
}
