//! Healthy lines pass, and each fault is told from the others.

use profilens_units::Address;
use profilens_validate::signal::Signature;
use profilens_validate::{Rule, Severity, Summary, Verdict};

use crate::line::{Line, MASTER, POWERED, UNPOWERED};
use crate::scope::{
    INTERVAL, amplitude, causes, check_line, check_volts, digitised, reflection, rules, short_line,
};

/// Bit rates, and lengths from short to the longest allowed.
const SEGMENTS: [(f64, f64); 5] =
    [(500e3, 400.0), (1.5e6, 40.0), (1.5e6, 200.0), (3e6, 60.0), (12e6, 40.0)];

fn once(line: Line) -> Line {
    Line { cycles: 1, ..line }
}

#[track_caller]
fn assert_found_at(summary: &Summary, line: &Line, fault: usize, is_open_end: bool) {
    let found = reflection(summary).unwrap_or_else(|| panic!("nothing found on {line:?}"));
    assert_eq!(found.signature.is_of_an_open_end(), is_open_end, "{line:?}");
    let cause = if is_open_end { "termination-missing" } else { "termination-extra" };
    assert_eq!(causes(summary), [(cause.into(), vec![])], "{line:?}");
    let distance = found.distance.unwrap_or_else(|| panic!("no distance on {line:?}"));
    let named =
        |address: Address| line.stations.iter().position(|it| it.address == address.number());
    let from = distance.from_station.and_then(named).unwrap_or(line.probe);
    let metres = (line.stations[from].metres - line.stations[fault].metres).abs();
    let error = (f64::from(distance.metres) - metres).abs();
    assert!(error <= distance.uncertainty_m.into(), "{distance} on {line:?}");
}

#[test]
fn levels_are_those_that_ohms_law_gives() {
    let summary = check_line(&Line { probe: 0, ..short_line() });
    assert_eq!((summary.verdict, summary.counts.frames), (Verdict::Pass, 5));
    // 3.3 V behind 30 ohm, into 171.6 ohm beside as much and 4.4 ohm of cable.
    let load = 1.0 / (1.0 / 171.6 + 1.0 / 176.0);
    let expected = 2.0 * 3.3 * load / (load + 30.0);
    assert!((amplitude(&summary, MASTER).unwrap() / expected - 1.0).abs() < 0.02);
    assert!((summary.signal().unwrap().idle.unwrap().0 - 1.1).abs() < 0.03);
}

#[test]
fn the_edge_time_runs_from_10_to_90_percent() {
    let summary = check_line(&Line { probe: 0, edge_seconds: 150e-9, ..short_line() });
    let master = &summary.signal().unwrap().stations[0];
    assert!((110..=135).contains(&master.edge.unwrap().0), "{master:?}");
    assert!(master.ringing.unwrap() < 0.06, "{master:?}");
}

#[test]
fn healthy_lines_pass_wherever_the_probe_is() {
    for (rate, metres) in SEGMENTS {
        for probe in [0, 2, 4] {
            let summary = check_line(&once(Line { probe, ..Line::healthy(rate, metres) }));
            assert_eq!(
                (summary.verdict, rules(&summary)),
                (Verdict::Pass, vec![]),
                "{rate} {probe}"
            );
            assert_eq!(summary.rules[Rule::Reflection].checked, 1);
        }
    }
}

#[test]
fn a_poor_but_lawful_installation_passes() {
    let crowd: Vec<_> = (0..32).map(|index| f64::from(index) * 2.0).collect();
    let lines = [
        Line { impedance: 135.0, driver_ohms: 10.0, ..Line::healthy(1.5e6, 100.0) },
        Line { stub_metres: 2.2, ..Line::healthy(1.5e6, 60.0) },
        Line { skin_loss: 0.08, lead_and_hold: (0.0, 3.0), ..Line::healthy(1.5e6, 200.0) },
        Line { farads_per_station: 35e-12, probe: 20, ..Line::of(1.5e6, &crowd) },
    ];
    for line in lines.map(once) {
        assert_eq!(rules(&check_line(&line)), [], "{line:?}");
    }
}

#[test]
fn a_missing_terminator_is_found_with_its_distance() {
    for (rate, metres) in &SEGMENTS[..4] {
        for probe in [0, 1, 4] {
            let mut line = once(Line { probe, ..Line::healthy(*rate, *metres) });
            line.stations[4].terminator = None;
            assert_found_at(&check_line(&line), &line, 4, true);
        }
    }
}

