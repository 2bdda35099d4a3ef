//! Faults that a slave itself reports, or shows in what it answers.

use profilens_units::Counted;

use super::catalogue::CauseKind;
use super::cause::Cause;
use super::cause::Confidence::{Certain, Likely, Possible};
use super::evidence::{AFTERMATH, Evidence, LOST_FRAMES};
use super::words::share;
use crate::findings::detail::Detail;
use crate::findings::ledger::Group;
use crate::findings::problem::{Obstacle, Problem};
use crate::rules::catalogue::Rule;
use crate::rules::properties::Severity;

/// A station that answers FDL status, and nothing else.
pub(super) fn protocol(evidence: &mut Evidence<'_>) {
    for address in evidence.stations_with(&[Rule::StationLost]).iter() {
        let station = &evidence.bus.stations[address];
        let Some((request, _)) = station.last_silence.filter(|_| station.status_only.losses > 0)
        else {
            continue;
        };
        let (master, confidence) =
            (request.initiator, if station.status_only.losses > 1 { Likely } else { Possible });
        let cause = match station.status_only.lacks_first_request {
            true => Cause::new(CauseKind::StationProtocol, confidence, [master, address], format!(
                "master {master} goes on with its old frame count bit after losing station {address}, which ignores those requests"
            ))
            .remedy(format!("Update or restart master {master}: its first request to a lost station must have FCV 0 and FCB 1.")),
            false => Cause::new(CauseKind::StationProtocol, confidence, [address], format!("station {address} answers FDL status, but ignores the requests of master {master}"))
                .remedy(format!("Switch station {address} off and on. If that does not help, its firmware has not started, or it is no DP slave.")),
        };
        let cause = cause.because(format!(
            "{} it answered FDL status between two requests that it ignored",
            Counted(station.status_only.losses, "time")
        ));
        evidence.conclude(cause, |group| group.is_about(address));
    }
}

pub(super) fn duplicate(evidence: &mut Evidence<'_>) {
    for group in evidence.groups(&[Rule::DuplicateAddress]) {
        let Some(station) = group.worst.station else { continue };
        // Without bit times, a reply that runs into the master's next frame looks the same.
        let may_be_late =
            matches!(group.worst.detail, Detail::Garbled { .. }) && !evidence.bus.times_bits();
        let is_clear = group.count > 1 || group.worst.detail != Detail::None;
        let confidence = if is_clear && !may_be_late { Likely } else { Possible };
        let otherwise = if may_be_late {
            " If it does not, check that device's connector, and double the slot time as a trial."
        } else {
            ""
        };
        let cause = Cause::new(CauseKind::DuplicateAddress, confidence, [station], format!("two devices answer to address {station}"))
            .because(group.worst.to_string())
            .remedy(format!("Unplug the device that should be {station}. If address {station} still answers, give that other device a free address.{otherwise}"));
        let others_are_clean =
            evidence.stations_with(&[Rule::DamagedFrame]).iter().all(|other| other == station);
        evidence.explained_senders.insert(station);
        evidence.conclude(cause, |other| {
            other.is_about(station)
                || (others_are_clean && other.worst.station.is_none() && other.is(LOST_FRAMES))
        });
    }
}

/// Two slaves that each report the ident number which is sent to the other.
fn swapped(evidence: &mut Evidence<'_>) {
    let idents = |group: &Group| match &group.worst.detail {
        Detail::Problem(problem) => match &problem.obstacle {
            Obstacle::WrongIdent { sent, reported: Some(reported) } => {
                Some((problem.slave, sent.ident, reported.ident))
            }
            _ => None,
        },
        _ => None,
    };
    let wrong: Vec<_> =
        evidence.groups(&[Rule::ParameterFault]).iter().filter_map(idents).collect();
    for &(one, sent, reported) in &wrong {
        let mut partners = wrong.iter().filter(|it| (it.1, it.2) == (reported, sent));
        let (Some(&(other, ..)), None) = (partners.next(), partners.next()) else { continue };
        if wrong.iter().any(|it| it.0 != one && (it.1, it.2) == (sent, reported)) {
            continue;
        }
        let cause = Cause::new(CauseKind::WrongDevice, Likely, [one, other], format!("slaves {one} and {other} have each other's address"))
            .because(format!("slave {one} is configured as {sent} and reports {reported}, and slave {other} the other way round"))
            .remedy(format!("Set the device at {one} to {other} and the one at {other} to {one}, and switch both off and on."));
        evidence.conclude(cause, |group| {
            (group.is_about(one) || group.is_about(other))
                && group.is(&[Rule::ParameterFault, Rule::UnplannedStation, Rule::NegativeReply])
        });
    }
}

