//! GSD device description files: what a vendor says about a model of slave.

mod diagnosis;
mod library;
mod lines;
mod model;
mod parse;
#[cfg(test)]
mod tests;
mod value;

pub use diagnosis::DiagnosisTexts;
pub use library::Library;
pub use model::{Gsd, Module, RateSupport};
pub use parse::GsdError;
