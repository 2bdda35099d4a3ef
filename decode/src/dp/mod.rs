//! The DP, DP-V1, DP-V2 and PA services, as views into a frame's data.
//!
//! Parsing allocates nothing. Offsets count from the start of the data, after the SAPs.

pub mod acyclic;
mod blocks;
mod commands;
mod configuration;
mod diagnosis;
mod grammar;
mod ident;
mod identification;
mod interpreter;
pub(crate) mod pa;
mod parameters;
mod service;

pub use blocks::{Block, Channel, Event, EventKind, Specifier};
pub use commands::{ClockTime, ClockValue, GlobalControl, SetSlaveAddress};
pub use configuration::{Configuration, Direction, Extent, Identifier};
pub use diagnosis::{Diagnosis, Flag, Status};
pub use ident::Ident;
pub use identification::{Identification, Maintenance};
pub use interpreter::{Interpretation, Interpreter};
pub use pa::{PaNumber, PaStatus, PaValue};
pub use parameters::{Isochronous, ParameterBlock, Parameters, Watchdog};
pub use service::Service;

// Names and paths of version 0.1.
#[doc(hidden)]
pub use crate::device::{Device, Portion};
#[doc(hidden)]
pub use interpreter::Interpretation as Reading;
