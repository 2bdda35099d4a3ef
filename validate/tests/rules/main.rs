//! The rules, on traffic that is written out frame by frame.
#![allow(clippy::unwrap_used)]

mod causes;
mod clock;
mod filter;
mod gaps;
mod incomplete;
mod presence;
mod reset;
mod responses;
mod runner;
mod script;
mod silence;
mod slaves;
mod streaming;
mod tokens;
