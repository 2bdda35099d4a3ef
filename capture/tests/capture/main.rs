//! The crate through its public interface.
#![allow(clippy::unwrap_used)]

mod corpus;
mod files;
mod hex;
mod layouts;
#[cfg(feature = "libpcap")]
mod libpcap;
mod logic;
mod notices;
mod pastes;
mod pcap;
mod sessions;
mod signals;
mod support;
mod uart;
mod waveform;
mod writer;
