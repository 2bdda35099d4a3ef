//! However the probes were attached and the oscilloscope set, no wrong level is judged.

use profilens_capture::Options;
use profilens_capture::signal::Limitation;
use profilens_validate::{Rule, Verdict};

use crate::line::{Line, MASTER, bits_of};
use crate::scope::{
    INTERVAL, amplitude, check, check_volts, csv, digitised, isf, limitations, reflection, rules,
    short_line, try_check, warnings,
};

fn mapped(volts: &[f64], map: impl Fn(f64) -> f64) -> Vec<f64> {
    volts.iter().copied().map(map).collect()
}

/// Samples of `octets` in 8E1, with `idle` bits before each.
fn serial(octets: &[&[u8]], idle: usize, samples_per_bit: usize) -> Vec<f64> {
    let levels = octets.iter().flat_map(|octets| {
        let bits = bits_of(octets).into_iter().map(|is_high| if is_high { 2.9 } else { -2.4 });
        std::iter::repeat_n(1.1, idle).chain(bits)
    });
    levels.chain([1.1; 30]).flat_map(|level| std::iter::repeat_n(level, samples_per_bit)).collect()
}

#[test]
fn b_minus_a_is_found_however_the_probes_are_attached() {
    let volts = short_line().record(INTERVAL);
    let expected = amplitude(&check_volts(&volts), MASTER).unwrap();
    // The stations' ground wanders by more than the signal swings.
    let common = |index: usize| 2.5 + 3.0 * (index as f64 / 900.0).sin();
    let wire = |sign: f64| -> Vec<_> {
        volts.iter().enumerate().map(|(index, volts)| common(index) + sign * volts / 2.0).collect()
    };
    let (a, b, inverted) = (wire(-1.0), wire(1.0), mapped(&volts, |volts| -volts));
    let (flat, plain_b) = (mapped(&volts, |_| 0.02), mapped(&volts, |volts| 2.5 + volts / 2.0));
    let files: [(&[&[f64]], &str); 5] = [
        (&[&inverted], "CH1"),
        (&[&a, &b], "CH2 - CH1"),
        (&[&b, &flat, &a], "CH1 - CH3"),
        (&[&flat, &volts], "CH2"),
        (&[&plain_b, &volts], "CH2"),
    ];
    for (channels, name) in files {
        let summary = check(csv(channels));
        assert_eq!(summary.taps[0].facts.name.as_deref(), Some(name));
        assert_eq!((summary.verdict, limitations(&summary)), (Verdict::Pass, &[][..]), "{name}");
        assert!((amplitude(&summary, MASTER).unwrap() - expected).abs() < 0.02, "{name}");
    }
    let named = Options { channels: vec!["CH3".into(), "1".into()], ..Options::default() };
    let summary = try_check(csv(&[&b, &volts, &a]), &named).unwrap();
    assert_eq!(summary.taps[0].facts.name.as_deref(), Some("CH1 - CH3"));
}

#[test]
fn one_wire_gives_the_frames_and_no_level() {
    let volts = short_line().record(INTERVAL);
    for sign in [0.5, -0.5] {
        let summary = check_volts(&digitised(&mapped(&volts, |volts| 2.5 + sign * volts), 0.04));
        assert_eq!((summary.counts.frames, rules(&summary)), (5, vec![]));
        assert_eq!(limitations(&summary), [Limitation::OneWire]);
        assert_eq!((amplitude(&summary, MASTER), summary.signal().unwrap().idle), (None, None));
    }
}

#[test]
fn a_wrong_probe_factor_is_noticed_and_no_level_is_judged() {
    let volts = digitised(&short_line().record(INTERVAL), 0.04);
    for factor in [0.1, 0.2, 0.5, 2.0, 10.0] {
        let summary = check_volts(&mapped(&volts, |volts| volts * factor));
        let expected =
            if factor < 1.0 { Limitation::ScaleTooLow } else { Limitation::ScaleTooHigh };
        assert_eq!(limitations(&summary), [expected], "{factor}");
        assert_eq!((summary.verdict, rules(&summary)), (Verdict::Inconclusive, vec![]));
    }
}

