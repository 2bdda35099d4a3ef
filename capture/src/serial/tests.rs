//! The search against a UART that samples a waveform, the check for lost octets, and errors.

use profilens_units::{BitRate, Nanos};

use super::continuity::Continuity;
use super::message::{Burst, Message};
use super::search::{Action, Search};
use crate::event::{CharacterError, CharacterFault, HoleCause};
use crate::frames::checksum;
use crate::notice::port::PortNote;

const POLL: &[u8] = &[0x10, 0x10, 0x01, 0x49, 0x5A, 0x16];
const TOKEN: &[u8] = &[0xDC, 2, 2];
const UNKNOWN_LATENCY: Nanos = Nanos::from_millis(270);

fn frame(body: &[u8]) -> Vec<u8> {
    let length = body.len() as u8;
    [&[0x68, length, length, 0x68], body, &[checksum(body), 0x16]].concat()
}

/// Master 2 polls three slaves, and passes itself the token.
fn cycle() -> Vec<Vec<u8>> {
    let poll = |slave: u8| {
        [frame(&[slave, 2, 0x5D, 0, slave * 9]), frame(&[2, slave, 8, 0, 0, 0x41, slave, 0x80])]
    };
    (11..14).flat_map(poll).chain([TOKEN.to_vec()]).collect()
}

#[derive(Clone)]
struct Bus {
    rate: u32,
    frames: Vec<Vec<u8>>,
    /// Idle time after each cycle.
    pause: Nanos,
    is_swapped: bool,
}

impl Bus {
    fn at(rate: u32) -> Self {
        Self { rate, frames: cycle(), pause: Nanos::ZERO, is_swapped: false }
    }

    /// One level for each bit of a cycle.
    fn levels(&self) -> Vec<bool> {
        let character = |&octet: &u8| {
            let bits = u32::from(octet) << 1 | (octet.count_ones() & 1) << 9 | 1 << 10;
            (0..11).map(move |bit| bits >> bit & 1 == 1)
        };
        let frames = self.frames.iter();
        let levels =
            frames.flat_map(|it| [true; 37].into_iter().chain(it.iter().flat_map(character)));
        levels.map(|level| level != self.is_swapped).collect()
    }

    /// What a UART at `port` bit/s makes of one cycle, and how long a cycle lasts.
    fn heard_at(&self, port: u32) -> (Vec<(Nanos, u8)>, Nanos) {
        let (levels, bit) = (self.levels(), f64::from(self.rate) / f64::from(port));
        let level = |at: f64| levels.get(at as usize).copied().unwrap_or(!self.is_swapped);
        let (mut heard, mut busy_until) = (Vec::new(), 0.0);
        let time = |bits: usize| BitRate::of(self.rate).time_of(bits as u32);
        for fall in (1..levels.len()).filter(|&at| levels[at - 1] && !levels[at]) {
            let sample = |index: u8| level(fall as f64 + (f64::from(index) + 0.5) * bit);
            if fall as f64 >= busy_until && !sample(0) {
                busy_until = fall as f64 + 10.5 * bit;
                heard.push((time(fall), (0..8).map(|at| u8::from(sample(at + 1)) << at).sum()));
            }
        }
        (heard, time(levels.len()) + self.pause)
    }
}

/// An adapter that sends 62 octets at once, or what it has after `latency`.
struct Adapter {
    latency: Nanos,
    /// A higher rate is silently replaced by this one.
    top_rate: u32,
}

const QUICK: Adapter = Adapter { latency: Nanos::from_millis(1), top_rate: u32::MAX };

/// Runs the search in steps of 1 ms until it finds a rate, or over the seconds of `span`.
fn run(
    search: &mut Search,
    bus: &Bus,
    adapter: &Adapter,
    span: std::ops::Range<i64>,
) -> Vec<(Nanos, Action)> {
    let tune = |search: &Search| bus.heard_at(search.rate().per_second().min(adapter.top_rate));
    let (mut table, mut period) = tune(search);
    let (mut held, mut sent, mut log) = (Vec::new(), Nanos::ZERO, Vec::new());
    for now in (span.start * 1000 + 1..=span.end * 1000).map(Nanos::from_millis) {
        let before = now - Nanos::from_millis(1);
        for turn in before.0 / period.0..=now.0 / period.0 {
            let due = table.iter().filter(|(at, _)| (before..now).contains(&(period * turn + *at)));
            held.extend(due.map(|&(_, octet)| octet));
        }
        let count = if now - sent >= adapter.latency { held.len() } else { held.len() / 62 * 62 };
        let mut actions = Vec::new();
        if count > 0 {
            let octets = held.drain(..count).collect();
            search.hear(Burst { octets, time: now, ..Burst::default() }, &mut actions);
            sent = now;
        } else {
            search.wait(now, &mut actions);
        }
        if actions.contains(&Action::Tune) {
            search.tuned(now, UNKNOWN_LATENCY);
            (table, period) = tune(search);
        }
        log.extend(actions.into_iter().map(|action| (now, action)));
        if log.iter().rev().take_while(|it| it.0 == now).any(|it| matches!(it.1, Action::Found(_)))
        {
            break;
        }
    }
    log
}

