//! Faults of a DP line that are easily taken for another one, or for none.

use profilens_validate::Verdict;

use super::*;
use crate::script::analyse;

#[test]
fn a_slave_that_is_ready_after_each_start_up_and_refuses_each_poll_fails() {
    let mut bus = Bus::running();
    for _ in 0..6 {
        bus.request(None, "")
            .reply("02 08 02")
            .diagnosis(READY)
            .start_up(PARAMETERS, "10 94", READY);
    }
    let summary = bus.check();
    assert_eq!(
        (summary.verdict, causes(&summary)),
        (Verdict::Fail, vec![("slave-refuses", vec![8])])
    );
}

#[test]
fn a_master_that_gets_only_garbled_replies_has_not_given_the_slave_up() {
    let mut bus = Bus::running();
    bus.polls(5);
    for _ in 0..120 {
        bus.seek(2, 8)
            .reply(&format!("82 88 08 3e 3c {READY}"))
            .script
            .frames
            .last_mut()
            .unwrap()
            .2[9] ^= 1;
    }
    let causes = causes(&bus.check());
    assert!(matches!(causes[..], [(kind, _)] if kind != "master-stalled"), "{causes:?}");
}

#[test]
fn a_coarse_clock_shows_a_cycle_that_always_outlasts_the_watchdog() {
    let mut bus = Bus::new();
    for _ in 0..8 {
        bus.wait_ms(25).request(Some(61), PARAMETERS).reply("e5");
        bus.wait_ms(25).request(Some(62), "10 94").reply("e5");
        bus.wait_ms(25).diagnosis(NEEDS_PARAMETERS);
    }
    let options = Options { accuracy: Some(Nanos::from_millis(20)), ..Options::default() };
    let summary = analyse(bus.script.pcap(|start, _| start), Some(NETWORK), &options);
    assert_eq!(causes(&summary), [("watchdog-too-short", vec![8])]);
}

#[test]
fn a_released_slave_that_only_a_tool_misses_is_not_lost() {
    let mut bus = Bus::running();
    bus.request(Some(61), "40 02 01 0b 47 11 00").reply("e5").token(2, 1);
    bus.seek(1, 8).reply(&format!("81 88 08 3e 3c {NEEDS_PARAMETERS}"));
    for _ in 0..5 {
        bus.token(1, 2).token(2, 1).seek(1, 8);
    }
    assert_eq!(found(&bus.token(1, 2).check()), []);
}

#[test]
fn a_tool_that_keeps_scanning_a_few_addresses_hides_no_absence_and_invents_none() {
    let mut bus = Bus::new();
    for _ in 0..12 {
        bus.polls(1).seek(2, 9).token(2, 1).seek(1, 7);
        bus.seek(1, 8).reply(&format!("81 88 08 3e 3c {READY}"));
        bus.seek(1, 9).seek(1, 10).token(1, 2);
    }
    assert_eq!(causes(&bus.check()), [("station-absent", vec![9])]);
}

#[test]
fn a_master_that_is_gone_has_not_also_stalled() {
    let mut bus = Bus::running();
    for _ in 0..4 {
        bus.token(2, 1).token(1, 2).polls(1);
    }
    bus.token(2, 1).token(1, 2).token(1, 2).token(1, 2);
    for _ in 0..600 {
        bus.token(1, 1);
    }
    assert_eq!(causes(&bus.check()), [("master-failed", vec![2])]);
}

#[test]
fn two_slaves_with_each_others_ident_number_are_one_fault() {
    let mut bus = Bus::new();
    for (slave, sent, own) in [("88", "47 11", "47 12"), ("89", "47 12", "47 11")] {
        bus.script.send(60, &format!("{slave} 82 6d 3d 3e 88 02 01 0b {sent} 00")).send(20, "e5");
        bus.script.send(60, &format!("{slave} 82 5d 3c 3e"));
        bus.reply(&format!("82 {slave} 08 3e 3c 42 05 00 ff {own}"));
    }
    assert_eq!(causes(&bus.check()), [("wrong-device", vec![8, 9])]);
}

#[test]
fn the_same_stub_of_noise_again_and_again_points_to_a_higher_bit_rate() {
    let mut script = Script::default();
    for rounds in [3, 8, 5, 13, 4, 19, 7, 11] {
        let station = [8, 9, 20][rounds as usize % 3];
        script.rounds(rounds).ask(60 + rounds * 977, station);
        let (_, end, request) = script.frames.last().unwrap().clone();
        // What a receiver at a third of the rate makes of a token.
        script.frames.push((end + 30.0, end + 41.0, vec![0x07]));
        script.send(100, "e5").frames.last_mut().unwrap().2 = request;
        script.answer(150, station);
    }
    assert_eq!(causes(&script.check()), [("foreign-bit-rate", vec![])]);
}

#[test]
fn the_mains_show_also_when_they_miss_beats_and_mostly_hit_the_master() {
    // Polls of about 700 bits, and noise in two of every three beats of 10 ms.
    let (mut script, mut beat) = (Script::default(), 1);
    for poll in 0..1000 {
        let (slave, control) = (10 + poll % 13, ["7d", "5d"][poll / 13 % 2]);
        let (request, reply) =
            (format!("{slave:02x} 02 {control} 00"), format!("02 {slave:02x} 08 00"));
        let is_due =
            script.send(460, &request).frames.last().unwrap().0 >= f64::from(beat) * 15_000.0;
        beat += i32::from(is_due);
        if is_due && beat % 3 != 0 {
            let hits_reply = beat % 5 < 2;
            if hits_reply {
                script.send(20, &reply);
            }
            script.frames.last_mut().unwrap().2[7] ^= 1;
            script.send(if hits_reply { 60 } else { 305 }, &request);
        }
        script.send(20, &reply);
    }
    assert_eq!(causes(&script.check()), [("periodic-interference", vec![])]);
    assert_eq!(causes(&script.check_as_log()), [("periodic-interference", vec![])]);
}

