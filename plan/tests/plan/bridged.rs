//! Bridged networks: the published example, and a small one worked out step by step.

use profilens_plan::{Network, WarningKind};
use profilens_units::{Address, Nanos};
use serde_json::{Value, json};

use crate::{figures, fixture, plan_of};

/// A bit lasts 1 µs. A frame of n characters takes 11 n µs on the wire and 20 + 8 n µs in a cell.
const SMALL: &str = r#"
streams = [
  { name = "near", from = "PLC", to = "Scale", request = 10, response = 10 },
  { name = "far", from = "PLC", to = "IO", request = 20, response = 10, period = "5ms" },
  { name = "roaming", from = "Cart", to = "IO", request = 10, response = 10, period = "10ms" },
]
[bus]
turnaround = { min = "11bit", max = "50bit" }
min_idle = "40bit"
target_rotation = "1ms"
gap_factor = 2
[media]
wire = { kind = "rs485", bit_rate = "1M" }
air = { kind = "radio", bit_rate = "1M", head_bits = 20 }
[domains]
A = { medium = "air" }
Line = { medium = "wire" }
B = { medium = "air" }
[bridges]
ToA = { masters = ["A1", "LA"], delay = "10us" }
ToB = { masters = ["LB", "B1"], delay = "10us" }
[stations]
A1 = { address = 1, domain = "A", role = "master" }
LA = { address = 2, domain = "Line", role = "master" }
LB = { address = 3, domain = "Line", role = "master" }
B1 = { address = 4, domain = "B", role = "master" }
PLC = { address = 5, domain = "Line", role = "master" }
Cart = { address = 6, roams = ["A", "B"], role = "master" }
IO = { address = 20, domain = "B" }
Scale = { address = 21, domain = "Line" }
[handoff]
manager = "PLC"
interval = "1s"
beacon = "100us"
beacons = 5
dsap = 31
"#;

/// The longest transactions are those of `far` on the wire and in B, and of `roaming` in A.
const LINE: u32 = 1000 + 3 * (220 + 50 + 110 + 40);
const A: u32 = 1000 + 2 * (100 + 50 + 100 + 40);
const B: u32 = 1000 + 2 * (180 + 50 + 100 + 40);
/// A handoff message of 11 characters, and the idle time after it.
const ON_WIRE: u32 = 121 + 40;
const IN_CELL: u32 = 108 + 40;

fn changed(from: &str, to: &str) -> String {
    assert!(SMALL.contains(from), "{from}");
    SMALL.replacen(from, to, 1)
}

#[track_caller]
fn assert_us(figure: &Value, micros: u32) {
    assert_eq!(figure.as_f64(), Some(micros.into()));
}

#[test]
fn the_published_example_gives_its_token_cycle_and_response_time() {
    let planned = figures(&fixture("bridged.toml"));
    assert_us(&planned["rings"]["Wired1"]["token_cycle_us"], 2_170);
    assert_us(&planned["streams"]["S7.4"]["response_time_us"], 51_190);
}

#[test]
fn a_token_cycle_is_the_target_rotation_and_a_transaction_for_each_master() {
    let rings = &figures(SMALL)["rings"];
    for (ring, cycle) in [("Line", LINE), ("A", A), ("B", B)] {
        assert_us(&rings[ring]["token_cycle_us"], cycle);
    }
}

#[test]
fn a_token_cycle_is_never_shorter_than_its_token_passes() {
    let rings = &figures(&changed("\"1ms\"", "\"100us\""))["rings"];
    assert_us(&rings["Line"]["token_cycle_us"], 3 * (33 + 40) + 3 * 420);
}

#[test]
fn an_unanswered_gap_poll_can_overrun_the_holding_time() {
    let rings = &figures(&changed("[bus]", "[bus]\nslot_time = \"1000bit\""))["rings"];
    assert_us(&rings["Line"]["token_cycle_us"], 1000 + (66 + 1000) + 2 * 420);
}

#[test]
fn a_local_stream_waits_a_token_cycle_for_each_stream_of_its_master() {
    let near = &figures(SMALL)["streams"]["near"];
    assert_us(&near["duration_us"], 110 + 50 + 110 + 40);
    assert_us(&near["response_time_us"], 2 * LINE + 310);
}

