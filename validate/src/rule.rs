//! The rules, and what a user should know about each.

use std::fmt;
use std::ops::{Index, IndexMut};
use std::str::FromStr;

use profilens_units::Printable;

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Warning,
    Error,
}

impl Severity {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

/// A rule's entry in the manual.
#[derive(Debug, Clone, Copy)]
pub struct Guidance {
    /// When the rule is broken.
    pub meaning: &'static str,
    pub cause: &'static str,
    pub remedy: &'static str,
}

/// Declares each rule once: variant, name, level and guidance.
macro_rules! rules {
    ($($variant:ident $name:literal $level:ident { $meaning:literal, $cause:literal, $remedy:literal })*) => {
        /// Something that a healthy bus does not do. The rules for one gap are in order of precedence.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Rule {
            $(#[doc = $meaning] $variant,)*
        }

        impl Rule {
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$variant),*];

            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// The severity of a finding against a bound that is binding.
            pub const fn level(self) -> Severity {
                match self { $(Self::$variant => Severity::$level,)* }
            }

            pub const fn guidance(self) -> Guidance {
                match self {
                    $(Self::$variant => Guidance { meaning: $meaning, cause: $cause, remedy: $remedy },)*
                }
            }
        }
    };
}

rules! {
    SlotTime "slot-time" Error {
        "A reply, or the next master's first frame after a token, missed the slot time.",
        "The slot time is too short for this station, or for the repeaters and links on the way to it.",
        "Raise the slot time in every master above the longest delay measured; `profilens plan` gives the value to enter."
    }
    TurnaroundMax "turnaround-max" Error {
        "A reply came later than max T_SDR, or than the planned worst case of its stream.",
        "The station is slower than the bus parameters allow for, or a repeater on the way is not in the plan.",
        "Raise max T_SDR and the slot time to cover the station (its GSD file states MaxTsdr), or lower the bit rate."
    }
    TurnaroundMin "turnaround-min" Error {
        "A reply came sooner than min T_SDR.",
        "The station answers before the master and the repeaters have switched to receiving.",
        "Check the min T_SDR that the master sends in Set_Prm. If the station ignores it, update or replace the station."
    }
    SyncTime "sync-time" Error {
        "Fewer than 33 idle bits came before a request or token.",
        "The master's idle time is set too short, or two masters are sending at once.",
        "Set the master's idle times to at least 35 bits plus twice T_SET plus T_QUI; receivers ignore a frame that comes sooner."
    }
    MobilityPeriod "mobility-period" Error {
        "The bus resumed before the mobility period had passed after a beacon trigger.",
        "The mobility master's T_ID2 is too short, so roaming stations are still trying channels.",
        "Enter the T_ID2 that `profilens plan` gives for the mobility master."
    }
    IdleTime1 "idle-time-1" Error {
        "A master waited less than its T_ID1 after a reply or token.",
        "The master's idle time is below the planned one, so repeaters queue frames and replies come late.",
        "Enter the T_ID1 that `profilens plan` gives for this master."
    }
    IdleTime2 "idle-time-2" Error {
        "A master waited less than its T_ID2 after an unacknowledged request.",
        "The master's max T_SDR, which sets T_ID2, is below the planned one, so stations may miss the next frame.",
        "Enter the T_ID2 that `profilens plan` gives for this master."
    }
    Retry "retry" Warning {
        "A request was repeated.",
        "The request or its reply was lost: noise, a missing terminator, a loose connector or too short a slot time.",
        "If one station has most retries, check its connector, stub and supply. If many have, check termination and shielding."
    }
    EarlyRetry "early-retry" Warning {
        "A master repeated a request before the slot time had passed.",
        "The master's slot time is shorter than the one in the network file.",
        "Give every master the same slot time, and put that value in the network file."
    }
    MobilityInterval "mobility-interval" Error {
        "Beacon triggers came further apart than planned.",
        "The mobility master gets the token too seldom, or its timer is set longer than the plan says.",
        "Shorten the trigger timer or the target rotation time, or plan with the longer interval."
    }
    DamagedFrame "damaged-frame" Error {
        "Octets had a parity, framing, length, FCS or delimiter error.",
        "Reflections, interference or two stations sending at once. If no retry follows, only the tap may have misheard.",
        "Check that exactly both ends of the segment are terminated and powered, then shields, stubs and the tap's own wiring."
    }
    StationLost "station-lost" Error {
        "A station that had answered stayed silent through all retries.",
        "The station lost its supply or its connection, or restarted.",
        "Check its supply and connector. If its neighbours went too, look for a break in the cable before the first of them."
    }
    MissingStation "missing-station" Error {
        "A planned station was asked and never answered.",
        "The station is off, not connected, or set to another address.",
        "Check its supply, connector and address switch; most stations read the switch only at power-up."
    }
    TokenLost "token-lost" Error {
        "The bus fell silent and a master claimed the token anew.",
        "The master that held the token restarted or was cut off, or noise destroyed the token.",
        "Check the supply and connector of the master that spoke last, and look for damaged frames just before."
    }
    TokenRetry "token-retry" Warning {
        "A token had to be repeated.",
        "The next master did not hear the token, or took longer than the slot time to start.",
        "Check the line between the two masters, and that all masters have the same bus parameters."
    }
    TokenRotation "token-rotation" Warning {
        "A token rotation took longer than its bound.",
        "Retries, silent stations or traffic that the plan does not have.",
        "Clear the retries and lost stations first, then compare the masters' target rotation time with the network file."
    }
    NegativeReply "negative-reply" Warning {
        "A station refused a request.",
        "The service is not enabled, as in a slave that has left data exchange, or the station has no room for the data.",
        "Read the station's diagnosis, and check that the master's project matches the device."
    }
    UnplannedStation "unplanned-station" Warning {
        "A station was heard that the network file does not list.",
        "A programming device, a station with a wrong address, or a network file that is out of date.",
        "Correct the address, or add the station to the network file."
    }
    UnplannedTraffic "unplanned-traffic" Warning {
        "A frame was longer than the plan assumes.",
        "Start-up, diagnosis or acyclic traffic that the planned lengths leave out.",
        "Raise `request_length` or `response_length` in the network file, plan again, and enter the new values."
    }
    DuplicateAddress "duplicate-address" Warning {
        "Two stations may share one address. This is only ever a suspicion.",
        "Two devices have the same address setting, so both answer.",
        "Unplug the station that should have the address. If it still answers, another one has it too."
    }
    ParameterFault "parameter-fault" Error {
        "A DP slave refused its parameters.",
        "The project names another device type (ident number), or holds a parameter that the slave does not accept.",
        "Configure the slave from the GSD file of the device that is really installed, and check its parameters."
    }
    ConfigurationFault "configuration-fault" Error {
        "A DP slave refused its configuration.",
        "The modules in the project differ from those in the slave, in kind, number or order.",
        "Make the project's module list match the slave."
    }
    Watchdog "watchdog" Error {
        "A DP slave was polled less often than its watchdog allows.",
        "The watchdog time is too short for the bus cycle, or retries and other masters held up the cycle.",
        "Set the watchdog to several times the longest poll interval measured."
    }
    SlaveInterval "slave-interval" Warning {
        "A DP slave was polled more often than its GSD file allows.",
        "The bus cycle is shorter than the slave's Min_Slave_Intervall, so it may miss outputs or send old inputs.",
        "Set the master's minimum slave interval, or its cycle time, to the value in the GSD file."
    }
    UnsupportedRate "unsupported-rate" Warning {
        "A DP slave's GSD file does not list the bit rate of its line.",
        "The slave is not specified for this rate, or the GSD file is for another variant of it.",
        "Choose a bit rate that every slave's GSD file lists. A device behind a coupler that changes the rate is not affected."
    }
    ResponseTime "response-time" Error {
        "A stream missed its deadline or, in a bridged network, its planned response time.",
        "Its master or a bridge on its way gets the token too seldom, or the responder is gone or has no data.",
        "Check the responder with a tap in its own domain, then each ring's rotation; `profilens plan --explain` shows where the time goes."
    }
    HandoffDuration "handoff-duration" Error {
        "A handoff between radio cells, or one of its phases, took longer than planned.",
        "A bridge could not finish its open transactions, a handoff message was lost, or a cell sends more beacons than planned.",
        "Compare the phase with `profilens plan --explain handoff`, and tap the domains along its slowest way."
    }
    RingEntry "ring-entry" Error {
        "A roaming master got the token later than planned after a handoff.",
        "The master before it polls its GAP too seldom: the gap factor is high, or it has no holding time left.",
        "Lower the gap factor, raise the target rotation time, or give the roaming master an address just above a fixed one."
    }
    CharacterGap "character-gap" Warning {
        "The line fell idle between two characters of one frame.",
        "The sender's software feeds its UART too slowly. Receivers may discard such a frame.",
        "Lower the bit rate, or use a station with a PROFIBUS controller."
    }
}

