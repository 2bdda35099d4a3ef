//! What could not be judged, and why.

pub mod detect;

use std::fmt;

use profilens_capture::signal::Limitation;
use profilens_units::{Address, BitRate, Counted, Nanos};

use crate::findings::measurement::Span;
use crate::rules::catalogue::Rule;

/// Its `Display` gives the reason, and what would help.
#[derive(Debug, Clone, PartialEq)]
pub enum Caveat {
    /// Not one whole frame was heard.
    NoFrames,
    /// The octets are another protocol, or were read at the wrong rate.
    Foreign {
        /// How many there were.
        octets: u64,
    },
    /// The octets are what frames turn into when A and B are swapped.
    SwappedWires,
    /// Every frame is damaged.
    NothingIntact,
    /// There is more damage than a bus that runs can have.
    MostlyDamaged,
    /// A bit has too few samples, so damage may be the analyser's doing.
    Undersampled,
    /// With the length of the silence, which a recording does not keep.
    FellSilent(Option<Nanos>),
    /// A triggered recording left frames out.
    Excerpt,
    /// The capture has no times.
    Untimed,
    /// Without the bit rate, no gap can be measured.
    UnknownRate {
        /// A rate that would fit the times.
        guess: Option<BitRate>,
    },
    /// Checks that the clock's uncertainty left open.
    Undecided {
        /// How many.
        checks: u64,
        /// The rules that they belong to.
        rules: Vec<Rule>,
        /// How far a time may be off.
        uncertainty: Span,
        /// The times are less exact than the source claims.
        is_widened: bool,
    },
    /// Too few frames for a single timing check.
    NoGaps,
    /// The source missed traffic in this many places.
    Holes(u64),
    /// The clock steps back this many times.
    ClockSteps(u64),
    /// A snap length cut the end off this many frames.
    Snapped(u64),
    /// The capture says that frames were left out.
    Filtered,
    /// The stations often act on frames that the capture does not have.
    LooksFiltered,
    /// Several masters take turns, but no token was heard.
    NoTokens,
    /// The stations now and then act on a frame that the capture does not have.
    FramesMissing {
        /// How often.
        signs: u64,
    },
    /// Some gaps can only be judged from another domain.
    NotObservable {
        /// How many.
        checks: u64,
        /// The rules that they belong to.
        rules: Vec<Rule>,
    },
    /// These planned stations were neither heard nor asked.
    NotHeard(Vec<Address>),
    /// No station answered a request.
    NoReplies,
    /// Streams with a deadline.
    StreamsNotHeard {
        /// The names of the streams.
        names: Vec<String>,
        /// One of them should have been, by its period.
        is_overdue: bool,
    },
    /// The network file plans handoffs, and none was heard.
    NoHandoff {
        /// Present if the capture is long enough to hold one.
        missed_interval: Option<Nanos>,
    },
    /// The network file has a target rotation time, but lists no master.
    NoRotationBound,
    /// The levels of a waveform cannot be judged.
    Levels(Limitation),
    /// A waveform does not show all reflections.
    Reflections {
        /// It does show those from further than so many metres.
        beyond_metres: Option<u32>,
    },
    /// The tap heard this many damaged frames that no station noticed.
    Misheard(u64),
    /// The capture ends before these stations have answered, or reached data exchange.
    StillStarting(Vec<Address>),
    /// Most bounds are only assumed.
    NoNetworkFile,
    /// None of the network file's stations takes part in the traffic.
    OtherNetwork,
}

impl Caveat {
    /// Whether a fault could have gone unnoticed that the capture was meant to show.
    pub fn prevents_pass(&self) -> bool {
        if let Self::Levels(limitation) = self {
            return limitation.is_a_wrong_setting();
        }
        !matches!(
            self,
            Self::FramesMissing { .. }
                | Self::NotObservable { .. }
                | Self::NotHeard(_)
                | Self::StreamsNotHeard { is_overdue: false, .. }
                | Self::NoHandoff { missed_interval: None }
                | Self::NoRotationBound
                | Self::Reflections { .. }
                | Self::NoNetworkFile
        )
    }

