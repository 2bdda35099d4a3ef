//! A line that stops, as a logic analyser hears it.

use std::fmt::Write;

use profilens_validate::{Rule, Summary, Verdict};

use crate::script::{NETWORK, Script, analyse, found};

const BITS_PER_SECOND: u32 = 1_500_000;

/// As a value change dump that goes on for `idle_bits` after the last frame, with a spike near its end.
fn check(script: &Script, idle_bits: u32) -> Summary {
    let mut vcd = "$timescale 1ns $end $var wire 1 ! rx $end $enddefinitions $end #0 1!".to_owned();
    let mut set =
        |bits: f64, level: u32| write!(vcd, " #{:.0} {level}!", bits * 2000.0 / 3.0).unwrap();
    for (start, _, octets) in &script.frames {
        for (index, &octet) in (0..).zip(octets) {
            let line = u32::from(octet) << 1 | (octet.count_ones() % 2) << 9 | 1 << 10;
            (0..11).for_each(|bit| set(start + f64::from(index * 11 + bit), line >> bit & 1));
        }
    }
    let end = script.frames.last().unwrap().1 + f64::from(idle_bits);
    [(end - 2.0, 0), (end - 1.9, 1), (end, 1)].into_iter().for_each(|(at, level)| set(at, level));
    analyse(vcd.into_bytes(), Some(NETWORK), &Default::default())
}

#[test]
fn a_token_ring_that_stops_for_good_does_not_pass() {
    let mut script = Script::default();
    script.rounds(5);
    assert_eq!(check(&script, BITS_PER_SECOND / 10).verdict, Verdict::Pass);
    let headline = check(&script, BITS_PER_SECOND).headline();
    assert_eq!(headline, "no finding in 35 frames, but the line fell silent");
}

#[test]
fn a_token_ring_that_stood_still_says_so_in_the_first_line() {
    let mut script = Script::default();
    script.rounds(5).ask(2 * BITS_PER_SECOND, 8).answer(20, 8).rounds(1);
    assert_eq!(
        check(&script, 100).headline(),
        "no finding in 44 frames; the bus stood still for 2 s"
    );
}

#[test]
fn a_master_without_a_token_may_rest_as_long_as_it_usually_does() {
    let mut script = Script::default();
    for _ in 0..3 {
        script.ask(BITS_PER_SECOND, 8).answer(20, 8).ask(60, 9).answer(20, 9);
    }
    assert_eq!(check(&script, BITS_PER_SECOND).headline(), "no finding in 12 frames");
    assert_eq!(check(&script, 3 * BITS_PER_SECOND).verdict, Verdict::Inconclusive);
}

#[test]
fn a_last_frame_that_stops_long_before_the_capture_is_damaged() {
    let mut script = Script::default();
    script.rounds(5).ask(60, 8).answer(20, 8).frames.last_mut().unwrap().2.truncate(9);
    assert_eq!(found(&check(&script, 10)), []);
    assert_eq!(found(&check(&script, 5_000)), [(Rule::DamagedFrame, script.last_frame())]);
}
