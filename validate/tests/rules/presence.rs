use profilens_validate::Rule::*;
use profilens_validate::Verdict;
use profilens_validate::summary::State;

use crate::script::{NETWORK, Script, found};

fn with_stations(slaves: &[u8]) -> String {
    let lines: String =
        slaves.iter().map(|address| format!("S{address} = {{ address = {address} }}\n")).collect();
    format!("{NETWORK}[stations]\nPLC = {{ address = 2, role = \"master\" }}\n{lines}")
}

#[test]
fn a_station_that_stays_silent_through_its_retries_is_lost_once() {
    let mut bus = Script::default();
    bus.rounds(1).ask(60, 8).repeat(305).send(305, "dc 02 02");
    for _ in 0..3 {
        bus.send(60, "88 82 6c 05 06").send(305, "dc 02 02");
    }
    let summary = bus.check();
    assert_eq!(found(&summary), [(Retry, 9), (StationLost, 9)]);
    assert_eq!(summary.taps[0].stations[1].state, State::Lost);
}

#[test]
fn a_lost_station_that_answers_again_is_present() {
    let mut bus = Script::default();
    let summary = bus.rounds(1).ask(60, 8).repeat(305).send(305, "dc 02 02").rounds(1).check();
    let station = &summary.taps[0].stations[1];
    assert_eq!(
        (station.state, station.counts.losses, summary.verdict),
        (State::Present, 1, Verdict::Fail)
    );
}

#[test]
fn a_capture_that_ends_during_the_retries_loses_no_station() {
    assert_eq!(found(&Script::default().rounds(1).ask(60, 8).repeat(305).check()), [(Retry, 9)]);
}

#[test]
fn an_unanswered_gap_poll_is_normal() {
    let summary =
        Script::default().rounds(1).send(60, "05 02 49").send(305, "dc 02 02").rounds(1).check();
    assert_eq!((summary.verdict, found(&summary)), (Verdict::Pass, vec![]));
}

#[test]
fn a_planned_station_is_missing_only_if_it_never_answers() {
    let network = with_stations(&[8, 9, 20, 30]);
    let mut bus = Script::default();
    bus.rounds(1).send(60, "9e 82 6c 05 06").send(305, "dc 02 02");
    assert_eq!(found(&bus.check_against(Some(&network))), [(MissingStation, 8)]);
    bus.send(60, "9e 82 6c 05 06").answer(20, 30);
    assert_eq!(found(&bus.check_against(Some(&network))), []);
}

#[test]
fn an_unplanned_station_is_reported_at_its_first_frame_only() {
    let summary = Script::default().rounds(3).check_against(Some(&with_stations(&[8, 20])));
    assert_eq!((summary.verdict, found(&summary)), (Verdict::Pass, vec![(UnplannedStation, 4)]));
}

#[test]
fn a_frame_longer_than_the_plan_assumes_is_unplanned() {
    let network = format!("{NETWORK}response_length = {{ min = 1, max = 17 }}");
    assert_eq!(
        found(&Script::default().rounds(1).check_against(Some(&network))),
        [(UnplannedTraffic, 6)]
    );
}

#[test]
fn a_refusal_is_a_warning_but_flow_control_outside_dp_is_not() {
    let mut bus = Script::default();
    bus.ask(0, 8)
        .send(20, "02 08 03")
        .ask(60, 8)
        .send(20, "02 08 02")
        .ask(60, 8)
        .send(20, "02 08 09");
    assert_eq!(found(&bus.check()), [(NegativeReply, 2)]);
}

#[test]
fn two_replies_to_one_request_raise_a_suspicion() {
    assert_eq!(
        found(&Script::default().ask(0, 8).answer(20, 8).repeat(20).check()),
        [(DuplicateAddress, 3)]
    );
}

#[test]
fn a_damaged_reply_is_charged_to_its_station_and_is_not_silence() {
    let mut bus = Script::default();
    bus.rounds(1).ask(60, 8).answer(20, 8).send(60, "dc 02 02").rounds(1);
    bus.frames[8].2[8] ^= 1;
    let summary = bus.check();
    assert_eq!(found(&summary), [(DamagedFrame, 9)]);
    assert!(summary.findings[0].to_string().contains("FCS"));
    assert_eq!(
        (summary.counts.frames, summary.taps[0].stations[1].counts.damaged_replies),
        (16, 1)
    );
}

#[test]
fn a_driver_that_never_toggles_the_fcb_is_not_retrying() {
    let mut bus = Script::default();
    for _ in 0..20 {
        bus.send(60, "08 00 5c").send(20, "e5");
    }
    assert_eq!(found(&bus.check()), []);
}

#[test]
fn a_master_that_waits_in_vain_has_lost_its_station_even_if_it_toggles_the_fcb() {
    let mut bus = Script::default();
    bus.rounds(2);
    for _ in 0..5 {
        bus.ask(60, 8).send(305, "dc 02 02");
    }
    assert_eq!(found(&bus.check()), [(StationLost, 19)]);
}

#[test]
fn a_slave_that_took_another_address_is_not_lost_at_the_old_one() {
    let mut bus = Script::default();
    bus.send(0, "fe 82 6d 37 3e 08 80 e0 00").send(20, "e5");
    for _ in 0..4 {
        bus.send(60, "fe 82 6d 3c 3e").send(305, "dc 02 02");
    }
    assert_eq!(found(&bus.check()), []);
}

#[test]
fn damage_one_slot_time_after_a_request_points_to_the_slot_time() {
    for (gap, is_hinted) in [(20, false), (295, true)] {
        let mut script = Script::default();
        script.rounds(1).ask(60, 8).answer(gap, 8);
        script.frames.last_mut().unwrap().2[9] ^= 1;
        let message = script.rounds(1).check().findings[0].to_string();
        assert_eq!(message.contains("check the slot time"), is_hinted, "{message}");
    }
}

#[test]
fn damage_to_every_frame_is_blamed_on_the_tap() {
    let mut script = Script::default();
    for _ in 0..12 {
        script.ask(60, 8).frames.last_mut().unwrap().2[9] ^= 1;
    }
    let summary = script.check();
    assert_eq!((summary.headline(), found(&summary)), ("no frame is intact".into(), vec![]));
}

#[test]
fn a_damaged_request_to_the_station_that_just_answered_is_no_second_reply_and_no_retry() {
    for is_short in [false, true] {
        let mut bus = Script::default();
        for _ in 0..6 {
            bus.ask(60, 8);
            if is_short {
                bus.send(20, "e5")
            } else {
                bus.answer(20, 8)
            };
        }
        bus.frames[6].2[5] ^= 1;
        assert_eq!(found(&bus.check()), [(DamagedFrame, 7)], "{is_short}");
    }
}
