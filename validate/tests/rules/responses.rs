//! Deadlines on one segment, and bridges that behave otherwise than the simulated ones.

use profilens_plan::{Network, Plan};
use profilens_units::Nanos;
use profilens_validate::{Rule, Session, Settings, Summary, Verdict, learn};

use crate::script::{NETWORK, Script, found};

/// Master 2 asks station 8 with 11 characters, and gets 14.
fn with_stream(keys: &str) -> String {
    format!(
        "streams = [{{ from = 'PLC', to = 'IO', request = 11, response = 14, {keys} }}]\n{NETWORK}\
         [stations]\nPLC = {{ address = 2, role = 'master' }}\nIO = {{ address = 8 }}"
    )
}

/// Each exchange takes 121 + 25 + 154 = 300 bits, which is 200 µs.
fn polls(pauses: &[u32]) -> Script {
    let mut script = Script::default();
    for &pause in pauses {
        script.ask(pause, 8).answer(25, 8);
    }
    script
}

fn longest(summary: &Summary) -> Option<Nanos> {
    summary.taps[0].streams[0].measured.response_time.max()
}

#[test]
fn without_a_period_only_the_exchange_itself_counts() {
    let script = polls(&[60, 30_000, 60]);
    let summary = script.check_against(Some(&with_stream("deadline = '210us'")));
    assert_eq!((found(&summary), longest(&summary)), (vec![], Some(Nanos::from_micros(200))));
    let summary = script.check_against(Some(&with_stream("deadline = '190us'")));
    assert_eq!(found(&summary), [2, 4, 6].map(|frame| (Rule::ResponseTime, frame)));
}

#[test]
fn a_request_that_comes_after_its_period_has_waited_that_long() {
    // The third request starts 3 ms after the second, so 2 ms after it was due.
    let summary = polls(&[60, 1_200, 4_200, 1_200])
        .check_against(Some(&with_stream("period = '1ms', deadline = '2ms'")));
    assert_eq!(found(&summary), [(Rule::ResponseTime, 6)]);
    assert_eq!(longest(&summary), Some(Nanos::from_micros(2_200)));
}

#[test]
fn a_stream_that_only_gets_no_data_is_overdue_when_the_capture_ends() {
    let mut script = Script::default();
    for _ in 0..4 {
        script.ask(1_500, 8).send(25, "02 08 09");
    }
    let summary = script.check_against(Some(&with_stream("deadline = '2ms'")));
    assert_eq!(found(&summary), [(Rule::ResponseTime, 7)]);
    assert_eq!(summary.counts.transactions, 1);
}

/// Master 2 spends 6 ms on asking station 8 only whether it is there.
fn gap_polls(mut script: Script) -> Script {
    for _ in 0..6 {
        script.send(1_500, "08 02 49").send(25, "02 08 00").send(60, "ff 82 46 05 06");
    }
    script
}

#[test]
fn a_periodic_stream_that_stops_or_is_never_sent_misses_its_deadline() {
    let network = with_stream("period = '1ms', deadline = '2ms'");
    for (pauses, samples) in [(&[60, 1_200][..], 2), (&[], 0)] {
        let script = gap_polls(polls(pauses));
        let summary = script.check_against(Some(&network));
        assert_eq!(found(&summary), [(Rule::ResponseTime, script.last_frame())]);
        assert_eq!(summary.taps[0].streams[0].measured.turnaround.count(), samples);
    }
}

#[test]
fn a_deadline_that_no_request_matches_is_not_passed() {
    let script = gap_polls(polls(&[60]));
    let verdict = |keys| {
        let network = with_stream(keys).replace("request = 11", "request = 12");
        let summary = script.check_against(Some(&network));
        assert!(
            summary.caveats().any(|caveat| caveat.to_string().contains("No request of stream"))
        );
        summary.verdict
    };
    assert_eq!(verdict("period = '1ms', deadline = '2ms'"), Verdict::Inconclusive);
    assert_eq!(verdict("period = '1s', deadline = '2ms'"), Verdict::Pass);
}

#[test]
fn a_deadline_of_one_among_look_alikes_is_missed_once_all_have_missed_it() {
    let network =
        with_stream("deadline = '190us' }, { from = 'PLC', to = 'IO', request = 11, response = 14");
    let mut script = polls(&[60, 60]);
    assert_eq!(found(&script.check_against(Some(&network))), []);
    script.send(60, "88 82 7c 07 06").send(25, "82 88 08 06 07 00 00 00");
    assert_eq!(found(&script.check_against(Some(&network))), [(Rule::ResponseTime, 6)]);
}

/// A token cycle lasts 1 ms + 2 * 323 µs here, and 1 ms + 323 µs beyond the bridge. The reply is
/// back within 3.4 ms, so the response time is 2 periods and 1.97 ms.
const BRIDGED: &str = "
streams = [{ from = 'PLC', to = 'IO', request = 11, response = 14, period = '2ms' }]
bit_rate = '1.5M'
[bus]
turnaround = { min = '11bit', max = '150bit' }
min_idle = '60bit'
slot_time = '300bit'
target_rotation = '1ms'
[domains]
Here = {}
There = {}
[bridges]
B = { masters = ['Near', 'Far'] }
[stations]
PLC = { address = 2, domain = 'Here', role = 'master' }
Near = { address = 3, domain = 'Here', role = 'master' }
Far = { address = 4, domain = 'There', role = 'master' }
IO = { address = 8, domain = 'There' }
";

