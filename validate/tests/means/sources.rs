//! Logs and recordings give the same means, and `learn` uses them.

use std::fmt::Write;

use profilens_validate::learn::{self, Traffic};
use profilens_validate::recorder::{self, Recorder};
use profilens_validate::text::SummaryText;

use super::adapters::{FTDI, LAPTOP};
use super::*;

#[test]
fn a_recording_keeps_the_reads() {
    let heard = Heard::new(&Bus::new(187_500, 0), 10.0, FTDI, LAPTOP);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("recording.pcapng");
    let mut recorder = Recorder::create(recorder::Options::new(path.clone())).unwrap();
    let live = check(heard.pcap(), Some(heard.rate), None, &mut recorder);
    recorder.finish().unwrap();
    let replayed = check(std::fs::read(path).unwrap(), None, None, &mut ());
    assert_eq!(means(&replayed).gaps.len(), 10);
    assert_eq!(means(&replayed).gaps, means(&live).gaps);
    assert_eq!(replayed.findings, []);
}

#[test]
fn a_log_with_a_line_for_each_read_gives_means() {
    let heard = Heard::new(&Bus::new(93_750, 0), 20.0, FTDI, LAPTOP);
    let mut log = String::new();
    heard.for_each_read(|time, octets| {
        write!(log, "[10:00:{time:09.6}]").unwrap();
        octets.iter().for_each(|octet| write!(log, " {octet:02X}").unwrap());
        log.push('\n');
    });
    let compared = heard.compare(&check(log.into_bytes(), None, None, &mut ()));
    assert_eq!(compared.len(), 9);
    assert!(compared.iter().all(|&(_, estimate, truth)| covers(estimate, truth)), "{compared:?}");
}

#[test]
fn the_reads_show_the_bit_rate_even_where_the_bus_is_mostly_idle() {
    for rate in [19_200, 45_450, 187_500, 1_500_000] {
        for period in [None, Some(11_857.3)] {
            let bus = Bus { period, ..Bus::new(rate, 0) };
            let heard = Heard::new(&bus, if rate > 500_000 { 3.0 } else { 6.0 }, FTDI, LAPTOP);
            let found = check(heard.pcap(), None, None, &mut ()).taps[0].facts.certain_rate();
            // A few slow cycles need not settle it, but must not mislead.
            assert!(
                found == Some(BitRate::of(rate)) || found.is_none() && period.is_some(),
                "{rate}: {found:?}"
            );
        }
    }
}

#[test]
fn a_learnt_file_has_the_masters_settings_and_suits_its_bus() {
    let heard =
        Heard::new(&Bus { slot: 400.0, idle2: 250.0, ..Bus::new(187_500, 0) }, 12.0, FTDI, LAPTOP);
    let mut traffic = Traffic::default();
    let summary = check(heard.pcap(), None, None, &mut traffic);
    let text = learn::describe(&traffic, &summary).unwrap().text;
    let bits_after = |key: &str| -> f64 {
        text.split_once(key).unwrap().1.split_once("bit").unwrap().0.parse().unwrap()
    };
    assert!((bits_after("slot_time = \"") - 401.0).abs() < 8.0, "{text}");
    assert!((bits_after(", max = \"") - 251.0).abs() < 8.0, "{text}");
    assert_eq!(heard.check(Some(&text)).findings, []);
}

#[test]
fn calibration_widens_the_range_of_a_slow_station_and_narrows_none() {
    let mut bus = Bus { idle1: 57.0, ..Bus::new(187_500, 0) };
    bus.slaves[3].turnaround = (75.0, 75.0);
    let (heard, network) = (Heard::new(&bus, 10.0, FTDI, LAPTOP), network_of(&bus));
    let text = learn::calibrate(&network, &heard.check(Some(&network))).unwrap().text;
    let calibrated: Vec<_> =
        text.lines().filter(|line| line.starts_with('S') && line.contains("turnaround")).collect();
    assert!(matches!(calibrated[..], [line] if line.starts_with("S18 ")), "{text}");
    let overhead = text.split_once("idle_overhead = \"").unwrap().1.split_once("bit").unwrap().0;
    assert!((18..=22).contains(&overhead.parse::<u32>().unwrap()), "{text}");
}

#[test]
fn an_adapters_delays_are_not_shown_as_the_jitter_of_a_cycle() {
    let summary = Heard::new(&Bus::new(187_500, 0), 2.0, FTDI, LAPTOP).check(None);
    let source = profilens_capture::SourceInfo {
        name: "reads".into(),
        format: "pcap".into(),
        is_live: false,
    };
    let text =
        SummaryText { summary: &summary, source: &source, changes: None, width: 100 }.to_string();
    assert!(text.contains("on average\n") && !text.contains("jitter"), "{text}");
}
