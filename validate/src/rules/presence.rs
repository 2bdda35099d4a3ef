//! The rules that need no clock: who answers, who does not, and how.

use profilens_decode::fdl::{ResponseControl, Sap, StationType, Telegram};
use profilens_decode::link::{Arrival, Call, Insight, Link, PassKind};
use profilens_plan::Role;
use profilens_units::Address;

use super::catalogue::{Rule, RuleMap};
use super::expectations::Expectations;
use super::family::{BusState, Conclusions, End, Family};
use super::step::Step;
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::interval::{Interval, Judgement};
use crate::findings::ledger::{Ledger, Tally};
use crate::stats::station::Stations;

/// The SAPs of DP and of DP-V1's first class of master.
const DP_SAPS: std::ops::RangeInclusive<Sap> = Sap(49)..=Sap(62);
const SET_SLAVE_ADDRESS_SAP: Sap = Sap(55);
/// One unanswered GAP poll may have met a station that was still starting.
const CONVINCING_GAP_POLLS: u64 = 2;

pub(crate) struct PresenceRules;

impl Family for PresenceRules {
    #[inline(always)]
    fn judge(&mut self, step: &Step<'_>, _: &mut Conclusions, bus: &mut BusState) {
        judge_presence(step, &bus.expectations, &mut bus.stations, &mut bus.ledger);
    }

    fn finish(&mut self, end: &End<'_>, bus: &mut BusState) {
        let BusState { expectations, stations, ledger, coverage, .. } = bus;
        settle_presence(end.insights, coverage.lacks_frames(), expectations, stations, ledger);
    }

    fn open_findings(&self, bus: &BusState, open: &mut Vec<Finding>) {
        if !bus.coverage.lacks_frames() {
            open.extend(missing_stations(&bus.expectations, &bus.stations, &bus.ledger));
        }
    }

    fn count_checks(&self, bus: &BusState, tallies: &mut RuleMap<Tally>) {
        let planned = bus.expectations.planned_stations();
        let heard = Address::stations().filter(|&address| bus.stations[address].is_heard());
        if !planned.is_empty() {
            tallies[Rule::UnplannedStation].checked = heard.clone().count() as u64;
            tallies[Rule::MissingStation].checked =
                heard.filter(|&address| planned.contains(address)).count() as u64;
        }
    }
}

#[inline(always)]
fn judge_presence(
    step: &Step<'_>,
    expectations: &Expectations,
    stations: &mut Stations,
    ledger: &mut Ledger,
) {
    if !step.insights.is_empty() {
        settle_presence(step.insights, step.lacks_frames, expectations, stations, ledger);
    }
    let frame = step.frame;
    if let Err(damage) = frame.content {
        ledger.check(Rule::DamagedFrame, true);
        let station =
            step.link.call().filter(|call| !call.is_gap_poll()).map(|call| call.responder);
        if let Some(station) = station {
            stations[station].counts.damaged_replies += 1;
            stations[station].silent_attempts = 0;
        }
        let wait = wait_until_retry(step, expectations).and_then(|it| step.measurement(it, None));
        ledger.raise(ledger.finding(Rule::DamagedFrame, station, wait, Detail::Damage(damage)));
        return;
    }
    ledger.check(Rule::DamagedFrame, false);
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
            match frame.content.ok().and_then(|telegram| telegram.source()) {
                Some(sender) => sender,
                None => return,
            }
        }
    };
    if stations[sender].hear() && !expectations.admits(sender) {
        ledger.report(Rule::UnplannedStation, sender, Detail::None);
    }
    if let Some(time) = frame.time.as_ref().filter(|time| time.pause.0 > 0) {
        let measurement =
            step.measurement(Interval { time: time.pause, uncertainty: time.uncertainty }, None);
        ledger.report_measured(Rule::CharacterGap, sender, measurement);
    }
}

/// The silence before damage that begins about when the master would repeat its request.
#[cold]
fn wait_until_retry(step: &Step<'_>, expectations: &Expectations) -> Option<Interval> {
    let call = step.link.call().filter(|call| !call.is_gap_poll())?;
    let (idle, slot) = step.idle.zip(expectations.slot(call.initiator))?;
    ((idle.time - slot.time).abs() + idle.uncertainty <= slot.time / 8).then_some(idle)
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
    if ledger.count(Rule::Retry, judge_retry(step, call, expectations)) {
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
#[inline(always)]
fn judge_retry(step: &Step<'_>, call: &Call, expectations: &Expectations) -> Judgement {
    let follows_silence = || {
        step.insights.iter().any(|insight| matches!(insight, Insight::Unanswered(before) if before.responder == call.responder))
    };
    let is_timely = || {
        let wait = step.idle.zip(expectations.slot(call.initiator));
        wait.is_some_and(|(idle, slot)| (idle.time - slot.time).abs() <= slot.time / 16)
    };
    match call.retries {
        0 => Judgement::Pass,
        _ if !step.lacks_frames || (follows_silence() && is_timely()) => Judgement::Fail,
        _ => Judgement::Inconclusive,
    }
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
    let station = &mut stations[call.responder];
    station.counts.replies += 1;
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
fn settle_presence(
    insights: &[Insight],
    lacks_frames: bool,
    expectations: &Expectations,
    stations: &mut Stations,
    ledger: &mut Ledger,
) {
    for insight in insights {
        let (address, frame, detail) = match *insight {
            Insight::Unanswered(call) => {
                let station = &mut stations[call.responder];
                station.last_silence = Some((call, ledger.place.elapsed));
                if !call.is_gap_poll() {
                    station.counts.unanswered += 1;
                    station.silent_attempts += 1;
                }
                continue;
            }
            Insight::WasLate { call, .. } => {
                stations[call.responder].counts.late_replies += 1;
                stations[call.responder].hear();
                continue;
            }
            Insight::Abandoned(call) => {
                let attempts = stations[call.responder].silent_attempts;
                // A master that retried and then moved on has used all its retries.
                let has_given_up = call.retries > 0 && attempts > 1;
                if !has_given_up && attempts <= expectations.retry_limit().into() {
                    continue;
                }
                (call.responder, call.frame, Detail::Silence { master: call.initiator, attempts })
            }
            Insight::Dropped { master, frame } => (master, frame, Detail::LeftRing),
            Insight::FrameMissing => continue,
        };
        if lacks_frames {
            ledger.count(Rule::StationLost, Judgement::Inconclusive);
        } else if stations[address].lose() {
            ledger.raise(Finding {
                frame,
                ..ledger.finding(Rule::StationLost, Some(address), None, detail)
            });
        }
    }
}

/// The planned stations that were asked and have not answered so far.
fn missing_stations<'a>(
    expectations: &'a Expectations,
    stations: &'a Stations,
    ledger: &'a Ledger,
) -> impl Iterator<Item = Finding> + 'a {
    expectations.expected_stations().iter().filter_map(|address| {
        let station = &stations[address];
        let (call, elapsed) = station.last_silence?;
        let counts = station.counts;
        let was_asked = counts.unanswered > 0 || counts.gap_polls >= CONVINCING_GAP_POLLS;
        (was_asked && !station.is_heard() && counts.damaged_replies == 0).then(|| {
            let detail = Detail::Silence {
                master: call.initiator,
                attempts: counts.requests + counts.gap_polls,
            };
            Finding {
                frame: call.frame,
                elapsed,
                ..ledger.finding(Rule::MissingStation, Some(address), None, detail)
            }
        })
    })
}
