//! Small networks whose figures are worked out in the comments.

use profilens_plan::{Network, Options, Plan, WarningKind};
use profilens_units::Nanos;

use crate::{bits, edited, fixture, plan_of};

fn warnings(text: &str) -> Vec<WarningKind> {
    plan_of(text).warnings().iter().map(|warning| warning.kind).collect()
}

#[test]
fn a_segment_without_min_idle_gets_the_idle_times_of_the_standard() {
    for (rate, idle1, idle2, slot) in
        [("1.5M", 37, 150, 165), ("3M", 46, 250, 274), ("12M", 76, 800, 854)]
    {
        let plan = plan_of(&format!(
            "bit_rate = '{rate}'\nstations.PLC = {{ address = 2, role = 'master' }}"
        ));
        let master = plan.masters()[0];
        assert_eq!(
            (master.idle1_bits, master.idle2_bits, plan.settings(&master).slot_time.needed_bits),
            (idle1, idle2, slot),
            "{rate}"
        );
    }
}

#[test]
fn the_slowest_responder_sets_the_slot_time_of_a_segment() {
    let plan = plan_of(&edited(
        "segment.toml",
        "address = 20,",
        "address = 20, turnaround = { max = '370bit' },",
    ));
    assert_eq!((plan.slot1(), plan.slot2()), (bits(370), bits(60)));
    assert_eq!(plan.masters()[0].slot_to_enter_bits, 370 + 11 + 4);
    assert_eq!(plan.streams()[0].turnaround, Some(bits(150)));
    assert_eq!(plan.streams()[2].duration, bits((21 + 29) * 11 + 370 + 60));
    assert_eq!(plan.warnings()[0].kind, WarningKind::SlotTooShort);
}

#[test]
fn an_idle_overhead_is_taken_off_the_setting_and_added_to_the_bounds() {
    let plan =
        plan_of(&edited("segment.toml", "address = 2,", "address = 2, idle_overhead = '20bit',"));
    let master = plan.masters()[0];
    assert_eq!((master.idle1_bits, master.idle_to_enter_bits(60)), (60, 40));
    assert_eq!(plan.slot2(), bits(80));
    assert_eq!(plan.streams()[0].duration, bits(26 * 11 + 150 + 80));
}

#[test]
fn a_response_time_is_a_token_cycle_for_each_stream_of_the_master() {
    let text = edited("segment.toml", "retries = 1", "target_rotation = '10ms'");
    let plan = plan_of(&text);
    // S3 is the longest transaction: 50 characters, 150 bits of turnaround and 60 idle.
    let cycle = 15_000 + 2 * 760;
    assert_eq!(plan.token_cycle(), Some(bits(cycle)));
    assert_eq!(plan.streams()[0].response_time, Some(bits(3 * cycle + 496)));
    assert_eq!(plan.streams()[3].response_time, Some(bits(cycle + 518)));
    let with_deadline = |deadline| {
        text.replace("response = 17", &format!("response = 17, deadline = '{deadline}'"))
    };
    assert_eq!(warnings(&with_deadline("11.3ms")), [WarningKind::Deadline]);
    assert_eq!(warnings(&with_deadline("11.4ms")), []);
}

const THREE_WIRES: &str = "
    bit_rate = '1.5M'
    streams = [{ from = 'M', to = 'S', request = 30, response = 30 }, { from = 'M', request = 30 }]
    domains = { A = {}, B = {}, C = {} }
    [bus]
    turnaround = { min = '11bit', max = '150bit' }
    min_idle = '60bit'
    relay_delay = '15bit'
    request_length = { min = 30, max = 30 }
    response_length = { min = 30, max = 30 }
    [stations]
    M = { address = 1, domain = 'A', role = 'master' }
    S = { address = 9, domain = 'C' }
    [repeaters]
    AB = { links = ['A', 'B'] }
    BC = { links = ['B', 'C'] }";

#[test]
fn a_repeater_within_one_medium_still_lengthens_the_idle_time() {
    // It stretches the 11 bits between a request and its reply to 60.
    let master = plan_of(THREE_WIRES).masters()[0];
    assert_eq!((master.idle1_bits, master.idle2_bits), (60 + 49, 60));
}

#[test]
fn each_repeater_counts_with_its_own_mode_and_delay() {
    let own = "['B', 'C'], relaying = 'store-and-forward', relay_delay = '45bit'";
    let plan = plan_of(&THREE_WIRES.replace("['B', 'C']", own));
    assert_eq!(plan.streams()[0].turnaround, Some(bits(2 * (33 + 15 + 330 + 45) + 150)));
    // Storing holds a frame of 330 bits back for 297 longer than the token that follows it.
    let master = plan.masters()[0];
    assert_eq!((master.idle1_bits, master.idle2_bits), (60 + 49 + 297, 60 + 297));
    assert_eq!(plan.streams()[1].duration, bits(330 + 357));
}