#[test]
fn clipping_is_noticed_in_a_table_that_does_not_state_its_range() {
    let volts = digitised(&short_line().record(INTERVAL), 0.06);
    for (lowest, highest) in [(-1.0, 1.4), (-0.5, 9.0), (-9.0, 2.0)] {
        let summary = check(csv(&[&mapped(&volts, |volts| volts.clamp(lowest, highest))]));
        assert_eq!(limitations(&summary), [Limitation::LevelsClipped], "{lowest}");
        assert_eq!((summary.verdict, rules(&summary)), (Verdict::Inconclusive, vec![]));
        assert_eq!(amplitude(&summary, MASTER), None);
    }
}

#[test]
fn a_waveform_without_noise_is_not_taken_for_clipped() {
    let summary = check_volts(&serial(&[&[0x10, 8, 2, 0x49, 0x53, 0x16], &[0xDC, 2, 2]], 40, 100));
    assert_eq!(summary.bit_rate().unwrap().per_second(), 500_000);
    assert_eq!(limitations(&summary), []);
}

#[test]
fn clipped_overshoots_hide_the_levels_but_not_the_open_end() {
    let mut line = Line::healthy(1.5e6, 40.0);
    line.stations[4].terminator = None;
    let volts = digitised(&line.record(INTERVAL), 0.06);
    let summary = check(csv(&[&mapped(&volts, |volts| volts.clamp(-6.0, 6.0))]));
    assert_eq!(limitations(&summary), [Limitation::PeaksClipped]);
    assert_eq!(summary.rules[Rule::WeakSignal].checked, 0);
    assert!(reflection(&summary).unwrap().signature.is_of_an_open_end());
}

#[test]
fn three_samples_a_bit_give_the_frames_and_no_level() {
    let summary = check(isf(&short_line().record(220e-9), 220e-9));
    assert_eq!((summary.verdict, summary.counts.frames), (Verdict::Inconclusive, 5));
    assert_eq!(limitations(&summary), [Limitation::TooFewSamples]);
}

#[test]
fn a_short_acknowledge_counts_for_the_station_that_was_asked() {
    let summary = check_volts(&serial(&[&[0x10, 8, 2, 0x5D, 0x67, 0x16], &[0xE5]], 40, 100));
    assert!((amplitude(&summary, 8).unwrap() - 5.3).abs() < 0.01);
}

#[test]
fn timing_rules_apply_to_a_waveform() {
    let summary = check_volts(&serial(
        &[&[0x10, 8, 2, 0x49, 0x53, 0x16], &[0xDC, 2, 2], &[0xDC, 2, 2]],
        20,
        100,
    ));
    assert!(rules(&summary).contains(&Rule::SyncTime));
}

#[test]
fn a_record_may_begin_and_end_inside_a_frame() {
    let volts = Line { cycles: 2, ..short_line() }.record(INTERVAL);
    for cut in (8000..9000).step_by(230) {
        let summary = check_volts(&volts[cut..volts.len() - cut / 3]);
        assert_eq!((summary.counts.frames, rules(&summary)), (7, vec![]), "{cut}");
    }
}

#[test]
fn a_slow_bus_at_a_high_sample_rate_is_found_after_a_long_idle_time() {
    let mut volts = vec![1.1; 3_000_000];
    volts.extend(serial(
        &[&[0x10, 8, 2, 0x49, 0x53, 0x16], &[0x10, 2, 8, 0, 0x0A, 0x16]],
        40,
        5208,
    ));
    let summary = check_volts(&volts);
    assert_eq!(summary.bit_rate().unwrap().per_second(), 9600);
    assert_eq!((summary.verdict, summary.counts.frames), (Verdict::Pass, 2));
    // The first frame starts after 60 ms and 40 bits.
    assert!((summary.origin.unwrap().0 - 64_166_400).abs() < 400);
}

#[test]
fn another_protocol_never_passes() {
    let modbus: &[u8] = &[0x01, 0x03, 0x00, 0x10, 0x00, 0x02, 0xC5, 0xCE];
    let clock: Vec<_> = (0..20_000).map(|index| if index % 66 < 33 { 2.9 } else { -2.4 }).collect();
    let noise = digitised(&[0.0; 20_000], 1.0);
    for volts in [serial(&[modbus; 6], 40, 100), serial(&[&[0xE5]], 40, 100), clock, noise] {
        let summary = check_volts(&volts);
        assert_eq!((summary.verdict, summary.signal()), (Verdict::Inconclusive, None));
        assert!(!warnings(&summary).is_empty());
    }
}
