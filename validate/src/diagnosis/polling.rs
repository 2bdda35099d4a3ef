//! Why slaves were not polled in time.

use std::cmp::Reverse;

use profilens_units::{Address, AddressSet, BitRate, Counted, Nanos};

use super::catalogue::CauseKind;
use super::cause::Cause;
use super::cause::Confidence::{Certain, Likely, Possible};
use super::evidence::{AFTERMATH, Evidence};
use super::words::round_up;
use crate::findings::detail::Detail;
use crate::findings::ledger::Group;
use crate::findings::problem::Obstacle;
use crate::rules::catalogue::Rule;
use crate::rules::dp::slave::Slave;
use crate::rules::properties::Severity;
use crate::stats::station::Station;

/// Turnaround and idle time of one message, generously.
const GAP_BITS_PER_MESSAGE: u64 = 200;
/// What shows that a master still talks to a slave, and gets nothing of use from it.
const FAILED_ATTEMPTS: &[Rule] = &[Rule::DamagedFrame, Rule::SlotTime, Rule::NegativeReply];

pub(super) fn stalled(evidence: &mut Evidence<'_>) {
    let mut stalls = evidence.groups(&[Rule::MasterStall]);
    stalls.sort_by_key(|group| Reverse(group.worst.severity));
    for group in &stalls {
        let (Some(master), &Detail::Stall { slave, since, .. }) =
            (group.worst.station, &group.worst.detail)
        else {
            continue;
        };
        let is_hindered = |other: &Group| {
            slave.is_some_and(|slave| other.is_about(slave)) && other.last_frame > since
        };
        // A slave whose polls keep coming too late has not been given up: the capture ended between two.
        let is_often_late =
            |other: &Group| other.count >= 3 && slave.is_some_and(|slave| other.is_about(slave));
        if evidence.groups(FAILED_ATTEMPTS).iter().any(is_hindered)
            || evidence.groups(&[Rule::Watchdog]).iter().any(is_often_late)
        {
            continue;
        }
        let own = || stalls.iter().filter(|other| other.worst.station == Some(master));
        let count: u64 = own().map(|other| other.count).sum();
        let first = own().map(|other| other.first_frame).min().unwrap_or(since);
        let slaves =
            slave.map_or(evidence.slaves_of(master), |slave| AddressSet::from_iter([slave]));
        let cause = Cause::new(CauseKind::MasterStalled, if group.worst.severity == Severity::Error { Certain } else { Likely }, [master], group.worst.to_string())
            .because((count > 1).then(|| format!("it paused {} in all", Counted(count, "time"))))
            .remedy(match slave {
                Some(slave) => format!("Check the program and the project of master {master}: it gave up slave {slave} without releasing it."),
                None => format!("Look in the log of master {master} for a restart, a cycle overrun or a download. The slaves are not at fault."),
            });
        let follows = evidence.bus_wide(&[AFTERMATH]);
        // Several slaves that started anew before, and were never silent, show an earlier pause.
        let mut dropouts = evidence.groups(&[Rule::SlaveDropout]);
        dropouts.retain(|it| {
            let was_silent = |station| evidence.bus.stations[station].counts.losses > 0;
            it.is_at(slaves) && it.first_frame < first && !it.worst.station.is_some_and(was_silent)
        });
        let earliest = dropouts.iter().map(|it| it.first_frame).min();
        let first = earliest.filter(|_| dropouts.len() > 2).unwrap_or(first);
        evidence.conclude(cause, |other| {
            own().any(|stall| stall == other)
                || (other.is_at(slaves) && other.is(AFTERMATH) && other.last_frame >= first)
                || (follows(other) && other.is(&[Rule::TokenRotation]))
        });
    }
}

/// A cycle that is too long all the time, which even a coarse clock shows. Its slaves seem to
/// refuse their parameters or their polls, so this comes before their own faults.
pub(super) fn always_too_slow(evidence: &mut Evidence<'_>) {
    let (bus, losses) = (evidence.bus, lost_parameters(evidence));
    let masters: AddressSet = losses.iter().filter_map(|(slave, _)| slave.master()).collect();
    for master in masters.iter() {
        let own = losses.iter().filter(|(slave, _)| slave.master() == Some(master));
        let Some(elapsed) = bus.ledger.place.elapsed else {
            untimed(evidence, master, &Vec::from_iter(own.clone().copied()));
            own.filter(|(_, is_often)| *is_often)
                .for_each(|(slave, _)| short_watchdog(evidence, slave));
            continue;
        };
        let starving = own.clone().filter_map(|&(slave, is_often)| {
            let counts = bus.stations[slave.address()].counts;
            let mean = elapsed / (counts.requests - counts.retries).max(1) as i64;
            let watchdog = slave.offered_watchdog()?.time;
            // Some cycles are longer than the mean, but a fine clock would have shown those.
            let is_near = mean >= watchdog * 3 / 4 && (slave.has_expired() || !bus.times_bits());
            (is_often && (mean >= watchdog || is_near)).then_some((slave.address(), mean, watchdog))
        });
        let starving: Vec<_> = starving.collect();
        let usual = starving.iter().map(|&(_, mean, watchdog)| (mean, watchdog)).max();
        if usual.is_some() {
            outlasted(evidence, master, starving.iter().map(|it| it.0).collect(), usual);
        } else if !bus.times_bits()
            && evidence.groups(&[Rule::Watchdog]).is_empty()
            && own.clone().all(|(_, is_often)| !is_often)
        {
            untimed(evidence, master, &Vec::from_iter(own.copied()));
        }
    }
}

