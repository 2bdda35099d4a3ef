//! Captures that lack frames must give no finding that the whole one does not have.

use profilens_validate::Verdict;

use crate::script::{NETWORK, Script, found};

const STATIONS: &str = r#"target_rotation = "2ms"
[stations]
PLC = { address = 2, role = "master" }
Panel = { address = 3, role = "master" }
A = { address = 8 }
B = { address = 9 }
C = { address = 20 }
"#;

fn healthy() -> Script {
    let mut bus = Script::default();
    for _ in 0..150 {
        bus.ask(60, 8)
            .answer(100, 8)
            .ask(60, 8)
            .answer(30, 8)
            .ask(60, 9)
            .send(140, "e5")
            .ask(60, 20)
            .answer(11, 20);
        bus.send(60, "dc 03 02").send(60, "ff 83 46 05 06").send(60, "dc 02 03");
    }
    bus
}

fn keeping(mut keep: impl FnMut(&[u8]) -> bool) -> profilens_validate::Summary {
    let mut bus = healthy();
    bus.frames.retain(|(_, _, octets)| keep(octets));
    bus.check_against(Some(&format!("{NETWORK}{STATIONS}")))
}

#[test]
fn the_whole_capture_passes() {
    assert_eq!(keeping(|_| true).verdict, Verdict::Pass);
}

#[test]
fn a_filtered_capture_neither_fails_nor_passes() {
    let is_request = |octets: &[u8]| octets[0] == 0x68 && octets[6] & 0x40 != 0;
    let filters: [(&str, &dyn Fn(&[u8]) -> bool); 6] = [
        ("requests", &is_request),
        ("no requests", &|octets| !is_request(octets)),
        ("no acknowledges", &|octets| octets[0] != 0xE5),
        ("no tokens", &|octets| octets[0] != 0xDC),
        ("only tokens", &|octets| octets[0] == 0xDC),
        ("not from master 3", &|octets| {
            octets.get(if octets[0] == 0xDC { 2 } else { 5 }).is_none_or(|sa| sa & 0x7F != 3)
        }),
    ];
    for (name, filter) in filters {
        let summary = keeping(filter);
        assert_eq!((summary.verdict, found(&summary)), (Verdict::Inconclusive, vec![]), "{name}");
    }
}

#[test]
fn packets_dropped_without_a_word_raise_no_finding() {
    for seed in 0..30 {
        let mut random = fastrand::Rng::with_seed(seed);
        let share = [3, 10, 50][seed as usize % 3];
        assert_eq!(found(&keeping(|_| random.u32(..share) > 0)), [], "seed {seed}");
    }
}
