//! PROFIBUS octets as frames, transactions and DP services.
//!
//! Nothing here does I/O or reads a clock.

pub mod dissect;
pub mod dp;
pub mod fdl;
pub mod framing;
pub mod gsd;
pub mod link;
#[cfg(test)]
mod testing;
