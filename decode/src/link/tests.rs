use profilens_capture::TapId;

use super::*;
use crate::fdl::{self, Damage};
use crate::framing::{Frame, FrameNumber};
use crate::testing::{framed, octets};

const ASK_8: &str = "08 02 5d 00";
const ASK_8_AGAIN: &str = "08 02 7d 00";
const ASK_9: &str = "09 02 5d 00";
const FROM_8: &str = "02 08 08 00";
const FROM_9: &str = "02 09 08 00";
const SC: &str = "e5";
const NOISE: &str = "ff";

/// Each frame's link in a word, followed by the inferences that it gave.
fn story(frames: &[&str]) -> Vec<String> {
    let mut linker = Linker::default();
    let mut told = Vec::new();
    for (number, &hex) in (1..).zip(frames) {
        let is_bare = hex.len() == 2 || hex.starts_with("dc");
        let octets = if is_bare { octets(hex) } else { framed(hex) };
        let content =
            fdl::parse(&octets).map(|(telegram, _)| telegram).map_err(|_| Damage::of(&octets, &[]));
        let frame = Frame {
            number: FrameNumber(number),
            tap: TapId(0),
            octets: &octets,
            content,
            errors: &[],
            time: None,
            missing: 0,
            follows: None,
        };
        told.push(match linker.push(&frame) {
            Link::Request(call) if call.retries > 0 => format!("retry {}", call.retries),
            Link::Request(_) => "request".into(),
            Link::Unacknowledged(_) => "unacknowledged".into(),
            Link::Reply(call, arrival) => format!("{arrival:?} for {}", call.frame),
            Link::Unmatched => "unmatched".into(),
            Link::Token(pass) => format!("{:?}", pass.kind),
            Link::Damaged(_) => "damaged".into(),
        });
        told.extend(linker.inferences().iter().filter_map(tell));
    }
    linker.finish();
    told.extend(linker.inferences().iter().filter_map(tell));
    told
}

fn tell(insight: &Inference) -> Option<String> {
    match insight {
        Inference::Abandoned(call) => Some(format!("(abandoned {})", call.frame)),
        Inference::WasLate { call, reply, .. } => {
            Some(format!("({reply} was late for {})", call.frame))
        }
        Inference::Dropped { master, .. } => Some(format!("(dropped {master})")),
        Inference::FrameMissing => Some("(missing)".into()),
        Inference::Unanswered(_) => None,
    }
}

#[test]
fn a_short_acknowledge_belongs_to_the_request_before_it() {
    assert_eq!(story(&[ASK_8, SC, "7f 02 46 00"]), ["request", "Awaited for 1", "unacknowledged"]);
}

#[test]
fn an_unchanged_fcb_is_a_retry_even_after_a_good_reply() {
    assert_eq!(
        story(&[ASK_8, ASK_8, FROM_8, ASK_8, FROM_8, ASK_8_AGAIN]),
        ["request", "retry 1", "Awaited for 2", "retry 2", "Awaited for 4", "request"]
    );
}

#[test]
fn another_initiator_in_between_ends_the_fcb_comparison() {
    let told = story(&[ASK_8, FROM_8, "08 03 5d 00", "03 08 08 00", ASK_8]);
    assert_eq!(told[4], "request");
}

#[test]
fn repeated_first_requests_are_not_retries() {
    assert!(!story(&["08 02 6d 00"; 3]).iter().any(|told| told.starts_with("retry")));
}

#[test]
fn ppi_polls_with_a_fixed_fcb_are_not_retries() {
    let told = story(&["02 00 6c 32 01 00 00", SC, "02 00 5c", SC, "02 00 5c", "00 02 08 32 03"]);
    assert_eq!(told[4..], ["request", "Awaited for 5"]);
}

#[test]
fn unanswered_gap_poll_is_not_a_fault() {
    assert_eq!(story(&["05 02 49", "dc 02 02", "05 02 49"]), ["request", "Regular", "request"]);
}

#[test]
fn a_reply_after_the_master_moved_on_is_late_for_its_own_request() {
    assert_eq!(
        story(&[ASK_8, ASK_9, FROM_8, FROM_9]),
        ["request", "request", "Late for 1", "Awaited for 2"]
    );
    assert_eq!(story(&[ASK_8, "dc 02 02", SC]), ["request", "Regular", "Late for 1"]);
}

#[test]
fn two_replies_to_a_retried_request_show_that_the_first_was_late() {
    assert_eq!(
        story(&[ASK_8, ASK_8, FROM_8, FROM_8]),
        ["request", "retry 1", "Awaited for 2", "Awaited for 2", "(3 was late for 1)"]
    );
}

#[test]
fn a_late_short_acknowledge_is_not_credited_to_the_next_station() {
    assert_eq!(
        story(&[ASK_8, ASK_9, SC, FROM_9]),
        ["request", "request", "Awaited for 2", "Awaited for 2", "(3 was late for 1)"]
    );
}

#[test]
fn a_second_reply_without_a_retry_is_a_duplicate() {
    assert_eq!(story(&[ASK_8, FROM_8, FROM_8])[2], "Duplicate for 1");
}

#[test]
fn a_foreign_frame_between_request_and_reply_does_not_part_them() {
    assert_eq!(story(&[ASK_8, "02 03 08 00", FROM_8])[3], "Awaited for 1");
    assert_eq!(story(&[ASK_8, NOISE, FROM_8])[2], "Awaited for 1");
}

#[test]
fn a_station_is_abandoned_when_the_master_moves_on_but_not_when_the_capture_ends() {
    assert_eq!(story(&[ASK_8, ASK_8, ASK_9, FROM_9]).last().unwrap(), "(abandoned 2)");
    assert_eq!(story(&[ASK_8, ASK_8]), ["request", "retry 1"]);
}

#[test]
fn a_toggled_fcb_proves_a_reply_that_the_capture_lacks() {
    assert_eq!(story(&[ASK_8, ASK_8_AGAIN]), ["request", "request", "(missing)"]);
}

#[test]
fn a_publisher_answers_to_all_stations() {
    assert_eq!(story(&["08 02 57 00", "7f 08 08 00"])[1], "Awaited for 1");
}

#[test]
fn a_repeated_token_is_normal_only_at_a_ring_change() {
    assert_eq!(
        story(&[
            "dc 03 02", "dc 03 02", "dc 02 03", "dc 03 02", "dc 03 02", "dc 03 02", "dc 02 02"
        ]),
        ["Regular", "RingChange", "Regular", "Regular", "Retry", "Retry", "Regular", "(dropped 3)"]
    );
}

#[test]
fn a_token_to_itself_from_a_master_without_the_token_is_a_claim() {
    assert_eq!(
        story(&["dc 03 02", "08 03 46 00", "dc 02 02", "dc 02 02"])[2..],
        ["Claim", "Regular"]
    );
}
