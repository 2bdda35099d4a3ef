//! From a source's events to observations: the runner, the session, and each tap's stages.

pub mod analysis;
mod batch;
mod bridged_ring;
pub mod facts;
mod linking;
pub mod observation;
pub mod observer;
mod outlet;
mod read_ahead;

pub mod runner;
pub mod session;
pub mod settings;
mod survey;
pub mod tap;
mod threads;
