//! Damaged frames: who was sending, and whether any station noticed.

use profilens_decode::fdl::{Damage, Defect, Format, layout};
use profilens_decode::framing::FrameNumber;
use profilens_decode::link::{Inference, Link, PassKind, RequestHeader};
use profilens_units::{Address, AddressMap, AddressSet, Nanos};

use super::catalogue::Rule;
use super::expectations::Expectations;
use super::family::{BusState, Conclusions, Family};
use super::properties::Proof;
use super::step::Step;
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::interval::Interval;
use crate::findings::ledger::Ledger;
use crate::stats::damage::{Incident, Onset, Progress, Reaction, colliding_replies};

/// No station sends within 11 bits of a frame's end; this leaves room for the clocks to differ.
const RELEASE_BITS: i64 = 9;
/// A master that listens leaves 33 idle bits, of which a character of noise can cover 11.
const INTERRUPTION_BITS: i64 = 20;
/// Up to this many octets are a pulse on an idle line, and not what is left of a frame.
const STRAY_OCTETS: usize = 2;
/// More octets than a GAP poll has with noise round it. Only silence after such a poll is normal.
const LONGER_THAN_A_POLL: usize = 9;
/// A reply that comes late runs into one of this many frames after its request.
const OVERDUE_FRAMES: u64 = 3;
/// A tap that mishears this often is unfit to show damage, and its findings are not listed.
const UNFIT_FROM: u64 = 10;
/// Noise after a request can read as a short acknowledge that came too soon, but no more often than this.
const NOISES_PER_ACKNOWLEDGE: u64 = 25;

#[derive(Default)]
pub(crate) struct DamageRules {
    /// The first frame of the incident that the last frame belongs to, and that frame's octets.
    running: Option<FrameNumber>,
    octets: Vec<u8>,
    /// The start of the last frame, if it is damaged and has no start delimiter.
    last_start: Option<Nanos>,
    /// The stations whose reply was damaged, until their master shows whether it got it.
    awaited: AddressSet,
    incidents: AddressMap<FrameNumber>,
}

impl Family for DamageRules {
    #[inline(always)]
    fn judge(&mut self, step: &Step<'_>, _: &mut Conclusions, bus: &mut BusState) {
        if bus.ledger.check(Rule::DamagedFrame, step.frame.content.is_err())
            || self.running.is_some()
            || !self.awaited.is_empty()
        {
            self.follow(&step.copied(), bus);
        }
    }

    fn open_findings(&self, bus: &BusState, open: &mut Vec<Finding>) {
        let damage = bus.ledger.groups().filter(|group| group.worst.rule == Rule::DamagedFrame);
        open.extend(damage.filter(|_| !bus.damage.is_the_taps()).filter_map(|group| {
            let station = group.worst.station?;
            let (damaged, replies) =
                colliding_replies(&bus.damage, station, bus.stations[station].counts)?;
            Some(Finding {
                rule: Rule::DuplicateAddress,
                severity: Rule::DuplicateAddress.level(),
                detail: Detail::Garbled { damaged, replies },
                ..group.worst.clone()
            })
        }));
    }

    fn review(&self, bus: &BusState, ledger: &mut Ledger) {
        let incidents = bus.damage.incidents.iter();
        let noises = incidents.filter(|incident| incident.onset == Onset::Release).count() as u64;
        ledger.retract_up_to(noises.div_ceil(NOISES_PER_ACKNOWLEDGE), |rule| {
            noises > 2 && rule == Rule::TurnaroundMin
        });
        if !bus.damage.is_the_taps() {
            return;
        }
        match bus.damage.count(Reaction::Understood) {
            ..UNFIT_FROM => ledger.demote(Rule::DamagedFrame, |_| true),
            understood => {
                ledger.retract_up_to(u64::MAX, |rule| rule == Rule::DamagedFrame);
                ledger.retract_up_to(understood / UNFIT_FROM, |rule| {
                    rule.properties().proof == Proof::Absence
                });
            }
        }
    }

    fn reset(&mut self) {
        *self = Self::default();
    }
}

