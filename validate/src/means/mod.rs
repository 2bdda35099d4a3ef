//! The mean of each kind of gap, from the reads of a serial port.
//!
//! One read is uncertain by milliseconds, but a minute of them gives each station's mean turnaround
//! to a few bits. They are in [`TapSummary::means`](crate::summary::TapSummary::means), and
//! docs/means.md explains the method.

// `intake` turns frames and reads into a `log`, and `fit` turns that into means: `design` finds
// the unknowns, `ticks`, `whole_frames`, `pause` and `latency` clean the times, `solver` solves,
// `scatter` parts varying gaps from noise, `ruler` checks, and `shares` sums the unknowns up to what
// is reported. `estimator` does so for endless input. `pace` is about single frames instead: how
// well their own reads place them.

mod design;
pub(crate) mod estimate;
pub(crate) mod estimator;
mod fit;
pub(crate) mod intake;
pub(crate) mod kind;
mod latency;
mod log;
mod mobility;
mod numbers;
pub(crate) mod pace;
mod pause;
mod ruler;
mod scatter;
mod shares;
mod solver;
mod ticks;
mod whole_frames;

pub use self::estimate::{Estimate, GapKind, MeanGap, Means, MeansObstacle};
