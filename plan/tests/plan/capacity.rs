//! Buffers, throughput and retries.

use serde_json::json;

use crate::{edited, figures, fixture};

/// A bit lasts 1 µs at the master, and four times as long behind the repeater.
const SLOW_BRANCH: &str = "
    media = { fast = { kind = 'rs485', bit_rate = '1M' }, slow = { kind = 'rs485', bit_rate = '250k' } }
    domains = { A = { medium = 'fast' }, B = { medium = 'slow' } }
    repeaters.R = { links = ['A', 'B'] }
    stations.PLC = { address = 0, domain = 'A', role = 'master' }
    [bus]
    turnaround = { min = '11bit', max = '11bit' }
    min_idle = '44bit'
    request_length = { min = 100, max = 100 }
    response_length = { min = 100, max = 100 }";

#[test]
fn a_repeater_into_a_slower_medium_holds_a_request_and_most_of_its_reply() {
    let buffer = &figures(SLOW_BRANCH)["repeaters"]["R"]["B"];
    // The reply is ready 1111 µs after the request, which keeps B busy for 4400 + 176.
    assert_eq!(buffer["longest_wait_us"], 4_576.0 - 1_111.0);
    // When the reply has come in, after 2211 µs, B has sent 49 of the 200 characters. The bound
    // also counts the pause between the two frames as 4 characters.
    assert_eq!(buffer["buffer_characters"], 200 - 49 + 4);
}

#[test]
fn a_repeater_that_stores_holds_a_whole_frame() {
    let buffer =
        &figures(&format!("{SLOW_BRANCH}\nrelaying = 'store-and-forward'"))["repeaters"]["R"]["A"];
    assert!((100..=101).contains(&buffer["buffer_characters"].as_u64().unwrap()), "{buffer}");
}

#[test]
fn throughput_is_the_data_of_a_transaction_over_its_duration() {
    let throughput = &figures(&fixture("segment.toml"))["throughput"];
    let rate = |octets: f64, bits: f64| json!((8.0 * octets * 1.5e6 / bits).round() as u64);
    // S3 carries 12 + 20 octets in 760 bit. All four carry 52 in 2116, and two tokens take 186.
    assert_eq!(throughput["streams_bit_s"]["S3"], rate(32.0, 760.0));
    assert_eq!(throughput["total_bit_s"], rate(52.0, 2_116.0 + 186.0));
}

#[test]
fn each_retry_costs_the_slot_time_or_a_whole_transaction() {
    let text = edited("segment.toml", "retries = 1", "retries = 2\ntarget_rotation = '10ms'");
    let retried = &figures(&text)["with_retries"];
    let micros = |bits: f64| json!((bits / 1.5 * 100.0).round() / 100.0);
    // Unanswered, the 11 characters of S2 and the slot time take 421 bit; answered, only 342.
    let (short, longest) = (342.0 + 2.0 * 421.0, 3.0 * 760.0);
    assert_eq!(retried["streams"]["S2"]["duration_us"], micros(short));
    assert_eq!(retried["token_cycle_us"], micros(15_000.0 + 2.0 * longest));
    assert_eq!(
        retried["streams"]["S2"]["response_time_us"],
        micros(3.0 * (15_000.0 + 2.0 * longest) + short)
    );
}
