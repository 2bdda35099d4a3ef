//! What the validator asks of a plan: the bounds on one gap, as one tap sees it.

use profilens_units::{Address, Nanos};

/// The idle time between two frames, named by what surrounds it.
///
/// Lengths count the characters of the RS-485 frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Gap {
    /// From a request to its reply.
    Reply {
        /// The master that sent the request.
        initiator: Address,
        /// The station that answered.
        responder: Address,
        /// The length of the request.
        request: u8,
        /// The length of the reply.
        reply: u8,
    },
    /// From a reply to the initiator's next frame.
    AfterReply {
        /// The master that sent the request.
        initiator: Address,
        /// The station that answered.
        responder: Address,
        /// The length of the request.
        request: u8,
        /// The length of the reply.
        reply: u8,
        /// The length of the frame that ends the gap.
        next: u8,
    },
    /// From a token to its receiver's first frame. `from` and `to` may be one master.
    AfterToken {
        /// The master that passed the token.
        from: Address,
        /// The master that takes the token.
        to: Address,
        /// The length of the frame that ends the gap.
        next: u8,
    },
    /// From an unacknowledged request to its sender's next frame.
    AfterUnacknowledged {
        /// The sender of both frames.
        master: Address,
        /// The length of the request.
        request: u8,
        /// The length of the frame that ends the gap.
        next: u8,
    },
    /// From a beacon trigger to the mobility master's next frame.
    AfterTrigger {
        /// The sender of both frames.
        master: Address,
        /// The length of the trigger.
        trigger: u8,
        /// The length of the frame that ends the gap.
        next: u8,
    },
    /// From a request or token that nobody answered to its sender's next frame.
    AfterSilence {
        /// The sender of both frames.
        master: Address,
        /// The length of the request.
        request: u8,
        /// The length of the frame that ends the gap.
        next: u8,
    },
}

/// The bounds on a [`Gap`] at a tap. A bound is `None` where it does not apply, or where the tap
/// cannot observe it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct GapBounds {
    /// The shortest lawful gap: min T_SDR, T_ID1, T_ID2, the mobility period, or after silence
    /// the slot time.
    pub least: Option<Bound>,
    /// The planned worst case of a reply.
    pub most: Option<Bound>,
    /// The slot time in force, for a reply and after a token to another master. It bounds the gap
    /// plus [`Self::first_character`].
    pub slot: Option<Bound>,
    /// From a frame's start until its first character has been delivered.
    pub first_character: Nanos,
    /// T_SYN, where the medium has it and the frame that ends the gap needs it.
    pub sync: Option<Nanos>,
    /// The station that ends the gap is on the tap's line, so the gap is its own turnaround or idle
    /// time plus the line's delay, untouched by any repeater's queue.
    pub is_direct: bool,
    /// The initiator is on the tap's line, so the tap sees the transaction as it does, but for the
    /// line's delay.
    pub is_at_initiator: bool,
}

/// A limit on a time, and how firm it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bound {
    /// The limit, before any allowance for the clocks.
    pub time: Nanos,
    /// Where it came from.
    pub origin: Origin,
}

/// Where a bound came from, which decides how much a violation means.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Origin {
    /// Fixed by the protocol for every bus, like the 11 bits of the shortest turnaround.
    Protocol,
    /// Stated in the network file.
    Configured,
    /// Computed from what the network file states.
    Planned,
    /// Computed for the place of the tap, across a line or repeaters. No station is set to this value.
    Derived,
    /// Stated in the station's GSD file.
    DeviceFile,
    /// Sent to the station in its DP parameters.
    Parameters,
    /// Estimated from the capture itself.
    Measured,
    /// The standard's default, which a project is free to change.
    Assumed,
}

impl Origin {
    /// Whether the bus is really held to this bound. Missing any other is only a warning.
    pub fn is_binding(self) -> bool {
        !matches!(self, Self::Measured | Self::Assumed)
    }
}
