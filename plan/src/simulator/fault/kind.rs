//! The faults by name, and what a network needs to show each.

use std::fmt;
use std::str::FromStr;

use crate::network::{UnknownName, look_up};

macro_rules! faults {
    ($($variant:ident $name:literal $needs:literal,)*) => {
        /// A fault, named after the rule that it breaks.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Fault {
            $(#[doc = concat!("Breaks the rule `", $name, "`.")] $variant,)*
        }

        impl Fault {
            /// Every fault that can be injected.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The name of the rule that it breaks, which is also its own.
            pub fn rule(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// What a network must have to show this fault.
            pub(crate) fn needs(self) -> &'static str {
                match self {
                    $(Self::$variant => $needs,)*
                }
            }
        }
    };
}

faults! {
    SlotTime "slot-time" "a stream with a reply",
    TurnaroundMax "turnaround-max" "a stream whose planned turnaround is shorter than the slot time",
    TurnaroundMin "turnaround-min" "a responder in the tap's domain, with a min turnaround well above the clocks' allowance",
    SyncTime "sync-time" "a master on the tap's RS-485 segment",
    MobilityPeriod "mobility-period" "[mobility], with its master in the tap's domain",
    IdleTime1 "idle-time-1" "a master in the tap's domain, with a T_ID1 above the sync time",
    IdleTime2 "idle-time-2" "a master in the tap's domain, with a T_ID2 above the sync time",
    Retry "retry" "a stream with a reply, and `retries` of 1 or more",
    EarlyRetry "early-retry" "a master in the tap's domain, a stated or planned slot time, a stream with a reply, and `retries` of 1 or more",
    MobilityInterval "mobility-interval" "[mobility] with an `interval` of minutes at most",
    DamagedFrame "damaged-frame" "a stream whose reply is more than a short acknowledge",
    StationLost "station-lost" "a slave with a stream, which no other fault takes out",
    MissingStation "missing-station" "a listed slave with a stream, which no other fault takes out",
    TokenLost "token-lost" "a master that sends requests",
    TokenRetry "token-retry" "two masters",
    TokenRotation "token-rotation" "`target_rotation`, and a listed master with a stream",
    NegativeReply "negative-reply" "a stream with a reply",
    UnplannedStation "unplanned-station" "listed stations, and a free address",
    UnplannedTraffic "unplanned-traffic" "a `request_length` or `response_length` below 255, and a stream with a reply",
    DuplicateAddress "duplicate-address" "a stream whose reply is more than a short acknowledge",
    ParameterFault "parameter-fault" "a slave whose DP start-up fits the length limits and the slot time, and which no other fault takes out",
    ConfigurationFault "configuration-fault" "a slave whose DP start-up fits the length limits and the slot time, and which no other fault takes out",
    Watchdog "watchdog" "a slave whose DP start-up fits the length limits and the slot time",
    ResponseTime "response-time" "a master in the tap's domain with a stream that gets data in reply, and has a `deadline` or runs in a bridged network",
    HandoffDuration "handoff-duration" "a bridged network with [handoff]",
    RingEntry "ring-entry" "a bridged network with [handoff], and a master that roams into the tap's cell",
}

impl Fault {
    /// Whether the fault is there from the start, and stays.
    pub(super) fn is_built_in(self) -> bool {
        matches!(self, Self::MissingStation | Self::ParameterFault | Self::ConfigurationFault)
    }

    /// Whether only some taps can show it.
    pub(crate) fn depends_on_tap(self) -> bool {
        use Fault::*;
        matches!(
            self,
            TurnaroundMax
                | TurnaroundMin
                | SyncTime
                | MobilityPeriod
                | IdleTime1
                | IdleTime2
                | EarlyRetry
                | ResponseTime
        )
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.rule())
    }
}

impl FromStr for Fault {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        let rules = Self::ALL.iter().map(|fault| fault.rule());
        look_up("fault", name, rules).map(|index| Self::ALL[index])
    }
}

impl serde::Serialize for Fault {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.rule())
    }
}
