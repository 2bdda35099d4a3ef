//! Faults on purpose, one for each rule of the validator.
//!
//! A fault is armed at its time, and then waits for a frame at which the first tap can show it.

pub(super) mod kind;
mod lasting;
mod message;
pub(super) mod schedule;
mod stall;
pub(super) mod token;
