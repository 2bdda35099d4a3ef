//! Faults of the masters and their token.

use profilens_plan::Role;
use profilens_units::{Address, AddressSet, Counted, Nanos};

use super::catalogue::CauseKind;
use super::cause::Cause;
use super::cause::Confidence::{Certain, Likely, Possible};
use super::evidence::{AFTERMATH, Evidence, LOST_FRAMES};
use crate::findings::detail::Detail;
use crate::findings::ledger::Group;
use crate::rules::catalogue::Rule;
use crate::rules::expectations::Inferred;
use crate::rules::family::BusState;
use crate::rules::inferred::infer;
use crate::rules::properties::Severity;
use crate::stats::station::Station;

/// What two masters that do not take turns leave behind, besides lost frames.
const OUT_OF_TURN: &[Rule] = &[
    Rule::TokenSeized,
    Rule::SyncTime,
    Rule::IdleTime1,
    Rule::IdleTime2,
    Rule::EarlyRetry,
    Rule::SlotTime,
];
/// Fewer frames out of turn than this may be what noise has made of others.
const CONVINCING_INTERRUPTIONS: u64 = 2;

/// A master that gives up on stations which keep to the others' parameters.
pub(super) fn parameters_differ(evidence: &mut Evidence<'_>) {
    let bus = evidence.bus;
    let hasty = |group: &Group| match group.worst.detail {
        Detail::Peer(master) | Detail::Late { master, .. } | Detail::AfterToken(master) => {
            Some(master)
        }
        _ => None,
    };
    let groups = evidence.groups(&[Rule::TokenRetry, Rule::SlotTime]);
    let suspects = groups.iter().filter_map(hasty).filter(|_| bus.times_bits());
    let Some((odd, other)) =
        suspects.into_iter().find_map(|odd| Some((odd, more_patient_than(odd, bus)?)))
    else {
        return;
    };
    let [own, others] = [odd, other].map(|master| infer(master, bus));
    let compare = |what, value: fn(Inferred) -> Option<Nanos>| {
        let (own, others) = (evidence.span(value(own)?), evidence.span(value(others)?));
        Some(format!("{what} is {own} in master {odd}, and {others} in master {other}"))
    };
    let slot = others.slot.or(bus
        .expectations
        .slot(other)
        .filter(|slot| slot.origin.is_binding())
        .map(|slot| slot.time));
    let slot = slot
        .map(|slot| format!(", with a slot time of {}", evidence.span(slot)))
        .unwrap_or_default();
    let message =
        format!("master {odd} has other bus parameters than master {other}, and gives up too soon");
    let cause =
        Cause::new(CauseKind::BusParametersDiffer, Likely, [odd], message)
            .because(compare("the slot time", |it| it.slot).or(own.slot.map(|slot| {
                format!("master {odd} waits only {} for an answer", evidence.span(slot))
            })))
            .because(compare("T_ID1", |it| it.idle1))
            .remedy(format!("Give master {odd} the same bus profile as master {other}{slot}."));
    let follows = evidence.bus_wide(&[LOST_FRAMES, AFTERMATH, OUT_OF_TURN]);
    let others_slaves = evidence.slaves_of(other);
    let is_master =
        |group: &Group| group.worst.station.is_some_and(|it| bus.stations[it].role == Role::Master);
    evidence.conclude(cause, |group| {
        follows(group)
            || group.is_about(odd)
            || (is_master(group) && (group.is(LOST_FRAMES) || group.is(AFTERMATH)))
            || (group.is(AFTERMATH) && group.is_at(others_slaves))
    });
}

/// A master with a much longer slot time or, where it has shown none, a much longer idle time.
fn more_patient_than(master: Address, bus: &BusState) -> Option<Address> {
    let own = infer(master, bus);
    let is_longer = |own: Option<Nanos>, other: Option<Nanos>| {
        own.zip(other).is_some_and(|(own, other)| own < other * 2 / 3)
    };
    Address::stations().find(|&other| match infer(other, bus) {
        Inferred { slot: None, idle1, .. } => {
            idle1 >= own.slot && own.slot.is_some() && is_longer(own.idle1, idle1)
        }
        Inferred { slot, .. } => is_longer(own.slot, slot),
    })
}

