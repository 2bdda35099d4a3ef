//! How long the bus must stay silent after a beacon trigger, and how many beacons fill that time.

use profilens_units::Nanos;

use super::backlog::left_by;
use super::passage::Passage;
use super::queues::Queues;
use crate::network::{Mobility, Network};
use crate::standard::TOKEN_LENGTH;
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
}

/// The trigger's arrival in a cell, at one of the cell's sites.
struct Arrival {
    direct: Time,
    /// What may or may not come on top: waits in repeaters, and the line's delay.
    queuing: Time,
}

struct Cell<'a> {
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
            base_station: &network.repeater(network.domain(domain).base_station?).name,
            arrivals: arrivals.collect(),
            step: gap + beacon,
            handoff: beacon * (2 * channels - 1)
                + (gap + mobility.channel_switch.at(rate)) * channels,
        })
    };
    network.domain_ids().filter_map(cell).collect()
}

/// Every cell must send beacons until a mobile station in the slowest one has tried them all.
fn size(cells: &[Cell]) -> Period {
    let latest = |cell: &Cell| {
        let ends = cell.arrivals.iter().map(|arrival| arrival.direct + arrival.queuing);
        ends.max().unwrap_or_default()
    };
    let scanned = cells.iter().map(|cell| latest(cell) + cell.handoff).max().unwrap_or_default();
    let mut duration = Time::ZERO;
    let mut beacons = Vec::new();
    for cell in cells {
        let earliest = cell.arrivals.iter().map(|arrival| arrival.direct).min();
        let count = (scanned - earliest.unwrap_or_default()).count_of(cell.step);
        duration = duration.max(latest(cell) + cell.step * count);
        beacons.push((cell.base_station.to_owned(), count));
    }
    Period {
        plan: MobilityPlan { duration: duration.nanos(), beacons },
        duration,
        duration_behind_others: duration,
    }
}
