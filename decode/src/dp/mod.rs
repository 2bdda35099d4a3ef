//! The DP, DP-V1, DP-V2 and PA services, as views into a frame's data.
//!
//! Parsing allocates nothing. Offsets count from the start of the data, after the SAPs.

pub mod acyclic;
mod blocks;
mod commands;
mod configuration;
mod device;
mod diagnosis;
mod identification;
mod pa;
mod parameters;
mod reading;
mod service;

use std::fmt;

use nom::{IResult, Parser};

pub use blocks::{Block, Channel, Event, EventKind, Specifier};
pub use commands::{ClockTime, ClockValue, GlobalControl, SetSlaveAddress};
pub use configuration::{Configuration, Direction, Extent, Identifier};
pub use device::{Device, Portion};
pub use diagnosis::{Diagnosis, Flag, Status};
pub use identification::{Identification, Maintenance};
pub use pa::{PaNumber, PaStatus, PaValue};
pub use parameters::{Isochronous, ParameterBlock, Parameters, Watchdog};
pub use reading::{Interpreter, Reading};
pub use service::Service;

/// The number that names a model of device.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
pub struct Ident(pub u16);

impl fmt::Display for Ident {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "0x{:04X}", self.0)
    }
}

/// A DP parser can only fail by running out of octets, so its error says nothing.
type Parsed<'a, T> = IResult<&'a [u8], T, ()>;

/// Runs a parser on the start of `data`.
#[inline]
fn read<'a, T>(
    mut parser: impl Parser<&'a [u8], Output = T, Error = ()>,
    data: &'a [u8],
) -> Option<T> {
    parser.parse(data).ok().map(|(_, value)| value)
}

fn ident(input: &[u8]) -> Parsed<'_, Ident> {
    nom::number::complete::be_u16.map(Ident).parse(input)
}
