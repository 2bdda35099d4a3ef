//! From frames to transactions and token passes.

mod linker;
mod ring;
mod step;
#[cfg(test)]
mod tests;

pub use self::linker::Linker;
pub use self::ring::Ring;
pub use self::step::{Arrival, Delay, Inference, Link, Pass, PassKind, RequestHeader};

// The names of version 0.1.
#[doc(hidden)]
pub use self::step::{Inference as Insight, RequestHeader as Call};
