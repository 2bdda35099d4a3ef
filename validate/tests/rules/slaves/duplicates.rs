//! Signs that two slaves share an address.

use super::*;

#[test]
fn ident_numbers_by_turns_suggest_a_duplicate_address_but_one_change_does_not() {
    let mut bus = Bus::new();
    assert_eq!(found(&bus.diagnosis(NEEDS_PARAMETERS).diagnosis("02 05 00 ff 97 00").check()), []);
    assert_eq!(found(&bus.diagnosis(NEEDS_PARAMETERS).check()), [(Rule::DuplicateAddress, 6)]);
}

#[test]
fn replies_that_are_garbled_at_one_address_alone_suggest_a_duplicate() {
    let suspicions = |rounds| {
        let mut script = Script::default();
        for _ in 0..rounds {
            script.ask(60, 9).answer(20, 9).send(60, "88 82 6c 05 06").answer(20, 8);
            script.frames.last_mut().unwrap().2[9] ^= 1;
        }
        script.ask(60, 9).check().rules[Rule::DuplicateAddress].violations
    };
    assert_eq!([3, 20].map(suspicions), [0, 1]);
}
