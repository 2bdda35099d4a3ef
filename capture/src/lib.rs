//! Ports and files as timestamped octets, and capture writers.
//!
//! A [`Source`] knows nothing of PROFIBUS frames. It hands on [`Event`]s: octets, when they were
//! heard, and how far that time can be trusted.

mod event;
mod source;

pub use event::{
    CharacterError, CharacterFault, Chunk, Clock, ClockKind, Event, HoleCause, Note, Packet, Stamp,
    TapId, TapInfo, Timing,
};
pub use source::{CaptureError, Flow, Options, Progress, Source, SourceInfo};
