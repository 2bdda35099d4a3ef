//! The four phases of the handoff at their worst. Each sum counts from the start of its phase.

use profilens_units::{Address, AddressMap, Counted, Nanos};

use super::journey::{Load, Rings};
use super::rings::gap_update_time;
use super::tree::Tree;
use crate::network::{BridgeCrossing, DomainId, Station};
use crate::standard::EMPTY_LENGTH;
use crate::terms::Terms;
use crate::time::Time;

/// The longest that a handoff takes, phase by phase.
#[derive(Debug, Clone)]
pub struct HandoffPlan {
    /// Phases 3 and 4 are those of the cell that finishes last, so that the four add up.
    pub phases: [Nanos; 4],
    /// The sum of the phases.
    pub duration: Nanos,
    pub(crate) terms: [Terms; 4],
    pub(crate) domains: Vec<DomainHandoff>,
    /// For each bridge master, the longest that it refuses new requests or any ring stands still.
    pub(crate) closed_for: AddressMap<Time>,
}

impl HandoffPlan {
    /// What a tap in this domain can see of it.
    pub fn domain(&self, domain: DomainId) -> &DomainHandoff {
        &self.domains[domain.0]
    }

    pub(crate) fn exact_duration(&self) -> Time {
        self.terms.iter().map(Terms::total).sum()
    }
}

/// The handoff within one domain.
#[derive(Debug, Clone)]
pub struct DomainHandoff {
    /// The longest that each phase can look from here, where its messages arrive with a delay.
    /// Only a radio cell has phase 3.
    pub phases_heard: [Option<Nanos>; 4],
    /// For each roaming master: from the end of discovery until it has the token.
    pub ring_entries: Vec<(Address, Nanos)>,
    /// The longest that the ring stands still, or is busy taking in roaming masters.
    pub(crate) standstill: Time,
}

pub(super) fn plan(tree: Tree, rings: Rings) -> HandoffPlan {
    let planner = Planner { tree, rings };
    let network = tree.network;
    let (phase1, phase2) = (planner.phase1(), planner.phase2());
    let settled: Vec<_> = network.domain_ids().map(|d| planner.settled(d)).collect();
    let cells = network.domain_ids().filter(|&d| network.is_cell(d));
    let mut informed = AddressMap::<Time>::default();
    let (phase3, phase4) = cells
        .map(|cell| (planner.phase3(cell), planner.phase4(cell, &settled, &mut informed)))
        .max_by_key(|(phase3, phase4)| phase3.total() + phase4.total())
        .unwrap_or_default();
    let terms = [phase1, phase2, phase3, phase4];
    let totals = terms.each_ref().map(Terms::total);

    // A bridge closes when it hears "start", and opens when it has every cell's route update.
    let until_beacons = totals[0] - planner.before_any_bridge_closes() + totals[1];
    let all_settled = settled.iter().copied().max().unwrap_or_default();
    let mut closed_for = informed;
    for time in closed_for.values_mut() {
        *time = until_beacons + all_settled.max(*time);
    }

    let domain = |domain: DomainId| {
        let phases = [
            Some(totals[0] + planner.announced(PREPARE, domain).total()),
            Some(totals[1] + planner.beacons_announced(domain).total()),
            network.is_cell(domain).then(|| planner.phase3(domain).total()),
            Some(totals[2] + totals[3]),
        ];
        let entries = planner.ring_entries(domain).into_iter();
        DomainHandoff {
            phases_heard: phases.map(|time| time.map(Time::nanos)),
            ring_entries: entries.map(|(master, time)| (master, time.nanos())).collect(),
            standstill: totals[1] + settled[domain.0],
        }
    };
    HandoffPlan {
        phases: totals.map(Time::nanos),
        duration: totals.into_iter().sum::<Time>().nanos(),
        domains: network.domain_ids().map(domain).collect(),
        closed_for,
        terms,
    }
}

/// A message, and what the queues hold while it is under way.
type Sending = (&'static str, Load);

const START: Sending = ("start", Load::Handoff);
const READY: Sending = ("ready", Load::Handoff);
const PREPARE: Sending = ("prepare", Load::Closed);
/// No request can get ahead of it: a bridge that takes one has already heard this update.
const ROUTE_UPDATE: Sending = ("route update", Load::Closed);

struct Planner<'a> {
    tree: Tree<'a>,
    rings: Rings<'a>,
}