fn found(log: &[(Nanos, Action)]) -> Option<u32> {
    log.iter().find_map(|(_, action)| match action {
        Action::Found(rate) => Some(rate.per_second()),
        _ => None,
    })
}

fn fresh() -> Search {
    Search::new(None, None, Nanos::ZERO)
}

#[test]
fn every_rate_is_found_within_three_seconds_on_busy_and_quiet_buses_at_any_latency() {
    for rate in BitRate::STANDARD.map(BitRate::per_second) {
        for (pause, latency) in
            [0, 20, 130, 500].into_iter().flat_map(|p| [1, 16, 255].map(|l| (p, l)))
        {
            let bus = Bus { pause: Nanos::from_millis(pause), ..Bus::at(rate) };
            let adapter = Adapter { latency: Nanos::from_millis(latency), ..QUICK };
            let log = run(&mut fresh(), &bus, &adapter, 0..3);
            assert_eq!(found(&log), Some(rate), "pause {pause} ms, latency {latency} ms");
            assert!(!log.iter().any(|(_, action)| matches!(action, Action::Complain(_))));
        }
    }
}

#[test]
fn a_lone_master_is_found_by_its_tokens_also_from_a_wrong_expectation() {
    for rate in BitRate::STANDARD.map(BitRate::per_second) {
        for expected in [None, Some(BitRate::of(187_500))] {
            let bus = Bus {
                frames: vec![TOKEN.to_vec(), TOKEN.to_vec(), POLL.to_vec()],
                ..Bus::at(rate)
            };
            let mut search = Search::new(None, expected, Nanos::ZERO);
            assert_eq!(found(&run(&mut search, &bus, &QUICK, 0..3)), Some(rate), "{expected:?}");
        }
    }
}

#[test]
fn a_bus_that_speaks_every_few_seconds_is_found_in_the_end() {
    for rate in [19_200, 500_000, 12_000_000] {
        let bus = Bus { pause: Nanos::from_secs(4), ..Bus::at(rate) };
        assert_eq!(found(&run(&mut fresh(), &bus, &QUICK, 0..100)), Some(rate));
    }
}

#[test]
fn a_driver_that_silently_clamps_the_rate_gives_no_wrong_one() {
    let adapter = Adapter { top_rate: 3_000_000, ..QUICK };
    assert_eq!(found(&run(&mut fresh(), &Bus::at(3_000_000), &adapter, 0..3)), Some(3_000_000));
}

#[test]
fn frames_that_a_stall_held_up_are_not_credited_to_the_next_rate() {
    let (mut search, mut actions) = (fresh(), Vec::new());
    search.tuned(Nanos::ZERO, UNKNOWN_LATENCY);
    search.wait(Nanos::from_millis(600), &mut actions);
    let traffic = cycle().concat().repeat(40);
    for (millis, is_backlog) in [(601, false), (602, true), (603, true), (604, false)] {
        let time = Nanos::from_millis(millis);
        search.hear(Burst { time, ..read(&traffic, is_backlog) }, &mut actions);
    }
    search.wait(Nanos::from_millis(700), &mut actions);
    assert_eq!(actions, []);
    // The next frames count, and may lie behind octets that were lost.
    search.hear(Burst { time: Nanos::from_millis(710), ..read(&traffic, false) }, &mut actions);
    assert!(matches!(&actions[..], [Action::Found(_), Action::Pass(burst)] if burst.is_backlog));
}

#[test]
fn refused_rates_are_skipped_until_none_is_left() {
    let mut search = fresh();
    while search.rate().per_second() > 115_200 {
        search.skip_rate().unwrap();
    }
    assert_eq!(found(&run(&mut search, &Bus::at(9_600), &QUICK, 0..3)), Some(9_600));
    assert_eq!(Search::new(BitRate::new(9_600), None, Nanos::ZERO).skip_rate(), None);
}

#[test]
fn a_bus_that_changes_its_rate_is_found_again() {
    let mut search = fresh();
    assert_eq!(found(&run(&mut search, &Bus::at(187_500), &QUICK, 0..3)), Some(187_500));
    assert_eq!(found(&run(&mut search, &Bus::at(500_000), &QUICK, 1..8)), Some(500_000));
}