/// The slaves that lost their parameters without ever falling silent, and whether they keep doing so.
fn lost_parameters<'a>(evidence: &Evidence<'a>) -> Vec<(&'a Slave, bool)> {
    let groups = evidence.groups(&[Rule::Watchdog, Rule::SlaveDropout, Rule::ParameterFault]);
    let losses = |slave: &'a Slave| {
        let own = || groups.iter().filter(|group| group.is_about(slave.address()));
        let count: u64 =
            own().filter(|it| !it.is(&[Rule::ParameterFault])).map(|it| it.count).sum();
        let keeps_none = own().any(forgets);
        let is_often = keeps_none || (count >= 3 && count * 10 > slave.deliveries());
        let was_silent = evidence.bus.stations[slave.address()].counts.losses > 0;
        ((keeps_none || count > 0) && !was_silent).then_some((slave, is_often))
    };
    evidence.slaves.iter().filter_map(losses).collect()
}

/// It takes its parameters without complaint, and is without them at the next request.
fn forgets(group: &Group) -> bool {
    matches!(&group.worst.detail, Detail::Problem(it) if matches!(it.obstacle, Obstacle::Forgets))
}

/// A log or a coarse clock shows no pause. But when nearly all slaves of a master start anew and none
/// has missed a request, their watchdogs have run out: a dip in their supply would silence them.
fn untimed(evidence: &mut Evidence<'_>, master: Address, losses: &[(&Slave, bool)]) {
    if losses.len() < 3 || losses.len() * 4 < evidence.slaves_of(master).len() * 3 {
        return;
    }
    let victims: AddressSet = losses.iter().map(|(slave, _)| slave.address()).collect();
    let cause = match losses.iter().filter(|(_, is_often)| *is_often).count() * 2 > losses.len() {
        true => starved(evidence, master, evidence.slaves_of(master)).unwrap_or_else(|| {
            Cause::new(CauseKind::WatchdogTooShort, Possible, victims.iter(), format!("the slaves of master {master} keep losing their parameters, as if its cycle outlasted their watchdog"))
                .remedy(format!("Capture with times to measure the cycle, or triple the watchdog in master {master} as a trial."))
        }),
        false => Cause::new(CauseKind::MasterStalled, Possible, [master], format!("master {master} seems to have paused for longer than its slaves' watchdog"))
            .remedy(format!("Look in the log of master {master} for a restart, a cycle overrun or a download. If it has none, check any supply that the slaves share. A logic analyser shows the pause.")),
    };
    let cause = cause
        .because(format!("{} started anew, and none of them fell silent", victims.named("slave")));
    evidence
        .conclude(cause, |group| group.is_at(victims) && (group.is(AFTERMATH) || forgets(group)));
}

/// A slave that objected to its parameters would say so. One that keeps losing them in a log without
/// times has too short a watchdog, if the traffic of a cycle can take that long.
fn short_watchdog(evidence: &mut Evidence<'_>, slave: &Slave) {
    let (address, Some(watchdog)) = (slave.address(), slave.offered_watchdog()) else { return };
    let bits = evidence.cycle_bits(address);
    let outlasts = |rate: &BitRate| {
        bits as f64 / f64::from(rate.per_second()) >= watchdog.time.as_secs() * 0.75
    };
    let rates = evidence.rate.map_or(BitRate::STANDARD.to_vec(), |rate| vec![rate]);
    let Some(fastest) = rates.into_iter().filter(outlasts).max() else { return };
    let message = format!(
        "slave {address} keeps losing its parameters, as if the cycle outlasted its watchdog of {}",
        watchdog.time
    );
    let cause = Cause::new(CauseKind::WatchdogTooShort, Possible, [address], message)
        .because(format!("a cycle has about {bits} bit times, which is too long at {fastest} and below"))
        .remedy(format!("Triple the watchdog of slave {address} as a trial, or capture with times to measure the cycle. If that is not it, check the slave's supply."));
    // A slave that runs in between may as well be restarting, unless the rate is known.
    let keeps_none = evidence
        .groups(&[Rule::ParameterFault])
        .iter()
        .any(|it| it.is_about(address) && forgets(it));
    if keeps_none || (slave.resets() > 0 && (evidence.rate.is_some() || slave.deliveries() == 0)) {
        evidence.conclude(cause, |it| it.is_about(address) && (it.is(AFTERMATH) || forgets(it)));
    }
}

