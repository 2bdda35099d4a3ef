//! The whole network, and what follows directly from its parts.

use profilens_units::{Address, AddressMap, BitRate, Nanos};

use super::accept::Accept;
use super::bridge::Bridging;
use super::bus::{Bus, Lengths, StatedTimers, StatedTurnaround, Turnaround};
use super::domain::{Domain, DomainId, Repeater, RepeaterId};
use super::error::{UnknownName, look_up};
use super::line::RING_RETRIES;
use super::medium::{Medium, MediumKind};
use super::station::{Role, Station};
use super::traffic::{Mobility, Stream};
use crate::standard::Defaults;
use crate::time::Time;

/// A valid network. Every name in it is safe to print.
#[derive(Debug, Clone, PartialEq)]
pub struct Network {
    pub(crate) bus: Bus,
    /// Never empty.
    pub(crate) domains: Vec<Domain>,
    pub(crate) repeaters: Vec<Repeater>,
    /// In ascending order of address.
    pub(crate) stations: Vec<Station>,
    pub(crate) streams: Vec<Stream>,
    pub(crate) mobility: Option<Mobility>,
    pub(crate) bridging: Bridging,
    pub(crate) accept: Accept,
    pub(crate) links: Vec<Link>,
}

/// A DP/PA link: a slave of this network, and the master of a bus of its own with its own addresses.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Link {
    /// That of its station on both sides.
    pub name: String,
    /// On the DP side.
    pub address: Address,
    /// What it takes to copy a value from one side to the other.
    pub delay: Nanos,
    pub network: Network,
}

impl Network {
    /// The name of the only domain, where the file names none.
    pub(crate) const PLAIN_DOMAIN: &str = "Bus";

    /// One RS-485 segment with the standard's defaults.
    pub fn plain(rate: BitRate) -> Self {
        let bus = Bus::default();
        let (coding, length_known_bits) = MediumKind::Rs485.preset(rate);
        let medium = Medium::new(MediumKind::Rs485, coding, length_known_bits, &bus);
        let domain = Domain::new(Self::PLAIN_DOMAIN.to_owned(), medium);
        Self::without_stations(bus, vec![domain])
    }

    pub(crate) fn without_stations(bus: Bus, domains: Vec<Domain>) -> Self {
        Self {
            bus,
            domains,
            repeaters: Vec::new(),
            stations: Vec::new(),
            streams: Vec::new(),
            mobility: None,
            bridging: Bridging::default(),
            accept: Accept::default(),
            links: Vec::new(),
        }
    }

    /// An ordinary line that lists no master, with one made up, and with slaves if it lists none.
    pub(crate) fn with_made_up_stations(&self) -> Option<Self> {
        const MASTERS: [u8; 2] = [2, 1];
        const SLAVES: [u8; 3] = [8, 9, 20];
        if self.has_queues() || self.masters().next().is_some() {
            return None;
        }
        let is_free = |a: &Address| *a <= self.bus.highest_address() && self.station(*a).is_none();
        let mut addresses = MASTERS.map(Address::from_octet).into_iter().chain(Address::stations());
        let master = Station::made_up(addresses.find(is_free)?, Role::Master);
        let mut network = self.clone();
        if network.stations.is_empty() {
            let domains = (0..self.domains.len()).rev().map(DomainId).cycle();
            let slave = |(number, domain)| Station {
                domain,
                ..Station::made_up(Address::from_octet(number), Role::Slave)
            };
            network.stations.extend(SLAVES.into_iter().zip(domains).map(slave));
        }
        network.stations.push(master);
        network.stations.sort_by_key(|station| station.address);
        Some(network)
    }

    /// In the order of the file. There is at least one.
    pub fn domains(&self) -> &[Domain] {
        &self.domains
    }

    /// Panics if `id` comes from a network with more domains.
    pub fn domain(&self, id: DomainId) -> &Domain {
        &self.domains[id.0]
    }

    /// The domain of that name, else that of the lowest-addressed master.
    pub fn tap_domain(&self, name: Option<&str>) -> Result<DomainId, UnknownName> {
        let names = self.domains.iter().map(|domain| domain.name.as_str());
        match name {
            Some(name) => look_up("domain", name, names).map(DomainId),
            None => Ok(self.default_tap()),
        }
    }

    pub(crate) fn default_tap(&self) -> DomainId {
        self.masters().next().map_or(DomainId(0), |m| m.domain)
    }

    /// In ascending order of address.
    pub fn stations(&self) -> &[Station] {
        &self.stations
    }

    /// The station that the file lists at this address.
    pub fn station(&self, address: Address) -> Option<&Station> {
        let found = self.stations.binary_search_by_key(&address, |s| s.address);
        found.ok().map(|index| &self.stations[index])
    }

    /// In the order of the token ring.
    pub fn masters(&self) -> impl Iterator<Item = &Station> + Clone {
        self.stations.iter().filter(|station| station.is_master())
    }

    /// In the order of the file.
    pub fn streams(&self) -> &[Stream] {
        &self.streams
    }

    /// The `[mobility]` table, if the file has one.
    pub fn mobility(&self) -> Option<&Mobility> {
        self.mobility.as_ref()
    }

