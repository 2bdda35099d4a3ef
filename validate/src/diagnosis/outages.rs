//! Stations that are not there: who vanished together, who comes and goes, who never came.

use profilens_plan::Role;
use profilens_units::{Address, AddressSet, Counted, cell};

use super::catalogue::CauseKind;
use super::cause::Cause;
use super::cause::Confidence::{Certain, Likely, Possible};
use super::evidence::{AFTERMATH, Evidence, LOST_FRAMES};
use crate::findings::ledger::Group;
use crate::rules::catalogue::Rule;
use crate::rules::dp::slave::{Slave, State};
use crate::rules::properties::Severity;
use crate::stats::outages::Outage;
use crate::stats::station::Station;

/// Stations that are lost within this many cycles were lost together.
const CYCLES_TOGETHER: u64 = 3;
/// Where a slave is until it has been given an address.
const DEFAULT_ADDRESS: u8 = 126;

fn asked_stations(evidence: &Evidence<'_>) -> AddressSet {
    let stations = evidence.bus.stations.iter();
    let asked = stations.filter(|(_, it)| it.counts.replies > 0 && it.counts.requests > 0);
    asked.map(|(address, _)| address).collect()
}

/// What happens within this many frames happens together.
fn frames_together(evidence: &Evidence<'_>) -> u64 {
    let attempts = evidence.bus.stations.iter().map(|(_, it)| it.counts.worst_retry_run + 2).max();
    CYCLES_TOGETHER * (attempts.unwrap_or_default() * asked_stations(evidence).len() as u64 + 4)
}

pub(super) fn cable_break(evidence: &mut Evidence<'_>) {
    let bus = evidence.bus;
    let lost = evidence.stations_with(&[Rule::StationLost]);
    let (asked, window) = (asked_stations(evidence), frames_together(evidence));
    let mut outages: Vec<_> = bus
        .outages
        .iter()
        .filter(|it| evidence.is_lasting(it) && lost.contains(it.station))
        .collect();
    outages.sort_by_key(|outage| outage.frame);
    let mut events: Vec<(AddressSet, Vec<&Outage>)> = Vec::new();
    for together in outages.chunk_by(|a, b| b.frame.0 - a.frame.0 <= window) {
        let stations: AddressSet = together.iter().map(|outage| outage.station).collect();
        // A loose contact takes the same stations each time.
        match events
            .iter_mut()
            .find(|(known, _)| stations.iter().filter(|&it| known.contains(it)).count() > 1)
        {
            Some((known, all)) => {
                *known = known.iter().chain(stations.iter()).collect();
                all.extend(together);
            }
            None if stations.len() > 1 => events.push((stations, together.to_vec())),
            None => {}
        }
    }
    for (stations, outages) in events {
        let (first, times) = (outages[0].frame, outages.len().div_ceil(stations.len()) as u64);
        let is_back = outages.iter().all(|outage| outage.unanswered.is_some());
        let remaining: AddressSet =
            asked.iter().filter(|&station| !stations.contains(station)).collect();
        let gone = stations.named("station");
        let often = cell((times > 1).then(|| format!(", {}", Counted(times, "time"))));
        let place = match remaining.is_empty() {
            true => "on the cable between them and the master".to_owned(),
            false => format!("on the cable between them and {}", remaining.named("station")),
        };
        let cause = Cause::new(CauseKind::CableBreak, Likely, stations.iter(), format!("{gone} vanished together{often}"))
            .because(is_back.then(|| "they came back, as after a loose contact or a dip in a supply that they share".to_owned()))
            .remedy(format!("Look for a break, a pulled connector or a dead repeater {place}. Then check any supply that they share."));
        // The open end reflects, and the requests in vain make the cycle longer.
        let follows = |group: &Group| group.first_frame.0 + window >= first.0;
        let is_aftermath = evidence.bus_wide(&[LOST_FRAMES, AFTERMATH, &[Rule::SlotTime]]);
        evidence.conclude(cause, |group| {
            (group.is_at(stations) && (group.is(LOST_FRAMES) || group.is(AFTERMATH)))
                || (is_aftermath(group) && follows(group))
        });
    }
}

