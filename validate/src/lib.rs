//! Findings, statistics and the verdict on a PROFIBUS capture.
//!
//! A [`Session`] takes a source's events, tells an [`Observer`] about each frame, and gives a
//! [`Summary`] at any time. Its memory does not grow with the capture. A [`Runner`] feeds it from a
//! file or a live source.
//!
//! ```
//! use profilens_validate::{Rule, Session, Settings, Verdict};
//!
//! // Master 2 polls station 8, whose second reply has a wrong checksum and is asked for again.
//! let text = "10 08 02 5d 67 16  e5  10 08 02 7d 87 16  10 02 08 08 13 16  10 08 02 7d 87 16  e5";
//! let mut source = profilens_capture::open_reader("paste", text.as_bytes(), &Default::default())?;
//! let summary = Session::run(Settings::default(), source.as_mut(), &mut ())?;
//!
//! assert_eq!(summary.verdict, Verdict::Fail);
//! assert_eq!(summary.rules[Rule::DamagedFrame].violations, 1);
//! assert_eq!(summary.rules[Rule::Retry].violations, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | read the result | [`summary`], [`diagnosis`], [`Finding`], [`dp`], [`stats`] |
//! | show it | [`text`], [`report`], [`listing`]; a [`Summary`] serialises to JSON |
//! | work with a capture | [`filter`], [`recorder`], [`learn`], [`baseline`] |

#![warn(missing_docs)]

pub mod diagnosis;
mod findings;
pub mod means;
mod output;
mod pipeline;
mod rules;
pub mod stats;
pub mod summary;
mod tools;

/// What the DP slaves are doing: their states, start-ups, process data and watchdogs.
pub mod dp {
    pub use crate::findings::problem::{Identity, Obstacle, Problem, WrongSlot};
    pub use crate::rules::dp::connection::{Connection, MasterClass};
    pub use crate::rules::dp::devices::Devices;
    pub use crate::rules::dp::master::Mode;
    pub use crate::rules::dp::narration::Episode;
    pub use crate::rules::dp::slave::{Slave, SlaveCounts, State};
    pub use crate::rules::dp::view::{DiagnosisView, SlotData, SlotView};
}

/// The limits that an oscilloscope's waveform is held to, and the evidence of its faults.
pub mod signal {
    pub use crate::findings::signal::{
        Distance, GREATEST_AMPLITUDE, LEAST_AMPLITUDE, NOMINAL_IDLE, RECEIVER_THRESHOLD,
        Reflection, SignalFault, Signature,
    };
}

pub use findings::detail::{Detail, StreamMiss};
pub use findings::finding::Finding;
pub use findings::interval::{Allowance, Interval, Judgement};
pub use findings::ledger::{Group, KEPT_PER_RULE, Tally};
pub use findings::measurement::{Measurement, Span, origin_phrase};
#[cfg(feature = "export")]
pub use output::export;
pub use output::{listing, report, text};
pub use pipeline::facts::{Basis, TapFacts};
pub use pipeline::observation::Observation;
pub use pipeline::observer::{Observer, TryObserver, Update};
pub use pipeline::runner::{Ending, RunError, Runner};
pub use pipeline::session::Session;
pub use pipeline::settings::{SessionError, Settings};
pub use rules::bridged::handoffs::HandoffTiming;
pub use rules::catalogue::{Rule, UnknownRule};
pub use rules::properties::{Guidance, Severity};
pub use rules::rule_map::RuleMap;
pub use stats::bit_clock::ClockOffset;
pub use stats::hops::hop::{Hop, Relayed};
pub use stats::station::{StationCounts, StationTiming};
pub use stats::timing::{MobilityTiming, StreamTiming};
pub use stats::traffic::TrafficCounts;
pub use summary::{Summary, Verdict};
pub use tools::{baseline, filter, learn, recorder};