#[test]
fn an_open_end_that_destroys_most_frames_is_still_found() {
    let mut line = Line { probe: 2, polled: 2, cycles: 4, ..Line::healthy(12e6, 76.0) };
    line.stations[4].terminator = None;
    let summary = check_line(&line);
    assert!(summary.counts.damaged > 8);
    assert_eq!(reflection(&summary).unwrap().signature, Signature::Overswing);
    assert_eq!(causes(&summary)[0].0, "termination-missing");
}

#[test]
fn an_extra_terminator_is_found_with_its_distance() {
    for (rate, metres) in SEGMENTS {
        for probe in [0, 1, 2] {
            let mut line = once(Line { probe, ..Line::healthy(rate, metres) });
            line.stations[2].terminator = POWERED;
            assert_found_at(&check_line(&line), &line, 2, false);
        }
    }
}

#[test]
fn one_unpowered_terminator_is_a_warning_and_two_are_an_error_whatever_the_offset() {
    let mut line = short_line();
    let mut lines = vec![(line.record(INTERVAL), None)];
    line.stations[4].terminator = UNPOWERED;
    lines.push((line.record(INTERVAL), Some(Severity::Warning)));
    line.stations[0].terminator = UNPOWERED;
    lines.push((line.record(INTERVAL), Some(Severity::Error)));
    for (volts, expected) in lines {
        for offset in [-0.4, 0.0, 0.15] {
            let volts: Vec<_> = volts.iter().map(|volts| volts + offset).collect();
            let summary = check_volts(&digitised(&volts, 0.04));
            let found: Vec<_> = summary.findings.iter().map(|it| (it.rule, it.severity)).collect();
            let expected = expected.map(|severity| (Rule::IdleLevel, severity));
            assert_eq!((found, summary.counts.frames), (Vec::from_iter(expected), 5), "{offset}");
        }
    }
}

#[test]
fn frames_are_found_on_an_idle_line_that_floats_beyond_a_receivers_thresholds() {
    let mut line = Line { lead_and_hold: (0.0, 0.0), ..short_line() };
    line.stations.iter_mut().for_each(|it| it.terminator = it.terminator.and(UNPOWERED));
    let hum = |(index, volts): (usize, f64)| volts + 0.5 * (index as f64 / 50.0).sin();
    let volts: Vec<_> = line.record(INTERVAL).into_iter().enumerate().map(hum).collect();
    let summary = check_volts(&digitised(&volts, 0.1));
    assert_eq!((summary.counts.frames, rules(&summary)), (5, vec![Rule::IdleLevel]));
}

#[test]
fn a_weak_station_is_named_and_is_an_error_only_beyond_the_scopes_accuracy() {
    // The master's own amplitude is 1.487 times its open-circuit level.
    for (volts, expected) in
        [(1.0, Some(Severity::Error)), (1.65, Some(Severity::Warning)), (1.75, None)]
    {
        let mut line = Line { probe: 0, ..short_line() };
        line.stations[0].volts = volts;
        let summary = check_line(&line);
        let found = summary.findings.iter().map(|it| (it.rule, it.station, it.severity));
        let expected = expected.map(|severity| (Rule::WeakSignal, Address::new(MASTER), severity));
        assert_eq!(found.collect::<Vec<_>>(), Vec::from_iter(expected), "{volts}");
    }
}

#[test]
fn a_station_that_is_weak_in_one_frame_is_found() {
    let line = Line { cycles: 4, ..short_line() };
    let mut volts = line.record(INTERVAL);
    let frame = &line.traffic()[7];
    let sample = |bit: usize| (bit as f64 / line.bit_rate / INTERVAL) as usize;
    let weakened = sample(frame.first_bit - 1)..sample(frame.first_bit + 11 * frame.octets.len());
    volts[weakened].iter_mut().for_each(|volts| *volts *= 0.35);
    let summary = check_volts(&volts);
    assert_eq!(rules(&summary), [Rule::WeakSignal]);
    assert_eq!(summary.findings[0].station, Address::new(line.stations[frame.station].address));
}

#[test]
fn two_faults_give_two_causes_and_no_terminator_at_all_gives_one() {
    let mut line = once(Line::healthy(1.5e6, 40.0));
    line.stations[4].terminator = UNPOWERED;
    line.stations[3].volts = 1.2;
    let expected = [("station-link".into(), vec![5]), ("termination-unpowered".into(), vec![])];
    assert_eq!(causes(&check_line(&line)), expected);

    let mut line = once(Line::healthy(1.5e6, 40.0));
    line.stations.iter_mut().for_each(|station| station.terminator = None);
    assert_eq!(causes(&check_line(&line)), [("termination-missing".into(), vec![])]);
}
