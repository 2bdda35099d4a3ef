//! The verdict and the causes on a small plant, whose master repeats a request once.

use profilens_validate::diagnosis::CauseKind;
use profilens_validate::{Rule, Summary, Verdict};

use crate::script::{NETWORK, Script};

const SLAVES: [u8; 5] = [4, 8, 9, 20, 33];
const SLOT: u32 = 300;

/// What a slave does with one poll.
#[derive(Clone, Copy, PartialEq)]
enum Poll {
    Answered,
    AnsweredOnRetry,
    Unanswered,
    /// The reply has high priority, which announces a diagnosis.
    Alarm,
    /// The master leaves the slave out.
    Skipped,
    /// It answers the first request only after the retry, and then the retry too.
    Late,
}

/// Master 2 exchanges one octet with each slave, 150 times over. `fate` gets the cycle and the slave.
fn plant(fate: impl Fn(u32, u8) -> Poll) -> Script {
    let (mut script, mut gap) = (Script::default(), 60);
    let mut count_bits = [false; 127];
    for cycle in 0..150 {
        for slave in SLAVES {
            let poll = fate(cycle, slave);
            if poll == Poll::Skipped {
                continue;
            }
            let bit = &mut count_bits[usize::from(slave)];
            *bit = !*bit;
            script.send(gap, &format!("{slave:02x} 02 {} 00", if *bit { "7d" } else { "5d" }));
            if matches!(poll, Poll::AnsweredOnRetry | Poll::Unanswered | Poll::Late) {
                script.repeat(SLOT);
            }
            gap = if poll == Poll::Unanswered { SLOT } else { 60 };
            if poll != Poll::Unanswered {
                let status = if poll == Poll::Alarm { "0a" } else { "08" };
                script.send(20 + cycle % 7, &format!("02 {slave:02x} {status} 00"));
            }
            if poll == Poll::Late {
                script.repeat(20);
            }
        }
        script.send(std::mem::replace(&mut gap, 60), "dc 02 02");
    }
    script
}

fn only(is_hit: impl Fn(u32, u8) -> bool, poll: Poll) -> Script {
    plant(|cycle, slave| if is_hit(cycle, slave) { poll } else { Poll::Answered })
}

fn causes(summary: &Summary) -> Vec<(CauseKind, Vec<u8>)> {
    let stations = |cause: &profilens_validate::diagnosis::Cause| {
        cause.stations.iter().map(|address| address.number()).collect()
    };
    summary.diagnosis.iter().map(|cause| (cause.kind, stations(cause))).collect()
}

#[track_caller]
fn assert_fails_for(script: &Script, expected: &[(CauseKind, &[u8])]) {
    let summary = script.check_against(None);
    let expected: Vec<_> = expected.iter().map(|&(kind, at)| (kind, at.to_vec())).collect();
    assert_eq!((summary.verdict, causes(&summary)), (Verdict::Fail, expected));
    assert_eq!(summary.unexplained().count(), 0);
}

#[test]
fn a_healthy_plant_has_no_cause_and_shows_its_idle_time() {
    let summary = plant(|_, _| Poll::Answered).check_against(None);
    assert_eq!((summary.verdict, causes(&summary)), (Verdict::Pass, vec![]));
    let shown = summary.taps[0].stations[0].inferred.unwrap();
    assert_eq!(shown.idle1_bits.map(|bits| bits.0), Some(60.0));
}

#[test]
fn a_slave_that_never_answers_fails_the_bus_without_a_network_file() {
    let script = only(|_, slave| slave == 9, Poll::Unanswered);
    assert_fails_for(&script, &[(CauseKind::StationAbsent, &[9])]);
}

#[test]
fn slaves_that_vanish_together_are_one_cable_break() {
    let script = only(|cycle, slave| cycle >= 60 && slave >= 9, Poll::Unanswered);
    assert_fails_for(&script, &[(CauseKind::CableBreak, &[9, 20, 33])]);
}

#[test]
fn retries_at_one_station_point_to_its_link_and_everywhere_to_the_line() {
    let one = only(|cycle, slave| slave == 20 && cycle * cycle % 23 < 4, Poll::AnsweredOnRetry);
    assert_fails_for(&one, &[(CauseKind::StationLink, &[20])]);

    let is_hit = |cycle, slave| {
        fastrand::Rng::with_seed(u64::from(cycle) * 127 + u64::from(slave)).u8(..15) == 0
    };
    let summary = only(is_hit, Poll::AnsweredOnRetry).check_against(None);
    let kinds: Vec<_> = summary.diagnosis.iter().map(|cause| cause.kind).collect();
    assert_eq!((summary.verdict, kinds), (Verdict::Fail, vec![CauseKind::LineQuality]));
}

