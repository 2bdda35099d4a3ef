//! The rules that need no clock: who answers, who does not, and how.

use profilens_decode::fdl::{ResponseControl, Sap, StationType, Telegram};
use profilens_decode::link::{Arrival, Call, Insight, Link, PassKind};
use profilens_plan::Role;
use profilens_units::{Address, AddressMap};

use super::catalogue::Rule;
use super::expectations::Expectations;
use super::family::{BusState, Conclusions, End, Family};
use super::properties::Severity;
use super::rule_map::RuleMap;
use super::step::Step;
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::interval::{Interval, Judgement};
use crate::findings::ledger::{Ledger, Tally};
use crate::stats::station::{Station, StationCounts, Stations, StatusOnly};

/// The SAPs of DP and of DP-V1's first class of master.
const DP_SAPS: std::ops::RangeInclusive<Sap> = Sap(49)..=Sap(62);
const SET_SLAVE_ADDRESS_SAP: Sap = Sap(55);
const SLAVE_DIAG_SAP: Sap = Sap(60);

/// A master that leaves more often than this while it is being asked has a fault.
const MOST_ABRUPT_LEAVES: u64 = 3;
/// A late reply has ended within this many frames of a request that it destroyed.
const LATE_REPLY_FRAMES: u64 = 2;

pub(crate) struct PresenceRules;

impl Family for PresenceRules {
    #[inline(always)]
    fn judge(&mut self, step: &Step<'_>, _: &mut Conclusions, bus: &mut BusState) {
        if !step.insights.is_empty() {
            settle_silence(step.insights, step.lacks_frames, bus);
        }
        let BusState { expectations, stations, ledger, .. } = bus;
        let sender = match step.link {
            Link::Request(call) | Link::Unacknowledged(call) => {
                request(step, call, expectations, stations, ledger);
                call.initiator
            }
            Link::Reply(call, arrival) => {
                reply(step, call, *arrival, expectations, stations, ledger);
                call.responder
            }
            Link::Token(pass) => {
                stations[pass.from].role = Role::Master;
                stations[pass.to].counts.tokens += u64::from(pass.kind == PassKind::Regular);
                pass.from
            }
            Link::Unmatched | Link::Damaged(_) => {
                match step.frame.content.ok().and_then(|telegram| telegram.source()) {
                    Some(sender) => sender,
                    None => return,
                }
            }
        };
        hear(sender, bus);
        bus.stations[sender].octets_sent += u64::from(step.length());
        if let Some(time) = step.frame.time.as_ref().filter(|time| time.pause.0 > 0) {
            let pause = Interval { time: time.pause, uncertainty: time.uncertainty };
            bus.ledger.report_measured(Rule::CharacterGap, sender, step.measurement(pause, None));
        }
    }

    fn finish(&mut self, end: &End<'_>, bus: &mut BusState) {
        settle_silence(end.insights, bus.coverage.lacks_frames(), bus);
    }

    fn open_findings(&self, bus: &BusState, open: &mut Vec<Finding>) {
        let accept = bus.accept();
        let excess = |station, count, of| {
            let is_excess =
                count >= accept.min_retries.into() && accept.retries.is_exceeded_by(count, of);
            let detail =
                Detail::Share { count, of, limit_percent: accept.retries.fraction() * 100.0 };
            let mut retries = bus.ledger.groups().filter(|it| it.worst.rule == Rule::Retry);
            let last = retries
                .find(|it| it.worst.station == station || station.is_none())
                .filter(|_| is_excess)?;
            Some(Finding {
                frame: last.last_frame,
                ..bus.ledger.finding(Rule::RetryRate, station, None, detail)
            })
        };
        let before = open.len();
        open.extend(rated(bus).filter_map(|(station, counts)| {
            excess(Some(station), counts.retries, counts.requests)
        }));
        if open.len() == before {
            let sum =
                |count: fn(StationCounts) -> u64| rated(bus).map(|(_, counts)| count(counts)).sum();
            open.extend(excess(None, sum(|counts| counts.retries), sum(|counts| counts.requests)));
        }
    }

