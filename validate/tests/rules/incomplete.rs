//! Captures that lack frames must give no finding that the whole one does not have.

use profilens_capture::{Clock, ClockKind, HoleCause, PcapngWriter, Record, TapId, TapInfo};
use profilens_units::Nanos;
use profilens_validate::{Rule, Verdict};

use crate::script::{NETWORK, Script, analyse, found};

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
fn too_few_samples_excuse_damage_but_not_a_station_that_stays_silent() {
    let mut script = Script::default();
    script.rounds(3).ask(60, 8).answer(20, 8).frames.last_mut().unwrap().2[9] ^= 1;
    script.rounds(1).ask(60, 9).repeat(300).send(300, "dc 02 02").ask(60, 8).answer(20, 8);
    let clock = Clock { kind: ClockKind::Samples, uncertainty: Nanos(200), is_wall_clock: false };
    let mut writer = PcapngWriter::new(Vec::new()).unwrap();
    writer.tap(TapId(0), &TapInfo { clock, undersampled: true, ..TapInfo::default() }).unwrap();
    for (start, _, octets) in &script.frames {
        let time = Some(Nanos((start * 2000.0 / 3.0) as i64));
        writer
            .packet(&Record { octets, time, uncertainty: Nanos(200), ..Record::default() })
            .unwrap();
    }
    let summary = analyse(writer.finish().unwrap(), Some(NETWORK), &Default::default());
    assert_eq!((summary.counts.damaged, found(&summary)), (1, vec![(Rule::StationLost, 32)]));
}

#[test]
fn the_whole_capture_passes() {
    assert_eq!(keeping(|_| true).verdict, Verdict::Pass);
}

#[test]
fn a_filtered_capture_neither_fails_nor_passes() {
    let is_request = |octets: &[u8]| octets[0] == 0x68 && octets[6] & 0x40 != 0;
    type Keep<'a> = &'a dyn Fn(&[u8]) -> bool;
    let filters: [(&str, Keep<'_>); 6] = [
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

#[test]
fn a_master_whose_planned_station_was_filtered_out_is_not_called_slow() {
    let stream =
        r#"streams = [{ name = "S", from = "PLC", to = "A", request = 11, response = 14 }]"#;
    let mut bus = Script::default();
    for _ in 0..4 {
        bus.send(60, "dc 02 03").ask(500, 9).answer(20, 9).send(60, "dc 03 02");
    }
    let summary = bus.check_against(Some(&format!("{stream}{NETWORK}{STATIONS}")));
    assert_eq!((summary.verdict, found(&summary)), (Verdict::Inconclusive, vec![]));
}

#[test]
fn a_snap_length_that_leaves_only_the_tokens_whole_never_passes() {
    let whole = Script::default().rounds(1).send(60, "dc 02 02").pcap(|start, _| start);
    let (mut file, mut rest) = (whole[..24].to_vec(), &whole[24..]);
    while let Some((header, after)) = rest.split_first_chunk::<16>() {
        let (length, kept) = (usize::from(header[8]), header[8].min(6));
        file.extend([&header[..8], &[kept], &header[9..], &after[..kept.into()]].concat());
        rest = &after[length..];
    }
    assert_eq!(analyse(file, Some(NETWORK), &Default::default()).verdict, Verdict::Inconclusive);
}

#[test]
fn drops_in_an_unknown_place_take_back_a_finding_that_they_explain() {
    let mut writer = PcapngWriter::new(Vec::new()).unwrap();
    let clock = Clock { kind: ClockKind::Stated, ..Clock::default() };
    writer.tap(TapId(0), &TapInfo { clock, ..TapInfo::default() }).unwrap();
    for (start, _, octets) in &Script::default().rounds(2).ask(60, 8).answer(500, 8).frames {
        let time = Some(Nanos((start * 2000.0 / 3.0) as i64));
        writer.packet(&Record { octets, time, ..Record::default() }).unwrap();
    }
    writer.hole(TapId(0), HoleCause::DroppedEarlier).unwrap();
    let summary = analyse(writer.finish().unwrap(), Some(NETWORK), &Default::default());
    assert_eq!((summary.verdict, found(&summary)), (Verdict::Inconclusive, vec![]));
}
