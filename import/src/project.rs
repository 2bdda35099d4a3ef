//! What both formats say of one bus.

use profilens_decode::dp::{Configuration, Direction};
use profilens_units::{Address, BitRate};

use crate::note::{Note, Omission};

/// The most data of Data_Exchange or Chk_Cfg.
pub(crate) const MOST_OCTETS: usize = 244;

pub(crate) struct Project {
    pub subnet: Option<String>,
    pub rate: BitRate,
    /// The keys of `[bus]` and `[line]`, each with its value as TOML.
    pub bus: Vec<(&'static str, String)>,
    pub line: Vec<(&'static str, String)>,
    pub stations: Vec<Station>,
    pub notes: Vec<Note>,
}

#[derive(Default)]
pub(crate) struct Station {
    pub name: String,
    pub address: Address,
    /// The master that polls it. `None` for a master.
    pub master: Option<Address>,
    pub ident: Option<u16>,
    pub configuration: Option<Vec<u8>>,
    pub data: Option<DataLengths>,
}

/// The octets of one Data_Exchange, as the master sees them.
#[derive(Clone, Copy)]
pub(crate) struct DataLengths {
    pub outputs: usize,
    pub inputs: usize,
}

impl Project {
    pub fn at(rate: BitRate) -> Self {
        Self {
            subnet: None,
            rate,
            bus: Vec::new(),
            line: Vec::new(),
            stations: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Adds a station that the project has at `line`. Its configuration, where there is one, gives
    /// the lengths of its data.
    pub fn add(&mut self, mut station: Station, line: usize) {
        let address = station.address;
        if self.stations.iter().any(|known| known.address == address) {
            return self.notes.push(Omission::DuplicateAddress { address }.at(line));
        }
        if let Some(octets) = &station.configuration {
            let length = |direction| Configuration(octets).length(direction);
            station.data = Some(DataLengths {
                outputs: length(Direction::Output),
                inputs: length(Direction::Input),
            });
        }
        station.data.take_if(|data| data.outputs.max(data.inputs) > MOST_OCTETS);
        if station.master.is_some() && station.data.is_none() {
            self.notes.push(Omission::Lengths { slave: address }.at(line));
        }
        self.stations.push(station);
    }
}

/// A station's address, in decimal.
pub(crate) fn address(text: &str) -> Option<Address> {
    Address::new(text.trim().parse().ok()?).filter(|address| !address.is_broadcast())
}

/// Whether Chk_Cfg can carry these identifiers.
pub(crate) fn fits_a_frame(identifiers: &[u8]) -> bool {
    (1..=MOST_OCTETS).contains(&identifiers.len())
}