    fn count_checks(&self, bus: &BusState, tallies: &mut RuleMap<Tally>) {
        if !bus.expectations.planned_stations().is_empty() {
            let heard = bus.stations.iter().filter(|(_, station)| station.is_heard());
            tallies[Rule::UnplannedStation].checked = heard.count() as u64;
        }
        tallies[Rule::RetryRate].checked += rated(bus).count() as u64;
    }

    fn review(&self, bus: &BusState, ledger: &mut Ledger) {
        let accept = bus.accept();
        let dropouts = ledger
            .groups()
            .filter(|it| [Rule::StationLost, Rule::SlaveDropout].contains(&it.worst.rule));
        let mut counts = AddressMap::<u64>::default();
        dropouts.for_each(|group| counts[group.worst.station.unwrap_or_default()] += group.count);
        let is_accepted = |station: Address| {
            accept.absent.contains(station)
                || (counts[station] <= accept.dropouts.into() && !bus.stations[station].is_lost)
        };
        for rule in [Rule::StationLost, Rule::SlaveDropout] {
            ledger.demote(rule, |station| station.is_some_and(is_accepted));
        }
    }
}

/// The stations whose retries count against the bus. Those to a station that may be away do not.
fn rated(bus: &BusState) -> impl Iterator<Item = (Address, StationCounts)> {
    let may_be_away = |address| is_visitor(address, bus) || bus.accept().absent.contains(address);
    let asked = bus.stations.iter().filter(|(_, it)| {
        it.counts.requests > 0 && (it.is_heard() || it.counts.damaged_replies > 0)
    });
    asked
        .filter(move |&(address, it)| it.counts.losses == 0 || !may_be_away(address))
        .map(|(address, it)| (address, it.counts))
}

/// A programming device or panel: a master that runs no slave and is not planned. It may come and go.
fn is_visitor(address: Address, bus: &BusState) -> bool {
    let station = &bus.stations[address];
    station.role == Role::Master
        && !station.is_dp_master
        && station.counts.losses.min(station.counts.unanswered) <= MOST_ABRUPT_LEAVES
        && !bus.expectations.planned_stations().contains(address)
}

#[inline(always)]
fn hear(address: Address, bus: &mut BusState) {
    let station = &mut bus.stations[address];
    if station.is_lost || station.counts.frames == 0 {
        welcome(address, bus);
    }
    bus.stations[address].hear();
}

/// A station is heard for the first time, or is back.
#[cold]
fn welcome(address: Address, bus: &mut BusState) {
    let station = &mut bus.stations[address];
    if station.is_lost {
        bus.outages.end(address, station.silent_attempts);
    }
    if station.counts.frames == 0 && !bus.expectations.admits(address) {
        bus.ledger.report(Rule::UnplannedStation, address, Detail::None);
    }
    if station.is_heard() || station.vain_requests.count == 0 {
        return;
    }
    bus.note_start_up();
    let station = &mut bus.stations[address];
    station.missed = std::mem::take(&mut station.vain_requests);
    let Station { missed, had_run, .. } = *station;
    if (had_run && missed.count > 1) || missed.waited > bus.accept().start_up {
        report_earlier_outage(address, bus);
    }
}

/// A station that has now been heard for the first time was not booting, but away.
pub(crate) fn report_earlier_outage(address: Address, bus: &mut BusState) {
    let station = &mut bus.stations[address];
    let (attempts, since) = (station.missed.count, station.missed.since);
    let Some(master) = station.last_asker.filter(|_| station.counts.losses == 0) else { return };
    // Behind a bridge, silence can be the bridge's way of saying "not yet".
    if bus.coverage.lacks_frames() || bus.expectations.network().has_bridges() {
        return;
    }
    station.counts.losses += 1;
    bus.outages.begin(address, since);
    bus.outages.end(address, attempts);
    let detail = Detail::Silence { master, attempts };
    let finding = bus.ledger.finding(Rule::StationLost, Some(address), None, detail);
    bus.ledger.raise(Finding { frame: since, ..finding });
}

