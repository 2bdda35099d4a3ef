//! Replies that miss the slot time, heard whole or as collisions.

use profilens_decode::fdl::{Sap, layout};
use profilens_plan::Origin;
use profilens_units::{Address, AddressSet, Counted, Nanos};

use super::catalogue::CauseKind;
use super::cause::Cause;
use super::cause::Confidence::{Certain, Likely, Possible};
use super::evidence::{AFTERMATH, Evidence, LOST_FRAMES};
use super::words::round_up;
use crate::findings::ledger::Group;
use crate::rules::catalogue::Rule;
use crate::rules::family::BusState;
use crate::rules::properties::Severity;
use crate::stats::damage::{Incident, Onset};

/// Advice leaves this much room above the worst that was measured.
const HEADROOM: f64 = 1.25;
/// Fewer collisions than this may be chance, unless their time shows what they are.
const CONVINCING_COLLISIONS: usize = 3;
const SLAVE_DIAG_SAP: Sap = Sap(60);
const SET_PRM_SAP: Sap = Sap(61);
const CHK_CFG_SAP: Sap = Sap(62);
/// LE of a Slave_Diag request, and the least of its reply.
const DIAGNOSIS_LENGTHS: (u8, u8) = (5, 11);
/// The octets of a frame that LE does not count.
const UNCOUNTED_OCTETS: u8 = 6;

pub(super) fn slot_time(evidence: &mut Evidence<'_>) {
    let (bus, late) = (evidence.bus, evidence.groups(&[Rule::SlotTime]));
    let damaged = evidence.stations_with(&[Rule::DamagedFrame]);
    let collided = collisions(evidence);
    let stations: AddressSet = late
        .iter()
        .filter_map(|group| group.worst.station)
        .chain(collided.iter().copied())
        .collect();
    if stations.is_empty() {
        return;
    }
    let measurements = || late.iter().filter_map(|group| group.worst.measurement);
    let slowest = measurements()
        .map(|it| it.measured.time)
        .max()
        .filter(|_| bus.times_bits() || bus.uncertainty < Nanos::from_millis(1));
    let in_masters = || {
        Address::stations()
            .filter(|&it| bus.stations[it].counts.requests_sent > 0)
            .filter_map(|it| bus.expectations.slot(it))
    };
    let slot = measurements()
        .filter_map(|it| it.bound)
        .chain(in_masters())
        .find(|slot| slot.origin != Origin::Derived);
    let bits = |time: Nanos| evidence.rate.map(|rate| rate.bits_in(time).0);
    let remedy = match slot.filter(|slot| slot.origin != Origin::Assumed || slowest.is_some()).and_then(|slot| bits(slot.time)) {
        _ if bus.expectations.network().has_queues() => {
            "Raise the slot time in every master. For the values, run `profilens learn` with this network file, and `profilens plan` on what it writes.".to_owned()
        }
        Some(slot) => {
            // A reply that collides may be later still than it looks.
            let needed = slowest.and_then(bits).map_or(0.0, |bits| bits * HEADROOM).max(slot * if collided.is_empty() && slowest.is_some() { HEADROOM } else { 2.0 });
            format!("Raise the slot time from {} to {} bit in every master.", (slot / 5.0).round() * 5.0, round_up(needed * 0.99, 50))
        }
        None => "Double the slot time in every master. A logic analyser shows how much is needed.".to_owned(),
    };
    let is_proven = late.iter().any(|group| group.worst.severity == Severity::Error);
    let confidence = if is_proven {
        Certain
    } else if collided.len() > 1 {
        Likely
    } else {
        Possible
    };
    let message = format!("{} answered later than the slot time allows", stations.named("station"));
    let cause = Cause::new(CauseKind::SlotTimeTooShort, confidence, stations.iter(), message)
        .because(slowest.map(|time| format!("the slowest answer took {}", evidence.span(time))))
        .because((!collided.is_empty()).then(|| {
            format!("{} came when the master had stopped waiting, as a late reply runs into the next frames", Counted(collided.len() as u64, "collision"))
        }))
        .remedy(remedy);
    // A station whose own frames are damaged has a fault of its own.
    let is_hit_by_others = |station| {
        let own = bus.damage.incidents.iter().filter(|it| it.sender == Some(station));
        own.filter(|it| it.overdue.is_none_or(|late| !stations.contains(late))).count() * 3
            <= collided.len()
    };
    let is_all_damage = !collided.is_empty()
        && damaged.iter().all(|it| stations.contains(it) || is_hit_by_others(it));
    let is_aftermath = evidence.bus_wide(&[LOST_FRAMES, AFTERMATH]);
    // A late reply can destroy the request to the next station.
    let is_drowned = |group: &Group| {
        let station = group.worst.station.map(|it| &bus.stations[it]);
        station.is_some_and(|it| it.missed_under_late_replies * 2 > it.counts.retries)
            && group.is(&[Rule::Retry, Rule::RetryRate])
    };
    // One that only ever answers too late may never have been heard.
    let unheard: AddressSet = stations.iter().filter(|&it| !bus.stations[it].is_heard()).collect();
    let lookalikes =
        [Rule::SlotTime, Rule::TurnaroundMax, Rule::DuplicateAddress, Rule::SlaveNotRunning];
    collided.iter().for_each(|&station| _ = evidence.explained_senders.insert(station));
    evidence.conclude(cause, |group| match group.is_at(stations) {
        true if group.is(&[Rule::DamagedFrame]) => !collided.is_empty() || !bus.times_bits(),
        true => {
            group.is_at(unheard)
                || [LOST_FRAMES, AFTERMATH, &lookalikes].iter().any(|it| group.is(it))
        }
        false => {
            is_drowned(group)
                || (is_all_damage && (is_aftermath(group) || group.is(&[Rule::DuplicateAddress])))
        }
    });
}

