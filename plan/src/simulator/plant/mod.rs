//! Faults of the plant, one for each cause that frames can show.
//!
//! Such a fault sets in after the start-up, or is there from the first frame, and stays. The
//! stations react to it as real ones would, so it breaks whatever rules follow from that.

mod course;
pub(super) mod kind;
mod noise;
mod placing;
pub(super) mod state;