    /// Whether there was nothing to analyse in the first place.
    pub fn is_about_the_input(&self) -> bool {
        matches!(
            self,
            Self::NoFrames | Self::Foreign { .. } | Self::SwappedWires | Self::NothingIntact
        )
    }

    /// A few words, to follow a verdict.
    pub fn brief(&self) -> &'static str {
        match self {
            Self::NoFrames => "no frame was heard",
            Self::Foreign { .. } => "this does not look like PROFIBUS",
            Self::SwappedWires => "the wires A and B look swapped",
            Self::NothingIntact => "no frame is intact",
            Self::MostlyDamaged => "much of the traffic is damaged",
            Self::Undersampled => "the samples are too coarse for the bit rate",
            Self::FellSilent(_) => "the line fell silent",
            Self::Excerpt => "the recording is an excerpt",
            Self::NoReplies => "no station answered",
            Self::StreamsNotHeard { .. } => "a stream with a deadline was not heard",
            Self::NoHandoff { .. } => "no handoff was heard",
            Self::Untimed => "the capture has no times",
            Self::UnknownRate { .. } => "the bit rate is not known",
            Self::Undecided { .. } => "not all timing could be judged",
            Self::NoGaps => "there was no gap to judge",
            Self::Holes(_) => "the capture has holes",
            Self::ClockSteps(_) => "the capture's clock steps back",
            Self::Snapped(_) => "frames are cut by a snap length",
            Self::Filtered | Self::LooksFiltered | Self::FramesMissing { .. } => {
                "frames are missing from the capture"
            }
            Self::NoTokens => "the capture has no token frames",
            Self::NoRotationBound => "token rotation has no bound",
            Self::NotObservable { .. } => "some gaps are hidden from this tap",
            Self::NotHeard(_) => "some planned stations were not heard",
            Self::Levels(Limitation::PeaksClipped | Limitation::LevelsClipped) => {
                "the waveform is clipped"
            }
            Self::Levels(Limitation::ScaleTooHigh | Limitation::ScaleTooLow) => {
                "the probe factor looks wrong"
            }
            Self::Levels(_) => "the signal's levels could not be judged",
            Self::Reflections { .. } => "reflections may have gone unseen",
            Self::NoNetworkFile => "there is no network file",
            Self::OtherNetwork => "the network file is not this bus's",
            Self::Misheard(_) => "the tap misheard frames",
            Self::StillStarting(_) => "the capture ends during a start-up",
        }
    }
}

fn list<T: ToString>(items: &[T]) -> String {
    items.iter().map(T::to_string).collect::<Vec<_>>().join(", ")
}

