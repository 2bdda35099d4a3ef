//! The frames that can be browsed.
//!
//! They are kept in compressed blocks: a live source's in a ring in memory, a long file's in a
//! temporary file. Only a digest of each block always stays in memory.

mod block;
mod entry;
mod held;
mod limits;
mod mask;
mod spool;
#[cfg(test)]
mod tests;
mod wire;
mod writer;

pub(crate) use self::block::{Block, Digest};
pub(crate) use self::entry::Entry;
pub(crate) use self::held::History;
pub(crate) use self::limits::{Limits, Pause};
pub(crate) use self::mask::Mask;
pub(crate) use self::writer::{Budget, Writer};