pub(super) fn absent(evidence: &mut Evidence<'_>) {
    let bus = evidence.bus;
    let mut absent = evidence.stations_with(&[Rule::MissingStation]);
    let is_idle_slave = |&(address, station): &(Address, &Station)| {
        station.role == Role::Slave
            && station.counts.replies > 0
            && evidence.slave(address).is_none_or(|slave| {
                slave.master().is_none() && slave.state() != State::DataExchange
            })
            && station.counts.requests * 4
                < absent.iter().map(|it| bus.stations[it].counts.requests).max().unwrap_or_default()
            && !bus.expectations.planned_stations().contains(address)
    };
    let idle: Vec<_> =
        bus.stations.iter().filter(is_idle_slave).map(|(address, _)| address).collect();
    for found in idle {
        let Some(wanted) = absent.iter().min_by_key(|&wanted| slip(wanted, found)) else { break };
        absent.remove(wanted);
        let message = format!(
            "the master asks for station {wanted} in vain, and nobody polls the slave at address {found}"
        );
        let confidence = if slip(wanted, found) <= 1 { Likely } else { Possible };
        let cause = Cause::new(CauseKind::WrongAddress, confidence, [wanted, found], message)
            .because(format!("station {found} answers GAP polls, and station {wanted} was never heard"))
            .remedy(format!("If the device at {found} is meant to be {wanted}, set its address to {wanted} and switch it off and on."));
        evidence.conclude(cause, |group| group.is_about(wanted) || group.is_about(found));
    }
    let Some(first) = absent.iter().next() else { return };
    let (counts, names) = (bus.stations[first].counts, absent.named("station"));
    let is_alone = bus.stations.iter().all(|(_, station)| station.counts.replies == 0);
    let remedy = match absent.len() {
        _ if is_alone => format!("No station answers at all. Check the cable at the master, A and B, and the supply and address of {names}."),
        1 => format!("Check the supply, connector and address switch of {names}. Most devices read the switch only at power-up."),
        _ => "Check the cable in front of the first of them, and any supply that they share; then each one's address.".to_owned(),
    };
    let cause = Cause::new(
        CauseKind::StationAbsent,
        Certain,
        absent.iter(),
        match absent.iter().all(|it| bus.stations[it].is_released) {
            true => format!("{names} did not come back after being released"),
            false => format!("{names} never answered"),
        },
    )
    .because(format!(
        "station {first} was asked {}",
        Counted(counts.unanswered + counts.gap_polls, "time")
    ))
    .remedy(remedy);
    evidence.conclude(cause, |group| group.is_at(absent) && !group.is(&[Rule::DamagedFrame]));
}

/// How far a slip of the hand is from one address to the other: one switch, one step, or none made.
fn slip(wanted: Address, found: Address) -> u32 {
    let (wanted, found) = (wanted.number(), found.number());
    match found {
        DEFAULT_ADDRESS => 1,
        _ if [1, 10].contains(&wanted.abs_diff(found)) => 1,
        _ => (wanted ^ found).count_ones(),
    }
}

pub(super) fn restarts(evidence: &mut Evidence<'_>) {
    let is_reset = |station| evidence.slave(station).is_some_and(|slave| slave.resets() > 0);
    let unsteady = evidence.unsteady_stations();
    let mut errors = evidence.groups(&[Rule::StationLost, Rule::SlaveDropout]);
    errors.retain(|it| {
        it.worst.severity == Severity::Error
            && it.worst.station.is_some_and(|it| unsteady.contains(it) || is_reset(it))
    });
    errors.sort_by_key(|group| group.first_frame);
    let stations_of = |groups: &[Group]| -> AddressSet {
        groups.iter().filter_map(|group| group.worst.station).collect()
    };
    let (stations, window) = (stations_of(&errors), frames_together(evidence));
    let was_silent = |&station: &Address| evidence.bus.stations[station].counts.losses > 0;
    let silent: AddressSet = stations.iter().filter(was_silent).collect();
    // Several that start anew at once share a supply. Many that are never silent missed their polls.
    let at_once = errors.chunk_by(|a, b| b.first_frame.0 - a.first_frame.0 <= window);
    let never_silent: AddressSet = stations.iter().filter(|&it| !silent.contains(it)).collect();
    let many = Some(never_silent).filter(|it| it.len() > 2);
    for together in at_once.map(stations_of).filter(|it| it.len() > 1).chain(many) {
        let names = together.named("slave");
        let cause = match together.iter().filter(|&it| silent.contains(it)).count() {
            0 | 1 => Cause::new(CauseKind::StationRestarts, Possible, together.iter(), format!("{names} started anew while they were being polled"))
                .remedy("Check any supply that they share for dips. If it is steady, compare their watchdog with the longest poll interval."),
            _ => Cause::new(CauseKind::CableBreak, Possible, together.iter(), format!("{names} vanished together for a moment, and had lost their parameters"))
                .remedy("Check any supply that they share for dips. If it is steady, look for a loose contact in the cable that leads to them."),
        };
        evidence
            .conclude(cause, |it| it.is_at(together) && (it.is(LOST_FRAMES) || it.is(AFTERMATH)));
    }
    for station in stations.iter() {
        let (heard, slave) = (&evidence.bus.stations[station], evidence.slave(station));
        let resets = slave.map_or(0, Slave::resets);
        let times = Counted(heard.counts.losses.max(resets), "time");
        let message = match heard.counts.losses {
            1 if heard.is_lost => {
                format!("station {station} stopped answering, while the others run")
            }
            0 => format!("slave {station} started anew {times}, while the others run"),
            _ => format!("station {station} dropped out {times}, while the others run"),
        };
        let remedy = match resets {
            0 => format!("Check the supply and the connector of station {station}."),
            _ => format!(
                "Measure the supply at station {station} for dips, and check its connector and its own log."
            ),
        };
        let cause = Cause::new(CauseKind::StationRestarts, Likely, [station], message)
            .because(
                (resets > 0)
                    .then(|| format!("{} it had lost its parameters", Counted(resets, "time"))),
            )
            .remedy(remedy);
        evidence.conclude(cause, |group| {
            group.is_about(station) && (group.is(LOST_FRAMES) || group.is(AFTERMATH))
        });
    }
}
