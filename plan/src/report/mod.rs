//! A plan for people and for scripts.

mod bridged;
mod capacity;
mod explain;
mod json;
mod links;
mod micros;
mod names;
mod settings;
mod sweep;
mod text;

pub use explain::Explanation;
pub use sweep::{Sweep, SweepError, Variable};
pub use text::PlanText;
