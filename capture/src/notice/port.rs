//! Notes about a serial port or a live logic analyser.

use std::fmt;

use profilens_units::{BitRate, Counted, Nanos};
use serde::Serialize;

use crate::hint::Hint;

/// What happened at a serial port or a live logic analyser.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PortNote {
    /// The port or its driver cannot do everything that a tap would like.
    FeaturesMissing {
        /// What it lacks.
        features: Vec<PortFeature>,
    },
    /// The search leaves out a rate that the port refuses.
    BitRateUnsupported {
        /// The rate that was refused.
        bit_rate: BitRate,
    },
    /// The search has found frames.
    BitRateFound {
        /// The rate of the bus.
        bit_rate: BitRate,
    },
    /// The rate that was found has stopped giving frames.
    BitRateLost,
    /// The driver's count of overruns has risen.
    Overrun,
    /// Frames did not join up behind a backlog, in a port that counted no overrun.
    QueueRanFull,
    /// The port had echo switched on when it was opened, and the bus was running.
    Echoed {
        /// How many octets went out.
        octets: u64,
        /// The driver counted them, since the port appeared. Otherwise they are those that arrived.
        counted: bool,
    },
    /// The queue between the port and the analysis was full.
    ReaderTooSlow,
    /// Reading from the port failed.
    Unplugged {
        /// What the operating system reported.
        cause: String,
        /// The port is opened again if it comes back.
        waiting: bool,
    },
    /// An unplugged port has come back.
    Reopened {
        /// How long it was away.
        after_ns: Nanos,
    },
    /// No octet has arrived.
    LineSilent,
    /// The octets are those that inverted frames would give.
    WiresSwapped {
        /// The rate of the bus.
        bit_rate: BitRate,
    },
    /// Characters arrive without errors, and form no frames.
    OtherProtocol {
        /// The rate at which they arrive.
        bit_rate: BitRate,
    },
    /// Nothing decodes at the user's rate.
    WrongBitRate {
        /// The user's rate.
        bit_rate: BitRate,
    },
    /// The search has tried every rate in vain.
    NothingDecodes,
    /// sigrok-cli wrote to its standard error.
    SigrokSays {
        /// One line of it.
        text: String,
    },
    /// sigrok-cli ended although nobody stopped it.
    AnalyserStopped,
    /// A live source ended before the time for which it was to be read.
    EndedEarly {
        /// How long it lasted.
        after_ns: Nanos,
        /// How long it was to last.
        wanted_ns: Nanos,
    },
}

impl fmt::Display for PortNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::FeaturesMissing { features } => {
                let features: Vec<_> = features.iter().map(|feature| feature.name()).collect();
                write!(f, "this port lacks {}", features.join(", "))
            }
            Self::BitRateUnsupported { bit_rate } => {
                write!(f, "this port cannot run at {bit_rate}")
            }
            Self::BitRateFound { bit_rate } => write!(f, "frames decode at {bit_rate}"),
            Self::BitRateLost => {
                write!(f, "frames no longer decode: searching for the bit rate again")
            }
            Self::Overrun => write!(f, "the adapter or its driver lost octets in an overrun"),
            Self::QueueRanFull => {
                write!(f, "octets were lost: this computer stalled until the port's queue ran full")
            }
            Self::Echoed { octets, counted } => write!(
                f,
                "the port was opened with echo on, and its driver {} {} to the bus before that \
                 could be stopped, which may have destroyed frames; next time start before you \
                 attach the bus, or tie the adapter's driver enable off",
                if *counted { "has sent" } else { "may have sent about" },
                Counted(*octets, "octet")
            ),
            Self::ReaderTooSlow => {
                write!(f, "octets were lost, because they were not taken up fast enough")
            }
            Self::Unplugged { cause, waiting } => {
                let outlook = if *waiting { "; waiting for it to come back" } else { "" };
                write!(f, "the port was unplugged or closed ({cause}){outlook}")
            }
            Self::Reopened { after_ns } => write!(f, "the port was reopened after {after_ns}"),
            Self::LineSilent => write!(
                f,
                "the line is silent: check that the bus runs and that A and B are connected"
            ),
            Self::WiresSwapped { bit_rate } => write!(
                f,
                "the wires A and B seem to be swapped on a bus at {bit_rate}: exchange them"
            ),
            Self::OtherProtocol { bit_rate } => write!(
                f,
                "characters arrive without errors at {bit_rate}, but this does not look like \
                 PROFIBUS: it is another protocol, or a wrong bit rate on an adapter that reports \
                 no errors"
            ),
            Self::WrongBitRate { bit_rate } => write!(
                f,
                "nothing decodes at {bit_rate}: the bit rate seems wrong, so leave out {} to search",
                Hint::BitRate
            ),
            Self::EndedEarly { after_ns, wanted_ns } => write!(
                f,
                "the source ended early, after {after_ns} of {wanted_ns}, so the rest was not heard"
            ),
            Self::SigrokSays { text } => write!(f, "sigrok-cli says: {text}"),
            Self::AnalyserStopped => write!(
                f,
                "the logic analyser has stopped: it was unplugged, or USB could not keep up; \
                 try a lower {}, or a USB port of its own",
                Hint::SampleRate
            ),
            Self::NothingDecodes => write!(
                f,
                "nothing decodes at the bit rates tried: this is noise, another protocol, \
                 or a rate that the adapter cannot reach"
            ),
        }
    }
}

impl PortNote {
    pub(super) fn hint(&self) -> Option<Hint> {
        match self {
            Self::WrongBitRate { .. } => Some(Hint::BitRate),
            Self::AnalyserStopped => Some(Hint::SampleRate),
            _ => None,
        }
    }
}

/// Something that not every serial port can do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PortFeature {
    /// Clearing RTS and DTR, either of which may switch on an adapter's transmitter.
    ModemLines,
    /// Handing on octets without collecting them first.
    LowLatency,
    /// Counting the times that octets were lost.
    OverrunCount,
    /// Marking characters with a parity or framing error.
    ParityErrors,
}

impl PortFeature {
    fn name(self) -> &'static str {
        match self {
            Self::ModemLines => "control of RTS and DTR",
            Self::LowLatency => "a low-latency mode",
            Self::OverrunCount => "a count of overruns",
            Self::ParityErrors => "reports of parity errors",
        }
    }
}
