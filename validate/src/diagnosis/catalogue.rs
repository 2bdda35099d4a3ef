//! The kinds of cause.

use std::fmt;
use std::str::FromStr;

use profilens_units::Printable;

macro_rules! causes {
    ($($variant:ident $name:literal $meaning:literal)*) => {
        /// Something that an engineer would go and fix. The more fundamental ones come first.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
        #[non_exhaustive]
        pub enum CauseKind {
            $(#[doc = $meaning] #[serde(rename = $name)] $variant,)*
        }

        impl CauseKind {
            /// Every kind, the most fundamental first.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name in every output, such as `cable-break`.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// What is wrong, in one sentence.
            pub const fn meaning(self) -> &'static str {
                match self { $(Self::$variant => $meaning,)* }
            }
        }
    };
}

causes! {
    Tap "tap" "The tap mishears, while the stations carry on undisturbed."
    ForeignBitRate "foreign-bit-rate" "A master sends at another bit rate."
    BusParametersDiffer "bus-parameters-differ" "One master's slot time or idle times do not fit the others'."
    SecondToken "second-token" "Two masters act as token holders at once."
    DuplicateAddress "duplicate-address" "Two stations have one address."
    CableBreak "cable-break" "Several stations vanish together."
    TerminationMissing "termination-missing" "An end of the segment has no terminator."
    TerminationExtra "termination-extra" "A terminator is switched on between the ends."
    TerminationUnpowered "termination-unpowered" "A terminator has no supply, so the idle line floats."
    PeriodicInterference "periodic-interference" "Damage comes at a fixed period, whoever sends."
    MasterFailed "master-failed" "A master died with the token, or left the ring."
    MasterStalled "master-stalled" "A master paused, or stopped polling."
    SlotTimeTooShort "slot-time-too-short" "Replies come after the masters have stopped waiting."
    StationClock "station-clock" "A station's bit clock is off."
    StationLink "station-link" "One station's connector, stub or transceiver is bad."
    LineQuality "line-quality" "Retries or damage are spread over all stations."
    HsaTooLow "hsa-too-low" "The GAP polls stop below a master's address."
    TtrTooLow "ttr-too-low" "A master gets only one message for each token."
    WatchdogTooShort "watchdog-too-short" "The bus cycle outlasts the slaves' watchdog."
    StationRestarts "station-restarts" "A station drops out or starts anew while the others run."
    WrongAddress "wrong-address" "A slave is set to another address than its master asks for."
    StationAbsent "station-absent" "A station is asked again and again, and never heard."
    StationProtocol "station-protocol" "A station does not keep to the link protocol."
    WrongDevice "wrong-device" "A slave is another type of device than the project names."
    WrongParameters "wrong-parameters" "A slave refuses its parameters."
    WrongModules "wrong-modules" "A slave has other modules than the project lists."
    SlaveLocked "slave-locked" "Another master holds a slave."
    SlaveRefuses "slave-refuses" "A slave gives negative replies to its master."
    SlaveNotReady "slave-not-ready" "A slave never gets ready for data exchange."
    DataLength "data-length" "Process data has another length than the configuration gives."
    DeviceDiagnosis "device-diagnosis" "A slave keeps signalling diagnosis."
    IdleTimeTooShort "idle-time-too-short" "A master's idle times are below the plan's."
    MobilityTooShort "mobility-too-short" "The mobility master does not wait for the mobility period."
    StationTiming "station-timing" "A station answers too soon or too slowly."
    BusSilent "bus-silent" "Nothing more was heard."
}

impl fmt::Display for CauseKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A name that no cause has.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("there is no cause `{}`; the nearest is `{nearest}`", Printable(.name))]
pub struct UnknownCause {
    name: String,
    nearest: CauseKind,
}

impl FromStr for CauseKind {
    type Err = UnknownCause;

    fn from_str(text: &str) -> Result<Self, UnknownCause> {
        let name = text.trim().to_lowercase().replace('_', "-");
        let distance = |kind: &Self| strsim::levenshtein(kind.name(), &name);
        let nearest = Self::ALL.iter().copied().min_by_key(distance).unwrap_or(Self::Tap);
        if nearest.name() == name { Ok(nearest) } else { Err(UnknownCause { name, nearest }) }
    }
}
