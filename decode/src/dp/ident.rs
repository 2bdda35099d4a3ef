//! The ident number.

use std::fmt;

use nom::Parser;

use super::grammar::Parsed;

/// The number that names a model of device.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
pub struct Ident(pub u16);

impl fmt::Display for Ident {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "0x{:04X}", self.0)
    }
}

pub(super) fn ident(input: &[u8]) -> Parsed<'_, Ident> {
    nom::number::complete::be_u16.map(Ident).parse(input)
}