#[inline(always)]
fn request(
    step: &Step<'_>,
    call: &Call,
    expectations: &Expectations,
    stations: &mut Stations,
    ledger: &mut Ledger,
) {
    let master = &mut stations[call.initiator];
    master.role = Role::Master;
    master.counts.requests_sent += 1;
    check_length(call.initiator, call.length, expectations.longest_request(), ledger);
    if !matches!(step.link, Link::Request(_)) {
        return;
    }
    let station = &mut stations[call.responder];
    if call.is_gap_poll() {
        station.counts.gap_polls += 1;
        return;
    }
    station.counts.requests += 1;
    station.octets_asked += u64::from(call.length);
    let retry = match call.retries {
        0 => Judgement::Pass,
        _ => judge_retry(&step.copied(), call, expectations),
    };
    if ledger.count(Rule::Retry, retry) {
        station.counts.retries += 1;
        station.counts.worst_retry_run = station.counts.worst_retry_run.max(call.retries.into());
        ledger.report(
            Rule::Retry,
            call.responder,
            Detail::Retry { master: call.initiator, attempt: call.retries },
        );
    }
}

/// Where frames are missing, an unchanged FCB may have toggled twice. A repeat is then believed
/// only if it comes just as the slot time runs out.
#[cold]
fn judge_retry(step: &Step<'_>, call: &Call, expectations: &Expectations) -> Judgement {
    let follows_silence = || {
        step.insights.iter().any(|insight| matches!(insight, Insight::Unanswered(before) if before.responder == call.responder))
    };
    let is_timely = || {
        let wait = step.idle.zip(expectations.slot(call.initiator));
        wait.is_some_and(|(idle, slot)| (idle.time - slot.time).abs() <= slot.time / 16)
    };
    let is_retry = !step.lacks_frames || (follows_silence() && is_timely());
    if is_retry { Judgement::Fail } else { Judgement::Inconclusive }
}

#[inline(always)]
fn reply(
    step: &Step<'_>,
    call: &Call,
    arrival: Arrival,
    expectations: &Expectations,
    stations: &mut Stations,
    ledger: &mut Ledger,
) {
    if call.responder_sap == Some(SLAVE_DIAG_SAP) {
        stations[call.initiator].has_read_diagnosis = true;
    }
    let station = &mut stations[call.responder];
    station.counts.replies += 1;
    if station.silent_attempts > 0 || station.status_only.is_suspected {
        station.status_only = match (call.is_gap_poll(), station.status_only) {
            (true, known @ StatusOnly { is_suspected: true, .. }) => known,
            (is_status, _) => {
                StatusOnly { is_suspected: is_status, losses: 0, lacks_first_request: is_status }
            }
        };
    }
    station.has_moved = call.responder_sap == Some(SET_SLAVE_ADDRESS_SAP);
    station.counts.late_replies += u64::from(arrival == Arrival::Late);
    ledger.check(Rule::StationLost, false);
    check_length(call.responder, step.frame.length() as u8, expectations.longest_reply(), ledger);
    if ledger.check(Rule::DuplicateAddress, arrival == Arrival::Duplicate && !step.lacks_frames) {
        ledger.report(Rule::DuplicateAddress, call.responder, Detail::None);
    }
    let Ok(Telegram::Response(control, _)) = step.frame.content else {
        return;
    };
    if control.station_type() != StationType::Slave {
        station.role = Role::Master;
    }
    if ledger.check(Rule::NegativeReply, is_refusal(call, control)) {
        station.counts.negative_replies += 1;
        if call.responder_sap.is_none() {
            station.last_refusal = Some(control.status());
        }
        let detail = Detail::Refusal { master: call.initiator, status: control.status() };
        ledger.report(Rule::NegativeReply, call.responder, detail);
    }
}

