//! What one redraw, one filter and one load cost, on a full 12 Mbit/s bus in a 200×60 window.
#![allow(clippy::unwrap_used, reason = "a benchmark may panic")]

use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::Arc;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use profilens_capture::{Clock, ClockKind, PcapngWriter, Record, Stamp, TapId, TapInfo};
use profilens_plan::{Fault, Network, Plan, Simulation};
use profilens_tui::{App, Job};
use profilens_units::Nanos;
use ratatui::backend::{Backend, CrosstermBackend};
use ratatui::buffer::Buffer;
use ratatui::crossterm::event::{Event, KeyCode};
use ratatui::layout::Rect;

const FRAMES: usize = 1_000_000;
const WINDOW: Rect = Rect::new(0, 0, 200, 60);

fn plan() -> Arc<Plan> {
    let slaves = 2..126;
    let stream = |slave| {
        format!(
            "{{ name = 'T{slave}', from = 'PLC', to = 'S{slave}', request = 13, response = 13 }},\n"
        )
    };
    let station = |slave| format!("S{slave} = {{ address = {slave} }}\n");
    let text = format!(
        "bit_rate = '12M'\nstreams = [{}]\n[stations]\nPLC = {{ address = 1, role = 'master' }}\n{}",
        slaves.clone().map(stream).collect::<String>(),
        slaves.map(station).collect::<String>()
    );
    Arc::new(Plan::new(Network::parse(&text).unwrap(), Default::default()))
}

fn simulate(plan: &Arc<Plan>) -> tempfile::NamedTempFile {
    let settings = profilens_plan::Settings {
        faults: vec![Fault::Retry, Fault::DamagedFrame],
        fault_interval: Some(Nanos::from_millis(50)),
        ..Default::default()
    };
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut writer = PcapngWriter::new(BufWriter::new(file.reopen().unwrap())).unwrap();
    let clock = Clock { kind: ClockKind::Stated, uncertainty: Nanos(1), is_wall_clock: false };
    writer
        .tap(TapId(0), &TapInfo { clock, stamp: Some(Stamp::Start), ..TapInfo::default() })
        .unwrap();
    for heard in Simulation::new(Arc::clone(plan), &settings).unwrap().take(FRAMES) {
        let record = Record {
            octets: heard.octets(),
            time: Some(heard.start),
            uncertainty: clock.uncertainty,
            ..Record::default()
        };
        writer.packet(&record).unwrap();
    }
    writer.finish().unwrap().flush().unwrap();
    file
}

fn load(path: &Path, plan: &Arc<Plan>) -> App {
    let job = Job {
        source: profilens_capture::open(path, &Default::default()).unwrap(),
        settings: profilens_validate::Settings {
            plan: Some(Arc::clone(plan)),
            ..Default::default()
        },
        duration: None,
        recorder: None,
    };
    App::load(job, true).unwrap()
}

/// Draws, and turns every cell into terminal codes, as if the whole screen had changed.
fn redraw(app: &mut App) -> usize {
    let mut buffer = Buffer::empty(WINDOW);
    app.draw(&mut buffer);
    let mut codes = Vec::new();
    CrosstermBackend::new(&mut codes)
        .draw(Buffer::empty(WINDOW).diff(&buffer).into_iter())
        .unwrap();
    codes.len()
}

fn press(app: &mut App, keys: &str) {
    for key in keys.chars() {
        let code = if key == '\n' { KeyCode::Enter } else { KeyCode::Char(key) };
        app.handle(&Event::Key(code.into()));
    }
}

fn benchmarks(criterion: &mut Criterion) {
    let plan = plan();
    let capture = simulate(&plan);
    let mut app = load(capture.path(), &plan);
    let screens = [
        ("overview", "1"),
        ("frames", "2:500000\n"),
        ("transactions", "3"),
        ("timing", "4"),
        ("timeline, whole capture", "5"),
        // The most frames that are drawn one by one: just under a block for each column.
        ("timeline, 30,000 frames", "+++++"),
        ("timeline, single frames", "z"),
        ("findings", "6"),
        ("plan", "7"),
        ("station", "2s"),
    ];
    let mut group = criterion.benchmark_group("redraw");
    for (name, keys) in screens {
        press(&mut app, keys);
        redraw(&mut app);
        group.bench_function(name, |bencher| bencher.iter(|| redraw(&mut app)));
    }
    group.finish();

    let mut group = criterion.benchmark_group("frames");
    group.throughput(Throughput::Elements(FRAMES as u64)).sample_size(10);
    group.bench_function("load", |bencher| bencher.iter(|| load(capture.path(), &plan)));
    press(&mut app, "/addr == 8 and turnaround > 20bit\n");
    group.bench_function("filter", |bencher| {
        bencher.iter(|| {
            press(&mut app, "/\n");
            while app.work() {}
        });
    });
    group.finish();
}

criterion_group!(benches, benchmarks);
criterion_main!(benches);