pub(super) fn second_token(evidence: &mut Evidence<'_>) {
    let masters = evidence.stations_with(&[Rule::TokenSeized]);
    let groups = evidence.groups(&[Rule::TokenSeized]);
    let Some(first) = groups.iter().min_by_key(|group| group.first_frame) else {
        return;
    };
    let message =
        format!("a second token is in use: {} sent without having got it", masters.named("master"));
    let cause = Cause::new(CauseKind::SecondToken, Likely, masters.iter(), message)
        .because(format!("frame {}: {}", first.first_frame, first.worst))
        .remedy(format!(
            "Join no segments while both are running. If none was joined, check that {} can hear the bus: a master with a dead receiver claims the token.",
            masters.named("master")
        ));
    let follows = evidence.bus_wide(&[LOST_FRAMES, AFTERMATH, OUT_OF_TURN]);
    evidence.conclude(cause, |group| follows(group) || group.is_at(masters));
}

/// Damage from a master that sends whenever it likes. Now and then one of its frames stays intact.
pub(super) fn second_sender(evidence: &mut Evidence<'_>) {
    let (bus, too_soon) = (evidence.bus, evidence.groups(&[Rule::SyncTime]));
    let interruptions = |master: Address| {
        let station = &bus.stations[master];
        let sync = too_soon
            .iter()
            .filter(|group| group.is_about(master))
            .map(|group| group.count)
            .sum::<u64>();
        // A master whose idle time or slot time is set too short is early every time.
        let if_rare = |count: u64, of: u64| if count * 4 < of { count } else { 0 };
        if_rare(sync * 5, station.counts.frames) / 5
            + if_rare(station.impatience, station.timing.silence.count())
            + bus.damage.interruptions[master]
            + station.gap_sweep.jumps / 2
    };
    let most = Address::stations().map(|master| (interruptions(master), master)).max();
    let incidents = bus.damage.incidents.len() as u64;
    let is_convincing = |&(count, _): &(u64, Address)| {
        count >= CONVINCING_INTERRUPTIONS.max(incidents / 12) && incidents >= count.min(4)
    };
    let Some((count, master)) =
        most.filter(is_convincing).filter(|_| !evidence.groups(&[Rule::DamagedFrame]).is_empty())
    else {
        return;
    };
    let is_in_ring = bus.stations[master].counts.frames > count * 10;
    let cause = match is_in_ring {
        true => Cause::new(CauseKind::DuplicateAddress, Likely, [master], format!("a second master sends with address {master}, and runs into the others' frames"))
            .remedy(format!("Unplug master {master}. If frames from {master} go on, give the device that sends them a free address.")),
        false => Cause::new(CauseKind::SecondToken, Likely, [master], format!("master {master} sends without the token, and runs into the others' frames"))
            .remedy(format!("Unplug master {master}, and check that it can hear the bus: a master with a dead receiver claims the token.")),
    };
    let cause = cause.because(format!(
        "{} from {master} came out of turn, among {}",
        Counted(count, "intact frame"),
        Counted(incidents, "collision")
    ));
    let follows = evidence.bus_wide(&[LOST_FRAMES, AFTERMATH, OUT_OF_TURN]);
    evidence.conclude(cause, |group| {
        follows(group) || (group.is(&[Rule::UnplannedStation]) && group.is_about(master))
    });
}