impl Rule {
    /// Whether a frame that the capture lost can look like a violation.
    pub(crate) fn rests_on_absence(self) -> bool {
        use Rule::*;
        matches!(
            self,
            SlotTime
                | TurnaroundMax
                | Retry
                | EarlyRetry
                | MobilityInterval
                | StationLost
                | MissingStation
                | TokenLost
                | TokenRetry
                | TokenRotation
                | DuplicateAddress
                | Watchdog
                | ResponseTime
                | HandoffDuration
                | RingEntry
        )
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl serde::Serialize for Rule {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("there is no rule `{}`; the nearest is `{nearest}`", Printable(.name))]
pub struct UnknownRule {
    name: String,
    nearest: Rule,
}

impl FromStr for Rule {
    type Err = UnknownRule;

    fn from_str(text: &str) -> Result<Self, UnknownRule> {
        let name = text.trim().to_lowercase().replace('_', "-");
        let distance = |rule: &Self| strsim::levenshtein(rule.name(), &name);
        let nearest = Self::ALL.into_iter().min_by_key(distance).unwrap_or(Self::SlotTime);
        if nearest.name() == name { Ok(nearest) } else { Err(UnknownRule { name, nearest }) }
    }
}

/// One value for each rule.
#[derive(Debug, Clone, PartialEq)]
pub struct RuleMap<T>([T; Rule::ALL.len()]);

impl<T> RuleMap<T> {
    pub fn iter(&self) -> impl Iterator<Item = (Rule, &T)> {
        Rule::ALL.into_iter().zip(&self.0)
    }
}

impl<T: Default> Default for RuleMap<T> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| T::default()))
    }
}

impl<T> Index<Rule> for RuleMap<T> {
    type Output = T;
    #[inline]
    fn index(&self, rule: Rule) -> &T {
        &self.0[rule as usize]
    }
}

impl<T> IndexMut<Rule> for RuleMap<T> {
    #[inline]
    fn index_mut(&mut self, rule: Rule) -> &mut T {
        &mut self.0[rule as usize]
    }
}

impl<T: serde::Serialize> serde::Serialize for RuleMap<T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_misspelt_rule_gets_the_nearest_name() {
        assert_eq!("Slot_Time".parse(), Ok(Rule::SlotTime));
        let error = "idle-tim-2".parse::<Rule>().unwrap_err();
        assert!(error.to_string().ends_with("`idle-time-2`"));
    }
}
