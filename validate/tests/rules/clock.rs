use profilens_capture::Options;
use profilens_units::{BitRate, Nanos};
use profilens_validate::Rule::*;
use profilens_validate::{Summary, Verdict};

use crate::script::{NETWORK, Script, analyse, found};

/// One reply, frame 142, is too soon.
fn with_a_fault() -> Script {
    let mut bus = Script::default();
    bus.rounds(20).ask(60, 8).answer(4, 8).rounds(20);
    bus
}

fn stamped(bus: &Script, network: Option<&str>, stamp: impl Fn(i64, i64) -> i64) -> Summary {
    analyse(bus.pcap(stamp), network, &Options::default())
}

#[test]
fn the_bit_rate_and_the_stamped_edge_are_detected() {
    for network in [None, Some(NETWORK)] {
        for edge in [|start, _| start, |_, end| end] {
            let summary = stamped(&with_a_fault(), network, edge);
            assert_eq!(
                (summary.bit_rate(), found(&summary)),
                (Some(BitRate::of(1_500_000)), vec![(TurnaroundMin, 142)])
            );
        }
    }
}

#[test]
fn a_rate_that_is_only_a_guess_judges_no_gap() {
    let summary = stamped(Script::default().ask(0, 8).answer(4, 8), None, |start, _| start);
    assert_eq!((summary.verdict, found(&summary)), (Verdict::Inconclusive, vec![]));
}

#[test]
fn times_that_contradict_the_bit_rate_neither_fail_nor_pass() {
    let mut bus = Script::default();
    bus.rounds(40);
    let jitter = |start: i64, _| start + fastrand::Rng::with_seed(start as u64).i64(0..90_000);
    let batches = |start: i64, _| start / 1_000_000 * 1_000_000;
    for summary in [stamped(&bus, Some(NETWORK), jitter), stamped(&bus, Some(NETWORK), batches)] {
        assert_eq!((summary.verdict, found(&summary)), (Verdict::Inconclusive, vec![]));
    }
}

#[test]
fn times_rounded_to_a_coarse_tick_raise_no_finding() {
    let summary =
        stamped(Script::default().rounds(40), Some(NETWORK), |start, _| start / 10_000 * 10_000);
    assert_eq!((summary.verdict, found(&summary)), (Verdict::Inconclusive, vec![]));
}

#[test]
fn a_clock_that_steps_back_hides_one_gap_and_no_other() {
    let step = |start, _| {
        if start > 100_005_000_000 { start - 3_000_000_000 } else { start }
    };
    assert_eq!(found(&stamped(&with_a_fault(), Some(NETWORK), step)), [(TurnaroundMin, 142)]);
    assert_eq!(
        stamped(Script::default().rounds(40), Some(NETWORK), step).verdict,
        Verdict::Inconclusive
    );
}

#[test]
fn a_stated_accuracy_decides_what_can_be_judged() {
    let mut bus = Script::default();
    let file = bus.ask(0, 8).answer(30_000, 8).pcap(|start, _| start);
    let verdict = |millis| {
        let options = Options { accuracy: Some(Nanos::from_millis(millis)), ..Options::default() };
        analyse(file.clone(), Some(NETWORK), &options).verdict
    };
    // The reply is 20 ms late.
    assert_eq!([verdict(2), verdict(25)], [Verdict::Fail, Verdict::Inconclusive]);
}

#[test]
fn times_that_a_computer_stamped_never_fail_a_healthy_bus() {
    for (seed, latency) in (0..24).zip([300_000, 2_000_000, 16_000_000].into_iter().cycle()) {
        let last = std::cell::Cell::new(0);
        let late = |start: i64, _| {
            last.set(
                last.get()
                    .max(start + fastrand::Rng::with_seed(seed + start as u64).i64(0..latency)),
            );
            last.get()
        };
        let summary = stamped(Script::default().rounds(2 + seed as u32), Some(NETWORK), late);
        assert_eq!(
            (summary.verdict, found(&summary)),
            (Verdict::Inconclusive, vec![]),
            "seed {seed}"
        );
    }
}

