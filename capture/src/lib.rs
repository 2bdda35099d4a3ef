//! Ports and files as timestamped octets, and capture writers.
//!
//! A [`Source`] does not cut its input into PROFIBUS frames. It hands on [`Event`]s: octets, when
//! they were heard, and how far that time can be trusted.

mod bpf;
mod detect;
mod error;
mod event;
mod foreign;
pub mod frames;
mod hex;
mod input;
mod logic;
mod open;
mod pcap;
mod raw;
mod serial;
mod source;
mod stream;
mod swapped;
mod sys;
mod text;

pub use bpf::{Bpf, BpfError};
pub use error::CaptureError;
pub use event::{
    CharacterError, CharacterFault, Chunk, Clock, ClockKind, Event, HoleCause, Note, Packet, Stamp,
    TapId, TapInfo, Timing,
};
pub use open::{open, open_reader};
pub use pcap::{PcapngWriter, Record, Seam};
pub use serial::{PortInfo, list_ports};
pub use source::{Flow, Options, Progress, Source, SourceInfo};
pub use swapped::looks_swapped;
pub use text::{TimeUnit, read_text};
