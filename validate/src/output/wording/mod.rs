//! Findings, problems and summaries in words, as every output puts them.

mod cause;
mod finding;
mod problem;
mod signal;
mod summary;