impl DamageRules {
    #[cold]
    fn follow(&mut self, step: &Step<'_>, bus: &mut BusState) {
        if step.frame.follows.is_some() {
            *self = Self::default();
        }
        match step.frame.content {
            Err(damage) => self.damaged(step, damage, bus),
            Ok(_) => {
                if let Some(incident) = self.running.take() {
                    self.end_incident(step, incident, &self.octets, bus);
                }
                if let Link::Request(request) = step.link
                    && !request.is_gap_poll()
                    && self.awaited.remove(request.responder)
                {
                    // A master goes on with its sequence only when it has the reply.
                    let goes_on = request.retries == 0 && request.control.frame_count_valid();
                    let reaction = if goes_on { Reaction::Understood } else { Reaction::Disturbed };
                    bus.damage.settle(self.incidents[request.responder], reaction);
                }
            }
        }
    }

    fn damaged(&mut self, step: &Step<'_>, damage: Damage, bus: &mut BusState) {
        // What still reads as a token is neither a reply nor a collision.
        let is_token =
            damage.defect == Defect::Stray && matches!(step.frame.octets, [layout::SD4, _, _]);
        let asked = step.link.call().filter(|request| !request.is_gap_poll() && !is_token);
        let wait = asked.and_then(|request| wait_until_retry(step, request, &bus.expectations));
        let station = asked.map(|request| request.responder);
        if let Some(station) = station {
            bus.stations[station].counts.damaged_replies += 1;
            bus.stations[station].silent_attempts = 0;
        }
        let measurement = wait.and_then(|wait| step.measurement(wait, None));
        bus.ledger.raise(bus.ledger.finding(
            Rule::DamagedFrame,
            station,
            measurement,
            Detail::Damage(damage),
        ));

        let frame = step.frame;
        if self.running.is_some() {
            bus.damage.extend(frame.octets.len());
        } else {
            self.running = Some(frame.number);
            frame.octets.clone_into(&mut self.octets);
            self.last_start = None;
            let incident = incident(step, damage, wait.is_some(), bus);
            bus.damage.add(incident);
            if let Some(station) = station {
                self.awaited.insert(station);
                self.incidents[station] = frame.number;
            }
        }
        let is_shapeless = frame.octets.first().is_some_and(|&first| Format::of(first).is_none());
        let time = frame.time.filter(|time| is_shapeless && bus.times_bits() && !time.gap_unknown);
        let earlier = std::mem::replace(&mut self.last_start, time.map(|time| time.start));
        let distance = time.zip(earlier).map(|(time, earlier)| Interval {
            time: time.start - earlier,
            uncertainty: time.uncertainty,
        });
        if let Some(rate) = step.rate {
            bus.damage.slower_rates.add(frame.octets, distance, rate);
        }
    }

    /// The first intact frame after damage shows what the stations made of it.
    fn end_incident(&self, step: &Step<'_>, first: FrameNumber, octets: &[u8], bus: &mut BusState) {
        let times_bits = bus.times_bits();
        let Some(incident) =
            bus.damage.incidents.back_mut().filter(|incident| incident.frame == first)
        else {
            return;
        };
        let is_reply = matches!(step.link, Link::Reply(..) | Link::Unmatched);
        // Without times, a pulse shows by being too short for a frame and by replacing none.
        let replaces_none =
            incident.onset == Onset::Request || matches!(step.link, Link::Reply(..));
        if !times_bits
            && replaces_none
            && incident.octets <= STRAY_OCTETS
            && octets.iter().all(|&octet| octet >= 0xF0)
        {
            incident.onset = Onset::Release;
        }
        let incident = *incident;
        let idle = step.idle.filter(|_| times_bits).map(|idle| idle.time);
        let master =
            step.frame.content.ok().and_then(|telegram| telegram.source()).filter(|_| !is_reply);
        if let Some(master) = master
            .filter(|_| idle.is_some_and(|idle| idle < step.allowance.bit * INTERRUPTION_BITS))
        {
            bus.damage.interruptions[master] += 1;
        }
        let slot = master.and_then(|master| bus.expectations.slot(master));
        let is_no_poll = incident.octets >= LONGER_THAN_A_POLL
            || matches!(incident.head, [layout::SD2, length, again] if length == again);
        let waited_in_vain = is_no_poll
            && idle.zip(slot).is_some_and(|(idle, slot)| idle >= slot.time - slot.time / 16);
        let is_repeat = match step.link {
            Link::Request(request) => {
                !request.is_gap_poll()
                    && incident.onset == Onset::Request
                    && resembles(octets, step.frame.octets)
            }
            Link::Token(pass) => pass.kind != PassKind::Regular,
            _ => false,
        };
        let is_unanswered = step.insights.iter().any(
            |insight| matches!(insight, Inference::Unanswered(request) if !request.is_gap_poll()),
        );
        let reaction = match step.link {
            _ if incident.onset == Onset::SlotEnd || is_unanswered => Reaction::Disturbed,
            _ if self.awaited.iter().any(|station| self.incidents[station] == first) => return,
            Link::Unmatched => Reaction::Understood,
            _ if waited_in_vain || is_repeat => Reaction::Disturbed,
            _ => Reaction::Undisturbed,
        };
        bus.damage.settle(first, reaction);
    }
}

