//! Settings and stations that miss a bound, with the value to enter.

use profilens_units::AddressSet;

use super::catalogue::CauseKind;
use super::cause::Cause;
use super::cause::Confidence::{self, Certain, Likely, Possible};
use super::evidence::{Evidence, LOST_FRAMES};
use super::words::round_up;
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::ledger::Group;
use crate::rules::catalogue::Rule;

/// T_ID1 with the least T_SET and T_QUI.
const LEAST_IDLE_BITS: f64 = 37.0;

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
