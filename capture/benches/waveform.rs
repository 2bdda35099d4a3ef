//! How fast an oscilloscope's files are decoded and measured, on a bus that is never idle for long.
#![allow(clippy::unwrap_used)]

use std::path::Path;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use profilens_capture::signal::character_bits;
use profilens_capture::{Flow, Options, frames};

const BINARY_SAMPLES: usize = 40_000_000;
const TABLE_SAMPLES: usize = 2_000_000;
const SLAVES: u8 = 8;

/// One cycle at 1.5 Mbit/s, in sixteenths of a volt with noise.
fn cycle(samples_per_bit: f64) -> Vec<i8> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut bits = Vec::new();
    for slave in 3..3 + SLAVES {
        for (idle, head) in [(37, [slave, 2, 0x5D]), (14, [2, slave, 0x08])] {
            let body: Vec<_> = head.into_iter().chain((0..8).map(|_| random.u8(..))).collect();
            let frame =
                [&[0x68, 11, 11, 0x68], &body[..], &[frames::checksum(&body), 0x16]].concat();
            bits.extend(std::iter::repeat_n(18, idle));
            let levels = frame.into_iter().flat_map(character_bits);
            bits.extend(levels.map(|is_high| if is_high { 47 } else { -38 }));
        }
    }
    let sample = |index: usize| bits.get((index as f64 / samples_per_bit) as usize);
    (0..).map_while(sample).map(|level| level + random.i8(-1..=1)).collect()
}

fn isf(codes: impl Iterator<Item = i8>, interval: f64) -> Vec<u8> {
    let header = format!(":WFMPRE:BYT_NR 2;XINCR {interval:E};YMULT 2.44141E-4;:CURVE #0");
    header.bytes().chain(codes.flat_map(|code| [code as u8, 0])).collect()
}

fn stations_in(path: &Path) -> usize {
    let mut source = profilens_capture::open(path, &Options::default()).unwrap();
    while source.read(&mut |_| {}).unwrap() != Flow::End {}
    source.take_signal().unwrap().stations.len()
}

fn waveforms(criterion: &mut Criterion) {
    let codes = |rate: f64, count| cycle(rate / 1.5e6).into_iter().cycle().take(count);
    let saleae =
        [u64::from_le_bytes(*b"<SALEAE>"), 1 << 32, 0, 50_000_000, 1, BINARY_SAMPLES as u64];
    let floats =
        codes(50e6, BINARY_SAMPLES).flat_map(|code| (f32::from(code) / 16.0).to_le_bytes());
    let row = |(index, code)| format!("{:.6e},{}\n", index as f64 * 20e-9, f32::from(code) / 16.0);
    let rows: String = codes(50e6, TABLE_SAMPLES).enumerate().map(row).collect();
    let files = [
        ("ISF at 50 MS/s", BINARY_SAMPLES, isf(codes(50e6, BINARY_SAMPLES), 20e-9)),
        ("ISF at 10 MS/s", BINARY_SAMPLES, isf(codes(10e6, BINARY_SAMPLES), 100e-9)),
        (
            "Saleae at 50 MS/s",
            BINARY_SAMPLES,
            saleae.into_iter().flat_map(u64::to_le_bytes).chain(floats).collect(),
        ),
        ("CSV at 50 MS/s", TABLE_SAMPLES, format!("TIME,CH1\n{rows}").into()),
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("waveform");
    let mut group = criterion.benchmark_group("waveform");
    for (name, samples, file) in files {
        std::fs::write(&path, file).unwrap();
        assert_eq!(stations_in(&path), usize::from(SLAVES) + 1);
        group.throughput(Throughput::Elements(samples as u64));
        group.bench_function(name, |b| b.iter(|| stations_in(&path)));
    }
    group.finish();
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2));
    targets = waveforms
}
criterion_main!(benches);