#[test]
fn a_request_across_a_bridge_is_repeated_until_the_reply_is_there() {
    // B1 serves `far` and `roaming`, and runs the whole transaction.
    let across = 2 * B + 370 + 2 * 10;
    let repeats = (2 * LINE + 220 + across).div_ceil(5_000);
    assert_eq!(repeats, 2);
    let far = &figures(SMALL)["streams"]["far"];
    assert_us(&far["response_time_us"], repeats * 5_000 + 2 * LINE + 420);
}

#[test]
fn a_roaming_master_is_planned_in_its_furthest_cell() {
    // LA sends the request on and LB the reply back, as single frames. A1 only keeps the reply.
    let across = (LINE + 150) + (2 * B + 290) + (LINE + 150) + 4 * 10;
    let explained = serde_json::to_value(plan_of(SMALL).explain("roaming").unwrap()).unwrap();
    assert_eq!(explained["sums"][1]["name"], "Across the bridges");
    assert_us(&explained["sums"][1]["total_us"], across);

    let roaming = &figures(SMALL)["streams"]["roaming"];
    let repeats = (A + 100 + across).div_ceil(10_000);
    assert_us(&roaming["response_time_us"], repeats * 10_000 + A + 290);
    assert_eq!(roaming["path"], json!(["A", "Line", "B"]));
}

#[test]
fn without_a_period_a_request_is_repeated_at_every_turn() {
    let far = &figures(&changed(", period = \"5ms\"", ""))["streams"]["far"];
    assert_us(&far["response_time_us"], 2 * (2 * LINE + 420) + (2 * B + 370 + 2 * 10));
}

#[test]
fn an_unacknowledged_request_goes_one_way() {
    let planned = figures(&changed("request = 20, response = 10", "request = 20"));
    // `near` and `roaming` now have the longest transactions.
    // On the wire a GAP poll with the default slot time is longer still.
    let (line, cell) = (1000 + (66 + 300) + 2 * 310, 1000 + 2 * 290);
    let one_way = (2 * line + 220 + 40) + 10 + (2 * cell + 180 + 40);
    assert_us(&planned["streams"]["far"]["response_time_us"], one_way);
}

/// `count` token cycles in a row: the first in full, and the others with a late token. Once in
/// `masters + 1` visits a master can have time left, which makes a round `spare` longer.
const fn cycles(count: u32, masters: u32, [first, late, spare]: [u32; 3]) -> u32 {
    first + (count - 1) * late + (count * masters - 1) / (masters + 1) * spare
}

/// Three token passes and PLC's longest transaction. LA can send Set_Prm on, and LB a diagnosis
/// back. A master with time left can end on a GAP poll of 366 µs.
const fn line_cycles(count: u32) -> u32 {
    let late = 3 * 73 + 420 + 238 + 227;
    cycles(count, 3, [LINE, late, 1000 + (366 - 227) - late])
}

/// With the bridges closed, LA and LB have only handoff messages to send.
const fn closed_line_cycles(count: u32) -> u32 {
    let late = 3 * 73 + 420 + 2 * ON_WIRE;
    cycles(count, 3, [LINE, late, 1000 + (366 - ON_WIRE) - late])
}

/// Two token passes, Cart's transaction, and A1's GAP poll in search of it.
const fn a_cycles(count: u32) -> u32 {
    let late = 2 * 84 + 290 + 226;
    cycles(count, 2, [A, late, 1000 - late])
}

const fn b_cycles(count: u32) -> u32 {
    let late = 2 * 84 + 2 * 370;
    cycles(count, 2, [B, late, 1000 - late])
}

/// T_GUD, a token cycle for each stream of the predecessor and each address up to its own, an FDL
/// status and two tokens.
const fn entry(cycles: u32) -> u32 {
    2 * 1000 + cycles + (68 + 50 + 68 + 40) + 2 * (44 + 40)
}

