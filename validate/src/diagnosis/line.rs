//! Damage and retries: who was sending when they came, and whether they have a period.

use profilens_decode::framing::FrameNumber;
use profilens_units::{AddressSet, BitRate, Counted};

use super::catalogue::CauseKind;
use super::cause::Cause;
use super::cause::Confidence::{self, Certain, Likely, Possible};
use super::evidence::{AFTERMATH, Evidence, LOST_FRAMES};
use super::interference::periodic;
use super::links::{damaged_senders, station_link};
use super::words::share;
use crate::findings::ledger::Group;
use crate::rules::catalogue::Rule;
use crate::rules::properties::Severity;
use crate::stats::damage::{Incident, Onset, Reaction};

/// Fewer incidents than this may fall anywhere by chance.
const CONVINCING_INCIDENTS: usize = 4;

pub(super) fn tap(evidence: &mut Evidence<'_>) {
    // A waveform that shows a fault of the line has explained why the tap misheard.
    let tallies = &evidence.bus.ledger.tallies;
    if tallies[Rule::Reflection].violations
        + tallies[Rule::IdleLevel].errors
        + tallies[Rule::WeakSignal].errors
        > 0
    {
        return;
    }
    let log = &evidence.bus.damage;
    let understood = log.count(Reaction::Understood);
    let Some(first) = log.incidents.front().filter(|_| log.is_the_taps()) else {
        return;
    };
    let is_floating =
        after_release(&Vec::from_iter(log.incidents.iter().copied())).is_some() && understood == 0;
    let damaged = Counted(evidence.bus.coverage.counts.damaged, "damaged frame");
    let message = format!("the tap heard {damaged}, but the stations carry on undisturbed");
    let mut cause = Cause::new(CauseKind::Tap, if understood > 0 { Likely } else { Possible }, [], message)
        .because((understood > 0).then(|| {
            format!("{} a station answered or confirmed a frame that the tap heard damaged", Counted(understood, "time"))
        }))
        .because(is_floating.then(|| "the noise begins when a frame has ended, as on a line that floats".to_owned()))
        .remedy(match is_floating {
            true => "Check that both terminators are powered: the idle line should show about 1 V. If it does, use a receiver with fail-safe bias.",
            false => "Check the tap's stub, ground and sample rate, and capture again. If the damage stays, tap at another place: the signal may be poor at this one.",
        });
    cause.first_frame = first.frame;
    if evidence.groups(&[Rule::DamagedFrame]).is_empty() {
        evidence.add(cause);
    } else {
        evidence.conclude(cause, |group| group.is(&[Rule::DamagedFrame]));
    }
}

pub(super) fn foreign_rate(evidence: &mut Evidence<'_>) {
    let Some(own) = evidence.rate.filter(|_| !evidence.groups(&[Rule::DamagedFrame]).is_empty())
    else {
        return;
    };
    let faster = evidence.faster_rate.map(|rate| {
        (Certain, rate.to_string(), format!("whole tokens decode at {rate} between the frames"))
    });
    let Some((confidence, name, proof)) = faster.or_else(|| slower_sender(evidence, own)) else {
        return;
    };
    let message = format!("something sends at {name} on this bus of {own}");
    let cause = Cause::new(CauseKind::ForeignBitRate, confidence, [], message)
        .because(proof)
        .remedy(format!("Find the master or programming device that was connected last, and set it to {own} or unplug it."));
    evidence.conclude(
        cause,
        evidence.bus_wide(&[LOST_FRAMES, AFTERMATH, &[Rule::SyncTime, Rule::TokenSeized]]),
    );
}

/// How sure it is that something sends at a lower rate, the rate in words, and the evidence.
fn slower_sender(evidence: &Evidence<'_>, own: BitRate) -> Option<(Confidence, String, String)> {
    let log = &evidence.bus.damage;
    let is_floating = after_release(&Vec::from_iter(log.incidents.iter().copied())).is_some();
    let (rate, frames) = log.slower_rates.best().filter(|_| !is_floating)?;
    // From a tenth of the rate down, all senders make the same octets, and only times tell them apart.
    let is_named = log.slower_rates.has_grid() || rate.per_second() * 10 > own.per_second();
    let name = if is_named { rate.to_string() } else { "a much lower rate".to_owned() };
    let damaged = evidence.bus.coverage.counts.damaged;
    let proof =
        format!("{frames} of {damaged} damaged frames are what a sender at {name} turns into");
    Some((if is_named { Likely } else { Possible }, name, proof))
}

