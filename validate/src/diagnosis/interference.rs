//! Damage that keeps a period.

use profilens_units::{AddressSet, Nanos};

use super::catalogue::CauseKind;
use super::cause::Cause;
use super::cause::Confidence::{Likely, Possible};
use super::evidence::Evidence;
use super::patterns::{Period, period};
use crate::stats::damage::Incident;

/// Without a clock, fewer beats than this may be chance.
const CONVINCING_BEATS: usize = 8;

pub(super) fn periodic(evidence: &Evidence<'_>, incidents: &[Incident]) -> Option<Cause> {
    by_the_clock(evidence, incidents).or_else(|| by_the_traffic(evidence, incidents))
}

fn by_the_clock(evidence: &Evidence<'_>, incidents: &[Incident]) -> Option<Cause> {
    let times: Vec<_> = incidents.iter().filter_map(|incident| incident.time).collect();
    // An adapter's latency timer would give any damage its own period.
    let period = period(&times, evidence.bus.uncertainty * 2)?;
    let cycles = evidence.slaves.iter().filter_map(|slave| slave.poll_interval().quantile(0.5));
    if is_one_stations(evidence, incidents, &period, cycles) {
        return None;
    }
    let frequency = frequency(period.time);
    let source = if period.is_mains() {
        "a thyristor, rectifier or lamp on the mains"
    } else {
        "an inverter, contactor or welder"
    };
    let message =
        format!("something disturbs the line every {} ({frequency}), whoever sends", period.time);
    let cause = Cause::new(CauseKind::PeriodicInterference, Likely, [], message);
    Some(cause.because(fit(&period)).remedy(format!(
        "Find what switches at {frequency}, such as {source}. Move the bus cable away from it, and check the shield and the equipotential bonding."
    )))
}

/// Where the clock is too coarse, or there is none, the traffic between two disturbances measures
/// their distance.
fn by_the_traffic(evidence: &Evidence<'_>, incidents: &[Incident]) -> Option<Cause> {
    if evidence.bus.times_bits() {
        return None;
    }
    // Until the period is found, a bit counts as a nanosecond.
    let in_bits = |bits: u64| Nanos(bits as i64);
    let slot = evidence.slot_bits();
    let places: Vec<_> = incidents.iter().map(|it| in_bits(it.progress.bits(slot))).collect();
    let period = period(&places, Nanos::ZERO).filter(|it| it.fitting >= CONVINCING_BEATS)?;
    let cycles = evidence.slaves.iter().map(|it| in_bits(evidence.cycle_bits(it.address())));
    if is_one_stations(evidence, incidents, &period, cycles) {
        return None;
    }
    let bits = period.time.0 as f64;
    let time = match evidence.bus.ledger.place.elapsed {
        Some(elapsed) => Some(elapsed.as_secs() * bits / evidence.bits_so_far() as f64),
        None => evidence.rate.map(|rate| bits / f64::from(rate.per_second())),
    };
    let distance = match time.map(|seconds| Nanos((seconds * 1e9) as i64)) {
        Some(time) => format!("{time} ({})", frequency(time)),
        None => format!("{:.0} bit times", (bits / 100.0).round() * 100.0),
    };
    let message = format!("something disturbs the line about every {distance}, whoever sends");
    let cause = Cause::new(CauseKind::PeriodicInterference, Possible, [], message);
    Some(cause.because(format!("{}, as the traffic between them measures them", fit(&period))).remedy(
        "Look for a load that switches at about that rate, and check the shield and the equipotential bonding. A logic analyser gives the exact frequency.",
    ))
}

/// Whether the period may be that with which a faulty station is polled. `cycles` are the slaves'.
fn is_one_stations(
    evidence: &Evidence<'_>,
    incidents: &[Incident],
    period: &Period,
    mut cycles: impl Iterator<Item = Nanos>,
) -> bool {
    let senders: AddressSet = incidents.iter().filter_map(|incident| incident.sender).collect();
    let replies_of = |station| incidents.iter().filter(|it| it.sender == Some(station)).count();
    // A master sends half of all frames, so interference may well hit it most often.
    let has_one_sender = senders.iter().any(|station| {
        replies_of(station) * 2 > incidents.len()
            && (senders.len() <= 2 || evidence.slave(station).is_some())
    });
    let is_bus_cycle = cycles.any(|cycle| (cycle - period.time).abs() < cycle / 8);
    // What comes round with the bus cycle is a station's fault only if it keeps to that station.
    let is_at_a_slave =
        |it: &&Incident| it.sender.is_some_and(|sender| evidence.slave(sender).is_some());
    let at_slaves = incidents.iter().filter(is_at_a_slave).count();
    let is_local =
        senders.len() == 1 || (senders.len() <= 3 && at_slaves * 5 >= incidents.len() * 4);
    (is_bus_cycle && (is_local || evidence.slaves.len() == 1))
        || (has_one_sender && period.regularity < 0.75 && !(period.is_mains() && senders.len() > 2))
}

fn fit(period: &Period) -> String {
    let Period { fitting, distances, .. } = period;
    format!("{fitting} of {distances} distances between disturbances are a multiple of that period")
}

fn frequency(period: Nanos) -> String {
    let hertz = 1.0 / period.as_secs();
    if hertz < 10.0 { format!("{hertz:.2} Hz") } else { format!("{hertz:.0} Hz") }
}
