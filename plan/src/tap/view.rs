//! Where a tap sits, and the bounds that do not belong to a single gap.

use std::sync::Arc;

use profilens_units::{Address, AddressMap, LineCoding, Nanos};

use crate::gap::{Bound, Origin};
use crate::network::{Domain, DomainId, Medium, UnknownName};
use crate::plan::Plan;
use crate::planner::{MasterPlan, states_relaying};
use crate::standard::TOKEN_LENGTH;
use crate::time::Time;
use crate::topology::SiteId;

/// The bounds that hold for a tap in one domain. Cheap to clone.
#[derive(Debug, Clone)]
pub struct TapView {
    pub(super) plan: Arc<Plan>,
    pub(super) domain: DomainId,
    /// The domains that the tap hears without a buffering repeater between, with the line's delay.
    pub(super) line: Vec<(DomainId, Time)>,
    /// On an ordinary line, a master that the file does not list is held to the same settings.
    unlisted_master: Option<MasterPlan>,
    pub(super) device_turnaround_bits: AddressMap<Option<u16>>,
}

impl TapView {
    /// For the domain of that name, else that of the lowest-addressed master.
    pub fn new(plan: Arc<Plan>, domain: Option<&str>) -> Result<Self, UnknownName> {
        let domain = plan.network().tap_domain(domain)?;
        Ok(Self::at(plan, domain))
    }

    pub(crate) fn at(plan: Arc<Plan>, domain: DomainId) -> Self {
        let network = plan.network();
        let unlisted_master = (!network.has_queues()).then(|| plan.unlisted_master(domain));
        let line = network.line_from(domain);
        Self { plan, domain, line, unlisted_master, device_turnaround_bits: AddressMap::default() }
    }

    /// Holds a station's replies to the MaxTsdr of its device file. The station need not be listed.
    ///
    /// The planned settings do not change: the masters were set up from the network file alone.
    /// Returns whether the value is new.
    pub fn set_device_turnaround(&mut self, station: Address, bits: Option<u16>) -> bool {
        std::mem::replace(&mut self.device_turnaround_bits[station], bits) != bits
    }

    /// The plan that the bounds come from.
    pub fn plan(&self) -> &Arc<Plan> {
        &self.plan
    }

    /// Where the tap listens.
    pub fn domain_id(&self) -> DomainId {
        self.domain
    }

    /// The name and medium of [`Self::domain_id`].
    pub fn domain(&self) -> &Domain {
        self.plan.network().domain(self.domain)
    }

    /// How frames are coded where the tap listens.
    pub fn coding(&self) -> LineCoding {
        self.medium().coding
    }

    /// The settings that a master is held to. `None` for one that is not listed, unless the
    /// network is an ordinary line, without buffering repeaters.
    pub fn master(&self, address: Address) -> Option<&MasterPlan> {
        self.plan.master(address).or(self.unlisted_master.as_ref())
    }

    /// T_TD: the longest that a bit takes between the tap and a station on its line. Gaps between
    /// two stations can look twice this much longer. `None` if the file states no line.
    pub fn line_delay(&self) -> Option<Nanos> {
        let longest = self.line.iter().map(|&(_, delay)| delay).max();
        longest.filter(|_| self.plan.network().states_line()).map(Time::nanos)
    }

    /// The shortest gap between any request and its reply. On a medium with tail bits it can be one bit.
    pub fn earliest_reply(&self) -> Nanos {
        let gaps = self.sites().map(|site| self.plan.queues.earliest_reply(site));
        gaps.fold(self.medium().min_idle, Time::min).nanos()
    }

    /// The longest time between two tokens to one master, if the file gives `target_rotation`.
    pub fn rotation(&self) -> Option<Bound> {
        let network = self.plan.network();
        let own_ring = self.plan.bridged().map(|b| b.token_cycle(self.domain));
        let (mut time, mut is_stated) =
            (own_ring.or(self.plan.token_cycle())?, network.bus.turnaround.max.is_some());
        if network.has_queues() {
            let spreads = network.masters().map(|m| self.spread(m.address, TOKEN_LENGTH));
            time += spreads.max().unwrap_or_default().nanos() + self.plan.slot2();
            is_stated &= states_relaying(network);
        }
        let origin = if is_stated { Origin::Planned } else { Origin::Assumed };
        Some(Bound { time, origin })
    }

    /// How much later than `interval` a beacon trigger may be heard: the mobility master has to
    /// wait for the token, and the trigger may queue on its way here.
    pub fn trigger_jitter(&self) -> Nanos {
        self.plan.network().mobility().map_or(Nanos::ZERO, |mobility| {
            let spread = self.spread(mobility.master, mobility.trigger.length);
            (self.plan.cycle.rotation + spread).nanos()
        })
    }

    pub(super) fn medium(&self) -> &Medium {
        &self.domain().medium
    }

    pub(super) fn sites(&self) -> impl Iterator<Item = SiteId> + Clone {
        self.plan.queues.topology.sites.of(self.domain)
    }

    /// Whether the tap hears a sender in `domain` without a buffering repeater between.
    pub(crate) fn shares_line_with(&self, domain: DomainId) -> bool {
        self.domain().base_station.is_none() && self.line.iter().any(|&(known, _)| known == domain)
    }

    /// How much the time that a master's frame takes to get here can vary.
    fn spread(&self, master: Address, length: u8) -> Time {
        let queues = &self.plan.queues;
        let (mut earliest, mut latest) = (None::<Time>, Time::ZERO);
        for &from in queues.topology.places(master) {
            let sent = queues.send(from, length);
            for leg in self.sites().filter_map(|tap| sent.routes.heard_at(tap)) {
                let direct = sent.routes.latency(leg, length);
                earliest = Some(earliest.map_or(direct, |known| known.min(direct)));
                latest = latest.max(sent.start(leg) + sent.routes.legs[leg].line_delay);
            }
        }
        latest - earliest.unwrap_or_default()
    }
}
