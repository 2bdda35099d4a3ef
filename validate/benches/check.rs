//! The whole of `check`, from a file's bytes in memory to the summary.
#![allow(clippy::unwrap_used, reason = "a benchmark's own input is known to be good")]

use std::io::Cursor;
use std::sync::Arc;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use profilens_plan::{Network, Options, Plan, Simulation};
use profilens_units::Hex;
use profilens_validate::{Session, Settings, Summary};

const FRAMES: usize = 1_000_000;
const SEGMENT: &str = include_str!("../../fixtures/networks/segment.toml");
const HYBRID: &str = include_str!("../../fixtures/networks/hybrid-mobile.toml");

fn plan(network: &str) -> Arc<Plan> {
    Arc::new(Plan::new(Network::parse(network).unwrap(), Options::default()))
}

/// `record` turns a frame's start in nanoseconds and its octets into bytes of the file.
fn capture(network: &str, header: &[u8], record: fn(i64, &[u8]) -> Vec<u8>) -> Arc<[u8]> {
    let simulation = Simulation::new(plan(network), &Default::default()).unwrap();
    let records = simulation.take(FRAMES).flat_map(|heard| record(heard.start.0, heard.octets()));
    header.iter().copied().chain(records).collect()
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn pcap(network: &str) -> Arc<[u8]> {
    capture(network, &words(&[0xA1B2_3C4D, 0x0004_0002, 0, 0, 65_535, 257]), |time, octets| {
        let (seconds, nanos, length) =
            ((time / 1_000_000_000) as u32, (time % 1_000_000_000) as u32, octets.len() as u32);
        [&words(&[seconds, nanos, length, length]), octets].concat()
    })
}

fn check(file: &Arc<[u8]>, plan: &Arc<Plan>) -> Summary {
    let mut source = profilens_capture::open_reader(
        "memory",
        Cursor::new(Arc::clone(file)),
        &Default::default(),
    )
    .unwrap();
    Session::run(
        Settings { plan: Some(Arc::clone(plan)), ..Settings::default() },
        source.as_mut(),
        &mut (),
    )
    .unwrap()
}

fn bench(criterion: &mut Criterion) {
    let every_gap_fails =
        SEGMENT.replace("60bit", "900bit").replace("150bit", "400bit").replace("11bit", "400bit");
    let cases = [
        ("segment", pcap(SEGMENT), SEGMENT),
        ("hybrid", pcap(HYBRID), HYBRID),
        ("every frame a finding", pcap(SEGMENT), &every_gap_fails),
        ("raw octets", capture(SEGMENT, &[], |_, octets| octets.to_vec()), SEGMENT),
        (
            "hex text",
            capture(SEGMENT, &[], |_, octets| format!("{}\n", Hex(octets)).into_bytes()),
            SEGMENT,
        ),
    ];
    let mut group = criterion.benchmark_group("check");
    group.throughput(Throughput::Elements(FRAMES as u64)).sample_size(10);
    for (name, file, network) in cases {
        let plan = plan(network);
        assert_eq!(check(&file, &plan).counts.frames, FRAMES as u64);
        group.bench_function(name, |bencher| bencher.iter(|| check(&file, &plan)));
    }
}

criterion_group!(benches, bench);
criterion_main!(benches);
