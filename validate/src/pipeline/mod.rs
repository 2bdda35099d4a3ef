//! From a source's events to observations: the runner, the session, and each tap's stages.

pub mod analysis;
mod bridged_ring;
pub mod facts;
pub mod observation;
pub mod observer;
mod read_ahead;
mod reads;
pub mod runner;
pub mod session;
pub mod settings;
mod survey;
pub mod tap;
