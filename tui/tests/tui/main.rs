//! The UI without a terminal: keys go in, and the drawn text is looked at.
//!
//! `INSTA_UPDATE=always cargo test -p profilens-tui` rewrites the snapshots.
#![allow(clippy::unwrap_used, reason = "the helpers of tests may panic")]

mod habits;
mod means;
mod screens;
mod session;
mod signal;
