//! A network's bus parameters and timing bounds, put together from [`crate::planner`] and
//! [`crate::bridged`].

mod bridged;
mod bridged_warnings;
mod build;
mod cycle;
mod link;
mod model;
mod retries;
mod setup_warnings;
mod warnings;

pub use model::{Plan, StreamPlan};
