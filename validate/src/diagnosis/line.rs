//! Damage and retries: who was sending when they came, and whether they have a period.

use profilens_plan::Role;
use profilens_units::{Address, AddressSet, BitRate, Counted};

use super::catalogue::CauseKind;
use super::cause::Cause;
use super::cause::Confidence::{self, Likely, Possible};
use super::evidence::{AFTERMATH, Evidence, LOST_FRAMES};
use super::patterns::{Exposure, outliers, period};
use super::words::share;
use crate::rules::catalogue::Rule;
use crate::rules::presence::recovered_retries;
use crate::rules::properties::Severity;
use crate::stats::damage::{Incident, Onset, Reaction};

/// Fewer incidents than this may fall anywhere by chance.
const CONVINCING_INCIDENTS: usize = 4;
/// A shorter incident may be a pulse on the idle line, and says nothing of whose turn it was.
const LEAST_FRAME_OCTETS: usize = 4;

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
    let log = &evidence.bus.damage;
    let Some(((rate, frames), own)) = log.slower_rates.best().zip(evidence.rate) else {
        return;
    };
    if evidence.groups(&[Rule::DamagedFrame]).is_empty()
        || after_release(&Vec::from_iter(log.incidents.iter().copied())).is_some()
    {
        return;
    }
    // From a tenth of the rate down, all senders make the same octets, and only times tell them apart.
    let is_named = log.slower_rates.has_grid() || rate.per_second() * 10 > own.per_second();
    let name = if is_named { rate.to_string() } else { "a much lower rate".to_owned() };
    let message = format!("something sends at {name} on this bus of {own}");
    let cause = Cause::new(CauseKind::ForeignBitRate, if is_named { Likely } else { Possible }, [], message)
        .because(format!("{frames} of {} damaged frames are what a sender at {name} turns into", evidence.bus.coverage.counts.damaged))
        .remedy(format!("Find the master or programming device that was connected last, and set it to {own} or unplug it."));
    evidence.conclude(
        cause,
        evidence.bus_wide(&[LOST_FRAMES, AFTERMATH, &[Rule::SyncTime, Rule::TokenSeized]]),
    );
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
    for station in AddressSet::from_iter(links.iter().chain(deaf_stations(evidence).iter())).iter()
    {
        station_link(evidence, station, Likely);
    }
    let mut rest: Vec<_> = all
        .into_iter()
        .filter(|it| it.sender.is_none_or(|sender| !links.contains(sender)))
        .collect();
    let floating = after_release(&rest);
    if floating.is_some() {
        rest.retain(|incident| incident.onset != Onset::Release);
    }
    let causes = [floating, periodic(evidence, &rest).or_else(|| faster_sender(evidence, &rest))];
    let is_shapeless = causes.iter().all(Option::is_none);
    let explains = evidence.bus_wide(&[LOST_FRAMES, AFTERMATH]);
    match causes {
        // The two share their symptoms, so one gets the damage and the other what follows from it.
        [Some(first), Some(second)] => {
            evidence.conclude(first, |group| {
                group.is(&[Rule::DamagedFrame]) && group.worst.station.is_none()
            });
            evidence.conclude(second, explains);
        }
        [first, second] => {
            first.or(second).into_iter().for_each(|cause| evidence.conclude(cause, &explains))
        }
    }
    if is_shapeless && !rest.is_empty() {
        shapeless(evidence, &rest);
    }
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