#[test]
fn a_roaming_master_enters_when_the_gap_polls_reach_it() {
    let entries = &figures(SMALL)["handoff"]["ring_entry_us"];
    assert_us(&entries["A"]["Cart"], entry(a_cycles(5)));
    assert_us(&entries["B"]["Cart"], entry(b_cycles(2 + 2)));
}

#[test]
fn masters_that_enter_one_gap_add_up() {
    let second = "Lift = { address = 9, roams = [\"A\", \"B\"], role = \"master\" }\n[handoff]";
    let entries = &figures(&changed("[handoff]", second))["handoff"]["ring_entry_us"];
    let late = 3 * 84 + 290 + 2 * 226;
    let ring = [A + 290, late, 1000 - late];
    assert_us(&entries["A"]["Lift"], entry(cycles(5, 3, ring)) + entry(cycles(1 + 3, 3, ring)));
}

/// From PLC's queue, behind its two streams, to the far side of a bridge.
const OUTWARD: u32 = line_cycles(3) + ON_WIRE + 10;
/// LA and LB each have one stream, and can hold the "ready" of both masters of their bridge.
const INWARD: u32 = 10 + line_cycles(3) + ON_WIRE;
/// An inquiry, and a message as its reply.
const POLL: u32 = 121 + 50 + 121 + 40;

/// A1 finishes `roaming`, which needs two repeats also with a handoff's messages in the queues.
const PHASE1: u32 = OUTWARD + 2 * 10_000 + (A + 290) + INWARD;
/// Phase 1 has emptied B1's queue, so it sends "prepare" at once. PLC then polls two masters, with
/// one poll under way and room for a message of its own.
const PHASE2: u32 = closed_line_cycles(3) + ON_WIRE + 10 + (B + IN_CELL) + 10 + 4 * POLL;
const PHASE3: u32 = 2 * POLL + 10 + 2 * IN_CELL + 5 * 100;
/// In A: one discovery, Cart's entry, and the route update as far as B1.
const PHASE4: u32 = (108 + 50 + 68 + 40)
    + entry(a_cycles(5))
    + (A + IN_CELL)
    + 10
    + (closed_line_cycles(2) + ON_WIRE)
    + 10;
const HANDOFF: u32 = PHASE1 + PHASE2 + PHASE3 + PHASE4;

#[test]
fn the_handoff_is_the_sum_of_its_four_phases() {
    let handoff = &figures(SMALL)["handoff"];
    assert_us(&handoff["phase1_us"], PHASE1);
    assert_us(&handoff["phase2_us"], PHASE2);
    assert_us(&handoff["phase3_us"], PHASE3);
    assert_us(&handoff["phase4_us"], PHASE4);
    assert_us(&handoff["duration_us"], HANDOFF);
}

#[test]
fn a_handoff_stops_local_streams_briefly_and_closes_the_bridges_throughout() {
    let streams = &figures(SMALL)["streams"];
    let near = line_cycles(3) + 310 + PHASE2 + 2 * POLL;
    assert_us(&streams["near"]["response_time_with_handoff_us"], near);

    let own = line_cycles(3) + 420;
    // LB closes once PLC has sent "start", and has the last route update just before B1.
    let closed = HANDOFF - (OUTWARD - 10) - 10;
    let refused = (own + closed).div_ceil(5_000);
    let repeats = (line_cycles(3) + 220 + (b_cycles(3) + 370 + 20)).div_ceil(5_000);
    let far = (refused + repeats) * 5_000 + own;
    assert_us(&streams["far"]["response_time_with_handoff_us"], far);
}

#[test]
fn a_frame_waits_in_a_bridge_for_a_token_cycle_per_stream() {
    let plan = plan_of(SMALL);
    let wait = |master| plan.bridged().unwrap().longest_wait(Address::from_octet(master));
    assert_eq!(wait(4).unwrap().plain, Nanos::from_micros((10 + 2 * B).into()));
    assert_eq!(wait(5), None);
}

#[test]
fn handoffs_too_close_together_leave_no_bound() {
    let text = changed("\"1s\"", "\"60ms\"");
    assert!(figures(&text)["streams"]["far"].get("response_time_with_handoff_us").is_none());
    assert_eq!(plan_of(&text).warnings()[0].kind, WarningKind::Mobility);
}