/// Outside DP, "no room" is how a receiver paces its sender.
#[inline]
fn is_refusal(call: &Call, control: ResponseControl) -> bool {
    let status = control.status();
    status.is_negative()
        && (!status.is_busy() || call.responder_sap.is_none_or(|sap| DP_SAPS.contains(&sap)))
}

#[inline]
fn check_length(sender: Address, length: u8, limit: Option<u8>, ledger: &mut Ledger) {
    if let Some(limit) = limit
        && ledger.check(Rule::UnplannedTraffic, length > limit)
    {
        ledger.report(Rule::UnplannedTraffic, sender, Detail::TooLong { length, limit });
    }
}

/// Draws the consequences of silence.
#[inline(never)]
fn settle_silence(insights: &[Insight], lacks_frames: bool, bus: &mut BusState) {
    for insight in insights {
        let (address, frame, detail) = match *insight {
            Insight::Unanswered(call) => {
                let asker = bus.stations[call.responder].last_asker;
                let is_wanted = asker.is_some_and(|asker| bus.stations[asker].is_dp_master);
                let is_dp = bus.stations[call.initiator].is_dp_master;
                let is_aside = is_wanted && !is_dp;
                let station = &mut bus.stations[call.responder];
                station.last_silence = Some((call, bus.ledger.place.elapsed));
                if !call.is_gap_poll() {
                    station.counts.unanswered += 1;
                    station.silent_attempts += 1;
                    if station.silent_since.1 != station.counts.frames {
                        station.silent_since = (call.frame, station.counts.frames);
                    }
                    station.last_asker = if is_aside { asker } else { Some(call.initiator) };
                    station.had_run |= is_dp
                        && station.counts.unanswered == 1
                        && call.responder_sap.is_none()
                        && call.control.frame_count_valid();
                    let is_awaited = !station.is_heard() || (station.is_released && is_dp);
                    if is_awaited && call.retries == 0 {
                        station.vain_requests.add(call.frame, bus.ledger.place.elapsed, is_dp);
                    }
                    let late = bus.ledger.last_frame_of(Rule::SlotTime);
                    station.missed_under_late_replies += u64::from(
                        late.is_some_and(|late| late.0 + LATE_REPLY_FRAMES >= call.frame.0),
                    );
                    station.status_only.lacks_first_request &= call.control.frame_count_valid();
                }
                continue;
            }
            Insight::WasLate { call, .. } => {
                bus.stations[call.responder].counts.late_replies += 1;
                hear(call.responder, bus);
                continue;
            }
            Insight::Abandoned(call) => {
                bus.stations[call.responder].futile_retries += u64::from(call.retries);
                let attempts = bus.stations[call.responder].silent_attempts;
                // A master that retried and then moved on has used all its retries.
                let has_given_up = call.retries > 0 && attempts > 1;
                if !has_given_up && attempts <= bus.expectations.retry_limit().into() {
                    continue;
                }
                // A slave that its own master has released may be switched off. Any other is missed by it too.
                if bus.stations[call.responder].role == Role::Slave && bus.is_tool(call.initiator) {
                    continue;
                }
                (call.responder, call.frame, Detail::Silence { master: call.initiator, attempts })
            }
            Insight::Dropped { master, frame } => (master, frame, Detail::LeftRing),
            Insight::FrameMissing => continue,
        };
        if lacks_frames {
            bus.ledger.count(Rule::StationLost, Judgement::Inconclusive);
        } else if bus.stations[address].lose() {
            let status_only = &mut bus.stations[address].status_only;
            status_only.losses += u64::from(status_only.is_suspected);
            let (since, frames) = bus.stations[address].silent_since;
            let is_same_silence = frames == bus.stations[address].counts.frames && frames > 0;
            bus.outages.begin(address, if is_same_silence { since } else { frame });
            let severity = if is_visitor(address, bus) {
                Severity::Warning
            } else {
                Rule::StationLost.level()
            };
            let finding = bus.ledger.finding(Rule::StationLost, Some(address), None, detail);
            bus.ledger.raise(Finding { frame, severity, ..finding });
        }
    }
}