/// Takes one pattern after another out of the damage, so that two faults give two causes.
pub(super) fn disturbances(evidence: &mut Evidence<'_>) {
    let damaged = evidence.groups(&[Rule::DamagedFrame]);
    let is_unexplained = |incident: &Incident| {
        damaged
            .iter()
            .any(|group| group.worst.station.is_none() || group.worst.station == incident.sender)
    };
    let log = evidence.bus.damage.incidents.iter().copied();
    let all: Vec<_> = log
        .filter(|it| {
            is_unexplained(it)
                && it.sender.is_none_or(|sender| !evidence.explained_senders.contains(sender))
        })
        .collect();
    let links = match periodic(evidence, &all) {
        Some(_) => AddressSet::default(),
        None => damaged_senders(evidence, &all),
    };
    for station in AddressSet::from_iter(links.iter().chain(evidence.deaf_stations().iter())).iter()
    {
        station_link(evidence, station, Likely);
    }
    let mut rest: Vec<_> = all
        .iter()
        .copied()
        .filter(|it| it.sender.is_none_or(|sender| !links.contains(sender)))
        .collect();
    let floating = after_release(&rest);
    if floating.is_some() {
        rest.retain(|incident| incident.onset != Onset::Release);
    }
    let causes = [floating, periodic(evidence, &rest).or_else(|| faster_sender(evidence, &rest))];
    let is_shapeless = causes.iter().all(Option::is_none);
    let (follows, queued) = (evidence.bus_wide(&[LOST_FRAMES, AFTERMATH]), queued(evidence, &all));
    let explains = |group: &Group| follows(group) || queued.contains(group);
    match causes {
        // The two share their symptoms, so one gets the damage and the other what follows from it.
        [Some(first), Some(second)] => {
            evidence.conclude(first, |group| {
                group.is(&[Rule::DamagedFrame]) && group.worst.station.is_none()
            });
            evidence.conclude(second, explains);
        }
        [first, second] => {
            first.or(second).into_iter().for_each(|cause| evidence.conclude(cause, explains))
        }
    }
    if is_shapeless && !rest.is_empty() {
        shapeless(evidence, &rest);
    }
}

/// A repeater that queues frames passes noise on as one more, which holds up the next few replies.
fn queued(evidence: &Evidence<'_>, incidents: &[Incident]) -> Vec<Group> {
    const FRAMES_TO_DRAIN: u64 = 16;
    let follows_damage = |frame: FrameNumber| {
        incidents.iter().any(|it| (it.frame.0..=it.frame.0 + FRAMES_TO_DRAIN).contains(&frame.0))
    };
    let mut slow = evidence.groups(&[Rule::TurnaroundMax]);
    slow.retain(|group| {
        evidence.bus.expectations.network().has_queues()
            && group.count <= incidents.len() as u64
            && [group.first_frame, group.worst.frame, group.last_frame]
                .into_iter()
                .all(follows_damage)
    });
    slow
}

/// Retries that no damage and no outage explains.
pub(super) fn remaining_retries(evidence: &mut Evidence<'_>) {
    let stations = evidence.stations_with(&[Rule::Retry, Rule::StationLost]);
    let errors = evidence.groups(&[Rule::RetryRate, Rule::StationLost, Rule::SlaveDropout]);
    if stations.is_empty() || !errors.iter().any(|group| group.worst.severity == Severity::Error) {
        return;
    }
    let counts = || stations.iter().map(|station| evidence.bus.stations[station].counts);
    let retries: u64 = counts().map(|counts| counts.retries).sum();
    match stations.iter().next() {
        Some(station) if stations.len() == 1 => {
            station_link(evidence, station, if retries > 3 { Likely } else { Possible })
        }
        _ => {
            let requests =
                evidence.bus.stations.iter().map(|(_, station)| station.counts.requests).sum();
            let message = format!(
                "{} requests had to be repeated, at {}",
                share(retries, requests),
                stations.named("station")
            );
            let cause = line_quality(message)
                .because("no station has clearly more retries than the others".to_owned());
            evidence.conclude(cause, evidence.bus_wide(&[LOST_FRAMES, AFTERMATH]));
        }
    }
}

