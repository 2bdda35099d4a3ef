//! A frame explained: one line for a list, and a tree of fields for a closer look.

mod acyclic;
mod data;
mod diagnosis;
mod dissection;
mod field;
mod link_layer;
mod parameters;
mod process_data;
mod summary;
#[cfg(test)]
mod tests;

pub use data::Packed;
pub use dissection::Dissection;
pub use field::{Field, Fields, Value};