/// Watchdogs that run out although the master keeps polling.
pub(super) fn too_slow(evidence: &mut Evidence<'_>) {
    let expired = evidence.stations_with(&[Rule::Watchdog]);
    let masters: AddressSet =
        expired.iter().filter_map(|it| evidence.slave(it)?.master()).collect();
    for master in masters.iter() {
        outlasted(evidence, master, AddressSet::default(), None);
    }
}

/// Explains the watchdogs of `master` that were seen to run out, and those of `victims`, whose
/// `usual` wait and watchdog are given.
fn outlasted(
    evidence: &mut Evidence<'_>,
    master: Address,
    victims: AddressSet,
    usual: Option<(Nanos, Nanos)>,
) {
    let (slaves, expired) = (evidence.slaves_of(master), evidence.groups(&[Rule::Watchdog]));
    let own = || expired.iter().filter(|group| group.is_at(slaves));
    let measurements = own().filter_map(|group| group.worst.measurement);
    let longest = measurements.filter_map(|it| Some((it.measured.time, it.bound?.time))).max();
    let Some((wait, watchdog)) = longest.or(usual) else { return };
    let victims: AddressSet =
        own().filter_map(|group| group.worst.station).chain(victims.iter()).collect();
    let late = format!(
        "{} waited {} {wait} for a poll, with a watchdog of {watchdog}",
        victims.named("slave"),
        if longest.is_some() { "up to" } else { "on average" }
    );
    let cause = starved(evidence, master, slaves).map(|cause| cause.because(late.clone())).unwrap_or_else(|| {
        let advised = Nanos::from_millis(round_up(wait.as_secs() * 3e3, 10) as i64);
        Cause::new(CauseKind::WatchdogTooShort, Likely, victims.iter(), late)
            .remedy(format!("Raise the watchdog from {watchdog} to {advised} in master {master}, or shorten its cycle."))
    });
    let follows = evidence.bus_wide(&[AFTERMATH]);
    evidence.conclude(cause, |group| {
        (group.is_at(victims) || follows(group))
            && (group.is(AFTERMATH) || group.is(&[Rule::SlaveNotRunning]) || forgets(group))
            && (group.is_at(slaves) || group.is_about(master))
    });
}

/// A master whose token always comes late may send just one message with it.
fn starved(evidence: &Evidence<'_>, master: Address, slaves: AddressSet) -> Option<Cause> {
    let stations = &evidence.bus.stations;
    let (tokens, rotation) =
        (stations[master].counts.tokens, stations[master].timing.rotation.mean());
    let mut asked: Vec<u64> = slaves
        .iter()
        .map(|slave| stations[slave].counts.requests - stations[slave].counts.retries)
        .collect();
    // It asks its slaves in turn. One that was asked more often was asked by other masters too.
    asked.sort_unstable();
    let requests = asked.get(asked.len().checked_sub(1)? / 2)? * asked.len() as u64;
    if slaves.len() < 2 || tokens == 0 || requests * 4 > tokens * 5 || requests * 2 < tokens {
        return None;
    }
    let message_bits = |slave| {
        let station: &Station = &stations[slave];
        (station.octets_asked + station.octets_sent) * 11 / station.counts.requests.max(1)
            + GAP_BITS_PER_MESSAGE
    };
    let by_traffic = (evidence.bits_so_far() / tokens) as f64;
    let rotation =
        evidence.rate.zip(rotation).map_or(by_traffic, |(rate, time)| rate.bits_in(time).0);
    let advised =
        round_up((slaves.iter().map(message_bits).sum::<u64>() as f64 + rotation) * 2.0, 1000);
    let message = format!(
        "master {master} gets to poll only one of its {} slaves with each token",
        slaves.len()
    );
    Some(
        Cause::new(CauseKind::TtrTooLow, Likely, [master], message)
            .because(format!("it sent about {} for {}", Counted(requests, "request"), Counted(tokens, "token")))
            .remedy(format!("Raise the target rotation time (T_TR) to at least {advised} bit, and enter the same in every master.")),
    )
}