/// Noise that begins when the drivers let go of the line.
fn after_release(incidents: &[Incident]) -> Option<Cause> {
    let count = incidents.iter().filter(|incident| incident.onset == Onset::Release).count();
    (count >= CONVINCING_INCIDENTS && count * 3 >= incidents.len()).then(|| {
        Cause::new(CauseKind::TerminationUnpowered, Likely, [], "the line does not stay idle when a station stops sending")
            .because(format!("{count} of {} disturbances begin just after the end of a frame", incidents.len()))
            .remedy("Switch on the terminators at both ends, and power the stations that feed them. The idle line should show about 1 V between B and A.")
    })
}

/// Noise never takes the same shape twice. A master's token at a higher bit rate does, and lasts only
/// a character or two of ours.
fn faster_sender(evidence: &Evidence<'_>, incidents: &[Incident]) -> Option<Cause> {
    let on_idle_line = incidents.iter().filter(|it| it.onset != Onset::Release);
    let mut stubs: Vec<u8> = on_idle_line.filter(|it| it.is_stub).map(|it| it.head[0]).collect();
    stubs.sort_unstable();
    let same = stubs.chunk_by(|a, b| a == b).map(<[u8]>::len).max()?;
    let own = evidence.rate.filter(|&own| BitRate::STANDARD.iter().any(|&rate| rate > own))?;
    let senders: AddressSet = incidents.iter().filter_map(|it| it.sender).collect();
    let is_convincing = same >= CONVINCING_INCIDENTS
        && same * 4 >= stubs.len()
        && same * 8 >= incidents.len()
        && senders.len() > 1;
    is_convincing.then(|| {
        Cause::new(CauseKind::ForeignBitRate, Possible, [], format!("something seems to send at a higher rate on this bus of {own}"))
            .because(format!("{same} of {} disturbances are the same few pulses, as a token at a higher rate leaves them", incidents.len()))
            .remedy(format!("Find the master or programming device that was connected last, and set it to {own} or unplug it. A logic analyser names the rate if it samples three times as fast."))
    })
}

/// Damage without any pattern.
fn shapeless(evidence: &mut Evidence<'_>, incidents: &[Incident]) {
    let counts = evidence.bus.coverage.counts;
    let message = format!(
        "{} frames were damaged, with no pattern",
        share(counts.damaged, counts.frames + counts.damaged)
    );
    let cause = match incidents.len() {
        CONVINCING_INCIDENTS.. if evidence.bus.times_bits() => {
            line_quality(message).because("the damage has no period, and favours no station".to_owned())
        }
        CONVINCING_INCIDENTS.. => Cause::new(CauseKind::LineQuality, Possible, [], message)
            .because("the damage favours no station, and shows no period as far as this source can tell".to_owned())
            .remedy("Check that exactly both ends are terminated and powered. Then capture with a logic analyser: it tells interference, a floating line and a master at another bit rate apart."),
        _ => {
            let senders: AddressSet =
                incidents.iter().filter_map(|incident| incident.sender).collect();
            Cause::new(CauseKind::LineQuality, Possible, [], format!("the line was disturbed {}", Counted(incidents.len() as u64, "time")))
                .because((!senders.is_empty()).then(|| format!("it was the turn of {}", senders.named("station"))))
                .remedy("That is too seldom to show a pattern. Listen for longer, or record with the trigger `damaged-frame`, and check the terminators and shields meanwhile.")
        }
    };
    evidence.conclude(cause, evidence.bus_wide(&[LOST_FRAMES, AFTERMATH]));
}

fn line_quality(message: String) -> Cause {
    Cause::new(CauseKind::LineQuality, Likely, [], message).remedy(
        "Check that exactly both ends are terminated and powered, then the length, stubs and shields. An oscilloscope capture shows which it is.",
    )
}