pub(super) fn start_up(evidence: &mut Evidence<'_>) {
    swapped(evidence);
    let rules = [
        Rule::ParameterFault,
        Rule::ConfigurationFault,
        Rule::SlaveNotRunning,
        Rule::UnplannedStation,
        Rule::WrongDevice,
        Rule::WrongModules,
    ];
    for group in evidence.groups(&rules) {
        let Some(slave) = group.worst.station else { continue };
        let (kind, remedy) = match &group.worst.detail {
            Detail::Problem(problem) => match explain(problem) {
                Some(explanation) => explanation,
                None => continue,
            },
            Detail::LateStart { .. } if group.worst.severity == Severity::Error => (
                CauseKind::SlaveNotReady,
                format!(
                    "Check what slave {slave} waited for: its supply, its own program, or the bus behind it. If it always needs that long, raise `start_up` under `[accept]` in the network file."
                ),
            ),
            Detail::OtherIdent { .. } => (
                CauseKind::WrongDevice,
                format!(
                    "Install the planned device at address {slave}, or correct the network file."
                ),
            ),
            Detail::OtherModules { .. } | Detail::DataLength { .. } => (
                CauseKind::WrongModules,
                format!(
                    "Load the planned modules of slave {slave} into its master, or correct the network file."
                ),
            ),
            _ => continue,
        };
        let confidence = match &group.worst.detail {
            Detail::Problem(problem) if problem.obstacle == Obstacle::Forgets => Possible,
            _ => Certain,
        };
        let cause = Cause::new(kind, confidence, [slave], group.worst.to_string()).remedy(remedy);
        evidence.conclude(cause, |other| {
            other.is_about(slave)
                && (other.is(&rules) || other.is(&[Rule::NegativeReply, Rule::SlaveDropout]))
        });
    }
}

/// `None` where the slave is only waiting, and the reason lies elsewhere.
fn explain(Problem { slave, obstacle, master, .. }: &Problem) -> Option<(CauseKind, String)> {
    let master = master.map_or("the master".to_owned(), |master| format!("master {master}"));
    Some(match obstacle {
        Obstacle::WrongIdent { .. } | Obstacle::Unexpected { .. } => (
            CauseKind::WrongDevice,
            format!(
                "Configure address {slave} from the GSD file of the device that is installed, or install the planned one. Two devices may also have swapped addresses."
            ),
        ),
        Obstacle::ParameterLength { limit, .. } => (
            CauseKind::WrongParameters,
            format!(
                "Configure slave {slave} from this GSD file, so that {master} sends at most {} of user parameters.",
                Counted(*limit as u64, "octet")
            ),
        ),
        Obstacle::Unsupported { .. } => (
            CauseKind::WrongParameters,
            format!("Switch that function off for slave {slave} in the project of {master}."),
        ),
        Obstacle::Forgets => (
            CauseKind::WrongParameters,
            format!(
                "Compare the watchdog of slave {slave} with the cycle of {master}. If it is long enough, set the parameters back to the defaults of the GSD file, and check the slave's supply."
            ),
        ),
        Obstacle::Parameters { .. } | Obstacle::EarlierRefusal { is_parameters: true } => (
            CauseKind::WrongParameters,
            format!(
                "Set the parameters of slave {slave} back to the defaults of its GSD file, and check that the file fits its firmware."
            ),
        ),
        Obstacle::Configuration { .. }
        | Obstacle::EmptyConfiguration
        | Obstacle::EarlierRefusal { .. } => (
            CauseKind::WrongModules,
            format!(
                "Make the module list of slave {slave} in the project match the device, in kind, number and order."
            ),
        ),
        Obstacle::Locked { owner, .. } => (
            CauseKind::SlaveLocked,
            format!(
                "Remove slave {slave} from the project of master {owner} or of {master}. If master {owner} is gone, switch the slave off and on."
            ),
        ),
        Obstacle::Refuses { .. } => (
            CauseKind::SlaveRefuses,
            format!(
                "Read the diagnosis of slave {slave} and restart it. If it still refuses, check its data lengths and firmware."
            ),
        ),
        Obstacle::NotReady | Obstacle::NoValidData | Obstacle::AwaitsDiagnosis => (
            CauseKind::SlaveNotReady,
            format!(
                "Check what slave {slave} waits for: its load supply, its own program, or the bus behind it."
            ),
        ),
        Obstacle::AwaitsParameters | Obstacle::AwaitsConfiguration => (
            CauseKind::SlaveNotReady,
            format!(
                "Look in the log of {master} for why it does not go on with slave {slave}; it may expect another ident number."
            ),
        ),
        _ => return None,
    })
}