/// The station to blame for each collision with a late reply.
fn collisions(evidence: &Evidence<'_>) -> Vec<Address> {
    let (bus, damaged) = (evidence.bus, evidence.stations_with(&[Rule::DamagedFrame]));
    let incidents = || bus.damage.incidents.iter();
    let mut collided: Vec<_> = incidents()
        .filter(|it| it.onset == Onset::SlotEnd)
        .filter_map(|it| it.sender)
        .filter(|&it| damaged.contains(it) && !bus.stations[it].is_lost)
        .collect();
    // Noise hits a retry no more often than any other request.
    if collided.len() * 3 < incidents().filter(|it| it.onset != Onset::Reply).count() {
        collided.clear();
    }
    for (address, station) in bus.stations.iter().filter(|(_, it)| it.counts.requests > 0) {
        // A master that has given up is first on the line, so the damage begins with its octets.
        let own =
            || incidents().filter(|it| (it.onset, it.sender) == (Onset::Reply, Some(address)));
        let cut_in =
            own().filter(|it| !bus.times_bits() && begins_as_request(evidence, it)).count();
        if cut_in >= CONVINCING_COLLISIONS
            && cut_in * 5 >= own().count()
            && damaged.contains(address)
        {
            collided.extend(own().map(|_| address));
        }
        // Later still, the reply leaves the master's next frame whole and hits what follows.
        let after = || incidents().filter(|it| it.overdue == Some(address));
        let (count, all) = (after().count(), incidents().count());
        let is_habit = count * 2 >= all
            && count as u64 * 2 >= station.counts.unanswered.min(all as u64 * 2)
            && after()
                .filter(|it| !may_be_senders_fault(bus, it))
                .nth(CONVINCING_COLLISIONS)
                .is_some();
        if is_habit && !evidence.groups(&[Rule::DamagedFrame]).is_empty() {
            collided.extend(std::iter::repeat_n(address, count));
        }
    }
    collided
}

/// A station whose replies are damaged also when none is overdue has a fault of its own, and one
/// that never gets a reply through may have.
fn may_be_senders_fault(bus: &BusState, incident: &Incident) -> bool {
    let Some(sender) = incident.sender.filter(|_| incident.onset == Onset::Reply) else {
        return false;
    };
    let own = || bus.damage.incidents.iter().filter(|it| it.sender == Some(sender));
    bus.stations[sender].counts.replies == 0
        || own().filter(|it| it.overdue.is_none()).count() * 4 >= own().count()
}

/// Whether damage in the place of a reply begins as only a master's frame does.
fn begins_as_request(evidence: &Evidence<'_>, incident: &Incident) -> bool {
    let Some(request) = incident.request else { return false };
    let (asking, least) = DIAGNOSIS_LENGTHS;
    // LE of the reply that was due. A short acknowledge has none.
    let due = match request.responder_sap {
        Some(SLAVE_DIAG_SAP) => Some(least),
        Some(SET_PRM_SAP | CHK_CFG_SAP) => Some(0),
        Some(_) => None,
        None => {
            evidence.slave(request.responder).and_then(|slave| slave.input_length()).map(|it| {
                match it {
                    0 => 0,
                    inputs => (inputs + layout::HEADER_LENGTH) as u8,
                }
            })
        }
    };
    match (incident.head, due) {
        ([layout::SD4, ..], _) => true,
        ([layout::SD1, to, _], _) => to != request.initiator.number(),
        ([layout::SD2, length, again], Some(due)) => {
            let is_diagnosis = request.responder_sap == Some(SLAVE_DIAG_SAP);
            let is_reply = length == due || (is_diagnosis && length > due);
            let is_known =
                [asking, request.length.saturating_sub(UNCOUNTED_OCTETS)].contains(&length);
            // Two replies at once rather lose a bit of their length than gain one.
            !is_reply && (length == again || (is_known && length & !due != 0))
        }
        _ => false,
    }
}
