//! Findings with their evidence, and the account of them.

pub mod detail;
pub mod finding;
pub mod interval;
pub mod ledger;
pub mod measurement;
pub mod problem;
pub mod serialize;
pub mod signal;