    /// The PA side of the DP/PA link of that name, which is a network of its own.
    pub fn behind_link(&self, name: &str) -> Result<&Self, UnknownName> {
        let names = self.links.iter().map(|link| link.name.as_str());
        look_up("link", name, names).map(|index| &self.links[index].network)
    }

    /// The limits of `[accept]`, with the defaults for those that the file does not state.
    pub fn accept(&self) -> &Accept {
        &self.accept
    }

    /// The lengths of requests, if the file limits them.
    pub fn request_length(&self) -> Option<Lengths> {
        self.bus.request_length
    }

    /// The lengths of replies, if the file limits them.
    pub fn response_length(&self) -> Option<Lengths> {
        self.bus.response_length
    }

    /// The retry limit, if the file states it.
    pub fn stated_retries(&self) -> Option<u8> {
        self.bus.retries
    }

    /// The stated retry limit, else the standard's at the first master's bit rate, or what a
    /// redundant ring needs.
    pub fn retries(&self) -> u8 {
        let standard = Defaults::at(self.medium(self.default_tap()).rate()).retries;
        let has_ring = self.domains.iter().any(|d| d.line.is_some_and(|line| line.is_ring));
        self.bus.retries.unwrap_or(if has_ring { standard.max(RING_RETRIES) } else { standard })
    }

    /// Whether the file states T_TR, without which there are no response times.
    pub fn has_target_rotation(&self) -> bool {
        self.bus.target_rotation.is_some()
    }

    /// Whether `[repeaters]` joins domains, so that each frame is heard in all of them.
    pub fn has_repeaters(&self) -> bool {
        !self.repeaters.is_empty()
    }

    /// Whether any repeater buffers frames, and so reshapes the gaps between them.
    pub fn has_queues(&self) -> bool {
        self.repeaters.iter().any(Repeater::buffers)
    }

    /// Whether the file states a cable or a repeater that only delays. The bounds then include the
    /// line's delay, which they otherwise take to be zero.
    pub fn states_line(&self) -> bool {
        self.domains.iter().any(|domain| domain.line.is_some())
            || !self.repeaters.iter().all(Repeater::buffers)
    }

    /// The domains that a bit reaches from `domain` without being buffered, `domain` first. Each
    /// comes with the longest time that this can take.
    pub(crate) fn line_from(&self, domain: DomainId) -> Vec<(DomainId, Time)> {
        let rate = self.medium(domain).rate();
        let mut reached = vec![(domain, self.domain(domain).line_delay())];
        let mut next = 0;
        while let Some(&(near, delay)) = reached.get(next) {
            for repeater in self.repeaters.iter().filter(|repeater| !repeater.buffers()) {
                let far = repeater.links.far_end(near);
                if let Some(far) = far.filter(|far| reached.iter().all(|(known, _)| known != far)) {
                    reached.push((
                        far,
                        delay + repeater.delay_at(rate) + self.domain(far).line_delay(),
                    ));
                }
            }
            next += 1;
        }
        reached
    }

    /// What is set in a master: its own values, else those of `[bus]`.
    pub(crate) fn timers(&self, master: Address) -> StatedTimers {
        self.station(master).map(|station| station.timers).unwrap_or_default().or(self.bus.timers)
    }

    pub(crate) fn domain_ids(&self) -> impl Iterator<Item = DomainId> + Clone + use<> {
        (0..self.domains.len()).map(DomainId)
    }

    pub(crate) fn medium(&self, domain: DomainId) -> &Medium {
        &self.domain(domain).medium
    }

    pub(crate) fn repeater(&self, id: RepeaterId) -> &Repeater {
        &self.repeaters[id.0]
    }

    pub(crate) fn streams_of(&self, master: Address) -> impl Iterator<Item = &Stream> + Clone {
        self.streams.iter().filter(move |s| s.from == master)
    }

    /// How many streams each master has.
    pub(crate) fn stream_counts(&self) -> AddressMap<u64> {
        let mut counts = AddressMap::default();
        for stream in &self.streams {
            counts[stream.from] += 1;
        }
        counts
    }

    /// T_SDR of a station while it is in `domain`. One that is not listed has the bus's.
    pub(crate) fn turnaround(&self, station: Option<&Station>, domain: DomainId) -> Turnaround {
        let own = station.map(|s| s.turnaround).unwrap_or_default();
        self.bus.turnaround_at(self.medium(domain).rate(), own)
    }

    /// The max T_SDR to set on a line of this rate: the bus's, unless a station on one is slower.
    pub(crate) fn max_turnaround(&self, rate: BitRate) -> Time {
        let stations = self.stations.iter().filter(|s| self.medium(s.domain).rate() == rate);
        let own = stations.map(|station| self.turnaround(Some(station), station.domain).max);
        own.fold(self.bus.turnaround_at(rate, StatedTurnaround::default()).max, Time::max)
    }

    /// What a master's hardware adds to each idle time.
    pub(crate) fn idle_overhead(&self, master: &Station) -> Time {
        let rate = self.medium(master.domain).rate();
        master.idle_overhead.map_or(Time::ZERO, |span| span.at(rate))
    }

    /// With MBP anywhere, no repeater waits for a frame's FCS and end delimiter.
    pub(crate) fn drops_trailer(&self) -> bool {
        self.domains.iter().any(|d| d.medium.coding.drops_trailer)
    }
}
