//! What follows from the means, and from single gaps that the reads make certain.

use profilens_plan::Simulation;
use profilens_validate::report::Report;
use profilens_validate::{Detail, Rule, Severity, Verdict};

use super::adapters::{BUSY, FTDI, LAPTOP};
use super::*;

/// Rule, station, severity, and whether it is about a mean.
fn findings(summary: &Summary) -> Vec<(Rule, u8, Severity, bool)> {
    let worst = summary.groups.iter().map(|group| &group.worst);
    let is_mean = |detail: &Detail| matches!(detail, Detail::Mean { .. });
    worst
        .map(|it| (it.rule, it.station.unwrap().number(), it.severity, is_mean(&it.detail)))
        .collect()
}

#[test]
fn a_slave_that_is_twelve_bits_too_slow_is_named_and_is_the_cause() {
    let mut bus = Bus::new(187_500, 0);
    bus.slaves[3].turnaround = (72.0, 72.0);
    let (heard, slave) = (Heard::new(&bus, 8.0, FTDI, LAPTOP), bus.slaves[3].address);
    let (without_line, with_line) =
        (network_of(&bus), network_of(&bus) + "[line]\ncopper = \"100m\"\n");
    // Until a line is stated, its delay could explain those 12 bits.
    for (network, severity) in [
        (None, Severity::Warning),
        (Some(&*without_line), Severity::Warning),
        (Some(&*with_line), Severity::Error),
    ] {
        let summary = heard.check(network);
        assert_eq!(findings(&summary), [(Rule::TurnaroundMax, slave, severity, true)]);
        assert!(summary.findings[0].to_string().contains("on average"));
        assert_eq!(summary.diagnosis[0].stations, [address(slave)]);
        let first = heard.sent.iter().position(|sent| sent.gap.0 == Gap::Turnaround(slave));
        assert_eq!(summary.findings[0].frame.0, first.unwrap() as u64 + 1);
    }
}

#[test]
fn the_report_marks_the_means_and_the_one_that_is_too_long_and_those_that_it_lacks() {
    let mut bus = Bus { period: Some(5857.3), has_tokens: false, ..Bus::new(187_500, 0) };
    bus.slaves[3].turnaround = (72.0, 72.0);
    bus.slaves[5].inputs = 0;
    let heard = Heard::new(&bus, 10.0, FTDI, LAPTOP);
    let summary = heard.check(Some(&network_of(&bus)));
    let source =
        profilens_capture::open_reader("test", Cursor::new(heard.pcap()), &Default::default());
    let (source, made) = (source.unwrap(), Default::default());
    let report =
        Report { summary: &summary, source: source.info(), title: None, network: None, made };
    let html = report.to_html();
    let table = html.split_once("<caption>Mean gaps in bits").unwrap().1;
    let (table, after) = table.split_once("</table>").unwrap();
    let marked: Vec<_> = table.split("<tr>").filter(|row| row.contains("turnaround-max")).collect();
    assert!(
        matches!(marked[..], [row] if row.contains(">18<") && row.contains(" (60)<")),
        "{table}"
    );
    assert!(
        !table.contains(">26<") && after.contains("the next gap: turnaround of 26."),
        "{after}"
    );
    assert!(after.contains("These are means"));
}

#[test]
fn each_bound_that_a_mean_misses_gives_its_own_rule() {
    let healthy = Bus::new(187_500, 0);
    let slave = healthy.slaves[3].address;
    let with_turnaround = |bits| {
        let mut bus = healthy.clone();
        bus.slaves[3].turnaround = (bits, bits);
        bus
    };
    for (bus, rule, station) in [
        (with_turnaround(3.0), Rule::TurnaroundMin, slave),
        (with_turnaround(110.0), Rule::SlotTime, slave),
        (Bus { idle1: 24.0, ..healthy.clone() }, Rule::SyncTime, MASTER),
        (Bus { idle2: 40.0, ..healthy.clone() }, Rule::IdleTime2, MASTER),
    ] {
        let summary = Heard::new(&bus, 8.0, FTDI, LAPTOP).check(Some(&network_of(&healthy)));
        assert_eq!(findings(&summary), [(rule, station, Severity::Error, true)]);
        assert_eq!(summary.verdict, Verdict::Fail);
        assert_eq!(summary.diagnosis[0].stations, [address(station)]);
    }
}

#[test]
fn pauses_between_cycles_do_not_hide_an_idle_time_that_is_too_short() {
    let bus = Bus { period: Some(5857.3), ..Bus::new(187_500, 0) };
    let network = network_of(&bus).replace("[bus]", "[bus]\nmin_idle = \"50bit\"");
    let summary = Heard::new(&bus, 15.0, FTDI, LAPTOP).check(Some(&network));
    assert_eq!(findings(&summary), [(Rule::IdleTime1, MASTER, Severity::Error, true)]);
}

