//! Planning a network of 126 stations, asking a tap for bounds, and simulating.
#![allow(clippy::unwrap_used, reason = "a benchmark's own input is known to be good")]

use std::hint::black_box;
use std::sync::Arc;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use profilens_plan::{DEMO_NETWORK, Gap, Network, Options, Plan, Settings, Simulation, TapView};
use profilens_units::Address;

const HEAD: &str = "
[bus]
turnaround = { min = '10us', max = '50us' }
min_idle = '100bit'
relay_delay = '25us'
target_rotation = '500ms'
[media]
wire = { kind = 'rs485', bit_rate = '1.5M' }
air = { kind = 'radio', bit_rate = '2M' }
[mobility]
master = 'N0'
trigger = { dsap = 30 }
channels = 10
beacon = '100us'
beacon_gap = '25us'
channel_switch = '100us'
";

/// 20 domains: a chain of five wires with two cells each, and five segments that roam through all
/// ten cells. Of the 126 stations, a third roam and 32 are masters. There are 1,000 streams.
fn large_network() -> String {
    let lines =
        |count, line: &dyn Fn(usize) -> String| (0..count).map(line).collect::<Vec<_>>().join("\n");
    let roams = format!("roams = {:?}", (0..10).map(|n| format!("C{n}")).collect::<Vec<_>>());
    let station = |n: usize| {
        let place = match n % 3 {
            0 => format!("domain = 'W{}'", n % 10),
            1 => roams.clone(),
            _ => format!("domain = 'C{}'", n % 10),
        };
        let role = if n < 32 { "master" } else { "slave" };
        format!("N{n} = {{ address = {n}, role = '{role}', {place} }}")
    };
    let stream = |n: usize| {
        let (from, to, request, response) = (n % 32, 32 + n % 94, 10 + n % 246, 255 - n % 241);
        format!("[[streams]]\nfrom = {from}\nto = {to}\nrequest = {request}\nresponse = {response}")
    };
    [
        HEAD.to_owned(),
        "[domains]".to_owned(),
        lines(10, &|n| format!("W{n}.medium = 'wire'\nC{n}.medium = 'air'")),
        "[repeaters]".to_owned(),
        lines(4, &|n| format!("R{n}.links = ['W{n}', 'W{}']", n + 1)),
        lines(10, &|n| {
            format!("B{n} = {{ links = ['W{}', 'C{n}'], base_station_of = 'C{n}' }}", n / 2)
        }),
        lines(5, &|n| format!("M{n} = {{ links = ['W{}', 'C{n}'], {roams} }}", n + 5)),
        "[stations]".to_owned(),
        lines(126, &station),
        lines(1_000, &stream),
    ]
    .join("\n")
}

fn plan(text: &str) -> Arc<Plan> {
    Arc::new(Plan::new(Network::parse(text).unwrap(), Options::default()))
}

fn planning(criterion: &mut Criterion) {
    let text = large_network();
    criterion.bench_function("plan 126 stations, 20 domains, 1000 streams", |b| {
        b.iter(|| plan(black_box(&text)))
    });
}

fn bounds(criterion: &mut Criterion) {
    let (initiator, responder) = (Address::from_octet(2), Address::from_octet(20));
    let gap = Gap::Reply { initiator, responder, request: 17, reply: 21 };
    for (name, text) in [("one segment", "bit_rate = '1.5M'"), ("roaming slave", DEMO_NETWORK)] {
        let view = TapView::new(plan(text), None).unwrap();
        criterion
            .bench_function(&format!("bounds/{name}"), |b| b.iter(|| view.bounds(black_box(gap))));
    }
}

fn simulating(criterion: &mut Criterion) {
    const FRAMES: usize = 100_000;
    let mut group = criterion.benchmark_group("simulate");
    group.throughput(Throughput::Elements(FRAMES as u64));
    for (name, text) in [("one segment", "bit_rate = '12M'"), ("hybrid", DEMO_NETWORK)] {
        let mut simulation = Simulation::new(plan(text), &Settings::default()).unwrap();
        group.bench_function(name, |b| {
            b.iter(|| simulation.by_ref().take(FRAMES).map(black_box).count())
        });
    }
}

criterion_group!(benches, planning, bounds, simulating);
criterion_main!(benches);