pub(super) fn failed(evidence: &mut Evidence<'_>) {
    for group in evidence.groups(&[Rule::TokenLost, Rule::StationLost]) {
        let (master, message) = match (&group.worst.detail, group.worst.station) {
            (&Detail::Peer(holder), Some(claimer)) if holder == claimer => (
                holder,
                format!(
                    "master {holder} restarted: it fell silent with the token, and claimed it anew"
                ),
            ),
            (&Detail::Peer(holder), Some(_)) => {
                (holder, format!("master {holder} fell silent while it had the token"))
            }
            (Detail::LeftRing, Some(master)) if group.worst.severity == Severity::Error => {
                (master, format!("master {master} stopped taking the token"))
            }
            _ => continue,
        };
        // Noise can destroy a token, and then the masters are back at once.
        let is_back =
            evidence.bus.outages.iter().all(|it| it.station != master || it.unanswered.is_some());
        if group.worst.rule == Rule::StationLost
            && is_back
            && !evidence.groups(&[Rule::DamagedFrame]).is_empty()
        {
            continue;
        }
        let (slaves, since) = (evidence.slaves_of(master), group.first_frame);
        let cause = shut_out(evidence, master, &group).unwrap_or_else(|| {
            Cause::new(CauseKind::MasterFailed, Likely, [master], message)
                .remedy(format!("Check the supply and connector of master {master}, and its own log. A programming device has to go offline before it is unplugged."))
        });
        let cause = cause.because(format!("frame {}: {}", group.worst.frame, group.worst));
        let follows = evidence.bus_wide(&[AFTERMATH]);
        evidence.conclude(cause, |other| {
            other == &group
                || (other.is_about(master) && (other.is(LOST_FRAMES) || other.is(AFTERMATH)))
                || (other.is_at(slaves) && other.is(AFTERMATH))
                || (follows(other) && other.last_frame >= since)
        });
    }
}

/// A master that keeps answering GAP polls has not failed. If it has never had the token since it
/// first `left` the ring, the one before it does not wait long enough.
fn shut_out(evidence: &Evidence<'_>, master: Address, left: &Group) -> Option<Cause> {
    const CONVINCING_OFFERS: u64 = 3;
    let is_for_good = |stall: &Group| {
        let has_ended = stall.last_frame < left.last_frame;
        matches!(stall.worst.detail, Detail::Stall { since, .. } if since < left.first_frame && !has_ended)
            && stall.is_about(master)
    };
    let offers = evidence.groups(&[Rule::TokenRetry]);
    let Detail::Peer(hasty) = offers.iter().find(|it| it.is_about(master))?.worst.detail else {
        return None;
    };
    (left.count >= CONVINCING_OFFERS && evidence.groups(&[Rule::MasterStall]).iter().any(is_for_good)).then(|| {
        let message = format!("master {master} keeps answering GAP polls, but master {hasty} gives up each time that it offers the token");
        Cause::new(CauseKind::BusParametersDiffer, Possible, [hasty], message)
            .remedy(format!("Give master {hasty} the same bus profile as master {master}. A logic analyser shows the slot time and idle time of each."))
    })
}

pub(super) fn excluded(evidence: &mut Evidence<'_>) {
    let groups = evidence.groups(&[Rule::ExcludedMaster]);
    let masters = evidence.stations_with(&[Rule::ExcludedMaster]);
    let (Some(Detail::AboveHighest { master, highest }), Some(needed)) =
        (groups.first().map(|group| &group.worst.detail), masters.iter().last())
    else {
        return;
    };
    let message = format!(
        "{} can never get the token: the GAP polls stop at address {highest}",
        masters.named("master")
    );
    let cause = Cause::new(CauseKind::HsaTooLow, Certain, masters.iter(), message)
        .because(format!("master {master} polls up to {highest}, and then starts again from below"))
        .remedy(format!("Raise the highest station address (HSA) from {highest} to at least {needed} in every master."));
    evidence.conclude(cause, |group| group.is_at(masters));
}

pub(super) fn silent(evidence: &mut Evidence<'_>) {
    if !evidence.fell_silent {
        return;
    }
    let bus = evidence.bus;
    let is_active = |station: &Station| {
        station.counts.requests_sent + station.counts.tokens > 0
            && station.is_heard()
            && !station.is_lost
    };
    let masters: AddressSet =
        bus.stations.iter().filter(|(_, it)| is_active(it)).map(|(master, _)| master).collect();
    let last = bus.ledger.place.frame;
    let mut cause = Cause::new(CauseKind::BusSilent, Possible, masters.iter(), format!("nothing more was heard after frame {last}"))
        .because((masters.len() > 1).then(|| "no other master claimed the token, so a short circuit or the tap is likelier than one master".to_owned()))
        .remedy(format!(
            "Look at the bus-fault lamps. If they are dark, the tap came off. Otherwise check the supply of {}, and the cable for a short circuit.",
            masters.named("master")
        ));
    cause.first_frame = last;
    evidence.add(cause);
}
