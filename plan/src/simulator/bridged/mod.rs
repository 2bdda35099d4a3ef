//! Several rings side by side, and the bridges between them.
//!
//! The ring whose clock is furthest behind takes the next step, so what it finds in a bridge's
//! queue is all that can have arrived by then. [`relay`] carries the streams, [`handoff`] runs the
//! four phases, and [`entry`] takes roaming masters back into a ring.

mod entry;
mod handoff;
pub(super) mod limits;
mod newcomers;
mod procedure;
mod relay;
pub(super) mod state;
mod step;
mod stream;
