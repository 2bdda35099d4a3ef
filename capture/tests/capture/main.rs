//! The crate through its public interface.
#![allow(clippy::unwrap_used)]

mod corpus;
mod files;
mod hex;
mod pcap;
mod support;
mod writer;
