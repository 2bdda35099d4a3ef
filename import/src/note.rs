//! What an import leaves out, or has to guess.

use std::fmt;

use profilens_units::{Address, Counted, Printable};

/// Something in a project that the network file does not have. It displays as a line that is safe
/// to print.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Note {
    /// Where in the project, counted from 1.
    pub line: usize,
    /// What it is.
    pub omission: Omission,
}

/// What was left out or guessed.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's comment explains its fields")]
pub enum Omission {
    /// So many records describe racks, PROFINET and the like.
    OtherRecords { count: u64 },
    /// Another subnet, with the number of its slaves.
    Subnet { name: String, slaves: u64 },
    /// A value cannot be read, or does not fit the others.
    Value { key: &'static str, value: String },
    /// A station or module has no usable address.
    NoAddress,
    /// A second station has this address.
    DuplicateAddress { address: Address },
    /// No master says which subnet the slaves of this master system are on.
    NoMaster { system: u32 },
    /// The project does not give this slave's ident number.
    Ident { slave: Address },
    /// It does not give the identifiers of all of this slave's modules.
    Configuration { slave: Address },
    /// It does not give the lengths of this slave's data.
    Lengths { slave: Address },
    /// A slave's GSD file, by this name, was not found or cannot be read.
    DeviceFile { name: String },
    /// The GSD file has no single module of this name.
    Module { name: String },
    /// The project has a constant bus cycle.
    ConstantCycle,
    /// The export states no unit for a cable's length, which was read as this.
    Unit { key: &'static str, length: String },
}

impl Omission {
    pub(crate) fn at(self, line: usize) -> Note {
        Note { line, omission: self }
    }
}

impl Note {
    /// Whether a capture could be judged against the wrong bus or the wrong values because of it.
    pub fn is_warning(&self) -> bool {
        use Omission::*;
        !matches!(
            self.omission,
            OtherRecords { .. }
                | Subnet { slaves: 0, .. }
                | Ident { .. }
                | Configuration { .. }
                | Lengths { .. }
                | ConstantCycle
        )
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match &self.omission {
            Omission::OtherRecords { count } => format!(
                "skipped {} about racks, other networks and the like, the first of them here",
                Counted(*count, "record")
            ),
            Omission::Subnet { name, slaves } => {
                format!("skipped the subnet `{name}`, with {}", Counted(*slaves, "slave"))
            }
            Omission::Value { key, value } => format!("skipped `{key}`, which cannot be `{value}`"),
            Omission::NoAddress => {
                "skipped a station or module without a usable address".to_owned()
            }
            Omission::DuplicateAddress { address } => {
                format!("skipped a second station with address {address}")
            }
            Omission::NoMaster { system } => format!(
                "skipped the slaves of master system {system}, which no master ties to a subnet"
            ),
            Omission::Ident { slave } => {
                format!("slave {slave} has no ident number here, so its type is not compared")
            }
            Omission::Configuration { slave } => format!(
                "the configuration of slave {slave} is not all here, so its modules are not compared"
            ),
            Omission::Lengths { slave } => {
                format!("slave {slave} has no data lengths here, so it gets no stream")
            }
            Omission::DeviceFile { name } => format!(
                "the GSD file `{name}` was not found or cannot be read, so its slave's type and modules are not compared"
            ),
            Omission::Module { name } => format!(
                "the GSD file has no single module `{name}`, so its slave's modules are not compared"
            ),
            Omission::ConstantCycle => {
                "skipped the constant bus cycle, which a network file cannot state".to_owned()
            }
            Omission::Unit { key, length } => {
                format!("`{key}` has no unit, and was read as {length}")
            }
        };
        write!(f, "line {}: {}", self.line, Printable(text))
    }
}
