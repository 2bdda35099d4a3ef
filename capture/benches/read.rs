//! How fast each kind of file is read. With sigrok-cli installed, its UART decoder runs beside ours.
#![allow(clippy::unwrap_used)]

use std::fs::{self, File};
use std::hint::black_box;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use profilens_capture::{Event, Flow, Options};

const FRAMES: usize = 51;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/captures/formats").join(name)
}

fn count_octets(path: &Path, options: &Options) -> usize {
    let mut source = profilens_capture::open(path, options).unwrap();
    let mut octets = 0;
    let mut count = |event: Event<'_>| {
        if let Event::Octets(chunk) = black_box(&event) {
            octets += chunk.octets.len();
        }
    };
    while source.read(&mut count).unwrap() != Flow::End {}
    octets
}

fn frames(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().unwrap();
    let mut group = criterion.benchmark_group("frames");
    for (name, header, repeats) in
        [("bus.pcap", 24, 20_000), ("bus.pcapng", 72, 20_000), ("bus.log", 0, 2000)]
    {
        let content = fs::read(fixture(name)).unwrap();
        let path = folder.path().join(name);
        fs::write(&path, [&content[..header], &content[header..].repeat(repeats)].concat())
            .unwrap();
        group.throughput(Throughput::Elements((FRAMES * repeats) as u64));
        group.bench_function(name, |b| b.iter(|| count_octets(&path, &Options::default())));
    }
    group.finish();
}

fn samples(criterion: &mut Criterion) {
    let mut original = zip::ZipArchive::new(File::open(fixture("bus.sr")).unwrap()).unwrap();
    let [version, metadata, samples] = ["version", "metadata", "logic-1-1"].map(|name| {
        let mut content = Vec::new();
        original.by_name(name).unwrap().read_to_end(&mut content).unwrap();
        content
    });
    // The first millisecond is idle, which would flatter a decoder that works on edges.
    let samples = samples[23_000..].repeat(50);
    let folder = tempfile::tempdir().unwrap();
    let (raw, session) = (folder.path().join("raw"), folder.path().join("long.sr"));
    fs::write(&raw, &samples).unwrap();
    let mut archive = zip::ZipWriter::new(File::create(&session).unwrap());
    for (name, content) in [("version", &version), ("metadata", &metadata), ("logic-1-1", &samples)]
    {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap();

    let mut group = criterion.benchmark_group("samples");
    group.throughput(Throughput::Elements(samples.len() as u64));
    let options = Options { sample_rate: "24M".parse().ok(), ..Options::default() };
    group.bench_function("raw", |b| b.iter(|| count_octets(&raw, &options)));
    group.bench_function("session", |b| b.iter(|| count_octets(&session, &options)));
    if Command::new("sigrok-cli").arg("--version").output().is_ok() {
        let mut sigrok = Command::new("sigrok-cli");
        sigrok.args(["-P", "uart:rx=D2:baudrate=1500000:parity=even", "-A", "uart=rx-data", "-i"]);
        sigrok.arg(&session).stdout(Stdio::null());
        group.sampling_mode(SamplingMode::Flat);
        group.bench_function("sigrok-cli", |b| {
            b.iter(|| assert!(sigrok.status().unwrap().success()))
        });
    }
    group.finish();
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    targets = frames, samples
}
criterion_main!(benches);
