//! One waveform, as each instrument saves it.

use std::sync::LazyLock;

use profilens_capture::Options;
use profilens_capture::signal::Limitation;
use profilens_validate::{Summary, Verdict};

use crate::line::MASTER;
use crate::scope::{
    INTERVAL, amplitude, check, csv, digitised, isf, limitations, short_line, try_check, warnings,
};

static VOLTS: LazyLock<Vec<f64>> =
    LazyLock::new(|| digitised(&short_line().record(INTERVAL), 0.04));

/// `row` gets the sample's index, time and volts.
fn table(header: &str, row: impl Fn(usize, f64, f64) -> String) -> Vec<u8> {
    let time = |index: usize| index as f64 * INTERVAL - 1e-4;
    let rows =
        VOLTS.iter().enumerate().map(|(index, &volts)| row(index, time(index), volts) + "\r\n");
    [header.to_owned()].into_iter().chain(rows).collect::<String>().into()
}

fn floats(volts: impl IntoIterator<Item = f64>) -> Vec<u8> {
    volts.into_iter().flat_map(|volts| (volts as f32).to_le_bytes()).collect()
}

fn words(words: &[u64]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn wav(kind: u16, channels: u16, bits: u16, samples: &[u8]) -> Vec<u8> {
    let (rate, block) = (50_000_000u32, channels * bits / 8);
    let format = [
        &kind.to_le_bytes()[..],
        &channels.to_le_bytes(),
        &rate.to_le_bytes(),
        &(rate * u32::from(block)).to_le_bytes(),
        &block.to_le_bytes(),
        &bits.to_le_bytes(),
    ];
    let length = (samples.len() as u32).to_le_bytes();
    [
        b"RIFF\0\0\0\0WAVELIST\x01\0\0\0x\0fmt \x10\0\0\0",
        &format.concat()[..],
        b"data",
        &length,
        samples,
    ]
    .concat()
}

fn saleae_1(gap: f64) -> Vec<u8> {
    let waveform = |begin: f64, volts: &[f64]| {
        let header = words(&[begin.to_bits(), 0, 1e8f64.to_bits(), 2, volts.len() as u64]);
        [header, floats(volts.iter().copied())].concat()
    };
    let (first, second) = VOLTS.split_at(5000);
    let header = [&b"<SALEAE>\x01\0\0\0\x01\0\0\0"[..], &words(&[2])].concat();
    [header, waveform(1.0, first), waveform(1.0001 + gap, second)].concat()
}

fn binary_files() -> Vec<(&'static str, Vec<u8>)> {
    let count = VOLTS.len() as u64;
    let codes: Vec<_> =
        VOLTS.iter().map(|volts| ((volts - 0.75) / 0.09375 + 100.0) as u8).collect();
    let short_keys = format!(
        ":WFMP:BYT_N 1;BN_F RP;BYT_O LSB;WFI \"Math, 2V/div\";XIN 20.0E-9;YMU 93.75E-3;YOF 100;\
         YZE 0.75;:CURV #5{count}"
    );
    let saleae = [&b"<SALEAE>\0\0\0\0\x01\0\0\0"[..], &words(&[0, 100_000_000, 2, count])].concat();
    vec![
        ("ISF", isf(&VOLTS, INTERVAL)),
        ("ISF with short keys", [short_keys.as_bytes(), &codes, b"\n"].concat()),
        ("Saleae 0", [saleae, floats(VOLTS.iter().copied())].concat()),
        ("Saleae 1", saleae_1(0.0)),
    ]
}

fn tables() -> Vec<(&'static str, Vec<u8>)> {
    let tbs_keys =
        ["Record Length,2.5e+04", "Sample Interval,2.0e-08", "Source,CH1", "Vertical Units,V"];
    vec![
        (
            "Rigol",
            table(
                "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.0e-04,2.000000e-08\n",
                |index, _, volts| format!("{},0,{volts:.4e},", index + 22),
            ),
        ),
        (
            "old Rigol",
            table("X,CH1,\nSecond,Volt,\n", |_, time, volts| {
                format!("{:.7e},{volts:e},", time as f32)
            }),
        ),
        (
            "Rigol without times",
            table("CH1V,t0 =-1.0e-04, tInc = 2.0e-08,\n", |_, _, volts| format!("{volts:+.4},,")),
        ),
        (
            "Keysight",
            table("x-axis,1\nsecond,Volt\n-100.020E-06,\n", |_, time, volts| {
                format!("{:+.3}E-06,{volts:+}", time * 1e6)
            }),
        ),
        (
            "Siglent",
            table(
                "Record Length,Analog:28000\nSample Interval,CH1:0.0000000200000\nHorizontal Units,us\nSource,CH1\nSecond,Volt\n",
                |_, time, volts| format!(" {time:.11},{volts:.5}"),
            ),
        ),
        (
            "Tektronix, with too few digits of time",
            table(
                "Model,MDO4104C\n\nSample Interval,2e-08,\nProbe Attenuation,10\n,,\nLabel,\nTIME,CH1\n",
                |_, time, volts| format!("{:.5e},{volts}", time - 0.02),
            ),
        ),
        (
            "Tektronix TBS",
            table("", |index, time, volts| {
                format!("{},,{time:.12},{volts:9.5},", tbs_keys.get(index).unwrap_or(&","))
            }),
        ),
        (
            "PicoScope in German",
            table("Zeit;Kanal A\n(µs);(mV)\n\n", |_, time, volts| {
                format!("{:.8};{:.2}", time * 1e6, volts * 1e3).replace('.', ",")
            }),
        ),
        (
            "Saleae",
            table("Trigger [s],Time [s],Channel 0\n", |_, time, volts| {
                format!("{time:.9},{:.9},{volts:.3}", time + 5.0)
            }),
        ),
        (
            "sigrok",
            table(
                "; CSV generated by libsigrok 0.5.2\n; Channels (1/13): A0\n; Samplerate: 50 MHz\nA0: 1.1 V DC\nV DC\n",
                |_, _, volts| volts.to_string(),
            ),
        ),
    ]
}

/// The first frame starts after 80 bits.
#[track_caller]
fn assert_whole(summary: &Summary, name: &str) {
    assert_eq!((summary.verdict, summary.counts.frames), (Verdict::Pass, 5), "{name}");
    assert_eq!(warnings(summary), [""; 0], "{name}");
    let last = short_line().traffic().pop().unwrap();
    let expected = (last.first_bit + 11 * last.octets.len() - 80) as f64 / 1.5e6;
    // The last frame comes from 30 m away, and the first from 10 m.
    let error = summary.taps[0].duration.unwrap().as_secs() - expected - 20.0 * 4.5e-9;
    assert!(error.abs() < 30e-9, "{name}: {error}");
}

#[test]
fn every_format_gives_the_same_frames_times_and_volts() {
    let expected = amplitude(&check(isf(&VOLTS, INTERVAL)), MASTER).unwrap();
    for (name, file) in binary_files().into_iter().chain(tables()) {
        let summary = check(file);
        assert_whole(&summary, name);
        assert!((amplitude(&summary, MASTER).unwrap() - expected).abs() < 0.01, "{name}");
        assert!((summary.signal().unwrap().idle.unwrap().0 - 1.1).abs() < 0.03, "{name}");
    }
}

#[test]
fn wav_gives_the_frames_and_no_volts() {
    let unsigned: Vec<_> = VOLTS.iter().map(|volts| (128.0 + volts * 20.0) as u8).collect();
    let pair = |volts: &f64| [-3e3, 3e3].map(|scale| ((volts * scale) as i16).to_le_bytes());
    let stereo: Vec<_> = VOLTS.iter().flat_map(pair).flatten().collect();
    let three = |volts: &f64| ((volts * 1e6) as i32).to_le_bytes().into_iter().take(3);
    let wide: Vec<_> = VOLTS.iter().flat_map(three).collect();
    let float = floats(VOLTS.iter().map(|volts| volts / 8.0));
    for file in [
        wav(1, 1, 8, &unsigned),
        wav(1, 2, 16, &stereo),
        wav(1, 1, 24, &wide),
        wav(3, 1, 32, &float),
    ] {
        let summary = check(file);
        assert_whole(&summary, "WAV");
        assert_eq!(limitations(&summary), [Limitation::NoScale]);
        assert_eq!(amplitude(&summary, MASTER), None);
    }
}

#[test]
fn samples_that_the_file_marks_as_off_the_screen_are_clipping() {
    let pico = table("Time,Channel A\n(ms),(V)\n\n", |_, time, volts| match volts {
        ..-2.0 => format!("{:.8},-∞", time * 1e3),
        _ => format!("{:.8},{volts}", time * 1e3),
    });
    let codes: Vec<_> = VOLTS.iter().map(|volts| (volts * 64.0) as i8 as u8).collect();
    let header = format!(":WFMPRE:BYT_NR 1;XINCR 2E-8;YMULT 0.015625;:CURVE #5{}", codes.len());
    for file in [pico, [header.as_bytes(), &codes].concat()] {
        let summary = check(file);
        assert_eq!(
            (summary.counts.frames, limitations(&summary)),
            (5, &[Limitation::LevelsClipped][..])
        );
    }
}

#[test]
fn missing_samples_are_a_hole_and_no_damage() {
    let text = String::from_utf8(csv(&[&VOLTS])).unwrap();
    let without = |lost: std::ops::Range<usize>, stand_in: &str| {
        let lines: Vec<_> = text.lines().collect();
        [&lines[..lost.start], &[stand_in], &lines[lost.end..]].concat().join("\n").into_bytes()
    };
    for file in [without(8000..8300, ""), without(8000..8001, "garbled"), saleae_1(0.5)] {
        let summary = check(file);
        assert_eq!((summary.verdict, summary.counts.holes), (Verdict::Inconclusive, 1));
        assert_eq!((summary.counts.frames >= 4, summary.counts.damaged), (true, 0));
    }
}

#[test]
fn a_cut_file_says_so_and_keeps_its_whole_frames() {
    for (name, file) in binary_files() {
        let summary = check(file[..file.len() * 9 / 10 + 1].to_vec());
        assert!(warnings(&summary)[0].starts_with("cut short"), "{name}");
        assert!(summary.counts.frames >= 3 && summary.counts.damaged == 0, "{name}");
        let error = try_check(file[..30].to_vec(), &Options::default()).unwrap_err();
        assert!(error.contains("cut short"), "{name}: {error}");
    }
}

#[test]
fn what_cannot_be_read_is_named() {
    let uneven = table("Time [s],Out [V]\n", |index, _, volts| {
        format!("{},{volts}", (index as f64).powi(2))
    });
    let files: [(&[u8], &str); 5] = [
        (b":WFMPRE:BYT_NR 2;PT_FMT ENV;:CURVE #14abcd", "peak detection"),
        (b":WFMPRE:BYT_NR 2;XINCR 0;:CURVE #14abcd", "no usable sample rate"),
        (&wav(2, 1, 4, &[0; 64]), "compressed"),
        (&table("Volt\n", |_, _, volts| volts.to_string()), "has no times"),
        (&uneven, "not evenly spaced"),
    ];
    for (file, expected) in files {
        let error = try_check(file.to_vec(), &Options::default()).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn no_change_to_a_files_start_makes_a_reader_panic() {
    let mut random = fastrand::Rng::with_seed(17);
    let sound = ("WAV", wav(3, 1, 32, &floats(VOLTS.iter().copied())));
    for (name, file) in binary_files().into_iter().chain(tables()).chain([sound]) {
        for _ in 0..6 {
            let mut file = file[..file.len().min(20_000)].to_vec();
            (0..3).for_each(|_| {
                file[random.usize(8..160)] = random.choice(*b"\0\xff\x7f019e-,;").unwrap()
            });
            if let Ok(summary) = try_check(file, &Options::default()) {
                assert!(summary.counts.frames <= 5, "{name}");
            }
        }
    }
}
