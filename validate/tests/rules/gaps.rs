use profilens_units::{Address, BitRate};
use profilens_validate::Rule::*;
use profilens_validate::{Severity, Verdict};

use crate::script::{NETWORK, Script, found, severities};

#[test]
fn a_reply_gets_the_first_rule_that_applies() {
    // The allowance is 1 bit + 0.3 % of the bound and of the request's 121 bits.
    let expectations = [
        (9.0, Some(TurnaroundMin)),
        (10.0, None),
        (151.7, None),
        (152.0, Some(TurnaroundMax)),
        (291.0, Some(TurnaroundMax)),
        (292.0, Some(SlotTime)),
    ];
    for (gap, rule) in expectations {
        let summary = Script::default().ask(0, 8).answer(gap, 8).check();
        assert_eq!(found(&summary), Vec::from_iter(rule.map(|rule| (rule, 2))), "{gap}");
    }
}

#[test]
fn a_master_is_held_to_the_sync_time_before_its_idle_times() {
    let mut bus = Script::default();
    bus.ask(0, 8)
        .answer(20, 8)
        .ask(30, 8)
        .answer(20, 8)
        .send(45, "ff 82 46 05 06")
        .send(45, "dc 02 02");
    assert_eq!(
        found(&bus.ask(45, 8).check()),
        [(SyncTime, 3), (IdleTime1, 5), (IdleTime2, 6), (IdleTime1, 7)]
    );
}

#[test]
fn the_next_master_must_start_within_the_slot_time_but_a_lone_one_may_pause() {
    let summary =
        Script::default().send(0, "dc 02 03").send(400, "dc 02 02").send(400, "dc 02 02").check();
    assert_eq!(found(&summary), [(SlotTime, 2)]);
    assert_eq!(summary.findings[0].station, Address::new(2));
}

#[test]
fn a_retry_before_the_slot_time_is_early() {
    assert_eq!(
        found(&Script::default().ask(0, 8).repeat(200).answer(20, 8).check()),
        [(Retry, 2), (EarlyRetry, 2)]
    );
}

#[test]
fn a_reply_after_the_master_moved_on_misses_the_slot_time_and_the_station_is_not_lost() {
    let mut bus = Script::default();
    bus.rounds(2).ask(60, 8).repeat(305).ask(305, 9).answer(15, 8).answer(30, 9).rounds(10);
    let summary = bus.check();
    assert_eq!(found(&summary), [(Retry, 16), (SlotTime, 18)]);
    // From the end of the retry: 305 idle bits, a request of 121, 15 more, and the first character.
    assert_eq!(summary.findings[1].measurement.unwrap().measured_bits().unwrap().rounded(), 452.0);
    assert_eq!(summary.findings[1].station, Address::new(8));
}

#[test]
fn a_reply_that_runs_into_the_retry_belongs_to_the_first_request() {
    for gap in [-60, 2] {
        let mut bus = Script::default();
        let summary = bus.rounds(2).ask(60, 8).repeat(305).answer(gap, 8).rounds(2).check();
        assert_eq!(found(&summary), [(Retry, 16), (SlotTime, 17)]);
    }
}

#[test]
fn a_late_reply_is_an_error_without_any_network_file() {
    let summary =
        Script::default().ask(0, 8).send(105, "dc 02 02").answer(5, 8).check_against(None);
    assert_eq!(severities(&summary), [(SlotTime, Severity::Error)]);
}

#[test]
fn a_bound_that_is_only_assumed_gives_a_warning_that_says_so() {
    let summary =
        Script::default().ask(0, 8).answer(20, 8).ask(60, 8).answer(200, 8).check_against(None);
    assert_eq!(
        (summary.verdict, severities(&summary)),
        (Verdict::Pass, vec![(TurnaroundMax, Severity::Warning)])
    );
    assert!(summary.findings[0].to_string().contains("assumed"));
}

#[test]
fn without_a_network_file_the_slot_time_is_measured() {
    let mut bus = Script::default();
    bus.ask(0, 8).answer(400, 8).send(60, "05 02 49").ask(1000, 8).answer(1100, 8);
    let summary = bus.check_against(None);
    assert_eq!(found(&summary), [(SlotTime, 5)]);
    assert_eq!(summary.findings[0].measurement.unwrap().bound_bits().unwrap().rounded(), 1000.0);
}