/// The incident that a damaged frame begins.
fn incident(step: &Step<'_>, damage: Damage, ends_slot: bool, bus: &BusState) -> Incident {
    let frame = step.frame;
    let before = step.previous.map(|previous| previous.link);
    let master = before.and_then(|link| match link {
        Link::Token(pass) => Some(pass.to),
        link => link.call().map(|request| request.initiator),
    });
    let idle = step.idle.filter(|_| bus.times_bits());
    let (onset, sender) = match step.link.call() {
        _ if idle.is_some_and(|idle| {
            idle.time + idle.uncertainty < step.allowance.bit * RELEASE_BITS
        }) =>
        {
            (Onset::Release, None)
        }
        Some(request) if ends_slot => (Onset::SlotEnd, Some(request.responder)),
        Some(request) if !request.is_gap_poll() || bus.stations[request.responder].is_heard() => {
            (Onset::Reply, Some(request.responder))
        }
        _ => (Onset::Request, master),
    };
    let into_frame = step.allowance.bit * (11 * i64::from(damage.offset));
    Incident {
        frame: frame.number,
        time: frame.time.map(|_| step.elapsed + into_frame),
        progress: Progress::of(&bus.stations, &bus.damage).after(damage.offset),
        onset,
        sender,
        request: step.link.call().copied(),
        overdue: overdue(frame.number, bus),
        octets: frame.octets.len(),
        head: std::array::from_fn(|at| frame.octets.get(at).copied().unwrap_or_default()),
        is_stub: frame.octets.first().is_some_and(|&octet| {
            let is_one_pulse = octet.leading_ones() + octet.trailing_zeros() == 8;
            frame.octets.len() <= STRAY_OCTETS && Format::of(octet).is_none() && !is_one_pulse
        }),
        // A source that marks no character cannot tell, and then only the share of replies counts.
        is_heavy: damage.offset <= 1
            || frame.errors.len() > 1
            || (frame.errors.is_empty() && !bus.times_characters),
        reaction: Reaction::Open,
    }
}

/// The station that left a request unanswered just before `frame`.
fn overdue(frame: FrameNumber, bus: &BusState) -> Option<Address> {
    let silences = bus.stations.iter().filter_map(|(_, station)| station.last_silence);
    let (request, _) =
        silences.filter(|(it, _)| !it.is_gap_poll()).max_by_key(|(it, _)| it.frame)?;
    (request.frame.0 + OVERDUE_FRAMES >= frame.0).then_some(request.responder)
}

/// Whether the addresses of the reply came through, which they do not in a collision with a retry.
fn begins_as_reply(octets: &[u8], request: &RequestHeader) -> bool {
    let format = octets.first().and_then(|&first| Format::of(first));
    let addresses = format.and_then(|format| octets.get(format.address_offset()..)?.first_chunk());
    addresses
        .is_some_and(|it| it.map(Address::from_octet) == [request.initiator, request.responder])
}

/// The silence before damage that begins about when the master would repeat its request.
fn wait_until_retry(
    step: &Step<'_>,
    request: &RequestHeader,
    expectations: &Expectations,
) -> Option<Interval> {
    let (idle, slot) = step.idle.zip(expectations.slot(request.initiator))?;
    let is_punctual = idle.time + step.allowance.bit * 11 < slot.time
        && begins_as_reply(step.frame.octets, request);
    let is_near = (idle.time - slot.time).abs() + idle.uncertainty <= slot.time / 8;
    (is_near && !is_punctual).then_some(idle)
}

/// Whether `damaged` is what noise can have left of `intact`.
fn resembles(damaged: &[u8], intact: &[u8]) -> bool {
    let from_start = damaged.iter().zip(intact).filter(|(a, b)| a == b).count();
    let from_end = damaged.iter().rev().zip(intact.iter().rev()).filter(|(a, b)| a == b).count();
    damaged.len().abs_diff(intact.len()) <= STRAY_OCTETS
        && from_start.max(from_end) * 2 > intact.len()
}
