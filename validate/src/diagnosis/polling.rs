//! Why slaves were not polled in time.

use profilens_units::{Address, AddressSet, Counted, Nanos};

use super::catalogue::CauseKind;
use super::cause::Cause;
use super::cause::Confidence::{Certain, Likely};
use super::evidence::{AFTERMATH, Evidence};
use super::words::{named, round_up};
use crate::findings::detail::Detail;
use crate::findings::ledger::Group;
use crate::rules::catalogue::Rule;
use crate::rules::properties::Severity;
use crate::stats::station::Station;

/// Turnaround and idle time of one message, generously.
const GAP_BITS_PER_MESSAGE: u64 = 200;

pub(super) fn stalled(evidence: &mut Evidence<'_>) {
    for group in evidence.groups(&[Rule::MasterStall]) {
        let (Some(master), &Detail::Stall { slave, .. }) =
            (group.worst.station, &group.worst.detail)
        else {
            continue;
        };
        let slaves =
            slave.map_or(evidence.slaves_of(master), |slave| AddressSet::from_iter([slave]));
        let cause = Cause::new(CauseKind::MasterStalled, if group.worst.severity == Severity::Error { Certain } else { Likely }, [master], group.worst.to_string())
            .because((group.count > 1).then(|| format!("it paused {} in all", Counted(group.count, "time"))))
            .remedy(match slave {
                Some(slave) => format!("Check the program and the project of master {master}: it gave up slave {slave} without releasing it."),
                None => format!("Look in the log of master {master} for a restart, a cycle overrun or a download. The slaves are not at fault."),
            });
        let follows = evidence.bus_wide(&[AFTERMATH]);
        evidence.conclude(cause, |other| {
            other == &group
                || (other.is_at(slaves)
                    && other.is(AFTERMATH)
                    && other.last_frame >= group.first_frame)
                || (follows(other) && other.is(&[Rule::TokenRotation]))
        });
    }
}

/// Watchdogs that run out although the master keeps polling.
pub(super) fn too_slow(evidence: &mut Evidence<'_>) {
    let expired = evidence.groups(&[Rule::Watchdog]);
    let master_of = |group: &Group| evidence.slave(group.worst.station?)?.master();
    let masters: AddressSet = expired.iter().filter_map(master_of).collect();
    for master in masters.iter() {
        let slaves = evidence.slaves_of(master);
        let own = || expired.iter().filter(|group| group.is_at(slaves));
        let measurements = own().filter_map(|group| group.worst.measurement);
        let Some((longest, watchdog)) =
            measurements.filter_map(|it| Some((it.measured.time, it.bound?.time))).max()
        else {
            continue;
        };
        let victims: AddressSet = own().filter_map(|group| group.worst.station).collect();
        let late = format!(
            "{} waited up to {longest} for a poll, with a watchdog of {watchdog}",
            named("slave", victims)
        );
        let cause = starved(evidence, master, slaves).map(|cause| cause.because(late.clone())).unwrap_or_else(|| {
            let advised = Nanos::from_millis(round_up(longest.as_secs() * 3e3, 10) as i64);
            Cause::new(CauseKind::WatchdogTooShort, Likely, victims.iter(), late)
                .remedy(format!("Raise the watchdog from {watchdog} to {advised} in master {master}, or shorten its cycle."))
        });
        let follows = evidence.bus_wide(&[AFTERMATH]);
        evidence.conclude(cause, |group| {
            (group.is_at(victims) || follows(group))
                && (group.is(AFTERMATH) || group.is(&[Rule::SlaveNotRunning]))
                && (group.is_at(slaves) || group.is_about(master))
        });
    }
}

/// A master whose token always comes late may send just one message with it.
fn starved(evidence: &Evidence<'_>, master: Address, slaves: AddressSet) -> Option<Cause> {
    let stations = &evidence.bus.stations;
    let (tokens, rotation) =
        (stations[master].counts.tokens, stations[master].timing.rotation.mean());
    let requests: u64 = slaves
        .iter()
        .map(|slave| stations[slave].counts.requests - stations[slave].counts.retries)
        .sum();
    if slaves.len() < 2 || tokens == 0 || requests * 4 > tokens * 5 || requests * 2 < tokens {
        return None;
    }
    let message_bits = |slave| {
        let station: &Station = &stations[slave];
        (station.octets_asked + station.octets_sent) * 11 / station.counts.requests.max(1)
            + GAP_BITS_PER_MESSAGE
    };
    let rotation = evidence.rate.zip(rotation).map_or(0.0, |(rate, time)| rate.bits_in(time).0);
    let advised =
        round_up((slaves.iter().map(message_bits).sum::<u64>() as f64 + rotation) * 2.0, 1000);
    let message = format!(
        "master {master} gets to poll only one of its {} slaves with each token",
        slaves.len()
    );
    Some(
        Cause::new(CauseKind::TtrTooLow, Likely, [master], message)
            .because(format!("it sent {} for {}", Counted(requests, "request"), Counted(tokens, "token")))
            .remedy(format!("Raise the target rotation time (T_TR) to at least {advised} bit, and enter the same in every master.")),
    )
}
