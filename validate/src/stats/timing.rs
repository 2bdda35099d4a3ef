//! The measured times of streams and of mobility.

use profilens_units::Nanos;

use super::series::Series;

/// The transactions of one planned stream.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct StreamTiming {
    /// From each request to its reply.
    pub turnaround: Series,
    /// As far as a tap can see it: the real one is never shorter. Only for a stream with a deadline,
    /// or in a bridged network. Streams with the same ends and request length share their values.
    pub response_time: Series,
    /// The most time from a request's start to its reply's end.
    pub longest_exchange: Nanos,
    /// The master sits in the tap's domain, so these are the times that the plan speaks of.
    pub is_at_initiator: bool,
}

/// The beacon triggers of a network with mobility.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct MobilityTiming {
    /// How many were heard.
    pub triggers: u64,
    /// The silence after a trigger.
    pub period: Series,
    /// From one trigger to the next.
    pub interval: Series,
}
