use profilens_units::Address;
use profilens_validate::Rule::*;

use crate::script::{NETWORK, Script, found};

/// Six tokens between masters 2 and 3, the last one to master 2.
fn ring() -> Script {
    let mut bus = Script::default();
    for _ in 0..3 {
        bus.send(60, "dc 03 02").send(60, "dc 02 03");
    }
    bus
}

#[test]
fn the_ring_and_its_rotation_are_rebuilt() {
    let summary = ring().check();
    assert_eq!(summary.taps[0].ring, [2, 3].map(Address::from_octet));
    // Two tokens of 33 bits and two idle times of 60 are 186 bits.
    assert_eq!(summary.taps[0].stations[0].timing.rotation.max().unwrap().0, 124_000);
}

#[test]
fn a_repeated_token_is_a_warning_and_a_dropped_master_is_lost() {
    let mut bus = ring();
    assert_eq!(found(&bus.send(60, "dc 03 02").repeat(305).check()), [(TokenRetry, 8)]);
    let summary = bus.repeat(305).send(305, "dc 02 02").repeat(60).check();
    assert_eq!(found(&summary), [(TokenRetry, 8), (StationLost, 9), (TokenRetry, 9)]);
    assert_eq!(summary.taps[0].ring, [Address::from_octet(2)]);
}

#[test]
fn a_claim_at_the_start_and_a_doubled_token_at_a_ring_change_are_normal() {
    let mut bus = Script::default();
    bus.send(0, "dc 02 02").repeat(60).send(60, "03 02 49").send(20, "02 03 20");
    assert_eq!(found(&bus.send(60, "dc 03 02").repeat(305).send(60, "dc 02 03").check()), []);
}

#[test]
fn a_claim_after_silence_is_one_lost_token_whoever_held_it() {
    for before in [None, Some("dc 03 02"), Some("ff 82 46 05 06")] {
        let mut bus = ring();
        before.into_iter().for_each(|frame| _ = bus.send(60, frame));
        let claim = bus.send(3000, "dc 02 02").last_frame();
        assert_eq!(
            found(&bus.repeat(60).send(60, "dc 03 02").check()),
            [(TokenLost, claim)],
            "{before:?}"
        );
    }
}

#[test]
fn a_lone_master_that_pauses_has_lost_nothing() {
    assert_eq!(found(&Script::default().rounds(1).send(3000, "dc 02 02").rounds(1).check()), []);
}

#[test]
fn a_rotation_beyond_the_token_cycle_is_a_warning() {
    let network = format!(
        "{NETWORK}target_rotation = \"1ms\"\n[stations]\nPLC = {{ address = 2, role = \"master\" }}"
    );
    let mut bus = Script::default();
    bus.send(0, "dc 02 02")
        .send(60, "ff 82 46 05 06")
        .send(60_000, "ff 82 46 05 06")
        .send(60, "dc 02 02");
    assert_eq!(found(&bus.check_against(Some(&network))), [(TokenRotation, 4)]);
}

#[test]
fn a_claim_after_silence_is_an_error_without_a_network_file_too() {
    let summary = ring().send(3000, "dc 02 02").repeat(60).send(60, "dc 03 02").check_against(None);
    assert_eq!(
        (found(&summary), summary.verdict),
        (vec![(TokenLost, 7)], profilens_validate::Verdict::Fail)
    );
}

#[test]
fn a_stranger_that_passes_itself_a_token_is_to_blame_and_not_the_holder_that_goes_on() {
    let mut bus = ring();
    bus.send(60, "dc 03 02").send(60, "dc 02 03").send(60, "ff 82 46 05 06");
    let summary = bus.send(300, "dc 01 01").send(60, "ff 82 46 05 06").check_against(None);
    let seizures = summary.findings.iter().filter(|finding| finding.rule == TokenSeized);
    let blamed: Vec<_> = seizures.map(|finding| finding.station.unwrap().number()).collect();
    assert_eq!(blamed, [1]);
}

#[test]
fn a_wrong_bit_in_a_token_is_damage_and_invents_no_master() {
    for token in ["dc 13 02", "dc 02 02", "dc 03 12", "dc 03 03"] {
        let summary = ring().send(60, token).send(60, "dc 02 03").send(60, "dc 03 02").check();
        assert_eq!(found(&summary), [(DamagedFrame, 7)], "{token}");
        assert_eq!(summary.taps[0].stations.len(), 2, "{token}");
    }
}

#[test]
fn a_misheard_token_after_a_silence_is_no_late_reply() {
    let mut bus = Script::default();
    let summary = bus.rounds(3).send(60, "d5 82 6d 3c 3e").send(301, "dc 12 02").rounds(3).check();
    let damage = summary.findings.iter().find(|it| it.rule == DamagedFrame).unwrap();
    assert_eq!((damage.station, damage.measurement), (None, None));
}
