//! The table of rules: everything about a rule except the check itself.

use std::fmt;
use std::str::FromStr;

use profilens_units::Printable;

use super::properties::{Criterion, Guidance, Persistence, Proof, Properties, Severity, Subject};

/// Declares each rule once. No field may be left out; [`Properties`] explains them.
macro_rules! rules {
    ($($variant:ident $name:literal {
        level: $level:ident, judges: $judges:ident, proof: $proof:ident, lasts: $lasts:ident,
        criterion: $criterion:ident, message: $message:literal, bound: $bound:literal,
        meaning: $meaning:literal, cause: $cause:literal, remedy: $remedy:literal,
    })*) => {
        /// Something that a healthy bus does not do.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Rule {
            $(#[doc = $meaning] $variant,)*
        }

        impl Rule {
            /// Every rule, in the order of the manual.
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$variant),*];

            /// The name in every output, such as `slot-time`.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            pub(crate) const fn properties(self) -> &'static Properties {
                match self {
                    $(Self::$variant => &Properties {
                        level: Severity::$level,
                        judges: Subject::$judges,
                        proof: Proof::$proof,
                        lasts: Persistence::$lasts,
                        criterion: Criterion::$criterion,
                        message: $message,
                        bound: $bound,
                        guidance: Guidance { meaning: $meaning, cause: $cause, remedy: $remedy },
                    },)*
                }
            }
        }
    };
}

