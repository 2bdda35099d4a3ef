//! Waveforms of simulated lines, from their files to the verdict.
#![allow(clippy::unwrap_used, reason = "the helpers of tests may panic")]

mod corpus;
mod faults;
mod formats;
mod line;
mod probing;
mod scope;