#[test]
fn retries_fail_from_five_on_unless_the_network_file_accepts_them() {
    let retries = |count: u32| {
        only(
            |cycle, slave| slave == 8 && cycle % 20 == 10 && cycle < 20 * count,
            Poll::AnsweredOnRetry,
        )
    };
    assert_eq!(retries(4).check().verdict, Verdict::Pass);
    let summary = retries(5).check();
    assert_eq!((summary.verdict, summary.rules[Rule::RetryRate].errors), (Verdict::Fail, 1));
    // 5 of 150 requests are 3.3 %.
    let tolerant = format!("{NETWORK}[accept]\nretries = \"4%\"\n");
    assert_eq!(retries(5).check_against(Some(&tolerant)).verdict, Verdict::Pass);
}

#[test]
fn a_master_that_passes_tokens_but_no_longer_polls_has_stalled() {
    let mut script = only(|cycle, _| cycle >= 60, Poll::Skipped);
    for _ in 0..400 {
        script.send(60, "dc 02 02");
    }
    assert_fails_for(&script, &[(CauseKind::MasterStalled, &[2])]);
}

#[test]
fn a_diagnosis_now_and_then_is_healthy_but_not_in_every_third_poll() {
    let alarms = |every: u32| only(|cycle, slave| slave == 4 && cycle % every == 1, Poll::Alarm);
    assert_eq!(alarms(30).check_against(None).verdict, Verdict::Pass);
    assert_fails_for(&alarms(3), &[(CauseKind::DeviceDiagnosis, &[4])]);
    // The first reply of the second cycle, after five polls and a token.
    assert_eq!(alarms(3).check().diagnosis[0].first_frame.0, 13);
}

#[test]
fn two_faults_give_two_causes() {
    let script = plant(|cycle, slave| match slave {
        33 => Poll::Unanswered,
        8 if cycle * cycle % 23 < 4 => Poll::AnsweredOnRetry,
        _ => Poll::Answered,
    });
    assert_fails_for(&script, &[(CauseKind::StationLink, &[8]), (CauseKind::StationAbsent, &[33])]);
}

#[test]
fn a_bad_link_is_not_put_down_to_another_stations_late_replies() {
    let script = plant(|cycle, slave| match slave {
        4 if cycle % 3 == 0 => Poll::Late,
        20 if cycle * cycle % 23 < 2 => Poll::AnsweredOnRetry,
        _ => Poll::Answered,
    });
    let expected = [(CauseKind::SlotTimeTooShort, &[4][..]), (CauseKind::StationLink, &[20])];
    assert_fails_for(&script, &expected);
}

#[test]
fn a_bad_link_is_not_put_down_to_a_cable_break_before_it() {
    let script = plant(|cycle, slave| match slave {
        20 | 33 if cycle >= 20 => Poll::Unanswered,
        4 if cycle >= 60 && cycle * cycle % 23 < 6 => Poll::AnsweredOnRetry,
        _ => Poll::Answered,
    });
    assert_fails_for(
        &script,
        &[(CauseKind::CableBreak, &[20, 33]), (CauseKind::StationLink, &[4])],
    );
}

#[test]
fn retries_during_an_outage_do_not_point_to_the_stations_link() {
    let script =
        only(|cycle, slave| slave == 9 && cycle % 50 >= 35 && cycle < 140, Poll::Unanswered);
    assert_fails_for(&script, &[(CauseKind::StationRestarts, &[9])]);
}

#[test]
fn an_address_that_a_scan_and_a_gap_poll_both_try_is_not_missing() {
    let mut script = plant(|_, _| Poll::Answered);
    script.send(60, "dc 01 02");
    for address in 40..70 {
        script.send(
            if address == 40 { 60 } else { SLOT },
            &format!("{:02x} 81 6d 3c 3e", address | 0x80),
        );
    }
    script.send(SLOT, "dc 02 01").send(60, "28 02 49").send(SLOT, "dc 02 02");
    let summary = script.check_against(None);
    assert_eq!(summary.rules[Rule::MissingStation].violations, 0);
    assert!(!summary.headline().contains("start-up"), "{}", summary.headline());
}

#[test]
fn a_garbled_token_that_its_sender_repeats_is_no_second_token() {
    let seizures = |next: &str| {
        let mut script = Script::default();
        for _ in 0..5 {
            script.ask(60, 8).answer(20, 8).send(60, "dc 01 02").send(60, "dc 02 01");
        }
        script.ask(60, 8).answer(20, 8).send(60, "dc 01 01").send(SLOT, next).send(60, "dc 02 01");
        script.check_against(None).rules[Rule::TokenSeized].errors
    };
    assert_eq!((seizures("dc 01 02"), seizures("08 01 49")), (0, 1));
}