impl Planner<'_> {
    fn name(&self, station: Address) -> &str {
        let station = self.tree.network.station(station);
        station.map_or("", |station| &station.name)
    }

    fn domain_name(&self, domain: DomainId) -> &str {
        &self.tree.network.domain(domain).name
    }

    fn message(&self, master: Address) -> Time {
        let (domain, length) = (self.tree.home(master), self.tree.handoff.message_length);
        self.rings.durations.frame(master, domain, length)
    }

    /// A running ring sends a message within so many token visits.
    fn send(&self, sum: Terms, (what, load): Sending, master: Address, visits: u64) -> Terms {
        let domain = self.tree.home(master);
        let (name, place) = (self.name(master), self.domain_name(domain));
        let cycles = Counted(visits, "token cycle");
        sum.plus(
            format!("{name} sends \"{what}\" in {place}, after {cycles}"),
            self.rings.cycles(domain, visits, load) + self.message(master),
        )
    }

    fn send_among_others(&self, sum: Terms, what: Sending, master: Address) -> Terms {
        self.send(sum, what, master, self.rings.visits(master, what.1))
    }

    fn cross(&self, sum: Terms, crossing: BridgeCrossing) -> Terms {
        let (near, far) = (self.name(crossing.near), self.name(crossing.far));
        sum.plus(format!("Bridge from {near} to {far}"), crossing.delay.into())
    }

    /// Until the gateway of a domain has a message from the manager, given how the domain above it
    /// comes to hear that.
    fn arrival(&self, domain: DomainId, heard: impl Fn(DomainId) -> Terms) -> Terms {
        let up = self.tree.up(domain);
        up.map_or_else(Terms::default, |up| self.cross(heard(up.to), up.reversed()))
    }

    /// Until a running ring has heard a message from the manager, while no other handoff message is queued.
    fn announced(&self, what: Sending, domain: DomainId) -> Terms {
        let gateway = self.tree.gateway(domain);
        let arrival = self.arrival(domain, |above| self.announced(what, above));
        self.send(arrival, what, gateway, self.rings.traffic(gateway, what.1).streams + 1)
    }

    /// Takes an answer from `master` to the manager, given how a master sends it in its ring.
    fn answer(&self, sum: Terms, master: Address, send: &dyn Fn(Terms, Address) -> Terms) -> Terms {
        let domain = self.tree.home(master);
        let is_gateway = master == self.tree.gateway(domain);
        let sum = if is_gateway { sum } else { send(sum, master) };
        match self.tree.up(domain) {
            Some(up) => self.answer(self.cross(sum, up), up.far, send),
            None => sum,
        }
    }

    /// For each bridge master, the stream that it takes longest to finish.
    fn open_transactions(&self) -> AddressMap<(Time, &str)> {
        let network = self.tree.network;
        let mut longest = AddressMap::<(Time, &str)>::default();
        for stream in network.streams.iter().filter(|s| s.response.is_some()) {
            let period = Time::from(stream.period.unwrap_or_default());
            for journey in self.rings.journeys(stream, Load::Handoff) {
                let (from, to) = journey.placement;
                if let Some(master) = network.gateway(from, to) {
                    let time = (journey.across + period + journey.local).min(journey.response_time);
                    longest[master] = longest[master].max((time, &stream.name));
                }
            }
        }
        longest
    }

    /// The part of phase 1 in which "start" has not left the manager.
    fn before_any_bridge_closes(&self) -> Time {
        let manager = self.tree.handoff.manager;
        match self.tree.network.bridging.of(manager) {
            Some(_) => Time::ZERO,
            None => self.announced(START, self.tree.home(manager)).total(),
        }
    }

    fn phase1(&self) -> Terms {
        let open = self.open_transactions();
        let ready = |master: Address| {
            let (domain, (time, stream)) = (self.tree.home(master), open[master]);
            let announced = self.announced(START, domain);
            let heard = if master == self.tree.gateway(domain) {
                self.arrival(domain, |above| self.announced(START, above))
            } else {
                announced.clone()
            };
            let finished = heard.plus(format!("{} finishes {stream}", self.name(master)), time);
            let send = |sum, master| self.send_among_others(sum, READY, master);
            self.answer(Terms::longest([finished, announced]), master, &send)
        };
        let bridges = self.tree.network.bridges().iter();
        Terms::longest(bridges.flat_map(|bridge| bridge.masters).map(ready))
    }

    /// Until the manager of a domain keeps the token.
    fn stopped(&self, domain: DomainId) -> Terms {
        let (manager, heard) =
            (self.tree.handoff.domain_manager(domain), self.announced(PREPARE, domain));
        if manager == self.tree.gateway(domain) {
            return heard;
        }
        let what = format!("{} waits for the token", self.name(manager));
        heard.plus(what, self.rings.cycle(domain))
    }

    /// A stopped ring sends a message, given how many each master can hold. Its manager sends its
    /// own first, and then fetches one from each polled master in turn.
    fn poll(
        &self,
        sum: Terms,
        what: &str,
        master: Address,
        held: &dyn Fn(Address) -> u64,
    ) -> Terms {
        let (domain, length) = (self.tree.home(master), self.tree.handoff.message_length);
        let (manager, polled) =
            (self.tree.handoff.domain_manager(domain), self.tree.polled(domain));
        let durations = self.rings.durations;
        let inquiries =
            polled.iter().map(|&m| durations.transaction([manager, m], domain, [length; 2]));
        let longest = inquiries.fold(self.message(manager), Time::max);
        let fetches = u64::from(master != manager) * held(master) * polled.len() as u64;
        // One more is under way when the message arrives.
        let count = fetches + held(manager) + 1;
        let (name, place) = (self.name(master), self.domain_name(domain));
        let polls = Counted(count, "poll");
        sum.plus(format!("{name} sends \"{what}\" in {place}, within {polls}"), longest * count)
    }

    fn phase2(&self) -> Terms {
        let manages = |master| self.tree.handoff.domain_managers.contains(&master);
        let held = |master| self.tree.bridges_beneath(master) + u64::from(manages(master));
        let send = |sum: Terms, master| {
            let domain = self.tree.home(master);
            let what = format!("Until {} has stopped", self.domain_name(domain));
            let sum = sum.not_before(what, self.stopped(domain).total());
            self.poll(sum, "ready for beacons", master, &held)
        };
        let managers = self.tree.handoff.domain_managers.iter();
        Terms::longest(managers.map(|&m| self.answer(self.stopped(self.tree.home(m)), m, &send)))
    }

    fn beacons_announced(&self, domain: DomainId) -> Terms {
        let gateway = self.tree.gateway(domain);
        let arrival = self.arrival(domain, |above| self.beacons_announced(above));
        self.poll(arrival, "start beacons", gateway, &|m| u64::from(m == gateway))
    }

    fn phase3(&self, domain: DomainId) -> Terms {
        let (network, handoff) = (self.tree.network, self.tree.handoff);
        let count = u64::from(handoff.beacons) * u64::from(network.is_cell(domain));
        self.beacons_announced(domain).plus(
            format!("{} in {}", Counted(count, "beacon"), self.domain_name(domain)),
            handoff.beacon.at(network.medium(domain).rate()) * count,
        )
    }

    /// Discovery, and the entry of the last roaming master.
    fn regrouping(&self, domain: DomainId) -> Terms {
        let (network, handoff) = (self.tree.network, self.tree.handoff);
        let (manager, count) =
            (handoff.domain_manager(domain), network.visitors(domain).count() as u64);
        let discovery = self.rings.durations.poll(manager, domain, handoff.message_length);
        let what = format!("{} asks for {}", self.name(manager), Counted(count, "roaming station"));
        let sum = Terms::default().plus(what, discovery * count);
        match self.ring_entries(domain).into_iter().max_by_key(|&(_, time)| time) {
            Some((master, time)) => {
                sum.plus(format!("{} enters the ring", self.name(master)), time)
            }
            None => sum,
        }
    }

    /// From the start of phase 3 until a ring runs as usual again.
    fn settled(&self, domain: DomainId) -> Time {
        self.phase3(domain).total() + self.regrouping(domain).total()
    }

    /// Raises `informed` to the time from the start of phase 3 until each bridge master has this
    /// cell's route update.
    fn phase4(&self, cell: DomainId, settled: &[Time], informed: &mut AddressMap<Time>) -> Terms {
        let (bridging, start) = (&self.tree.network.bridging, self.phase3(cell).total());
        let mut slowest = Terms::default();
        let mut holders =
            vec![(self.regrouping(cell), self.tree.handoff.domain_manager(cell), None)];
        while let Some((sum, master, came_through)) = holders.pop() {
            let domain = self.tree.home(master);
            if came_through.is_some() && bridging.is_dead_end(domain) {
                slowest = Terms::longest([slowest, sum]);
                continue;
            }
            let what = format!("Until {} runs again", self.domain_name(domain));
            let sent = self.send_among_others(
                sum.not_before(what, settled[domain.0] - start),
                ROUTE_UPDATE,
                master,
            );
            for crossing in bridging.leaving(domain).filter(|c| Some(c.reversed()) != came_through)
            {
                let crossed = self.cross(sent.clone(), crossing);
                for (master, sum) in [(crossing.near, &sent), (crossing.far, &crossed)] {
                    informed[master] = informed[master].max(start + sum.total());
                }
                holders.push((crossed, crossing.far, Some(crossing)));
            }
        }
        slowest
    }

    /// Roaming masters in one GAP enter one after the other, each found by the one before.
    fn ring_entries(&self, cell: DomainId) -> Vec<(Address, Time)> {
        let (network, durations) = (self.tree.network, self.rings.durations);
        let mut masters: Vec<&Station> = network.members(cell).filter(|s| s.is_master()).collect();
        let first_fixed = masters.iter().position(|master| master.roams.is_empty());
        masters.rotate_left(first_fixed.unwrap_or(0));
        let addresses = u64::from(network.bus.highest_address().number()) + 1;
        let (mut entries, mut time) = (Vec::new(), Time::ZERO);
        for (before, master) in masters.iter().zip(&masters[1..]) {
            if master.roams.is_empty() {
                time = Time::ZERO;
                continue;
            }
            let (before, master) = (before.address, master.address);
            let distance =
                (addresses + u64::from(master.number()) - u64::from(before.number())) % addresses;
            time += gap_update_time(network, cell)
                + self.rings.cycles(
                    cell,
                    self.rings.visits(before, Load::Streams) + distance,
                    Load::Handoff,
                )
                + durations.transaction([before, master], cell, [EMPTY_LENGTH; 2])
                + durations.token(master, cell) * 2;
            entries.push((master, time));
        }
        entries.sort_unstable();
        entries
    }
}
