//! How long the bus must stay silent after a beacon trigger, and how many beacons fill that time.

use profilens_units::{Counted, Nanos};

use super::passage::{Passage, left_by};
use super::queues::Queues;
use crate::network::{Mobility, Network};
use crate::standard::TOKEN_LENGTH;
use crate::terms::Terms;
use crate::time::Time;
use crate::topology::{FIRST_LEG, SiteId};

/// The silence after a beacon trigger.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct MobilityPlan {
    /// From the end of the trigger until the last beacon of any cell has ended.
    pub duration: Nanos,
    /// The name of each base station, and the beacons that it must send.
    pub beacons: Vec<(String, u64)>,
}

pub(crate) struct Period {
    pub plan: MobilityPlan,
    pub duration: Time,
    /// The duration if the trigger meets the queues that the previous master's traffic left.
    pub duration_behind_others: Time,
    /// How long the beacons must go on, and the period itself, each in its slowest cell.
    pub sums: Vec<(&'static str, Terms)>,
}

/// The trigger's arrival in a cell, at one of the cell's sites.
struct Arrival {
    direct: Time,
    /// What may or may not come on top: waits in repeaters, and the line's delay.
    queuing: Time,
}

struct Cell<'a> {
    name: &'a str,
    base_station: &'a str,
    arrivals: Vec<Arrival>,
    /// A beacon and the gap before it.
    step: Time,
    /// What a mobile station needs to try every channel.
    handoff: Time,
}

pub(crate) fn mobility_period(
    network: &Network,
    queues: &Queues,
    mobility: &Mobility,
) -> Option<Period> {
    let master = network.station(mobility.master)?;
    let &site = queues.topology.places(master.address).first()?;
    let routes = queues.topology.routes(site);
    let size = |free: &[Time]| {
        let trigger = Passage::behind(routes, mobility.trigger.length, free);
        size(&cells(network, queues, mobility, &trigger))
    };
    if network.streams_of(master.address).next().is_some() {
        return Some(size(queues.backlog.at(site)));
    }
    // A master without streams sends the trigger as its first frame after the token.
    let idle = queues
        .idle_times(network, master.address, network.medium(master.domain))
        .as_set_in(network, master)
        .idle1;
    let lone_token = Passage::walk(routes, TOKEN_LENGTH, Time::ZERO, |_, ready, _| ready);
    let free = left_by(&lone_token, idle);
    Some(Period {
        duration_behind_others: size(&after_any_token(queues, site, free.clone())).duration,
        ..size(&free)
    })
}

fn after_any_token(queues: &Queues, site: SiteId, mut free: Vec<Time>) -> Vec<Time> {
    for pass in queues.token_passes.iter().filter(|pass| pass.to == site) {
        let left = queues.backlog.after_token_pass(&queues.topology, pass);
        for (free, left) in free.iter_mut().zip(left) {
            *free = left.max(*free);
        }
    }
    free
}

fn cells<'a>(
    network: &'a Network,
    queues: &Queues,
    mobility: &Mobility,
    trigger: &Passage,
) -> Vec<Cell<'a>> {
    let channels = u64::from(mobility.channels);
    let cell = |domain| {
        let rate = network.medium(domain).rate();
        let (beacon, gap) = (mobility.beacon.at(rate), mobility.beacon_gap.at(rate));
        let legs =
            queues.topology.sites.of(domain).filter_map(|site| trigger.routes.heard_at(site));
        let arrivals = legs.map(|leg| Arrival {
            direct: trigger.end(leg) - trigger.queuing(leg) - trigger.end(FIRST_LEG),
            queuing: trigger.queuing(leg) + trigger.routes.legs[leg].line_delay,
        });
        Some(Cell {
            name: &network.domain(domain).name,
            base_station: &network.repeater(network.domain(domain).base_station?).name,
            arrivals: arrivals.collect(),
            step: gap + beacon,
            handoff: beacon * (2 * channels - 1)
                + (gap + mobility.channel_switch.at(rate)) * channels,
        })
    };
    network.domain_ids().filter_map(cell).collect()
}

impl Cell<'_> {
    /// From the end of the trigger at its master until it has ended here, at the latest.
    fn trigger_heard(&self) -> Terms {
        let latest = self.arrivals.iter().max_by_key(|arrival| arrival.direct + arrival.queuing);
        latest.map_or_else(Terms::default, |arrival| {
            Terms::default()
                .plus(format!("The trigger is relayed into {}", self.name), arrival.direct)
                .plus("It waits in repeaters, or travels along cables", arrival.queuing)
        })
    }
}

/// Every cell must send beacons until a mobile station in the slowest one has tried them all.
fn size(cells: &[Cell]) -> Period {
    let scan = |cell: &Cell| {
        cell.trigger_heard().plus("A mobile station tries every channel", cell.handoff)
    };
    let scanned = Terms::longest(cells.iter().map(scan));
    let (mut silences, mut beacons) = (Vec::new(), Vec::new());
    for cell in cells {
        let earliest = cell.arrivals.iter().map(|arrival| arrival.direct).min();
        let count = (scanned.total() - earliest.unwrap_or_default()).count_of(cell.step);
        let what =
            format!("{} sends {} with their gaps", cell.base_station, Counted(count, "beacon"));
        silences.push(cell.trigger_heard().plus(what, cell.step * count));
        beacons.push((cell.base_station.to_owned(), count));
    }
    let silence = Terms::longest(silences);
    let duration = silence.total();
    Period {
        plan: MobilityPlan { duration: duration.nanos(), beacons },
        duration,
        duration_behind_others: duration,
        sums: vec![("Beacons are needed for", scanned), ("Mobility period", silence)],
    }
}