#[test]
fn a_warning_about_an_assumed_slot_time_does_not_hide_an_error() {
    let network = "bit_rate = \"1.5M\"\n[stations]\nIO = { address = 8, turnaround = { max = \"100bit\" } }\nPLC = { address = 2, role = \"master\" }";
    let summary = Script::default().ask(0, 8).answer(900, 8).check_against(Some(network));
    assert_eq!(severities(&summary), [(TurnaroundMax, Severity::Error)]);
}

#[test]
fn statistics_and_margins_are_those_of_the_script() {
    let mut bus = Script::default();
    let summary =
        bus.ask(0, 8).answer(30, 8).ask(90, 8).answer(120, 8).send(75, "dc 02 02").check();
    let bits = |time: Option<_>| BitRate::of(1_500_000).bits_in(time.unwrap()).rounded();
    let [master, slave] = summary.taps[0].stations.as_slice() else { panic!("two stations") };
    let series = &slave.timing.turnaround;
    assert_eq!(
        [series.min(), series.mean(), series.p99(), series.max()].map(bits),
        [30.0, 75.0, 120.0, 120.0]
    );
    assert_eq!(
        [series.least, series.most, series.slot].map(|margin| bits(margin.map(|m| m.room))),
        [19.0, 30.0, 169.0]
    );
    let calibration = master.calibration.unwrap();
    assert_eq!((calibration.idle_overhead_bits, calibration.idle1_to_enter_bits), (15, 45));
}

#[test]
fn pessimism_compares_the_planned_duration_with_the_worst_measured() {
    let streams =
        r#"streams = [{ name = "S", from = "PLC", to = "IO", request = 11, response = 14 }]"#;
    let stations = "[stations]\nPLC = { address = 2, role = \"master\" }\nIO = { address = 8 }";
    let network = format!("{streams}{NETWORK}{stations}");
    let summary = Script::default()
        .ask(0, 8)
        .answer(53, 8)
        .ask(60, 8)
        .answer(20, 8)
        .check_against(Some(&network));
    // 25 characters and the idle time are 335 bits: 485 planned, 388 measured.
    assert!((summary.taps[0].streams[0].pessimism().unwrap() - 0.25).abs() < 1e-4);
}

#[test]
fn findings_stop_at_a_thousand_per_rule_but_the_count_does_not() {
    let mut bus = Script::default();
    for _ in 0..1200 {
        bus.ask(60, 8).answer(4, 8);
    }
    let summary = bus.check();
    assert_eq!((summary.findings.len(), summary.rules[TurnaroundMin].violations), (1000, 1200));
}

#[test]
fn a_late_reply_counts_in_the_margin_and_in_the_slot_time_to_enter() {
    let mut bus = Script::default();
    let summary = bus.rounds(2).ask(60, 8).repeat(305).answer(2, 8).rounds(2).check();
    let [master, station, ..] = summary.taps[0].stations.as_slice() else {
        panic!("four stations")
    };
    // The reply starts 305 + 121 + 2 bits after its request. T_SM is 4 bits.
    let room = BitRate::of(1_500_000).bits_in(station.timing.turnaround.slot.unwrap().room);
    assert_eq!((room.rounded(), master.calibration.unwrap().slot_to_enter_bits), (-139.0, 443));
}

#[test]
fn masters_that_keep_waiting_have_a_longer_slot_time_than_is_assumed() {
    let slow_replies = |count| {
        let mut bus = Script::default();
        for _ in 0..count {
            bus.rounds(2).ask(60, 8).answer(900, 8);
        }
        bus.check_against(None).rules[SlotTime].violations
    };
    assert_eq!([2, 12].map(slow_replies), [2, 0]);
}

#[test]
fn the_network_file_of_another_bus_neither_fails_nor_passes() {
    let other = "bit_rate = '1.5M'\n[bus]\nslot_time = '300bit'\n\
                 [stations]\nPLC = { address = 1, role = 'master' }\nIO = { address = 50 }";
    let mut bus = Script::default();
    bus.rounds(5).ask(60, 8).answer(900, 8).rounds(5);
    let summary = bus.check_against(Some(other));
    assert_eq!(summary.verdict, profilens_validate::Verdict::Inconclusive);
    assert!(summary.headline().ends_with("the network file is not this bus's"));
    assert_eq!(bus.check().verdict, profilens_validate::Verdict::Fail);
}
