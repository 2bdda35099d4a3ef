//! Settings and stations that miss a bound, with the value to enter.

use profilens_plan::Origin;
use profilens_units::{Address, AddressSet, Counted, Nanos};

use super::catalogue::CauseKind;
use super::cause::Cause;
use super::cause::Confidence::{self, Certain, Likely, Possible};
use super::evidence::{AFTERMATH, Evidence, LOST_FRAMES};
use super::words::round_up;
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::ledger::Group;
use crate::rules::catalogue::Rule;
use crate::rules::properties::Severity;
use crate::stats::damage::Onset;

/// Advice leaves this much room above the worst that was measured.
const HEADROOM: f64 = 1.25;
/// T_ID1 with the least T_SET and T_QUI.
const LEAST_IDLE_BITS: f64 = 37.0;

pub(super) fn slot_time(evidence: &mut Evidence<'_>) {
    let (bus, late) = (evidence.bus, evidence.groups(&[Rule::SlotTime]));
    let damaged = evidence.stations_with(&[Rule::DamagedFrame]);
    let incidents = || bus.damage.incidents.iter();
    let may_be_late = |station| damaged.contains(station) && !bus.stations[station].is_lost;
    let collided: Vec<_> = incidents()
        .filter(|it| it.onset == Onset::SlotEnd)
        .filter_map(|it| it.sender)
        .filter(|&it| may_be_late(it))
        .collect();
    // Noise hits a retry no more often than any other request.
    let is_no_chance =
        collided.len() * 3 >= incidents().filter(|it| it.onset != Onset::Reply).count();
    let collided = if is_no_chance { collided } else { Vec::new() };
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
            "Raise the slot time in every master: `profilens learn` with this network file gives the value that covers what was measured.".to_owned()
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
            format!("{} began one slot time after a request, where a late reply runs into the master's next frame", Counted(collided.len() as u64, "collision"))
        }))
        .remedy(remedy);
    let is_all_damage = !collided.is_empty()
        && damaged.iter().all(|station| {
            stations.contains(station)
                || bus.stations[station].counts.damaged_replies * 3 <= collided.len() as u64
        });
    let is_aftermath = evidence.bus_wide(&[LOST_FRAMES, AFTERMATH]);
    let late_count: u64 = late.iter().map(|group| group.count).sum();
    collided.iter().for_each(|&station| _ = evidence.explained_senders.insert(station));
    evidence.conclude(cause, |group| match group.is_at(stations) {
        true if group.is(&[Rule::DamagedFrame]) => !collided.is_empty(),
        true => {
            group.is(LOST_FRAMES)
                || group.is(AFTERMATH)
                || group.is(&[
                    Rule::SlotTime,
                    Rule::TurnaroundMax,
                    Rule::DuplicateAddress,
                    Rule::SlaveNotRunning,
                ])
        }
        // A late reply can destroy the request to the next station.
        false if group.is(&[Rule::Retry]) && group.count * 2 <= late_count => true,
        false => is_all_damage && is_aftermath(group),
    });
}

pub(super) fn masters(evidence: &mut Evidence<'_>) {
    const IDLE_TIMES: &[Rule] = &[Rule::SyncTime, Rule::IdleTime1, Rule::IdleTime2];
    let masters = evidence.stations_with(IDLE_TIMES);
    let groups = evidence.groups(IDLE_TIMES);
    if let Some(worst) = worst_of(&groups) {
        let advice = |rule, name| {
            let bounds = groups
                .iter()
                .filter(|group| group.is(rule))
                .filter_map(|group| group.worst.measurement?.bound_bits());
            Some(format!(
                "{name} to {:.0} bit",
                bounds.map(|bits| bits.0).reduce(f64::max)?.max(LEAST_IDLE_BITS)
            ))
        };
        let values: Vec<_> = [advice(&IDLE_TIMES[..2], "T_ID1"), advice(&IDLE_TIMES[2..], "T_ID2")]
            .into_iter()
            .flatten()
            .collect();
        let cause = Cause::new(
            CauseKind::IdleTimeTooShort,
            confidence_of(worst),
            masters.iter(),
            format!("{} sent too soon after the frame before", masters.named("master")),
        )
        .because(worst.to_string())
        .remedy(format!(
            "Raise {} in {}, or to what `profilens plan` advises.",
            values.join(" and "),
            masters.named("master")
        ));
        evidence.conclude(cause, |group| group.is(IDLE_TIMES));
    }
    for group in evidence.groups(&[Rule::MobilityPeriod, Rule::EarlyRetry]) {
        let (Some(master), Some(bound)) =
            (group.worst.station, group.worst.measurement.and_then(|it| it.bound))
        else {
            continue;
        };
        let bound = evidence.span(bound.time);
        let (kind, remedy) = match group.worst.rule {
            Rule::EarlyRetry => (
                CauseKind::BusParametersDiffer,
                format!(
                    "Raise the slot time of master {master} to {bound}, or correct the network file."
                ),
            ),
            _ => {
                (CauseKind::MobilityTooShort, format!("Raise T_ID2 of master {master} to {bound}."))
            }
        };
        let cause =
            Cause::new(kind, confidence_of(&group.worst), [master], group.worst.to_string())
                .remedy(remedy);
        evidence.conclude(cause, |other| other.is_about(master) && other.is(&[group.worst.rule]));
    }
}