#[test]
fn ends_are_recognised_where_only_they_leave_no_gap_too_short() {
    let (mut bus, mut random) = (Script::default(), fastrand::Rng::with_seed(1));
    for _ in 0..100 {
        bus.ask(random.u32(60..200), 8).answer(random.u32(11..150), 8);
        bus.ask(random.u32(60..200), 9).answer(random.u32(11..150), 9);
    }
    assert_eq!(found(&stamped(&bus, Some(NETWORK), |_, end| end)), []);
}

/// A healthy bus whose frames are stamped up to `latency` ns late, and never overlap.
fn kept_apart(latency: i64, seed: u64) -> Summary {
    let free = std::cell::Cell::new(0);
    let stamp = |start: i64, end| {
        let late = start + fastrand::Rng::with_seed(seed + start as u64).i64(0..latency);
        let time = late.max(free.get());
        free.set(time + end - start);
        time
    };
    stamped(Script::default().rounds(500), Some(NETWORK), stamp)
}

#[test]
fn a_computers_clock_is_recognised_although_no_frames_overlap() {
    // Up to 30 bits leave every gap positive; the larger values make frames touch.
    for (seed, latency) in (0..).zip([12_000, 20_000, 60_000, 300_000, 2_000_000]) {
        let summary = kept_apart(latency, seed);
        assert_eq!(
            (summary.verdict, found(&summary)),
            (Verdict::Inconclusive, vec![]),
            "{latency}"
        );
        // What `--accuracy 20ms` gives.
        assert_eq!(summary.taps[0].facts.clock.uncertainty, Nanos::from_millis(40));
    }
}

#[test]
fn stations_whose_own_times_vary_or_are_far_too_short_leave_the_clock_trusted() {
    let (mut bus, mut random) = (Script::default(), fastrand::Rng::with_seed(2));
    for _ in 0..600 {
        bus.ask(random.u32(60..200), 8).answer(random.u32(11..150), 8).ask(60, 9).answer(1, 9);
    }
    let summary = bus.check();
    assert_eq!(summary.rules[TurnaroundMin].violations, 600);
}

#[test]
fn what_a_clock_reveals_late_holds_for_the_findings_before() {
    let mut bus = with_a_fault();
    bus.rounds(1000).ask(60, 8).answer(-90, 8).rounds(2);
    let summary = bus.check();
    assert_eq!((summary.verdict, found(&summary)), (Verdict::Inconclusive, vec![]));
}

#[test]
fn frames_that_overlap_are_no_finding_whatever_accuracy_is_stated() {
    let mut bus = Script::default();
    let file = bus.rounds(9).ask(60, 8).answer(-90, 8).rounds(9).pcap(|start, _| start);
    let options = Options { accuracy: Some(Nanos(100)), ..Options::default() };
    let summary = analyse(file, Some(NETWORK), &options);
    assert_eq!((summary.verdict, found(&summary)), (Verdict::Inconclusive, vec![]));
}

#[test]
fn protocol_only_forgives_a_poor_clock_and_nothing_else() {
    let check = |bus: &Script, stamp: fn(i64, i64) -> i64| {
        let options = Options { accuracy: Some(Nanos::from_millis(2)), ..Options::default() };
        analyse(bus.pcap(stamp), Some(NETWORK), &options).protocol_only()
    };
    let mut bus = Script::default();
    let passed = check(bus.rounds(40), |start, _| start);
    assert!(passed.verdict == Verdict::Pass && passed.headline().contains("protocol only"));
    let step = |start, _| if start > 100_005_000_000 { start - 3_000_000_000 } else { start };
    assert_eq!(check(&bus, step).verdict, Verdict::Inconclusive);
    assert_eq!(check(bus.ask(60, 8).answer(30_000, 8), |start, _| start).verdict, Verdict::Fail);
}