#[test]
fn a_deadline_must_also_hold_in_a_handoff() {
    let with = |deadline: &str| {
        let stream = format!("period = \"5ms\", deadline = \"{deadline}\"");
        figures(&changed("period = \"5ms\"", &stream))
    };
    assert_eq!(with("50ms")["streams"]["far"]["meets_deadline"], false);
    assert_eq!(with("50ms")["warnings"][0]["kind"], "deadline");
    assert_eq!(with("200ms")["streams"]["far"]["meets_deadline"], true);
    assert_eq!(with("200ms")["warnings"], json!([]));
}

#[test]
fn each_ring_has_a_slot_time_of_its_own() {
    let masters = &figures(&changed(
        "\"rs485\", bit_rate = \"1M\"",
        "\"rs485\", bit_rate = \"19.2k\"",
    ))["masters"];
    assert_eq!(masters["PLC"]["slot_bits"], 50);
    assert_eq!(masters["A1"]["slot_bits"], 50);
}

#[test]
fn what_cannot_be_planned_is_refused_with_its_line_and_reason() {
    let cases = [
        (
            "[bridges]",
            "[repeaters]\nR = { links = [\"A\", \"B\"] }\n[bridges]",
            22,
            "cannot be mixed",
        ),
        ("[\"LB\", \"B1\"]", "[\"LA\", \"B1\"]", 21, "already belongs to `ToA`"),
        ("[\"LB\", \"B1\"]", "[\"LB\", \"PLC\"]", 21, "both masters sit in `Line`"),
        ("[\"LB\", \"B1\"]", "[\"LB\", \"Cart\"]", 21, "`Cart` roams"),
        ("[\"LB\", \"B1\"]", "[\"LB\", \"IO\"]", 21, "not a master"),
        ("[\"LB\", \"B1\"]", "[\"LB\"]", 21, "does not name two"),
        ("4, domain = \"B\"", "4, domain = \"A\"", 21, "closes a loop"),
        ("[bridges]", "C = { medium = \"air\" }\n[bridges]", 19, "`C` is unreachable"),
        ("target_rotation = \"1ms\"", "", 7, "needs `target_rotation`"),
        ("\"PLC\", to = \"IO\"", "\"LB\", to = \"IO\"", 4, "crosses the bridge"),
        ("manager = \"PLC\"", "manager = \"Cart\"", 32, "`Cart` roams"),
        ("dsap = 31", "dsap = 31\ndomain_managers = [\"LA\", \"LB\"]", 37, "both manage `Line`"),
        ("dsap = 31", "dsap = 31\nmessages = { start = 1, ready = 1 }", 37, "both have the code 1"),
        ("[handoff]", "[mobility]", 31, "for networks with repeaters"),
    ];
    for (from, to, line, reason) in cases {
        let error = Network::parse(&changed(from, to)).unwrap_err();
        assert!(error.cause.contains(reason), "{to}: {error}");
        assert_eq!(error.line, Some(line), "{error}");
    }
}

#[test]
fn the_examples_second_phase_is_no_longer_than_the_published_17_ms() {
    assert!(
        figures(&fixture("bridged.toml"))["handoff"]["phase2_us"].as_f64().unwrap() <= 17_000.0
    );
}

#[test]
fn a_retry_lengthens_every_transaction_and_with_it_the_token_cycle() {
    // On the wire the silence after a request of `far` lasts longer than its reply would.
    let (far, near) = (420 + (220 + 300), 310 + (110 + 300));
    let retried = &figures(SMALL)["with_retries"];
    assert_us(&retried["streams"]["near"]["response_time_us"], 2 * (1000 + 3 * far) + near);
}

#[test]
fn a_cable_lengthens_the_transactions_of_its_own_ring() {
    let planned = figures(&changed("Line = {", "Line = { length = '400m',"));
    assert_us(&planned["rings"]["Line"]["token_cycle_us"], LINE + 3 * 4);
    assert_us(&planned["rings"]["A"]["token_cycle_us"], A);
}
