//! Reads PROFIBUS traffic from serial ports, pipes and capture files, and writes pcapng.
//!
//! [`open()`] recognises the format by its content and returns a [`Source`]. A source does not cut
//! its input into frames, which `profilens-decode` does. It hands on [`Event`]s: octets, when they
//! were heard, and how far that time can be trusted.
//!
//! ```
//! use profilens_capture::{Event, Flow, Options, open_reader};
//!
//! let log = "12:00:00.100 RX: 10 08 02 49 53 16\n12:00:00.102 RX: 10 02 08 00 0A 16\n";
//! let mut source = open_reader("terminal log", log.as_bytes(), &Options::default())?;
//!
//! let mut octets = Vec::new();
//! let mut keep = |event: Event<'_>| {
//!     if let Event::Octets(chunk) = event {
//!         octets.extend_from_slice(chunk.octets);
//!     }
//! };
//! while source.read(&mut keep)? != Flow::End {}
//!
//! assert_eq!(source.info().format, "hex text");
//! assert_eq!(octets[..6], [0x10, 0x08, 0x02, 0x49, 0x53, 0x16]);
//! # Ok::<(), profilens_capture::CaptureError>(())
//! ```
//!
//! - [`Options`] say what the input cannot, such as the sample rate of raw logic samples.
//! - A [`CaptureError`] ends the reading. What can be read on from is a [`Note`], which an
//!   [`EventSink`] gets as data: see [`notice`]. Both may carry a [`Hint`] at an option that helps.
//! - [`PcapngWriter`] writes recordings that read back with the same times, errors and holes.

#![warn(missing_docs)]

mod archive;
mod bpf;
mod detect;
mod error;
mod event;
mod foreign;
pub mod frames;
mod hex;
mod hint;
mod input;
mod logic;
pub mod notice;
mod open;
mod options;
mod parser;
mod pcap;
mod raw;
mod serial;
pub mod signal;
mod sigrok_cli;
mod sink;
mod source;
mod stream;
mod supervised;
mod swapped;
mod sys;
mod text;
mod waveform;

pub use bpf::{Bpf, BpfError};
pub use error::CaptureError;
pub use event::{
    CharacterError, CharacterFault, Chunk, Clock, ClockKind, Event, HoleCause, Note, Packet,
    PortRead, Stamp, TapId, TapInfo, Timing,
};
pub use hint::{Hint, HintNames};
pub use notice::Notice;
pub use open::{open, open_reader, open_with_names};
pub use options::{Options, TimeUnit};
pub use pcap::{PcapngWriter, Record, Seam};
pub use serial::{PortInfo, list_ports};
pub use sigrok_cli::{AnalyserInfo, list_analysers};
pub use sink::EventSink;
pub use source::{Flow, Progress, Source, SourceInfo};
pub use swapped::looks_swapped;
pub use text::read_text;
