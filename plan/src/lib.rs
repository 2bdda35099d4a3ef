//! Network files, timing bounds and the bus simulator.

mod gap;

pub use gap::{Bound, Gap, GapBounds, Origin};
