//! Trouble that keeps to one station.

use profilens_decode::fdl::Format;
use profilens_plan::Role;
use profilens_units::{Address, AddressSet, Counted};

use super::catalogue::CauseKind;
use super::cause::Cause;
use super::cause::Confidence::{self, Likely};
use super::evidence::{AFTERMATH, Evidence, LOST_FRAMES};
use super::patterns::{Exposure, outliers};
use super::words::share;
use crate::rules::catalogue::Rule;
use crate::stats::damage::{Incident, Onset};

/// A shorter incident may be a pulse on the idle line, and says nothing of whose turn it was.
const LEAST_FRAME_OCTETS: usize = 4;

/// The stations whose frames are damaged far more often than the others'.
pub(super) fn damaged_senders(evidence: &Evidence<'_>, incidents: &[Incident]) -> AddressSet {
    // Without bit times, a pulse on a floating line passes for a quick reply that starts wrong.
    let has_pulses = !evidence.bus.times_bits()
        && incidents.iter().filter(|it| it.onset == Onset::Release).count() * 3 >= incidents.len();
    let is_a_frame = |it: &&Incident| match has_pulses {
        true => it.octets >= LEAST_FRAME_OCTETS && Format::of(it.head[0]).is_some(),
        false => it.octets >= LEAST_FRAME_OCTETS || it.onset == Onset::Reply,
    };
    let heard = evidence
        .bus
        .stations
        .iter()
        .filter(|(_, it)| it.is_heard() || it.counts.damaged_replies > 0);
    let exposures: Vec<_> = heard
        .map(|(station, it)| {
            let own = incidents
                .iter()
                .filter(is_a_frame)
                .filter(|incident| incident.sender == Some(station))
                .filter(|_| {
                    !it.is_damage_chance() || it.unheard_requests() * 2 > it.counts.unanswered
                });
            let (events, octets) =
                own.fold((0, 0), |(events, octets), it| (events + 1, octets + it.octets as u64));
            Exposure {
                station,
                events,
                traffic: [it.counts.frames + events, it.octets_sent + octets],
            }
        })
        .collect();
    outliers(&exposures)
}

pub(super) fn station_link(evidence: &mut Evidence<'_>, station: Address, confidence: Confidence) {
    let (counts, is_master) = (
        evidence.bus.stations[station].counts,
        evidence.bus.stations[station].role == Role::Master,
    );
    let damaged =
        evidence.bus.damage.incidents.iter().filter(|it| it.sender == Some(station)).count() as u64;
    let what = match damaged {
        _ if is_master && damaged > 0 => {
            format!("{} of master {station} arrived damaged", Counted(damaged, "frame"))
        }
        _ if counts.damaged_replies * 2 > counts.retries => {
            format!(
                "{} replies of station {station} were damaged",
                share(counts.damaged_replies, counts.damaged_replies + counts.replies)
            )
        }
        _ => format!(
            "{} requests to station {station} had to be repeated",
            share(counts.retries, counts.requests)
        ),
    };
    let cause = Cause::new(CauseKind::StationLink, confidence, [station], what)
        .because((confidence == Likely).then(|| "the other stations have far less trouble, or none".to_owned()))
        .remedy(format!(
            "Check the connector, stub and shield at station {station}. If they are sound, swap the device: its transceiver may be weak."
        ));
    // Its damaged requests make the others retry, and any of its frames can be taken for a stray one.
    let others_are_clean =
        evidence.stations_with(&[Rule::DamagedFrame]).iter().all(|other| other == station);
    evidence.explained_senders.insert(station);
    evidence.conclude(cause, |group| match group.worst.station {
        Some(at) if at == station || is_master => {
            group.is(LOST_FRAMES)
                || group.is(AFTERMATH)
                || group.is(&[Rule::DuplicateAddress, Rule::SlaveNotRunning])
        }
        Some(_) => false,
        None => others_are_clean && group.is(LOST_FRAMES),
    });
}
