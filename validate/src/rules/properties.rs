//! The columns of the table of rules.

/// All that the table says of one rule.
pub(crate) struct Properties {
    pub level: Severity,
    pub judges: Subject,
    pub proof: Proof,
    pub lasts: Persistence,
    pub criterion: Criterion,
    /// A finding's sentence, unless its detail has more to say. It may hold `{station}`, `{peer}`,
    /// `{measured}` (in bits) and `{measured_time}`.
    pub message: &'static str,
    /// Follows the message where a bound was missed. It may hold `{bound}`, `{bound_time}` and
    /// `{origin}`.
    pub bound: &'static str,
    pub guidance: Guidance,
}

/// How much a finding weighs.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Worth a look, but the bus can pass.
    Warning,
    /// The bus fails.
    Error,
}

impl Severity {
    /// `warning` or `error`.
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
    /// What usually lies behind it.
    pub cause: &'static str,
    /// What to do about it.
    pub remedy: &'static str,
}

/// What a rule looks at, and so how good a clock it needs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Subject {
    /// The frames and their order.
    Frames,
    /// The time between two neighbouring frames.
    Gap,
    /// A time that spans many frames.
    Period,
    /// An oscilloscope's waveform.
    Waveform,
}

/// What a finding rests on, and so which flaws of a capture can fake it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Proof {
    /// Something that was heard.
    Heard,
    /// A frame that is not there. One that the tap lost or misheard looks the same.
    Absence,
    /// Nothing at all was heard. Lost frames look the same, but misheard ones do not.
    Silence,
}

/// How long the fault behind a finding lasts. A reset keeps the findings of faults that still do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Persistence {
    /// It is raised anew each time that it happens.
    Moment,
    UntilHeard,
    UntilDataExchange,
    Always,
}

macro_rules! criteria {
    ($($variant:ident $text:literal)*) => {
        /// A line of the report's acceptance checklist.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Criterion { $($variant,)* }

        impl Criterion {
            pub const ALL: &[(Self, &str)] = &[$((Self::$variant, $text)),*];
        }
    };
}

criteria! {
    Undamaged "Frames arrive undamaged"
    NoRetries "No request has to be repeated"
    NoneLost "No station is missing or lost, or refuses a request"
    UniqueAddresses "No address seems to be in use twice"
    AsPlanned "Stations and traffic are those of the plan"
    InSlotTime "Every answer comes within the slot time"
    Turnarounds "Turnarounds stay within their bounds"
    IdleTimes "Masters keep the sync time and their idle times"
    TokenRing "The token is passed without fault"
    StartUp "DP slaves accept their start-up"
    Polling "DP slaves are polled within their limits"
    ProcessData "DP slaves deliver their data, and seldom a diagnosis"
    Mobility "Mobility periods and intervals are kept"
    Deadlines "Streams keep their deadlines and response times"
    Handoffs "Handoffs and ring entries end in time"
    Amplitudes "Every station's amplitude is within its limits"
    Termination "Both ends of the segment are terminated and powered"
}
