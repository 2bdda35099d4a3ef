//! The faults of a plant by name, and what a network needs to show each.

use std::fmt;
use std::str::FromStr;

use crate::network::{UnknownName, look_up};
use crate::simulator::fault::kind::Fault;

/// How a cause is brought about.
enum Making {
    /// By a fault that breaks one rule.
    By(Fault),
    /// By a fault of its own: the rule that it breaks above all, and what the network must have.
    Own(Option<&'static str>, &'static str),
}

use Making::{By, Own};

const A_SLAVE: &str = "a slave whose DP start-up fits the length limits and the slot time, with a period of 1 s at most, and which no other fault takes out";
const A_REPLY: &str = "a stream with a reply";

macro_rules! plant_faults {
    ($($variant:ident $name:literal $making:expr,)*) => {
        /// A fault of the plant, named after the cause that a diagnosis should give.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum PlantFault {
            $(#[doc = concat!("Shows as the cause `", $name, "`.")] $variant,)*
        }

        impl PlantFault {
            /// Every fault that a simulated plant can have.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The name of the cause that it shows as, which is also its own.
            pub fn cause(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            fn making(self) -> Making {
                match self {
                    $(Self::$variant => $making,)*
                }
            }
        }
    };
}

plant_faults! {
    Tap "tap" Own(None, A_REPLY),
    ForeignBitRate "foreign-bit-rate" Own(Some("damaged-frame"), "a master with a stream on the tap's RS-485 segment, at 45.45 kbit/s or more"),
    BusParametersDiffer "bus-parameters-differ" By(Fault::EarlyRetry),
    SecondToken "second-token" Own(Some("token-seized"), "a free address, and a master with a stream on the tap's RS-485 segment"),
    DuplicateAddress "duplicate-address" By(Fault::DuplicateAddress),
    CableBreak "cable-break" Own(Some("station-lost"), "two slaves with a DP start-up, which no other fault takes out"),
    TerminationUnpowered "termination-unpowered" Own(Some("damaged-frame"), "a master with a stream on the tap's RS-485 segment"),
    PeriodicInterference "periodic-interference" Own(Some("damaged-frame"), A_REPLY),
    MasterFailed "master-failed" Own(Some("token-lost"), "a master with a stream, which is the only master or not the mobility master"),
    MasterStalled "master-stalled" Own(Some("master-stall"), A_SLAVE),
    SlotTimeTooShort "slot-time-too-short" By(Fault::SlotTime),
    StationLink "station-link" Own(Some("damaged-frame"), A_SLAVE),
    LineQuality "line-quality" Own(Some("damaged-frame"), A_REPLY),
    HsaTooLow "hsa-too-low" Own(Some("excluded-master"), "a highest master that is not the mobility master, with a free address between it and the master below"),
    TtrTooLow "ttr-too-low" Own(Some("watchdog"), "a master with two slaves that have a DP start-up, and a second master with a stream"),
    WatchdogTooShort "watchdog-too-short" Own(Some("watchdog"), A_SLAVE),
    StationRestarts "station-restarts" Own(Some("station-lost"), A_SLAVE),
    WrongAddress "wrong-address" Own(Some("missing-station"), "a slave with a DP start-up, beside a free address that gets GAP polls"),
    StationAbsent "station-absent" By(Fault::MissingStation),
    StationProtocol "station-protocol" Own(Some("station-lost"), "a slave with a DP start-up that gets GAP polls"),
    WrongDevice "wrong-device" By(Fault::ParameterFault),
    WrongParameters "wrong-parameters" Own(Some("parameter-fault"), A_SLAVE),
    WrongModules "wrong-modules" By(Fault::ConfigurationFault),
    SlaveLocked "slave-locked" Own(Some("slave-not-running"), A_SLAVE),
    SlaveRefuses "slave-refuses" Own(Some("slave-not-running"), A_SLAVE),
    SlaveNotReady "slave-not-ready" Own(Some("slave-not-running"), A_SLAVE),
    DataLength "data-length" Own(Some("data-length"), "a slave with a DP start-up, and two or more octets of inputs"),
    DeviceDiagnosis "device-diagnosis" Own(Some("diagnosis-rate"), "a slave with a DP start-up and inputs, and room for a diagnosis of 20 characters"),
    IdleTimeTooShort "idle-time-too-short" By(Fault::IdleTime1),
    MobilityTooShort "mobility-too-short" By(Fault::MobilityPeriod),
    StationTiming "station-timing" By(Fault::TurnaroundMax),
    BusSilent "bus-silent" Own(None, A_REPLY),
}

impl PlantFault {
    /// The faults that [`DEMO_NETWORK`](crate::DEMO_NETWORK) is shown with.
    pub const DEMO: &[Self] = &[Self::StationRestarts, Self::StationLink, Self::DeviceDiagnosis];

    /// The rule that it breaks above all. `None` if the bus is not to blame, or may not be.
    pub fn rule(self) -> Option<&'static str> {
        match self.making() {
            By(fault) => Some(fault.rule()),
            Own(rule, _) => rule,
        }
    }

    /// The fault of one rule that it is another name for, if it is.
    pub fn as_fault(self) -> Option<Fault> {
        match self.making() {
            By(fault) => Some(fault),
            Own(..) => None,
        }
    }

    /// What a network without bridges must have to show this fault.
    pub(crate) fn needs(self) -> &'static str {
        match self.making() {
            By(fault) => fault.needs(),
            Own(_, needs) => needs,
        }
    }
}

impl fmt::Display for PlantFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.cause())
    }
}

impl FromStr for PlantFault {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        let causes = Self::ALL.iter().map(|fault| fault.cause());
        look_up("fault", name, causes).map(|index| Self::ALL[index])
    }
}