#[test]
fn a_log_tells_a_late_reply_from_a_twin_by_whose_octets_come_first() {
    let causes_of = |head: [u8; 3]| {
        let mut bus = Bus::running();
        for _ in 0..30 {
            bus.seek(2, 8).reply(&format!("82 88 08 3e 3c {READY}"));
            let (.., reply) = bus.script.frames.last_mut().unwrap();
            reply.splice(..5, head.into_iter().chain([0x20, 0x00]));
            bus.token(2, 2);
        }
        causes(&bus.script.check_as_log())
    };
    // A Slave_Diag request has the length 5, and its reply 11.
    assert_eq!(causes_of([0x68, 5, 5]), [("slot-time-too-short", vec![8])]);
    assert_eq!(causes_of([0x68, 11, 8]), [("duplicate-address", vec![8])]);
}

#[test]
fn a_log_puts_parameters_that_get_lost_without_a_fault_down_to_a_short_watchdog() {
    let causes_with = |parameters| {
        let mut bus = Bus::new();
        (0..8).for_each(|_| _ = bus.start_up(parameters, "10 94", NEEDS_PARAMETERS));
        causes(&bus.script.check_as_log())
    };
    // At 9.6 kbit/s each step takes over 20 ms, but at no rate 2.55 s.
    assert_eq!(causes_with(PARAMETERS), [("watchdog-too-short", vec![8])]);
    assert_eq!(causes_with("88 ff 01 0b 47 11 00"), [("wrong-parameters", vec![8])]);
}

#[test]
fn a_tool_that_gives_up_a_wrong_address_leaves_no_station_missing() {
    let mut bus = Bus::new();
    (0..12).for_each(|_| _ = bus.polls(1).token(2, 1).seek(1, 9).token(1, 2));
    assert_eq!(causes(&bus.check()), [("station-absent", vec![9])]);
    (0..20).for_each(|_| _ = bus.polls(1).token(2, 1).token(1, 2));
    assert_eq!(found(&bus.check()), []);
}

#[test]
fn a_programming_device_may_come_and_go_any_number_of_times() {
    let mut bus = Bus::new();
    for _ in 0..6 {
        bus.polls(1).token(2, 1).token(1, 2).polls(1);
        bus.token(2, 1).token(2, 1).token(2, 1).token(2, 2);
    }
    let summary = bus.polls(1).check();
    assert_eq!((summary.verdict, summary.rules[Rule::StationLost].violations), (Verdict::Pass, 6));
}

#[test]
fn a_master_that_keeps_answering_gap_polls_is_shut_out_and_has_not_failed() {
    let mut bus = Bus::new();
    (0..5).for_each(|_| _ = bus.polls(1).token(2, 2));
    bus.token(2, 3);
    for _ in 0..5 {
        bus.token(3, 2).token(3, 2).token(3, 2);
        (0..20).for_each(|_| _ = bus.token(3, 3));
        bus.script.send(60, "02 03 49").send(20, "03 02 20");
    }
    assert_eq!(causes(&bus.script.check_as_log()), [("bus-parameters-differ", vec![3])]);
}

#[test]
fn a_slow_scan_of_a_few_empty_addresses_is_no_master_without_its_slaves() {
    let absent = |per_token: usize| {
        let mut bus = Bus::new();
        for addresses in [20, 21, 22, 23, 24, 25, 26, 27].repeat(8).chunks(per_token) {
            bus.polls(1).token(2, 1);
            addresses.iter().for_each(|&address| _ = bus.seek(1, address));
            bus.token(1, 2);
        }
        bus.check().rules[Rule::MissingStation].errors
    };
    assert_eq!([1, 8].map(absent), [0, 8]);
}

#[test]
fn senders_that_noise_makes_up_in_tokens_are_no_second_token() {
    let mut bus = Bus::new();
    bus.polls(2).script.frames.last_mut().unwrap().2[9] ^= 1;
    for phantom in [97, 65, 33, 49, 25] {
        bus.polls(1).token(2, 1).token(phantom, 2);
    }
    assert_eq!(bus.polls(1).check().rules[Rule::TokenSeized].violations, 0);
}

#[test]
fn a_slave_that_is_started_anew_for_lack_of_inputs_fails() {
    let mut bus = Bus::running();
    for _ in 0..3 {
        bus.request(None, "").reply("02 08 09").start_up(PARAMETERS, "10 94", READY);
    }
    let summary = bus.check();
    assert_eq!(
        (summary.verdict, causes(&summary)),
        (Verdict::Fail, vec![("slave-not-ready", vec![8])])
    );
}

#[test]
fn a_damaged_reply_that_only_just_keeps_the_slot_time_is_no_collision() {
    let mut script = Script::default();
    for rounds in [3, 8, 5, 13, 4, 19, 7, 11] {
        script.rounds(rounds).ask(60, 9);
        let (.., request) = script.frames.last().unwrap().clone();
        script.answer(280, 9).frames.last_mut().unwrap().2[10] ^= 1;
        script.send(60, "88 82 5c 05 06").frames.last_mut().unwrap().2 = request;
        script.answer(20, 9);
    }
    assert_eq!(causes(&script.check()), [("station-link", vec![9])]);
}