pub(super) fn stations(evidence: &mut Evidence<'_>) {
    for rule in [Rule::TurnaroundMax, Rule::TurnaroundMin, Rule::CycleJitter, Rule::CharacterGap] {
        // A reply that the line's delay may have made late says nothing of its station.
        let is_own = |group: &Group| {
            group.is(&[rule]) && !matches!(group.worst.detail, Detail::LineDelay { .. })
        };
        let groups: Vec<_> = evidence.groups(&[rule]).into_iter().filter(is_own).collect();
        let stations: AddressSet = groups.iter().filter_map(|group| group.worst.station).collect();
        let Some(worst) = worst_of(&groups) else { continue };
        let names = stations.named("station");
        let measured =
            worst.measurement.and_then(|it| it.measured_bits()).map_or(0.0, |bits| bits.0);
        let (message, remedy) = match rule {
            Rule::TurnaroundMax => {
                let longest = round_up(measured * 1.1, 10);
                let remedy = format!("Raise max T_SDR to {longest} bit, and see that the slot time is at least {} bit. If the line is long, state its length in the network file.", longest + 50);
                (format!("{names} answered more slowly than the bus parameters allow"), remedy)
            }
            Rule::TurnaroundMin => (
                format!("{names} answered sooner than min T_SDR"),
                format!("Check the min T_SDR that the master sends in Set_Prm. If it is right, update or replace {names}."),
            ),
            Rule::CycleJitter => (
                format!("the isochronous cycle of {} is not steady", stations.named("master")),
                "Lengthen the cycle, so that retries and other masters fit into it, and take programming devices off the bus.".to_owned(),
            ),
            _ => (format!("{names} left pauses inside frames"), rule.guidance().remedy.to_owned()),
        };
        let cause =
            Cause::new(CauseKind::StationTiming, confidence_of(worst), stations.iter(), message)
                .because(worst.to_string())
                .remedy(remedy);
        evidence.conclude(cause, is_own);
    }
}

/// A clock that is far off also gets its frames misread.
pub(super) fn clocks(evidence: &mut Evidence<'_>) {
    for group in evidence.groups(&[Rule::BitClock]) {
        let Some(station) = group.worst.station else { continue };
        let cause = Cause::new(CauseKind::StationClock, Likely, [station], group.worst.to_string())
            .remedy(format!("Replace station {station}, or give it a crystal from which this bit rate can be divided."));
        evidence.explained_senders.insert(station);
        evidence.conclude(cause, |other| {
            other.is_about(station) && (other.is(&[Rule::BitClock]) || other.is(LOST_FRAMES))
        });
    }
}

/// Errors first, and then the one that missed its bound furthest.
fn worst_of(groups: &[Group]) -> Option<&Finding> {
    groups
        .iter()
        .map(|group| &group.worst)
        .max_by_key(|it| (it.severity, it.measurement.and_then(|it| it.excess())))
}

fn confidence_of(finding: &Finding) -> Confidence {
    let bound = finding.measurement.and_then(|measurement| measurement.bound);
    if bound.is_none_or(|bound| bound.origin.is_binding())
        && finding.severity == finding.rule.level()
    {
        Certain
    } else {
        Possible
    }
}