impl fmt::Display for Caveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoFrames => f.write_str("No whole frame was heard. Check that the bus runs and the tap is connected."),
            Self::Foreign { octets } => write!(
                f,
                "This does not look like PROFIBUS: next to none of {} form frames. \
                 It is another protocol, or was captured at the wrong bit rate or not with 8E1.",
                Counted(*octets, "octet")
            ),
            Self::SwappedWires => f.write_str(
                "The octets are what PROFIBUS frames turn into when A and B are swapped. \
                 Swap the two wires at the tap and capture again.",
            ),
            Self::NothingIntact => f.write_str(
                "Every frame is damaged, and no bus runs like that. Set the analyser or port to 8 data bits, \
                 even parity and 1 stop bit, and check its bit rate.",
            ),
            Self::MostlyDamaged => f.write_str(
                "So much damage is more often the tap's doing than the bus's. Before you go to the cable, check that the \
                 analyser or port is set to 8E1, and that the bit rate did not change during the capture.",
            ),
            Self::Undersampled => f.write_str(
                "A bit has fewer than 4 samples, so the damaged frames, and the retries that they suggest, \
                 may be the analyser's doing and were not counted. Capture at a higher sample rate, \
                 and keep all digits of the times: a spreadsheet drops some.",
            ),
            Self::FellSilent(time) => write!(
                f,
                "Nothing was heard for {} after the last frame. Either the bus stopped or the tap came off; \
                 a tap cannot tell which.",
                time.map_or_else(|| "a long time".to_owned(), |time| time.to_string())
            ),
            Self::Excerpt => f.write_str(
                "This recording holds only a part of what was heard. A fault that rests on earlier traffic, \
                 such as an expired watchdog, may not show in it.",
            ),
            Self::NoReplies => f.write_str("No station answered a request, so no turnaround was judged."),
            Self::StreamsNotHeard { names, .. } => write!(
                f,
                "No request of stream {} was heard, so no deadline was judged. \
                 A stream is known by its two stations and the exact length of its request.",
                list(names)
            ),
            Self::NoHandoff { missed_interval: None } => f.write_str("No handoff was heard, so none was judged."),
            Self::NoHandoff { missed_interval: Some(interval) } => write!(
                f,
                "No handoff was heard, although one is planned every {interval}. \
                 Check the manager's timer, and how the network file recognises the handoff's messages."
            ),
            Self::Untimed => f.write_str(
                "The capture has no times, so no timing rule was judged. The protocol rules were. \
                 A logic analyser shows the timing.",
            ),
            Self::UnknownRate { guess } => {
                f.write_str("The capture does not state its bit rate and the times do not settle it")?;
                if let Some(rate) = guess {
                    write!(f, " ({rate} would fit)")?;
                }
                f.write_str(", so no gap was judged. Give it with --baud or --network.")
            }
            Self::Undecided { checks, rules, uncertainty, is_widened } => {
                write!(f, "{} could go either way ({}). ", Counted(*checks, "check"), list(rules))?;
                write!(f, "Times may be off by {}", uncertainty.0)?;
                if let Some(rate) = uncertainty.1 {
                    write!(f, ", which is {}", rate.bits_in(uncertainty.0))?;
                }
                if *is_widened {
                    f.write_str(", since frames overlap, touch or jitter, or all times are round")?;
                }
                f.write_str(". Use a logic analyser, or say with --accuracy that the times are better.")
            }
            Self::NoGaps => f.write_str("The capture is too short to hold a gap that a timing rule applies to."),
            Self::Holes(count) => write!(f, "The source missed traffic in {}. Nothing was judged across them.", Counted(*count, "place")),
            Self::ClockSteps(count) => write!(f, "The clock steps back {}. Nothing was judged across a step.", Counted(*count, "time")),
            Self::Snapped(count) => write!(f, "A snap length cut the end off {}, so faults in them can go unseen.", Counted(*count, "frame")),
            Self::Filtered => f.write_str("The capture was filtered, so a missing or late frame proves nothing."),
            Self::LooksFiltered => f.write_str(
                "The capture looks filtered or lossy: the stations act on frames that it does not have. \
                 A missing or late frame therefore proves nothing.",
            ),
            Self::NoTokens => f.write_str("Several masters take turns, but the capture has no token frames, so the ring was not judged."),
            Self::FramesMissing { signs } => write!(f, "In {} the stations act on a frame that the capture does not have.", Counted(*signs, "place")),
            Self::NotObservable { checks, rules } => write!(
                f,
                "{} ({}) concern stations in other domains, and need a tap there.",
                Counted(*checks, "check"),
                list(rules)
            ),
            Self::NotHeard(stations) => write!(f, "Planned, but not heard: station {}.", list(stations)),
            Self::Misheard(count) => write!(f, "The tap heard {} that no station noticed. What was in them was not judged.", Counted(*count, "damaged frame")),
            Self::StillStarting(stations) => write!(f, "The capture ends before station {} is running. It may yet start: listen for longer.", list(stations)),
            Self::OtherNetwork => f.write_str("None of the network file's stations was heard or asked, so its bounds were not applied. Check that it is the file for this bus."),
            Self::NoRotationBound => f.write_str("Token rotation has no bound until the network file lists the masters beside `target_rotation`."),
            Self::Levels(limitation) => limitation.fmt(f),
            Self::Reflections { beyond_metres: Some(metres) } => write!(
                f,
                "At this sample rate, a terminator fault within {metres} m of the probe can go unseen. \
                 Record at 50 MS/s or more."
            ),
            Self::Reflections { beyond_metres: None } => f.write_str(
                "The waveform does not show the line clearly enough after a frame, \
                 so a missing or extra terminator can go unseen.",
            ),
            Self::NoNetworkFile => f.write_str(
                "Without --network, most bounds are inferred or assumed, and missing one is only a warning. \
                 `profilens learn` writes a network file to start from.",
            ),
        }
    }
}