#[test]
fn when_nothing_decodes_the_reason_is_given() {
    let rate = BitRate::of(500_000);
    let silent = Bus { frames: vec![], pause: Nanos::from_secs(1), ..Bus::at(500_000) };
    let swapped = Bus { is_swapped: true, ..Bus::at(500_000) };
    let modbus = Bus { frames: vec![vec![1, 3, 0, 0, 0, 2, 0xC4, 0x0B]], ..Bus::at(19_200) };
    for (given, bus, reason) in [
        (None, &silent, PortNote::LineSilent),
        (None, &swapped, PortNote::WiresSwapped { bit_rate: rate }),
        (Some(rate), &swapped, PortNote::WiresSwapped { bit_rate: rate }),
        (None, &modbus, PortNote::OtherProtocol { bit_rate: BitRate::of(1_500_000) }),
    ] {
        let log = run(&mut Search::new(given, None, Nanos::ZERO), bus, &QUICK, 0..8);
        let mut reasons = log.into_iter().map(|(_, action)| action);
        let last = reasons.rfind(|action| matches!(action, Action::Complain(_) | Action::Found(_)));
        assert_eq!(last, Some(Action::Complain(reason)));
    }
}

/// What gets through of these reads, in the pieces between holes. An empty read is a silence.
fn passed(reads: impl IntoIterator<Item = Burst>) -> Vec<Vec<u8>> {
    let (mut continuity, mut out) = (Continuity::default(), Vec::new());
    for burst in reads {
        match burst.octets.is_empty() {
            true => continuity.idle(Nanos::ZERO, &mut out),
            false => continuity.push(burst, &mut out),
        }
    }
    continuity.restart(&mut out);
    let mut pieces = vec![Vec::new()];
    for message in out {
        match message {
            Message::Octets(burst) => pieces.last_mut().unwrap().extend(burst.octets),
            Message::Hole(HoleCause::Overrun) => pieces.push(Vec::new()),
            _ => {}
        }
    }
    pieces
}

fn read(octets: &[u8], is_backlog: bool) -> Burst {
    Burst { octets: octets.to_vec(), is_backlog, ..Burst::default() }
}

#[test]
fn nothing_before_the_first_frame_gets_through() {
    let (junk, traffic) = ([0x68, 9, 9, 0x68, 0x80, 0x00], cycle().concat());
    let fault = CharacterFault::ParityOrFraming;
    let errors = (0..POLL.len()).map(|offset| CharacterError { offset, fault }).collect();
    let reads = [read(&junk, false), Burst { errors, ..read(POLL, false) }];
    let rest = traffic.chunks(5).map(|part| read(part, false));
    assert_eq!(passed(reads.into_iter().chain(rest)), [traffic]);
}

#[test]
fn octets_lost_behind_a_full_queue_leave_a_hole_and_no_damage() {
    let traffic = cycle().concat().repeat(80);
    for (cut, lost) in (4200..4290).flat_map(|cut| [5, 17, 40].map(|lost| (cut, lost))) {
        let after = traffic[cut + lost..].chunks(7).map(|part| read(part, false));
        let reads =
            [read(&traffic[..4095], true), read(&traffic[4095..cut], false), read(&[], false)];
        let pieces = passed(reads.into_iter().chain(after));
        assert!(pieces.iter().all(|piece| crate::frames::are_whole(piece)), "{lost} at {cut}");
        assert!(pieces.concat().len() > traffic.len() - lost - 60);
    }
}

#[test]
fn a_port_that_has_lost_octets_gives_no_retry_for_a_loss_of_whole_frames() {
    let (frames, cycles) = (cycle(), cycle().concat().repeat(5));
    let first_loss = [&cycles[..], &cycles[..5], &cycles].concat();
    // The reply is lost with all up to the next request, or to the same one; or all after the reply.
    for (kept, resumed) in [(1, 2), (1, 0), (2, 0)] {
        let (before, after) = (frames[..kept].concat(), frames[resumed..].concat());
        let second_loss = [&cycles[..], &before, &after, &cycles].concat();
        let pieces = passed([read(&first_loss, true), read(&second_loss, true)]);
        let ends_there = |piece: &Vec<u8>| piece.ends_with(&[TOKEN, &before].concat());
        assert!(pieces.iter().any(ends_there), "{kept} {resumed}");
    }
}

#[test]
fn the_first_loss_of_whole_frames_behind_a_stall_is_a_hole_too() {
    let (frames, cycles) = (cycle(), cycle().concat().repeat(5));
    let holes = |lost_reply: &[u8], follows_stall| {
        let traffic = [&cycles[..], lost_reply, &cycles].concat();
        passed([Burst { follows_stall, ..read(&traffic, true) }]).len() - 1
    };
    assert_eq!([holes(&frames[0], true), holes(&[], true), holes(&frames[0], false)], [1, 0, 0]);
}

#[test]
fn a_backlog_without_loss_and_damage_without_a_backlog_pass_unchanged() {
    let mut traffic = cycle().concat().repeat(80);
    assert_eq!(passed(traffic.chunks(4095).map(|part| read(part, true))), [traffic.clone()]);
    traffic[500] ^= 4;
    assert_eq!(passed(traffic.chunks(62).map(|part| read(part, false))), [traffic]);
}

#[cfg(unix)]
#[test]
fn a_permission_error_says_how_to_mend_it() {
    let error =
        super::explain("absent".as_ref(), "tty", std::io::ErrorKind::PermissionDenied.into());
    assert!(error.to_string().contains("usermod -aG dialout"));
}
