//! Findings, statistics and the verdict on a PROFIBUS capture.
//!
//! A [`Session`] takes a source's events, tells an [`Observer`] about each frame, and gives a
//! [`Summary`] at any time. Its memory does not grow with the capture.

mod ahead;
mod analysis;
pub mod baseline;
mod bridged;
pub mod dp;
mod expectations;
#[cfg(feature = "export")]
pub mod export;
mod facts;
pub mod filter;
mod finding;
mod hops;
mod judge;
pub mod learn;
mod ledger;
pub mod listing;
mod observation;
pub mod recorder;
pub mod report;
mod rule;
mod rules;
mod session;
mod station;
pub mod stats;
pub mod summary;
mod survey;
mod tables;
mod tap;
pub mod text;
mod timing;
mod traffic;

pub use bridged::HandoffTiming;
pub use facts::{Basis, TapFacts};
pub use finding::{Detail, Finding, Measurement, Span, origin_phrase};
pub use hops::{Hop, Relayed};
pub use judge::{Allowance, Interval, Judgement};
pub use ledger::{Group, KEPT_PER_RULE, Tally};
pub use observation::{Observation, Observer};
pub use rule::{Guidance, Rule, RuleMap, Severity, UnknownRule};
pub use rules::MobilityTiming;
pub use session::{Session, SessionError, Settings};
pub use station::{StationCounts, StationTiming};
pub use summary::{Summary, Verdict};
pub use timing::StreamTiming;
pub use traffic::TrafficCounts;