rules! {
    SlotTime "slot-time" {
        level: Error, judges: Gap, proof: Absence, lasts: Moment, criterion: InSlotTime,
        message: "station {station} delivered the first character of its reply after {measured}",
        bound: "the slot time is {bound} ({origin})",
        meaning: "A reply, or the next master's first frame after a token, missed the slot time.",
        cause: "The slot time is too short for this station, or for the repeaters and links on the way to it.",
        remedy: "Raise the slot time in every master above the longest delay measured; `profilens plan` gives the value to enter.",
    }
    TurnaroundMax "turnaround-max" {
        level: Error, judges: Gap, proof: Absence, lasts: Moment, criterion: Turnarounds,
        message: "station {station} replied after {measured}",
        bound: "the longest turnaround is {bound} ({origin})",
        meaning: "A reply came later than max T_SDR, or than the planned worst case of its stream.",
        cause: "The station is slower than the bus parameters allow for, or a repeater on the way is not in the plan.",
        remedy: "Raise max T_SDR and the slot time to cover the station (its GSD file states MaxTsdr), or lower the bit rate.",
    }
    TurnaroundMin "turnaround-min" {
        level: Error, judges: Gap, proof: Heard, lasts: Moment, criterion: Turnarounds,
        message: "station {station} replied after only {measured}",
        bound: "the shortest turnaround is {bound} ({origin})",
        meaning: "A reply came sooner than min T_SDR.",
        cause: "The station answers before the master and the repeaters have switched to receiving.",
        remedy: "Check the min T_SDR that the master sends in Set_Prm. If the station ignores it, update or replace the station.",
    }
    SyncTime "sync-time" {
        level: Error, judges: Gap, proof: Heard, lasts: Moment, criterion: IdleTimes,
        message: "master {station} sent after only {measured} of idle line",
        bound: "T_SYN is {bound} ({origin})",
        meaning: "Fewer than 33 idle bits came before a request or token.",
        cause: "The master's idle time is set too short, or two masters are sending at once.",
        remedy: "Set the master's idle times to at least 35 bits plus twice T_SET plus T_QUI; receivers ignore a frame that comes sooner.",
    }
    MobilityPeriod "mobility-period" {
        level: Error, judges: Gap, proof: Heard, lasts: Moment, criterion: Mobility,
        message: "master {station} resumed {measured} after the beacon trigger",
        bound: "the mobility period is {bound} ({origin})",
        meaning: "The bus resumed before the mobility period had passed after a beacon trigger.",
        cause: "The mobility master's T_ID2 is too short, so roaming stations are still trying channels.",
        remedy: "Enter the T_ID2 that `profilens plan` gives for the mobility master.",
    }
    IdleTime1 "idle-time-1" {
        level: Error, judges: Gap, proof: Heard, lasts: Moment, criterion: IdleTimes,
        message: "master {station} waited {measured} after a reply",
        bound: "T_ID1 is {bound} ({origin})",
        meaning: "A master waited less than its T_ID1 after a reply or token.",
        cause: "The master's idle time is below the planned one, so repeaters queue frames and replies come late.",
        remedy: "Enter the T_ID1 that `profilens plan` gives for this master.",
    }
    IdleTime2 "idle-time-2" {
        level: Error, judges: Gap, proof: Heard, lasts: Moment, criterion: IdleTimes,
        message: "master {station} waited {measured} after an unacknowledged request",
        bound: "T_ID2 is {bound} ({origin})",
        meaning: "A master waited less than its T_ID2 after an unacknowledged request.",
        cause: "The master's max T_SDR, which sets T_ID2, is below the planned one, so stations may miss the next frame.",
        remedy: "Enter the T_ID2 that `profilens plan` gives for this master.",
    }
    Retry "retry" {
        level: Warning, judges: Frames, proof: Absence, lasts: Moment, criterion: NoRetries,
        message: "a request to station {station} was repeated",
        bound: "",
        meaning: "A request was repeated.",
        cause: "The request or its reply was lost: noise, a missing terminator, a loose connector or too short a slot time.",
        remedy: "If one station has most retries, check its connector, stub and supply. If many have, check termination and shielding.",
    }
    EarlyRetry "early-retry" {
        level: Warning, judges: Gap, proof: Absence, lasts: Moment, criterion: NoRetries,
        message: "master {station} gave up waiting after {measured}",
        bound: "the slot time is {bound} ({origin})",
        meaning: "A master repeated a request before the slot time had passed.",
        cause: "The master's slot time is shorter than the one in the network file.",
        remedy: "Give every master the same slot time, and put that value in the network file.",
    }
    MobilityInterval "mobility-interval" {
        level: Error, judges: Period, proof: Absence, lasts: Moment, criterion: Mobility,
        message: "master {station} sent no beacon trigger for {measured_time}",
        bound: "the longest interval is {bound} ({origin})",
        meaning: "Beacon triggers came further apart than planned.",
        cause: "The mobility master gets the token too seldom, or its timer is set longer than the plan says.",
        remedy: "Shorten the trigger timer or the target rotation time, or plan with the longer interval.",
    }
    DamagedFrame "damaged-frame" {
        level: Error, judges: Frames, proof: Heard, lasts: Moment, criterion: Undamaged,
        message: "a frame was damaged",
        bound: "",
        meaning: "Octets had a parity, framing, length, FCS or delimiter error.",
        cause: "Reflections, interference or two stations sending at once. If no retry follows, only the tap may have misheard.",
        remedy: "Check that exactly both ends of the segment are terminated and powered, then shields, stubs and the tap's own wiring.",
    }
    StationLost "station-lost" {
        level: Error, judges: Frames, proof: Silence, lasts: UntilHeard, criterion: NoneLost,
        message: "station {station} stopped answering",
        bound: "",
        meaning: "A station that had answered stayed silent through all retries.",
        cause: "The station lost its supply or its connection, or restarted.",
        remedy: "Check its supply and connector. If its neighbours went too, look for a break in the cable before the first of them.",
    }
    MissingStation "missing-station" {
        level: Error, judges: Frames, proof: Silence, lasts: Moment, criterion: NoneLost,
        message: "station {station} never answered",
        bound: "",
        meaning: "A station that is planned, or that a master keeps asking for, never answered.",
        cause: "The station is off, not connected, or set to another address.",
        remedy: "Check its supply, connector and address switch; most stations read the switch only at power-up.",
    }
    TokenLost "token-lost" {
        level: Error, judges: Frames, proof: Absence, lasts: Moment, criterion: TokenRing,
        message: "master {station} claimed the token anew",
        bound: "the shortest time-out is {bound} ({origin})",
        meaning: "The bus fell silent and a master claimed the token anew.",
        cause: "The master that held the token restarted or was cut off, or noise destroyed the token.",
        remedy: "Check the supply and connector of the master that spoke last, and look for damaged frames just before.",
    }
    TokenRetry "token-retry" {
        level: Warning, judges: Frames, proof: Absence, lasts: Moment, criterion: TokenRing,
        message: "master {peer} had to repeat the token to master {station}",
        bound: "",
        meaning: "A token had to be repeated.",
        cause: "The next master did not hear the token, or took longer than the slot time to start.",
        remedy: "Check the line between the two masters, and that all masters have the same bus parameters.",
    }
    TokenRotation "token-rotation" {
        level: Warning, judges: Period, proof: Absence, lasts: Moment, criterion: TokenRing,
        message: "the token came back to master {station} after {measured}",
        bound: "the longest rotation is {bound} ({origin})",
        meaning: "A token rotation took longer than its bound.",
        cause: "Retries, silent stations or traffic that the plan does not have.",
        remedy: "Clear the retries and lost stations first, then compare the masters' target rotation time with the network file.",
    }
    NegativeReply "negative-reply" {
        level: Warning, judges: Frames, proof: Heard, lasts: Moment, criterion: NoneLost,
        message: "station {station} refused a request",
        bound: "",
        meaning: "A station refused a request.",
        cause: "The service is not enabled, as in a slave that has left data exchange, or the station has no room for the data.",
        remedy: "Read the station's diagnosis, and check that the master's project matches the device.",
    }
    UnplannedStation "unplanned-station" {
        level: Warning, judges: Frames, proof: Heard, lasts: Moment, criterion: AsPlanned,
        message: "station {station} is not in the network file",
        bound: "",
        meaning: "A station was heard that the network file does not list.",
        cause: "A programming device, a station with a wrong address, or a network file that is out of date.",
        remedy: "Correct the address, or add the station to the network file.",
    }
    UnplannedTraffic "unplanned-traffic" {
        level: Warning, judges: Frames, proof: Heard, lasts: Moment, criterion: AsPlanned,
        message: "station {station} sent a longer frame than planned",
        bound: "",
        meaning: "A frame was longer than the plan assumes.",
        cause: "Start-up, diagnosis or acyclic traffic that the planned lengths leave out.",
        remedy: "Raise `request_length` or `response_length` in the network file, plan again, and enter the new values.",
    }
    DuplicateAddress "duplicate-address" {
        level: Warning, judges: Frames, proof: Absence, lasts: Moment, criterion: UniqueAddresses,
        message: "station {station} answered one request twice: two devices may share the address",
        bound: "",
        meaning: "Two stations may share one address. This is only ever a suspicion.",
        cause: "Two devices have the same address setting, so both answer.",
        remedy: "Unplug the station that should have the address. If it still answers, another one has it too.",
    }
    WrongDevice "wrong-device" {
        level: Error, judges: Frames, proof: Heard, lasts: Always, criterion: AsPlanned,
        message: "slave {station} is another type of device than planned",
        bound: "",
        meaning: "A running slave has another ident number than the network file or project gives.",
        cause: "The master runs another project, or the network file is out of date.",
        remedy: "Install the planned device and load its project, or import the project that the master really runs.",
    }
    WrongModules "wrong-modules" {
        level: Error, judges: Frames, proof: Heard, lasts: Always, criterion: AsPlanned,
        message: "slave {station} has other modules than planned",
        bound: "",
        meaning: "A slave runs with another configuration than the network file or project gives, or with data of other lengths.",
        cause: "The master runs another project, or the network file is out of date.",
        remedy: "Load the planned project into the master, or import the one that it really runs.",
    }
    ParameterFault "parameter-fault" {
        level: Error, judges: Frames, proof: Heard, lasts: UntilDataExchange, criterion: StartUp,
        message: "slave {station} refused its parameters",
        bound: "",
        meaning: "A DP slave refused its parameters.",
        cause: "The project names another device type (ident number), or holds a parameter that the slave does not accept.",
        remedy: "Configure the slave from the GSD file of the device that is really installed, and check its parameters.",
    }
    ConfigurationFault "configuration-fault" {
        level: Error, judges: Frames, proof: Heard, lasts: UntilDataExchange, criterion: StartUp,
        message: "slave {station} refused its configuration",
        bound: "",
        meaning: "A DP slave refused its configuration.",
        cause: "The modules in the project differ from those in the slave, in kind, number or order.",
        remedy: "Make the project's module list match the slave.",
    }
    Watchdog "watchdog" {
        level: Error, judges: Period, proof: Silence, lasts: Moment, criterion: Polling,
        message: "slave {station} was not polled for {measured_time}",
        bound: "its watchdog is set to {bound_time}",
        meaning: "A DP slave was polled less often than its watchdog allows.",
        cause: "The watchdog time is too short for the bus cycle, or retries and other masters held up the cycle.",
        remedy: "Set the watchdog to several times the longest poll interval measured.",
    }
    SlaveInterval "slave-interval" {
        level: Warning, judges: Period, proof: Heard, lasts: Moment, criterion: Polling,
        message: "slave {station} was polled again after {measured_time}",
        bound: "its GSD file asks for at least {bound_time}",
        meaning: "A DP slave was polled more often than its GSD file allows.",
        cause: "The bus cycle is shorter than the slave's Min_Slave_Intervall, so it may miss outputs or send old inputs.",
        remedy: "Set the master's minimum slave interval, or its cycle time, to the value in the GSD file.",
    }
    UnsupportedRate "unsupported-rate" {
        level: Warning, judges: Frames, proof: Heard, lasts: Always, criterion: StartUp,
        message: "slave {station} does not support the bit rate",
        bound: "",
        meaning: "A DP slave's GSD file does not list the bit rate of its line.",
        cause: "The slave is not specified for this rate, or the GSD file is for another variant of it.",
        remedy: "Choose a bit rate that every slave's GSD file lists. A device behind a coupler that changes the rate is not affected.",
    }
    ResponseTime "response-time" {
        level: Error, judges: Period, proof: Absence, lasts: Moment, criterion: Deadlines,
        message: "a stream to station {station} took {measured_time}",
        bound: "",
        meaning: "A stream missed its deadline or, in a bridged network, its planned response time.",
        cause: "Its master or a bridge on its way gets the token too seldom, or the responder is gone or has no data.",
        remedy: "Check the responder with a tap in its own domain, then each ring's rotation; `profilens plan --explain` shows where the time goes.",
    }
    HandoffDuration "handoff-duration" {
        level: Error, judges: Period, proof: Absence, lasts: Moment, criterion: Handoffs,
        message: "the handoff of master {station} took {measured_time}",
        bound: "the plan allows {bound_time} at this tap",
        meaning: "A handoff between radio cells, or one of its phases, took longer than planned.",
        cause: "A bridge could not finish its open transactions, a handoff message was lost, or a cell sends more beacons than planned.",
        remedy: "Compare the phase with `profilens plan --explain handoff`, and tap the domains along its slowest way.",
    }
    RingEntry "ring-entry" {
        level: Error, judges: Period, proof: Absence, lasts: Moment, criterion: Handoffs,
        message: "master {station} got the token {measured_time} after discovery",
        bound: "the planned ring entry is {bound_time}",
        meaning: "A roaming master got the token later than planned after a handoff.",
        cause: "The master before it polls its GAP too seldom: the gap factor is high, or it has no holding time left.",
        remedy: "Lower the gap factor, raise the target rotation time, or give the roaming master an address just above a fixed one.",
    }
    CharacterGap "character-gap" {
        level: Warning, judges: Frames, proof: Heard, lasts: Moment, criterion: Undamaged,
        message: "station {station} paused {measured} inside a frame",
        bound: "",
        meaning: "The line fell idle between two characters of one frame.",
        cause: "The sender's software feeds its UART too slowly. Receivers may discard such a frame.",
        remedy: "Lower the bit rate, or use a station with a PROFIBUS controller.",
    }
    WeakSignal "weak-signal" {
        level: Error, judges: Waveform, proof: Heard, lasts: Always, criterion: Amplitudes,
        message: "station {station} has too small an amplitude",
        bound: "",
        meaning: "In a waveform, a station's amplitude was below 2.5 V.",
        cause: "A worn transceiver, a bad contact in the station's connector, or too much cable between it and the probe.",
        remedy: "Measure at the station itself. If it is weak there too, replace its connector, and then its interface.",
    }
    HighSignal "high-signal" {
        level: Warning, judges: Waveform, proof: Heard, lasts: Always, criterion: Amplitudes,
        message: "station {station} has too large an amplitude",
        bound: "",
        meaning: "In a waveform, a station's amplitude was above 7.2 V.",
        cause: "A terminator is missing, or the station's transceiver has too high a supply.",
        remedy: "Check the terminators at both ends first, and then the 5 V of the station's connector.",
    }
    IdleLevel "idle-level" {
        level: Error, judges: Waveform, proof: Heard, lasts: Always, criterion: Termination,
        message: "the idle level is too low",
        bound: "",
        meaning: "In a waveform, the idle level was below a receiver's 0.2 V. About half the usual 1.1 V is a warning.",
        cause: "A terminator gets no 5 V, as when the station at the end of the segment is off or unplugged.",
        remedy: "Power the stations at both ends, or fit active terminators there.",
    }
    Reflection "reflection" {
        level: Warning, judges: Waveform, proof: Heard, lasts: Always, criterion: Termination,
        message: "the signal is reflected",
        bound: "",
        meaning: "A waveform showed the echo of an open end or of an extra terminator.",
        cause: "A terminator is off at an end of the segment, or on in its middle.",
        remedy: "Switch the terminators on at both ends, and off everywhere else, also inside devices.",
    }
    RetryRate "retry-rate" {
        level: Error, judges: Frames, proof: Absence, lasts: Moment, criterion: NoRetries,
        message: "too many requests had to be repeated",
        bound: "",
        meaning: "More than 1 % of the requests to a station, or of all requests, were repeated, and at least 5.",
        cause: "A poor connection at that station, or a poor line if all stations have retries.",
        remedy: "Check the station's connector, stub and supply, or the segment's termination and shielding.",
    }
    SlaveDropout "slave-dropout" {
        level: Error, judges: Frames, proof: Heard, lasts: Moment, criterion: NoneLost,
        message: "slave {station} left data exchange, although its master had not released it",
        bound: "",
        meaning: "A DP slave left data exchange without its master having released it.",
        cause: "The slave restarted, its watchdog ran out, or its master could not read its replies.",
        remedy: "Check its supply for dips, and its watchdog against the longest poll interval.",
    }
    SlaveNotRunning "slave-not-running" {
        level: Error, judges: Frames, proof: Heard, lasts: UntilDataExchange, criterion: ProcessData,
        message: "slave {station} does not get to data exchange",
        bound: "",
        meaning: "A master kept asking a DP slave that does not get ready, is locked by another master, or refuses every poll. A late start on a running bus is a warning.",
        cause: "The slave waits for its load supply or its own program, or belongs to another master.",
        remedy: "Read the slave's diagnosis, and check that only one master has it in its project.",
    }
    DiagnosisRate "diagnosis-rate" {
        level: Error, judges: Frames, proof: Heard, lasts: Moment, criterion: ProcessData,
        message: "slave {station} keeps signalling diagnosis",
        bound: "",
        meaning: "A DP slave signalled a new diagnosis in more than 10 % of its polls, and at least 20 times.",
        cause: "A fault at one of its channels comes and goes.",
        remedy: "Mend what its diagnosis names, or switch that channel's diagnosis off.",
    }
    DataLength "data-length" {
        level: Error, judges: Frames, proof: Heard, lasts: Always, criterion: ProcessData,
        message: "the data of slave {station} has the wrong length",
        bound: "",
        meaning: "Process data had another length than the configuration that the slave accepted.",
        cause: "The lengths in the master or in the slave are set apart from the module list.",
        remedy: "Make the input and output lengths the sums of the configured modules.",
    }
    MasterStall "master-stall" {
        level: Error, judges: Period, proof: Silence, lasts: Moment, criterion: Polling,
        message: "master {station} stopped polling",
        bound: "the watchdog is set to {bound_time}",
        meaning: "A DP master did not poll for longer than a slave's watchdog or, where that was not heard, for 10 cycles.",
        cause: "The master's CPU restarted or was overloaded, or its program gave up the slaves without releasing them.",
        remedy: "Look in the master's own log for what it did at that time.",
    }
    CycleJitter "cycle-jitter" {
        level: Error, judges: Period, proof: Absence, lasts: Moment, criterion: Polling,
        message: "an isochronous cycle of master {station} was {measured_time} off its mean",
        bound: "{bound_time} is allowed",
        meaning: "An isochronous cycle differed from the mean by more than 1 µs, or than the slaves' PLL window.",
        cause: "Retries or another master's traffic do not fit into the cycle, or the master's timer is not steady.",
        remedy: "Lengthen the cycle, and take programming devices off the bus.",
    }
    TokenSeized "token-seized" {
        level: Error, judges: Frames, proof: Absence, lasts: Moment, criterion: TokenRing,
        message: "master {station} sent while the token was with master {peer}",
        bound: "",
        meaning: "A master used a token that nobody had passed to it.",
        cause: "Two running segments were joined, or that master cannot hear the bus.",
        remedy: "Join no segments while both are running, and check that master's receiver.",
    }
    ExcludedMaster "excluded-master" {
        level: Error, judges: Frames, proof: Silence, lasts: Moment, criterion: TokenRing,
        message: "master {station} never gets the token",
        bound: "",
        meaning: "A planned master never got the token, and the GAP polls stop below its address.",
        cause: "The highest station address (HSA) is set too low.",
        remedy: "Raise HSA to that master's address or above, in every master.",
    }
    BitClock "bit-clock" {
        level: Error, judges: Period, proof: Heard, lasts: Moment, criterion: Undamaged,
        message: "the bit clock of station {station} is off",
        bound: "",
        meaning: "A station's bit rate was more than 0.3 % off, in a capture that times single characters.",
        cause: "Its oscillator is faulty, or its UART cannot divide down to this rate.",
        remedy: "Replace the station, or choose a bit rate that it can keep.",
    }
}

impl Rule {
    /// The severity of a finding against a bound that is binding.
    pub const fn level(self) -> Severity {
        self.properties().level
    }

    /// The rule's entry in the manual.
    pub const fn guidance(self) -> Guidance {
        self.properties().guidance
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

/// A name that no rule has.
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