pub(super) fn data(evidence: &mut Evidence<'_>) {
    for group in evidence.groups(&[Rule::DataLength, Rule::DiagnosisRate, Rule::SlaveDropout]) {
        let Some(slave) = group.worst.station.and_then(|station| evidence.slave(station)) else {
            continue;
        };
        let (address, counts) = (slave.address(), evidence.bus.stations[slave.address()].counts);
        let cause = match group.worst.detail {
            Detail::DataLength { is_input, master, .. } => {
                let (culprit, remedy) = match is_input {
                    true => (
                        address,
                        format!(
                            "Check the data lengths that are set in slave {address}: it accepts a configuration that it does not keep to."
                        ),
                    ),
                    false => (
                        master,
                        format!(
                            "Correct the output length of slave {address} in master {master}, so that it is the sum of the modules'."
                        ),
                    ),
                };
                Cause::new(
                    CauseKind::DataLength,
                    Certain,
                    [address, culprit],
                    group.worst.to_string(),
                )
                .remedy(remedy)
            }
            Detail::Share { count, of, .. } => {
                let diagnosis =
                    slave.last_fault().map(|words| format!("its diagnosis says: {words}"));
                let message = format!(
                    "slave {address} signals a new diagnosis in {} of its polls",
                    share(count, of)
                );
                Cause::new(CauseKind::DeviceDiagnosis, Certain, [address], message).because(diagnosis).remedy(format!(
                    "Mend the fault that comes and goes at slave {address}, such as a loose sensor wire, or switch that channel's diagnosis off."
                ))
            }
            _ if slave.empty_replies() > 1 => {
                let message = format!(
                    "slave {address} reports that it is ready, and then has no inputs for its master"
                );
                Cause::new(CauseKind::SlaveNotReady, Likely, [address], message).remedy(format!(
                    "Check that the program of slave {address} runs and writes its inputs."
                ))
            }
            // It says that it is ready after each start-up, and then refuses the first poll.
            _ if slave.deliveries() == 0 && counts.negative_replies > 1 => {
                let message = format!(
                    "slave {address} reports that it is ready, and then refuses every poll"
                );
                Cause::new(CauseKind::SlaveRefuses, Likely, [address], message)
                    .remedy(format!("Compare the output length of slave {address} in the master with its modules, and read its own log."))
            }
            _ if counts.negative_replies > 0 && counts.losses + slave.resets() == 0 => {
                let message = format!(
                    "slave {address} refused {}, so that its master started it anew",
                    Counted(counts.negative_replies, "poll")
                );
                Cause::new(CauseKind::SlaveRefuses, Likely, [address], message)
                    .remedy(format!("Read the log of slave {address}: its firmware did not keep up. Poll it less often as a trial."))
            }
            _ => continue,
        };
        evidence.conclude(cause, |other| {
            other.is_about(address)
                && (other.is(&[group.worst.rule])
                    || (group.worst.rule != Rule::DiagnosisRate && other.is(AFTERMATH)))
        });
    }
}