#[test]
fn a_mean_within_its_bounds_passes_nothing_and_shows_its_margin() {
    let bus = Bus::new(187_500, 0);
    let summary = Heard::new(&bus, 10.0, FTDI, LAPTOP).check(Some(&network_of(&bus)));
    assert_eq!(summary.verdict, Verdict::Inconclusive);
    assert_eq!(summary.rules[Rule::TurnaroundMax].passed(), 0);
    let json = serde_json::to_value(&summary).unwrap();
    let (master, slave) = (&json["stations"][0], &json["stations"][4]);
    let is_near =
        |value: &serde_json::Value, truth: f64| (value.as_f64().unwrap() - truth).abs() < 4.0;
    assert!(is_near(&slave["estimates"]["turnaround"]["mean_bits"], 11.5));
    assert!(is_near(&slave["estimates"]["slot_margin"]["mean_bits"], 100.0 - 11.0 - 11.5));
    assert!(slave["estimates"]["idle1"].is_null());
    assert!(is_near(&master["calibration"]["measured_idle1_bits"], 39.0));
    assert!(is_near(&master["inferred"]["slot_bits"], 101.0));
}

fn coupler(lapses: (f64, f64)) -> Bus {
    let mut bus = Bus { slot: 4095.0, idle2: 1000.0, ..Bus::new(93_750, 0) };
    bus.slaves.iter_mut().for_each(|slave| slave.turnaround = (300.0, 900.0));
    bus.slaves[3].lapses = lapses;
    bus
}

#[test]
fn a_single_reply_that_is_ten_milliseconds_late_is_judged() {
    let bus = coupler((0.03, 1500.0));
    let heard = Heard::new(&bus, 40.0, FTDI, LAPTOP);
    let summary = heard.check(Some(&(network_of(&bus) + "[line]\ncopper = \"100m\"\n")));
    assert_eq!(
        findings(&summary),
        [(Rule::TurnaroundMax, bus.slaves[3].address, Severity::Error, false)]
    );
    for finding in &summary.findings {
        let truth = heard.sent[finding.frame.0 as usize - 1].gap.1 / f64::from(bus.rate);
        let measured = finding.measurement.unwrap().measured;
        assert!((measured.time.as_secs() - truth).abs() <= measured.uncertainty.as_secs());
        assert!(measured.uncertainty.as_secs() < 0.004);
    }
}

#[test]
fn the_stalls_of_a_busy_computer_are_no_late_replies() {
    for seed in 0..4 {
        let bus = Bus { seed, ..coupler((0.0, 0.0)) };
        let network = network_of(&bus).replace("11bit", "290bit");
        let summary = Heard::new(&bus, 60.0, FTDI, BUSY).check(Some(&network));
        assert_eq!(summary.findings, []);
    }
}

#[test]
fn the_mobility_period_is_measured_and_held_to_the_plan() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/networks/hybrid-mobile.toml");
    let network = std::fs::read_to_string(path).unwrap();
    let plan = Arc::new(Plan::new(Network::parse(&network).unwrap(), Options::default()));
    let simulation = Simulation::new(plan, &profilens_plan::Settings::default()).unwrap();
    let sent = simulation.take_while(|heard| heard.start.as_secs() < 20.0).map(|heard| Sent {
        start: heard.start.as_secs() * 1.5e6,
        character: 11.0,
        octets: heard.octets().to_vec(),
        gap: (Gap::Idle1, 0.0),
    });
    let sent: Vec<_> = sent.collect();
    let triggers =
        sent.windows(2).filter(|pair| pair[0].octets.len() == 10 && pair[0].octets.contains(&30));
    let periods: Vec<_> = triggers.map(|pair| pair[1].start - pair[0].start - 110.0).collect();
    let heard =
        Heard { rate: 1_500_000, reads: adapters::reads(&sent, 1_500_000, FTDI, LAPTOP, 0), sent };

    let summary = heard.check(Some(&network));
    let period = means(&summary).estimate(GapKind::MobilityPeriod, address(1)).unwrap();
    assert!(covers(period, periods.iter().sum::<f64>() / periods.len() as f64), "{period}");
    assert!(summary.findings.iter().all(|finding| finding.measurement.is_none()));
    let more_channels = heard.check(Some(&network.replace("channels = 3", "channels = 8")));
    assert!(findings(&more_channels).contains(&(Rule::MobilityPeriod, 1, Severity::Error, true)));
}
