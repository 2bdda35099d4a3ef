//! The domains as the handoff's messages travel through them.

use profilens_units::{Address, AddressMap};

use super::rings::Queue;
use crate::network::{BridgeCrossing, DomainId, Handoff, Network};

/// The domains as a tree from the manager's.
#[derive(Clone, Copy)]
pub(crate) struct Tree<'a> {
    pub network: &'a Network,
    pub handoff: &'a Handoff,
}

impl Tree<'_> {
    pub fn of(network: &Network) -> Option<Tree<'_>> {
        let handoff = network.handoff()?;
        Some(Tree { network, handoff })
    }

    /// The domain of a master that does not roam.
    pub fn home(&self, master: Address) -> DomainId {
        let station = self.network.station(master);
        station.map_or(DomainId(0), |station| station.domain)
    }

    /// The bridge towards the manager. `None` in the manager's own domain.
    pub fn up(&self, domain: DomainId) -> Option<BridgeCrossing> {
        let root = self.home(self.handoff.manager);
        self.network.bridging.first(domain, root)
    }

    /// The master through which the manager's messages enter a domain, and the answers leave it.
    pub fn gateway(&self, domain: DomainId) -> Address {
        self.up(domain).map_or(self.handoff.manager, |up| up.near)
    }

    /// The masters that a domain manager polls while it keeps the token.
    pub fn polled(&self, domain: DomainId) -> Vec<Address> {
        let bridge_masters = self.network.bridging.leaving(domain).map(|c| c.near);
        let mut masters: Vec<_> = bridge_masters.chain([self.gateway(domain)]).collect();
        masters.retain(|&master| master != self.handoff.domain_manager(domain));
        masters.sort_unstable();
        masters.dedup();
        masters
    }

    /// The number of bridges whose answers `master` sends on, its own included.
    pub fn bridges_beneath(&self, master: Address) -> u64 {
        let bridging = &self.network.bridging;
        let down = bridging.of(master).filter(|&c| self.up(c.from) != Some(c));
        down.map_or(0, |down| bridging.beyond(down).count() as u64)
    }

    /// Notes how many handoff messages each master can have queued at one time.
    pub fn count_messages(&self, queues: &mut AddressMap<Queue>) {
        let (network, bridging) = (self.network, &self.network.bridging);
        for master in network.masters() {
            let (address, domain) = (master.address, master.domain);
            let outward = u64::from(self.gateway(domain) == address);
            let manages = self.handoff.domain_manager(domain) == address;
            let behind = bridging.of(address).filter(|_| !bridging.is_dead_end(domain));
            let behind = behind.into_iter().flat_map(|crossing| bridging.beyond(crossing));
            let cells = behind.chain(manages.then_some(domain));
            let updates = cells.filter(|&domain| network.is_cell(domain)).count() as u64;
            let answers = 2 * self.bridges_beneath(address);
            queues[address].handoff_messages = (outward + answers).max(updates);
        }
    }
}
