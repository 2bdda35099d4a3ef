//! What users do with an analysis: filter, record, learn a network file, compare with a baseline.

pub mod baseline;
pub mod filter;
pub mod learn;
pub mod recorder;
