//! Results for people and programs: words, text, JSON, HTML, listings and tables.

#[cfg(feature = "export")]
pub mod export;
mod frame_json;
mod json;
pub mod listing;
mod means;
mod parameters;
pub mod report;
mod tables;
pub mod text;
mod wording;