fn periodic(evidence: &Evidence<'_>, incidents: &[Incident]) -> Option<Cause> {
    let times: Vec<_> = incidents.iter().filter_map(|incident| incident.time).collect();
    // An adapter's latency timer would give any damage its own period.
    let period = period(&times, evidence.bus.uncertainty * 2)?;
    let senders: AddressSet = incidents.iter().filter_map(|incident| incident.sender).collect();
    let replies_of = |station| incidents.iter().filter(|it| it.sender == Some(station)).count();
    // A master sends half of all frames, so the mains may well hit it most often.
    let has_one_sender = senders.iter().any(|station| replies_of(station) * 2 > incidents.len())
        && !(period.is_mains() && senders.len() > 2);
    let is_bus_cycle = evidence
        .slaves
        .iter()
        .filter_map(|slave| slave.poll_interval().quantile(0.5))
        .any(|cycle| (cycle - period.time).abs() < cycle / 8);
    // What comes round with the bus cycle is a station's fault only if it keeps to that station.
    let is_at_a_slave =
        |it: &&Incident| it.sender.is_some_and(|sender| evidence.slave(sender).is_some());
    let at_slaves = incidents.iter().filter(is_at_a_slave).count();
    let is_local =
        senders.len() == 1 || (senders.len() <= 3 && at_slaves * 5 >= incidents.len() * 4);
    if (is_bus_cycle && (is_local || evidence.slaves.len() == 1))
        || (has_one_sender && period.regularity < 0.75)
    {
        return None;
    }
    let hertz = 1.0 / period.time.as_secs();
    let frequency = if hertz < 10.0 { format!("{hertz:.2} Hz") } else { format!("{hertz:.0} Hz") };
    let source = if period.is_mains() {
        "a thyristor, rectifier or lamp on the mains"
    } else {
        "an inverter, contactor or welder"
    };
    let message =
        format!("something disturbs the line every {} ({frequency}), whoever sends", period.time);
    Some(
        Cause::new(CauseKind::PeriodicInterference, Likely, [], message)
            .because(format!("{} of {} distances between disturbances are a multiple of that period", period.fitting, period.distances))
            .remedy(format!(
                "Find what switches at {frequency}, such as {source}. Move the bus cable away from it, and check the shield and the equipotential bonding."
            )),
    )
}

/// The stations whose frames are damaged far more often than the others'.
fn damaged_senders(evidence: &Evidence<'_>, incidents: &[Incident]) -> AddressSet {
    let is_a_frame = |it: &&Incident| it.onset == Onset::Reply || it.octets >= LEAST_FRAME_OCTETS;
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
                .filter(|incident| incident.sender == Some(station));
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

/// The stations that miss their requests far more often than the others.
fn deaf_stations(evidence: &Evidence<'_>) -> AddressSet {
    let candidates = evidence.stations_with(&[Rule::Retry]);
    let asked =
        evidence.bus.stations.iter().filter(|(_, it)| it.is_heard() && it.counts.requests > 0);
    let exposures: Vec<_> = asked
        .map(|(station, it)| {
            let missed = recovered_retries(it.counts).saturating_sub(it.counts.damaged_replies);
            let events = if candidates.contains(station) && missed * 2 >= it.counts.losses {
                missed
            } else {
                0
            };
            Exposure {
                station,
                events,
                traffic: [it.counts.requests, it.octets_asked + it.octets_sent],
            }
        })
        .collect();
    outliers(&exposures)
}

fn station_link(evidence: &mut Evidence<'_>, station: Address, confidence: Confidence) {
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

/// Noise never takes the same shape twice. A master's token at a higher bit rate does, and lasts only
/// a character or two of ours.
fn faster_sender(evidence: &Evidence<'_>, incidents: &[Incident]) -> Option<Cause> {
    let on_idle_line = incidents.iter().filter(|it| it.onset != Onset::Release);
    let mut stubs: Vec<u8> = on_idle_line.filter_map(|it| it.stub).collect();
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
            .remedy(format!("Find the master or programming device that was connected last, and set it to {own} or unplug it. If there is none, look at the pulses with an oscilloscope."))
    })
}

/// Damage without any pattern.
fn shapeless(evidence: &mut Evidence<'_>, incidents: &[Incident]) {
    let counts = evidence.bus.coverage.counts;
    let message = format!(
        "{} frames were damaged, with no pattern",
        share(counts.damaged, counts.frames + counts.damaged)
    );
    let cause = match incidents {
        _ if incidents.len() >= CONVINCING_INCIDENTS => line_quality(message).because(
            match evidence.bus.times_bits() {
                true => "the damage has no period, and favours no station",
                false => "the damage favours no station; a logic analyser would show whether it has a short period",
            }
            .to_owned(),
        ),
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
