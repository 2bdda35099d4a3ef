//! What a frame is within its transaction or token pass.

use profilens_units::{Address, Nanos};

use crate::fdl::{RequestControl, RequestFunction, Sap};
use crate::framing::FrameNumber;

/// A frame's part in the traffic.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Link {
    /// A request that one station has to answer.
    Request(RequestHeader),
    /// A request that nobody answers: an SDN, a broadcast, a clock frame.
    Unacknowledged(RequestHeader),
    /// A response or short acknowledge, with the request that it belongs to.
    Reply(RequestHeader, Arrival),
    /// A response or short acknowledge whose request was not heard.
    Unmatched,
    /// A token frame.
    Token(Pass),
    /// Rejected octets, with the request whose reply was due in their place.
    Damaged(Option<RequestHeader>),
}

impl Link {
    /// The request that this frame is, or belongs to.
    #[inline]
    pub fn call(&self) -> Option<&RequestHeader> {
        match self {
            Self::Request(call) | Self::Unacknowledged(call) | Self::Reply(call, _) => Some(call),
            Self::Damaged(call) => call.as_ref(),
            Self::Unmatched | Self::Token(_) => None,
        }
    }
}

/// A request, without its data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RequestHeader {
    /// The frame that carried the request.
    pub frame: FrameNumber,
    /// The master that asks.
    pub initiator: Address,
    /// The station that is asked.
    pub responder: Address,
    /// The request's FC.
    pub control: RequestControl,
    /// DSAP; `None` is the default SAP.
    pub responder_sap: Option<Sap>,
    /// SSAP.
    pub initiator_sap: Option<Sap>,
    /// Characters on the wire.
    pub length: u8,
    /// How many attempts went before this one.
    pub retries: u8,
}

impl RequestHeader {
    /// FDL status, which masters use to look for stations. Silence is a normal answer.
    #[inline]
    pub fn is_gap_poll(&self) -> bool {
        matches!(self.control.function(), RequestFunction::FdlStatus)
    }
}

/// When a reply came, in the order of frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Arrival {
    /// While the master was waiting for it.
    Awaited,
    /// After the master had retried or moved on.
    Late,
    /// After another reply to the same request.
    Duplicate,
}

/// A token frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Pass {
    /// The master that gives the token away.
    pub from: Address,
    /// The master that is to take it.
    pub to: Address,
    /// Why the token was sent.
    pub kind: PassKind,
}

/// Why a master sent a token frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PassKind {
    /// To the next master, or to itself from a lone one.
    Regular,
    /// The successor did not take the token, so it is sent again.
    Retry,
    /// The repeat that a master waits for when its predecessor is new.
    RingChange,
    /// To itself, from a master that did not hold the token.
    Claim,
}

/// What a frame shows about the frames before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Inference {
    /// The master spoke again, and this attempt had no reply.
    Unanswered(RequestHeader),
    /// The master stopped repeating this request, and no late reply followed.
    Abandoned(RequestHeader),
    /// A reply that looked punctual belongs to an earlier request, since a second one followed.
    WasLate {
        /// The request that the reply really answered.
        call: RequestHeader,
        /// The frame of that reply.
        reply: FrameNumber,
        /// How long after that request it came.
        delay: Option<Delay>,
    },
    /// A master never took the token that `frame` offered for the last time, and left the ring.
    Dropped {
        /// The master that left.
        master: Address,
        /// The last token that was offered to it.
        frame: FrameNumber,
    },
    /// The stations act on a frame that the capture does not have.
    FrameMissing,
}

/// The time from the end of a request to the start of its reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Delay {
    /// The delay as measured.
    pub time: Nanos,
    /// How far `time` may be off.
    pub uncertainty: Nanos,
}