#[test]
fn a_reply_waits_for_the_tail_of_its_request() {
    let plan = plan_of(
        &edited("dp-pa-93k.toml", "93.75k", "1.5M")
            .replace("1, domain = \"DP\", role", "1, domain = \"PA\", role"),
    );
    // The request ends on MBP after 3328 µs. The reply is ready there after 2689 µs, and starts one
    // bit after the tail.
    assert_eq!(plan.streams()[0].turnaround, Some(Nanos::from_micros(32)));
}

#[test]
fn a_roaming_segment_is_planned_in_its_slowest_cell() {
    let with_cart = |link: &str| {
        let tables = format!("Cart = {{ medium = 'wire' }}\n[repeaters]\nR = {{ {link} }}");
        let text = edited("hybrid-mobile.toml", "[repeaters]", &tables)
            .replace("14, domain = \"D3\"", "14, domain = 'Cart'");
        plan_of(&text).streams()[6..9].iter().map(|stream| stream.turnaround).collect::<Vec<_>>()
    };
    let roaming = with_cart("links = ['Cart', 'D2'], roams = ['D2', 'D5']");
    assert_eq!(roaming, with_cart("links = ['Cart', 'D5']"));
    assert!(roaming > with_cart("links = ['Cart', 'D2']"));
}

#[test]
fn idle_times_for_a_masters_own_streams_are_those_of_narrower_limits() {
    let text = fixture("dp-pa-93k.toml")
        .replace("request = 255, response = 255", "request = 10, response = 10");
    let idle = |plan: Plan| (plan.masters()[0].idle1_bits, plan.masters()[0].idle2_bits);
    let own = idle(Plan::new(Network::parse(&text).unwrap(), Options { own_streams: true }));
    assert_eq!(own, idle(plan_of(&text.replace("max = 255", "max = 109"))));
    assert_eq!(own, idle(plan_of(&text.replace("[bus]", "[bus]\nown_streams = true"))));
    assert!(own < idle(plan_of(&text)));
}

#[test]
fn settings_that_no_master_accepts_get_a_warning() {
    // 7374 bits at 93.75 kbit/s grow with the rate.
    let at = |rate| warnings(&edited("dp-pa-93k.toml", "93.75k", rate));
    assert_eq!(at("93.75k"), []);
    assert!(
        at("187.5k").contains(&WarningKind::ToolLimit)
            && !at("187.5k").contains(&WarningKind::RegisterLimit)
    );
    assert!(at("1.5M").contains(&WarningKind::RegisterLimit));
}

#[test]
fn figures_that_leave_traffic_out_get_a_warning() {
    assert_eq!(warnings(&fixture("hybrid-mobile-dedicated.toml")), [WarningKind::Mobility]);
    assert_eq!(warnings(&fixture("hybrid-mobile-central.toml")), [WarningKind::UnplannedFrames]);
    assert_eq!(
        warnings(&edited("hybrid.toml", "relay_delay = \"25us\"", "")),
        [WarningKind::Assumed]
    );
}

#[test]
fn the_idle_time_after_a_broadcast_covers_the_slowest_station() {
    let plan = plan_of(
        "bit_rate = '1.5M'\nstations.PLC = { address = 2, role = 'master' }\n\
         stations.Drive = { address = 8, turnaround = { max = '400bit' } }",
    );
    assert_eq!(plan.masters()[0].idle2_bits, 400);
}

/// `Far` gets the token through a fast segment, which has to wait for all of a slow frame.
#[test]
fn a_queue_that_has_held_up_the_token_is_gone_when_the_next_master_starts() {
    let plan = plan_of(
        "streams = [{ from = 'Far', to = 'IO', request = 6, response = 6 }]
        bus = { turnaround = { min = '11bit', max = '60bit' }, min_idle = '100bit', relay_delay = '0us' }
        media = { slow = { kind = 'rs485', bit_rate = '10k' }, fast = { kind = 'rs485', bit_rate = '1M' } }
        domains = { A.medium = 'slow', B.medium = 'fast', C.medium = 'slow', D.medium = 'fast' }
        repeaters = { AB.links = ['A', 'B'], BC.links = ['B', 'C'], CD.links = ['C', 'D'] }
        [stations]
        First = { address = 1, domain = 'A', role = 'master' }
        Second = { address = 2, domain = 'A', role = 'master' }
        Far = { address = 3, domain = 'C', role = 'master' }
        IO = { address = 9, domain = 'D' }",
    );
    // Without any wait: CD starts the request 7 fast characters before its end in C, and so ends it
    // 11 µs before. IO takes 60 µs, and CD needs 33 bit of the reply. That is 82 µs,
    // but the reply has to stay one bit of C clear of the request.
    assert_eq!(plan.streams()[0].turnaround, Some(Nanos::from_micros(100)));
}