/// Two transactions, each put off `count` times, with an attempt every 1.5 ms or so.
fn across(count: u32, put_off: fn(&mut Script) -> &mut Script) -> Summary {
    let mut script = Script::default();
    for attempt in (0..=count).chain(0..=count) {
        script.ask(60, 8);
        if attempt < count {
            put_off(&mut script).send(300, "dc 03 02");
        } else {
            script.answer(25, 8).send(60, "dc 03 02");
        }
        script.send(60, "dc 02 03");
        for _ in 0..8 {
            script.send(60, "dc 03 02").send(60, "dc 02 03");
        }
    }
    script.check_against(Some(BRIDGED))
}

#[test]
fn a_bridge_may_put_a_request_off_with_no_data_a_short_acknowledge_or_silence() {
    let ways: [fn(&mut Script) -> &mut Script; 4] = [
        |script| script.send(25, "02 08 09"),
        |script| script.send(25, "e5"),
        |script| script,
        |script| script.repeat(300),
    ];
    for put_off in ways {
        let summary = across(2, put_off);
        assert_eq!((found(&summary), summary.verdict), (vec![], Verdict::Pass));
        assert_eq!((summary.counts.transactions, summary.counts.retries), (2, 0));
        let rules: Vec<_> = across(6, put_off).findings.iter().map(|it| it.rule).collect();
        assert_eq!(rules, [Rule::ResponseTime; 2]);
    }
}

#[test]
fn a_late_no_data_is_the_fault_of_the_bridge_master() {
    let summary = across(1, |script| script.send(200, "02 08 09"));
    let blamed: Vec<_> =
        summary.findings.iter().map(|it| (it.rule, it.station.unwrap().number())).collect();
    assert_eq!(blamed, [(Rule::TurnaroundMax, 3); 2]);
}

#[test]
fn a_master_of_another_domain_points_to_the_wrong_tap() {
    let mut script = Script::default();
    script.send(60, "dc 04 04").repeat(60).repeat(60);
    let summary = script.check_against(Some(BRIDGED));
    assert_eq!(found(&summary), [(Rule::UnplannedStation, 1)]);
    assert!(summary.findings[0].to_string().contains("--tap"));
}

/// The ring of A1 and, at times, the roaming Cart.
const CELL: &str = "
[bus]
turnaround = { min = '11bit', max = '150bit' }
min_idle = '60bit'
slot_time = '300bit'
target_rotation = '1ms'
gap_factor = 1
[media]
air = { kind = 'radio', bit_rate = '1.5M', head_bits = 0, char_overhead_bits = 3 }
[domains]
A = {}
B = {}
[bridges]
AB = { masters = ['A1', 'B1'] }
[stations]
A1 = { address = 2, domain = 'A', role = 'master' }
Cart = { address = 3, roams = ['A', 'B'], role = 'master' }
B1 = { address = 4, domain = 'B', role = 'master' }
[handoff]
manager = 'A1'
beacon = '1ms'
beacons = 3
dsap = 31
";

/// A handoff as far as its question for Cart, with the ring silent for much longer than its timeout.
fn until_discovery() -> Script {
    let mut script = Script::default();
    script.send(60, "dc 03 02").send(60, "dc 02 03").send(60, "ff 02 46 1f 01");
    script.send(60, "dc 03 02").send(60, "dc 02 03").send(2_000, "ff 02 46 1f 03");
    script.send(3_000, "ff 02 46 1f 05").send(4_500, "83 02 4d 1f 07");
    script
}

#[test]
fn a_roaming_master_that_has_left_is_not_lost() {
    let mut script = until_discovery();
    script.send(300, "dc 03 02").repeat(300).repeat(300).send(300, "dc 02 02").repeat(60);
    assert_eq!(found(&script.check_against(Some(CELL))), []);
}

#[test]
fn a_master_that_was_discovered_and_never_gets_the_token_misses_its_ring_entry() {
    let mut script = until_discovery();
    script.send(25, "e5").send(60, "dc 02 02");
    for _ in 0..100 {
        script.repeat(60);
    }
    let rules: Vec<_> =
        script.check_against(Some(CELL)).findings.iter().map(|it| it.rule).collect();
    assert_eq!(rules, [Rule::RingEntry]);
}

#[test]
fn a_handoff_that_never_gets_beyond_its_start_is_overdue() {
    let mut script = Script::default();
    script.send(60, "dc 02 02").send(60, "ff 02 46 1f 01").send(60, "dc 02 02");
    for _ in 0..500 {
        script.repeat(60);
    }
    let findings = script.check_against(Some(CELL)).findings;
    assert_eq!(findings.len(), 1);
    assert!(
        findings[0].to_string().starts_with("phase 1 of the handoff of master 2 had not ended")
    );
}

#[test]
fn a_request_carried_in_the_name_of_a_slave_is_learnt_as_no_stream() {
    let network = include_str!("../../../fixtures/networks/bridged.toml");
    let plan = Plan::new(Network::parse(network).unwrap(), Default::default());
    let mut script = Script::default();
    script.send(100, "dc 07 07").send(100, "18 07 49").send(20, "07 18 00");
    script.send(100, "dc 07 07").send(100, "7f 18 44 00").send(100, "dc 07 07");
    let file = std::io::Cursor::new(script.pcap(|start, _| start));
    let mut source = profilens_capture::open_reader("script", file, &Default::default()).unwrap();
    let settings = Settings { plan: Some(plan.into()), ..Settings::default() };
    let mut traffic = learn::Traffic::default();
    let summary = Session::run(settings, source.as_mut(), &mut traffic).unwrap();
    let learnt = learn::describe(&traffic, &summary).unwrap().text;
    assert!(learnt.contains("S24 = {") && !learnt.contains("from = \"S24\""), "{learnt}");
}
