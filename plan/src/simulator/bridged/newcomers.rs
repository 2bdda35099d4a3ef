//! The roaming masters that wait to enter a ring.

use profilens_units::{Address, AddressMap};

use crate::simulator::master::Master;
use crate::time::Time;

#[derive(Debug, Clone, Default)]
pub(super) struct Entries {
    /// The masters that are in no ring.
    pub outside: Vec<Master>,
    /// One of them that has just answered a GAP poll.
    pub found: Option<Address>,
    pub searches: AddressMap<Option<Search>>,
}

/// A master knows from discovery that a roaming one waits in its GAP.
#[derive(Debug, Clone, Copy)]
pub(super) struct Search {
    pub begins: Time,
    /// The token visits that go to its streams first. After them it polls even on a late token.
    pub grace: usize,
}

impl Entries {
    pub fn are_done(&self) -> bool {
        self.outside.is_empty()
    }
}
