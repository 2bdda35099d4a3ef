//! Findings, problems and summaries in words, as every output puts them.

mod finding;
mod problem;
mod signal;
mod summary;
